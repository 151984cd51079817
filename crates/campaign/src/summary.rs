//! What a campaign's trials add up to, in memory that does not grow with their number.

use std::collections::BTreeMap;

use spindlesim_scenario::Histogram;
use spindlesim_supervisor::Code;

use crate::{Design, HeatMap, Trial, Variable, Verdict};

/// The 95 % Wilson interval of the share behind `count` in `total`.
pub fn wilson_interval(count: u64, total: u64) -> [f64; 2] {
    const Z: f64 = 1.959_963_984_540_054;
    let (n, share) = (total.max(1) as f64, count as f64 / total.max(1) as f64);
    let reach = Z * (share * (1.0 - share) / n + Z * Z / (4.0 * n * n)).sqrt();
    [-reach, reach]
        .map(|reach| ((share + Z * Z / (2.0 * n) + reach) / (1.0 + Z * Z / n)).clamp(0.0, 1.0))
}

/// The trials in which one set of faults led to one code.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cause {
    /// How many.
    pub trials: u64,
    /// The least and the greatest value that each variable had in them.
    pub ranges: Vec<[f64; 2]>,
    /// For each variable that picks from a list, how often it picked each index.
    pub picks: Vec<BTreeMap<u32, u64>>,
}

/// The trials in which one code was latched.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CodeSummary {
    /// How many.
    pub trials: u64,
    /// How many had each verdict.
    pub verdicts: [u64; 6],
    /// How many had each number of retries.
    pub retries: BTreeMap<u32, u64>,
    /// The time that their faults added.
    pub added: Histogram,
    /// By the kinds of the faults that fired.
    pub causes: BTreeMap<String, Cause>,
    /// The first of them.
    pub example: u64,
}

/// What a campaign's trials add up to.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    /// How many there were.
    pub trials: u64,
    /// How many had each verdict.
    pub verdicts: [u64; 6],
    /// The first with each verdict.
    pub examples: [Option<u64>; 6],
    /// How many broke an expectation, and the first of them.
    pub broken: Option<(u64, u64)>,
    /// How many had each number of retries.
    pub retries: BTreeMap<u32, u64>,
    /// The time that the faults added, in the trials in which any fired.
    pub added: Histogram,
    /// How many failed with each sense key and ASC.
    pub senses: BTreeMap<[u8; 2], u64>,
    /// By code.
    pub codes: BTreeMap<Code, CodeSummary>,
    /// Over the first two variables, or the two that the file names.
    pub heat_map: HeatMap,
    /// Servo samples stepped.
    pub samples: u64,
}

impl Summary {
    pub(crate) fn new(design: &Design) -> Self {
        Self { heat_map: HeatMap::new(design), ..Self::default() }
    }

    pub(crate) fn add(&mut self, design: &Design, trial: &Trial) {
        self.trials += 1;
        self.samples += trial.samples;
        self.verdicts[trial.verdict as usize] += 1;
        self.examples[trial.verdict as usize].get_or_insert(trial.index);
        *self.retries.entry(trial.retries).or_default() += 1;
        trial.sense.into_iter().for_each(|sense| *self.senses.entry(sense).or_default() += 1);
        if !trial.passed {
            self.broken.get_or_insert((0, trial.index)).0 += 1;
        }
        if trial.verdict != Verdict::NeverFired {
            self.added.add(trial.added);
        }
        self.heat_map.add(&design.variables, trial);
        for &code in &trial.codes {
            let summary = self
                .codes
                .entry(code)
                .or_insert_with(|| CodeSummary { example: trial.index, ..CodeSummary::default() });
            summary.trials += 1;
            summary.verdicts[trial.verdict as usize] += 1;
            *summary.retries.entry(trial.retries).or_default() += 1;
            summary.added.add(trial.added);
            summary
                .causes
                .entry(trial.causes.clone())
                .or_default()
                .add(&design.variables, &trial.values);
        }
    }
}

impl Cause {
    fn add(&mut self, variables: &[Variable], values: &[f64]) {
        self.trials += 1;
        self.ranges.resize(values.len(), [f64::INFINITY, f64::NEG_INFINITY]);
        self.picks.resize(values.len(), BTreeMap::new());
        for (index, (variable, &value)) in variables.iter().zip(values).enumerate() {
            self.ranges[index] =
                [self.ranges[index][0].min(value), self.ranges[index][1].max(value)];
            if variable.is_list() {
                *self.picks[index].entry(value as u32).or_default() += 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn wilson_intervals_match_published_values() {
        // Newcombe's examples of 1998.
        for (count, total, expected) in
            [(81, 263, [0.2553, 0.3662]), (0, 20, [0.0, 0.1611]), (1, 29, [0.0061, 0.1718])]
        {
            let found = super::wilson_interval(count, total);
            assert!(
                (found[0] - expected[0]).abs() < 1e-4 && (found[1] - expected[1]).abs() < 1e-4,
                "{found:?}"
            );
        }
    }
}
