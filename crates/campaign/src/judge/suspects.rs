//! Finding the drawn variable that explains most of a limit's misses.

use std::collections::BTreeMap;

use spindlesim_algorithms::sort_by;
use spindlesim_timeline::normal_quantile;

use crate::{Influence, Variable};

/// The options of a longer list are not suspected one by one.
const MOST_OPTIONS: f64 = 64.0;
/// How often chance alone may name a culprit.
const FALSE_ALARMS: f64 = 0.01;
/// Misses at only one end of a range also go with the distance from its middle. So that distance is
/// suspected only if the level's correlation is less than this share of its own.
const MOST_LOPSIDED: f64 = 0.5;

/// A way in which a variable may bring a miss about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Trait {
    Level,
    /// Its distance from the middle of its range, as when both ends of a tolerance miss.
    Distance,
    Option(u32),
}

/// The sums that Pearson's correlation needs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Correlation([f64; 6]);

impl Correlation {
    fn add(&mut self, x: f64, y: f64) {
        self.0.iter_mut().zip([1.0, x, y, x * x, x * y, y * y]).for_each(|(sum, it)| *sum += it);
    }

    /// How far `y` moves with `x`: from 0 to 1 if `x` is an indicator, or else over four of its
    /// standard deviations.
    fn effect(self, is_indicator: bool) -> f64 {
        let [n, x, y, xx, xy, _] = self.0;
        let span = if is_indicator { 1.0 } else { 4.0 * (n * xx - x * x).sqrt() / n };
        span * ((n * xy - x * y) / (n * xx - x * x)).abs()
    }

    /// The correlation in its standard errors under independence. It is zero if either side is constant.
    fn score(self) -> f64 {
        let [n, x, y, xx, xy, yy] = self.0;
        let [of_x, of_y] = [n * xx - x * x, n * yy - y * y];
        let varies = of_x > 1e-12 * n * xx && of_y > 1e-12 * n * yy;
        if varies { (n * xy - x * y) / (of_x * of_y).sqrt() * n.sqrt() } else { 0.0 }
    }
}

/// How each trait of each drawn variable goes with the misses, and with the figure itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Suspects(BTreeMap<(usize, Trait), [Correlation; 2]>);

impl Suspects {
    /// Counts a trial with `values`. Its `badness` is its figure, signed so that more is worse.
    pub(super) fn add(
        &mut self,
        variables: &[Variable],
        values: &[f64],
        is_missed: bool,
        badness: Option<f64>,
    ) {
        for (at, (variable, &value)) in variables.iter().zip(values).enumerate() {
            let mut note = |which: Trait, amount: f64| {
                let [with_misses, with_figure] = self.0.entry((at, which)).or_default();
                with_misses.add(amount, u8::from(is_missed).into());
                badness.into_iter().for_each(|badness| with_figure.add(amount, badness));
            };
            if variable.points().is_some() || value.is_nan() {
                continue;
            }
            if !variable.is_list() {
                note(Trait::Level, variable.share_of(value));
                note(Trait::Distance, (variable.share_of(value) - 0.5).abs());
            } else if variable.range[1] < MOST_OPTIONS {
                for pick in 0..=variable.range[1] as u32 {
                    note(Trait::Option(pick), u8::from(f64::from(pick) == value).into());
                }
            }
        }
    }

    /// Each trait that goes with the misses, `target` 0, or with the figure, 1, beyond chance.
    fn telling(&self, target: usize) -> impl Iterator<Item = (usize, Trait, Correlation)> {
        let least = normal_quantile(1.0 - FALSE_ALARMS / 2.0 / self.0.len().max(1) as f64);
        let all = self.0.iter().map(move |(&(at, which), sums)| (at, which, sums[target]));
        let level = move |at: usize| self.0[&(at, Trait::Level)][target].score().abs();
        all.filter(move |&(at, which, sums)| match which {
            Trait::Level => level(at) > least,
            Trait::Distance => sums.score() > least.max(level(at) / MOST_LOPSIDED),
            Trait::Option(_) => sums.score() > least,
        })
    }

    /// The variable's path, and how it is in the misses. If they are too few to single one out, it is
    /// the variable that moves the figure most.
    pub(super) fn culprit(&self, variables: &[Variable]) -> Option<(String, String)> {
        let strongest = |target: usize| {
            self.telling(target).max_by(|a, b| a.2.score().abs().total_cmp(&b.2.score().abs()))
        };
        let (at, which, sums) = strongest(0).or_else(|| strongest(1))?;
        Some((variables[at].name.clone(), which.words(&variables[at], sums)))
    }

    /// Each drawn variable that moves the figure beyond chance, by its most telling trait.
    pub(super) fn influences(&self, variables: &[Variable]) -> Vec<Influence> {
        let mut traits = Vec::from_iter(self.telling(1));
        sort_by(&mut traits, |a, b| {
            a.0.cmp(&b.0).then(b.2.score().abs().total_cmp(&a.2.score().abs()))
        });
        traits.dedup_by_key(|(at, ..)| *at);
        let influence = |(at, which, sums): (usize, Trait, Correlation)| Influence {
            variable: variables[at].name.clone(),
            effect: sums.effect(matches!(which, Trait::Option(_))),
            worst_when: which.words(&variables[at], sums),
        };
        traits.into_iter().map(influence).collect()
    }
}

impl Trait {
    fn words(self, variable: &Variable, sums: Correlation) -> String {
        match self {
            Self::Level => if sums.score() > 0.0 { "high" } else { "low" }.to_owned(),
            Self::Distance => "far from the middle of its range".to_owned(),
            Self::Option(pick) => variable.short_label(pick.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use spindlesim_input::Source;

    use super::*;
    use crate::Design;

    #[test]
    fn misses_at_one_end_of_a_tolerance_are_told_from_misses_at_both() {
        let file = Source::new("units", "set.unit.mass = { normal = ['0 %', '3 %'] }");
        let design = Design::parse(&file, Some(1), None).unwrap();
        let culprit = |misses: fn(f64) -> bool| {
            let mut suspects = Suspects::default();
            for values in (0..12_000).map(|index| design.draw(index).1) {
                suspects.add(&design.variables, &values, misses(values[0]), None);
            }
            suspects.culprit(&design.variables).unwrap().1
        };
        assert_eq!(culprit(|percent| percent < -7.0), "low");
        assert_eq!(culprit(|percent| percent > 7.0), "high");
        assert_eq!(culprit(|percent| percent.abs() > 7.0), "far from the middle of its range");
    }
}
