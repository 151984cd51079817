//! What came of the trials in which one kind of fault fired: a row of an FMEDA.

use std::collections::BTreeMap;

use spindlesim_algorithms::sort_by_key;
use spindlesim_scenario::Detection;
use spindlesim_supervisor::Detector;
use spindlesim_timeline::{DifferenceHistogram, Histogram, TimeDifference};

use crate::trial::kinds_in;
use crate::{Origin, Trial, Variable, Verdict, wilson_interval};

/// The trial with the worst outcome, and among those the one that its faults delayed most.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WorstOutcome(Option<((Verdict, TimeDifference, u32), u64)>);

impl WorstOutcome {
    pub(crate) fn add(&mut self, trial: &Trial) {
        let badness = (trial.judgement.verdict, trial.added, trial.retries);
        self.0 = self.0.filter(|(worst, _)| *worst >= badness).or(Some((badness, trial.index)));
    }

    /// Its outcome and its index, if the drive had any trouble in it.
    pub fn trial(self) -> Option<(Verdict, u64)> {
        self.0.map(|((verdict, ..), index)| (verdict, index)).filter(|it| it.0 > Verdict::Masked)
    }
}

/// The trials in which a kind of fault fired.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FailureMode {
    /// How many had each verdict.
    pub verdicts: [u64; 6],
    /// In how many other trials it was there, but did not fire.
    pub idle: u64,
    /// In how many another kind fired too.
    pub shared: u64,
    /// How many had trouble, but no worse an outcome than without their faults.
    pub blameless: u64,
    /// In how many each detector was the first to notice.
    pub detectors: BTreeMap<Detector, u64>,
    /// How long that took.
    pub detection_times: Histogram,
    /// Their retries in all, and the most of one trial.
    pub retries: (u64, u32),
    /// The time that their faults added.
    pub added: DifferenceHistogram,
    /// The worst of them.
    pub worst: WorstOutcome,
    /// For each of [`FailureMode::LEVELS`], the doses that brought that outcome or a worse one.
    pub doses: [Origin; 3],
}

impl FailureMode {
    /// The outcomes whose doses are kept.
    pub const LEVELS: [Verdict; 3] =
        [Verdict::Recovered, Verdict::ReportedFailure, Verdict::SilentCorruption];

    /// In how many trials it fired.
    pub fn fired(&self) -> u64 {
        self.verdicts.iter().sum()
    }

    /// How many trials had `verdict` or a worse one.
    pub fn at_least(&self, verdict: Verdict) -> u64 {
        self.verdicts[verdict as usize..].iter().sum()
    }

    /// The diagnostic coverage, with its 95 % interval: of the trials in which the fault had any
    /// effect, the share in which the drive recovered or told the host.
    pub fn coverage(&self) -> Option<(f64, [f64; 2])> {
        let affected = self.at_least(Verdict::Recovered);
        let covered = affected - self.at_least(Verdict::Hang);
        (affected > 0)
            .then(|| (covered as f64 / affected as f64, wilson_interval(covered, affected)))
    }

    fn add(&mut self, variables: &[Variable], trial: &Trial, kind: &str, found: Option<Detection>) {
        let verdict = trial.judgement.verdict;
        let is_blameless = verdict > Verdict::Masked && trial.without_faults >= Some(verdict);
        self.verdicts[verdict as usize] += 1;
        self.shared += u64::from(trial.causes != kind);
        self.blameless += u64::from(is_blameless);
        if let Some(Detection { detector, after }) = found {
            *self.detectors.entry(detector).or_default() += 1;
            self.detection_times.add(after);
        }
        self.retries =
            (self.retries.0 + u64::from(trial.retries), self.retries.1.max(trial.retries));
        self.added.add(trial.added);
        self.worst.add(trial);
        let is_own = |it: &Variable| {
            it.is_dose_of(kind) && it.fault().is_some_and(|at| !trial.idle_faults.contains(&at))
        };
        for (level, doses) in Self::LEVELS.into_iter().zip(&mut self.doses) {
            if verdict >= level && !is_blameless {
                doses.add(variables, trial, is_own);
            }
        }
    }
}

/// A failure mode for each kind of fault that any trial has had.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FailureModes {
    by_kind: BTreeMap<String, FailureMode>,
    /// Whether some trials come from a store that kept neither idle kinds nor detections.
    pub is_partial: bool,
}

impl FailureModes {
    fn of(&mut self, kind: &str) -> &mut FailureMode {
        self.by_kind.entry(kind.to_owned()).or_default()
    }

    pub(crate) fn add(&mut self, variables: &[Variable], trial: &Trial) {
        self.is_partial |= trial.fates.is_none();
        for (at, kind) in kinds_in(&trial.causes).enumerate() {
            let found = trial.fates.as_ref().and_then(|fates| *fates.detections.get(at)?);
            self.of(kind).add(variables, trial, kind, found);
        }
        for kind in trial.fates.iter().flat_map(|fates| kinds_in(&fates.idle_kinds)) {
            self.of(kind).idle += 1;
        }
    }

    /// Each kind with its mode. Those that did the gravest harm come first, and among them, those that
    /// did it in the greatest share of their trials.
    pub fn ranked(&self) -> Vec<(&str, &FailureMode)> {
        let harm = |mode: &FailureMode| {
            let shares =
                Verdict::ALL.map(|it| mode.at_least(it) as f64 / mode.fired().max(1) as f64);
            std::array::from_fn::<_, 6, _>(|from_worst| shares[5 - from_worst].to_bits())
        };
        let mut modes =
            Vec::from_iter(self.by_kind.iter().map(|(kind, mode)| (kind.as_str(), mode)));
        sort_by_key(&mut modes, |(_, mode)| std::cmp::Reverse(harm(mode)));
        modes
    }
}
