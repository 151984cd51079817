//! Finding the drawn variable that explains most of a limit's misses.

use std::collections::BTreeMap;

use spindlesim_timeline::normal_quantile;

use crate::Variable;

/// The options of a longer list are not suspected one by one.
const MOST_OPTIONS: f64 = 64.0;
/// How often chance alone may name a culprit.
const FALSE_ALARMS: f64 = 0.01;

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

    /// The variable's path, and how it is in the misses. If they are too few to single one out, it is
    /// the variable that moves the figure most.
    pub(super) fn culprit(&self, variables: &[Variable]) -> Option<(String, String)> {
        let least = normal_quantile(1.0 - FALSE_ALARMS / 2.0 / self.0.len().max(1) as f64);
        let strongest = |target: usize| {
            let scores = self.0.iter().map(|(key, sums)| (*key, sums[target].score()));
            let telling = scores.filter(|((_, which), score)| {
                *score > least || *which == Trait::Level && -score > least
            });
            telling.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        };
        let ((at, which), score) = strongest(0).or_else(|| strongest(1))?;
        let how = match which {
            Trait::Level => if score > 0.0 { "high" } else { "low" }.to_owned(),
            Trait::Distance => "far from the middle of its range".to_owned(),
            Trait::Option(pick) => variables[at].short_label(pick.into()),
        };
        Some((variables[at].name.clone(), how))
    }
}
