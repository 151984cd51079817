//! The table of failure modes, with the diagnostic coverage of each (an FMEDA).

use indexmap::IndexMap;
use spindlesim_algorithms::sort_by_key;
use spindlesim_campaign::{Design, FailureMode, Origin, Summary, Tendency, Verdict};

use crate::tendencies::part_of_range;
use crate::{Distribution, map, trimmed};

documents! {
    /// What came of one kind of fault. A trial in which several kinds fired counts under each.
    pub struct FailureModeResult {
        /// The kind.
        pub kind: String,
        /// The trials that had it. Results of releases 0.1 and 0.2 do not say.
        pub injected: Option<u64>,
        /// The trials in which it fired. All that follows is of those.
        pub fired: u64,
        /// Trials by outcome.
        pub outcomes: IndexMap<String, u64>,
        /// The trials in which another kind fired too.
        pub with_other_kinds: u64,
        /// The trials that had trouble, but no worse an outcome than without their faults.
        pub as_bad_without_faults: u64,
        /// Of the trials that were not masked, the share in which the drive recovered or reported
        /// a failure, and so neither hung nor corrupted data silently.
        pub diagnostic_coverage: Option<f64>,
        /// Its 95 % interval.
        pub coverage_interval: Option<[f64; 2]>,
        /// Trials by the detector that first noticed, the commonest first.
        pub detectors: IndexMap<String, u64>,
        /// The time from the fault's latest firing to that detection.
        pub detection_latency: Distribution,
        /// The retries of a trial, on average.
        pub mean_retries: f64,
        /// The most retries of one trial.
        pub max_retries: u32,
        /// The time that the faults added.
        pub added_latency: Distribution,
        /// The doses that bring `recovered`, `reported-failure` and `silent-corruption`, each or worse.
        /// A dose is named only if it sets those trials apart by more than chance.
        pub onsets: IndexMap<String, Vec<Onset>>,
        /// The trial with the worst outcome, if the drive had any trouble.
        pub worst_trial: Option<u64>,
    }

    /// The part of a dose's range in which an outcome came.
    pub struct Onset {
        /// The variable's path.
        pub variable: String,
        /// The least value with that outcome, unless that is about the least that was tried.
        pub from: Option<f64>,
        /// The greatest, likewise.
        pub up_to: Option<f64>,
        /// Their unit.
        pub unit: &'static str,
        /// All that in words, such as `strength from 550 g`.
        pub words: String,
    }
}

fn onsets(design: &Design, summary: &Summary, doses: &Origin) -> Vec<Onset> {
    let onset = |tendency: Tendency| {
        let variable = &design.variables[tendency.variable];
        Onset {
            variable: variable.name.clone(),
            from: tendency.ends[0],
            up_to: tendency.ends[1],
            unit: variable.unit(),
            words: format!("{} {}", variable.key(), part_of_range(design, doses, &tendency)),
        }
    };
    doses.tendencies(&design.variables, &summary.responses).into_iter().map(onset).collect()
}

/// The failure modes of a campaign. One that was steered has none, because its shares are no rates.
pub fn failure_modes(design: &Design, summary: &Summary) -> Vec<FailureModeResult> {
    let result = |(kind, mode): (&str, &FailureMode)| {
        let mut detectors =
            Vec::from_iter(mode.detectors.iter().map(|(it, count)| (it.name(), *count)));
        sort_by_key(&mut detectors, |(_, count)| std::cmp::Reverse(*count));
        let doses = mode.doses.iter().map(|doses| onsets(design, summary, doses));
        FailureModeResult {
            kind: kind.to_owned(),
            injected: (!summary.failure_modes.is_partial).then(|| mode.fired() + mode.idle),
            fired: mode.fired(),
            outcomes: map(Verdict::ALL.map(Verdict::name).into_iter().zip(mode.verdicts).skip(1)),
            with_other_kinds: mode.shared,
            as_bad_without_faults: mode.blameless,
            diagnostic_coverage: mode.coverage().map(|(share, _)| trimmed(share)),
            coverage_interval: mode.coverage().map(|(_, ends)| ends.map(trimmed)),
            detectors: map(detectors),
            detection_latency: (&mode.detection_times).into(),
            mean_retries: trimmed(mode.retries.0 as f64 / mode.fired().max(1) as f64),
            max_retries: mode.retries.1,
            added_latency: (&mode.added).into(),
            onsets: map(FailureMode::LEVELS.map(Verdict::name).into_iter().zip(doses)),
            worst_trial: mode.worst.trial().map(|(_, index)| index),
        }
    };
    let modes = summary.failure_modes.ranked().into_iter();
    modes.filter(|_| summary.rare.is_none()).map(result).collect()
}

impl FailureModeResult {
    /// How many of its trials had `verdict`.
    pub fn count(&self, verdict: Verdict) -> u64 {
        self.outcomes.get(verdict.name()).copied().unwrap_or(0)
    }
}
