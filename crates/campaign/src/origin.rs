//! What some trials have in common that sets them apart from the rest.

use std::collections::BTreeMap;

use spindlesim_algorithms::sort_by;

use crate::{Response, Trial, Variable};

/// How often chance alone may give some trials a tendency.
const FALSE_ALARMS: f64 = 0.01;
/// A tendency must rule out at least this share of the other trials.
const LEAST_RULED_OUT: f64 = 0.04;

/// The values that some trials had.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    /// How many trials they are.
    pub trials: u64,
    /// The least and the greatest value that each variable had in them, unless it is not to blame.
    pub ranges: Vec<Option<[f64; 2]>>,
    /// For each variable, how many of them had it.
    counts: Vec<u64>,
    /// For each variable that picks from a list, how often it picked each index.
    pub picks: Vec<BTreeMap<u32, u64>>,
}

/// A part of a variable's range to which some trials keep, more closely than chance would explain.
#[derive(Clone, Debug, PartialEq)]
pub struct Tendency {
    /// The variable's index.
    pub variable: usize,
    /// The least and the greatest value, each unless the trials reach that end of the range. A list
    /// has neither.
    pub ends: [Option<f64>; 2],
    /// The share of all the trials that lie within it.
    pub share: f64,
}

impl Origin {
    /// Counts `trial`, with those of its variables that `is_suspect` takes.
    pub(crate) fn add(
        &mut self,
        variables: &[Variable],
        trial: &Trial,
        is_suspect: impl Fn(&Variable) -> bool,
    ) {
        self.trials += 1;
        self.ranges.resize(variables.len(), None);
        self.counts.resize(variables.len(), 0);
        self.picks.resize(variables.len(), BTreeMap::new());
        for (index, (variable, &value)) in variables.iter().zip(&trial.values).enumerate() {
            if value.is_nan() || !is_suspect(variable) {
                continue;
            }
            let [least, most] = self.ranges[index].unwrap_or([value; 2]);
            self.ranges[index] = Some([least.min(value), most.max(value)]);
            self.counts[index] += 1;
            if variable.is_list() {
                *self.picks[index].entry(value as u32).or_default() += 1;
            }
        }
    }

    /// Its tendencies, the narrowest first. `responses` say how all the trials are spread.
    pub fn tendencies(&self, variables: &[Variable], responses: &[Response]) -> Vec<Tendency> {
        // Bonferroni's correction, for two ends of each variable.
        let tests = 2 * self.ranges.iter().flatten().count();
        let log_chance = libm::log(FALSE_ALARMS / tests.max(1) as f64);
        let of = |response: &Response| self.tendency(variables, response, log_chance);
        let mut found = Vec::from_iter(responses.iter().filter_map(of));
        sort_by(&mut found, |a, b| a.share.total_cmp(&b.share));
        found
    }

    fn tendency(
        &self,
        variables: &[Variable],
        response: &Response,
        log_chance: f64,
    ) -> Option<Tendency> {
        let (axis, index) = (response.axis, response.axis.variable);
        let (range, count) = ((*self.ranges.get(index)?)?, self.counts[index] as f64);
        let share_of = |bins: &mut dyn Iterator<Item = usize>| {
            let all: u64 = response.cells.iter().map(|cell| cell.trials()).sum();
            bins.map(|bin| response.cells[bin].trials()).sum::<u64>() as f64 / all as f64
        };
        // `log_ways` counts the other sets of values that would have looked as striking.
        let is_telling = |share: f64, log_ways: f64| {
            share < 1.0 - LEAST_RULED_OUT && count * libm::log(share) + log_ways < log_chance
        };
        if variables[index].is_list() {
            let picks = &self.picks[index];
            let mut bins =
                Vec::from_iter(picks.keys().map(|pick| axis.bin_at(variables, (*pick).into())));
            bins.dedup();
            let share = share_of(&mut bins.into_iter());
            let log_ways = log_choices(variables[index].range[1] + 1.0, picks.len() as f64);
            return is_telling(share, log_ways).then_some(Tendency {
                variable: index,
                ends: [None; 2],
                share,
            });
        }
        let [first, last] = range.map(|value| axis.bin_at(variables, value));
        let sides = [share_of(&mut (first..axis.bins)), share_of(&mut (0..=last))];
        let share = share_of(&mut (first..=last));
        let is_narrow =
            is_telling(share, libm::log(count / share)) && sides.iter().all(|it| *it < 0.9);
        let ends =
            [0, 1].map(|end| (is_narrow || is_telling(sides[end], 0.0)).then_some(range[end]));
        (ends != [None; 2]).then_some(Tendency { variable: index, ends, share })
    }
}

/// The logarithm of the number of ways to choose `some` of `all`.
fn log_choices(all: f64, some: f64) -> f64 {
    libm::lgamma(all + 1.0) - libm::lgamma(some + 1.0) - libm::lgamma(all - some + 1.0)
}
