//! One trial, judged against the truth that only a simulator has.

use spindlesim_input::Result;
use spindlesim_measure::{Procedure, has_fired};
use spindlesim_scenario::{
    Commands, Detail, Detection, Judgement, Outcome, PackedCommands, Reading, Scenario, Verdict,
};
use spindlesim_supervisor::{Code, Firmware};
use spindlesim_timeline::{Duration, TimeDifference};

use crate::DriveTrial;

/// How trials were given their outcomes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OutcomeRule {
    /// By what the host met, whatever the cause.
    #[default]
    Host,
    /// By what differed from the same trial without its faults, as releases 0.1 and 0.2 did.
    Twin,
}

impl OutcomeRule {
    /// Its name in files.
    pub fn name(self) -> &'static str {
        ["host", "twin"][self as usize]
    }
}

/// Whether a trial is to show what its faults are to blame for, which takes a second run without them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attribution {
    Wanted,
    /// Only what the host met is looked at, as in a budget or a search. The trial then has no
    /// `without_faults`, no `fates` and no `added` time.
    NotWanted,
}

/// What one trial has measured for one limit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Taken {
    /// The reading of the limit's own run, or of its one drive. With none, it follows from the trial's commands or outcome.
    pub reading: Option<Reading>,
    /// Why the reading cannot be trusted.
    pub trouble: Option<String>,
    /// Whether any fault fired in that run, if it had faults.
    pub fired: Option<bool>,
}

impl Taken {
    /// What `procedure` measures, in a trial whose own steps have come to `outcome`.
    fn by(procedure: Option<&Procedure>, outcome: &Outcome) -> Result<Self> {
        if let Some(own) = procedure.filter(|it| it.has_own_run) {
            let found = own.take()?;
            return Ok(Self {
                reading: Some(found.reading),
                trouble: found.trouble,
                fired: found.fired,
            });
        }
        let trouble = procedure.and_then(|it| it.trouble_in(outcome));
        let reading = procedure.and_then(|it| it.reading_of_drive(outcome));
        Ok(Self { reading, trouble, fired: has_fired(outcome) })
    }
}

/// What became of a trial's kinds of fault.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fates {
    /// The kinds of which no fault fired, joined by ` + `.
    pub idle_kinds: String,
    /// For each kind that fired, how the drive first noticed it.
    pub detections: Vec<Option<Detection>>,
}

impl Fates {
    /// Those of `outcome`, in which `kinds` have fired. A detector that trips in the `faultless` run
    /// too has not found a fault.
    fn of(outcome: &Outcome, kinds: &[&str], faultless: &Outcome) -> Self {
        let mut idle = Vec::from_iter(
            outcome.faults.iter().map(|it| it.kind).filter(|it| !kinds.contains(it)),
        );
        idle.sort_unstable();
        idle.dedup();
        let is_own = |found: &Detection| {
            let own = faultless.trouble_codes().into_iter();
            let conditions = own.filter_map(|(code, _)| outcome.firmware.look_up(code));
            conditions.map(|it| it.condition.detector()).any(|it| it == Some(found.detector))
        };
        let of_kind = |kind: &&str| {
            let found =
                outcome.faults.iter().filter(|it| it.kind == *kind).filter_map(|it| it.detection);
            found.min_by_key(|it| it.after).filter(|it| !is_own(it))
        };
        Self { idle_kinds: idle.join(KIND_JOINT), detections: kinds.iter().map(of_kind).collect() }
    }
}

const KIND_JOINT: &str = " + ";

/// The kinds of fault that are joined in `list`.
pub(crate) fn kinds_in(list: &str) -> impl Iterator<Item = &str> {
    list.split(KIND_JOINT).filter(|kind| !kind.is_empty())
}

/// What came of one trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    /// Its index, from 0.
    pub index: u64,
    /// The value of each variable; NaN if it is in an option that was not picked.
    pub values: Vec<f64>,
    /// What its host met.
    pub judgement: Judgement,
    /// How it goes with its faults taken out. Under [`OutcomeRule::Twin`] that was not kept.
    pub without_faults: Option<Verdict>,
    /// The firmware that latched its codes, if that is known.
    pub firmware: Option<Firmware>,
    /// The kinds of the faults that fired, joined by ` + `.
    pub causes: String,
    /// The faults that did not, by index.
    pub idle_faults: Vec<u16>,
    /// What became of each kind of fault beyond that. Stores before version 4 did not keep it.
    pub fates: Option<Fates>,
    /// Each code that it latched, once, in the order of their first times, with the most retries of
    /// a command that met it.
    pub codes: Vec<(Code, u32)>,
    /// Those of the codes that it latches with its faults taken out, too.
    pub codes_without_faults: Vec<Code>,
    /// Retries in all its steps.
    pub retries: u32,
    /// How often a sector could not be checked.
    pub unchecked_sectors: u32,
    /// How long it took.
    pub time: Duration,
    /// How much longer that is than without its faults.
    pub added: TimeDifference,
    /// Whether its expectations held.
    pub passed: bool,
    /// Servo samples stepped, with and without its faults.
    pub samples: u64,
    /// Its commands. Releases 0.1 and 0.2 did not keep them.
    pub commands: Option<PackedCommands>,
    /// What it has measured for each limit.
    pub taken: Vec<Taken>,
    /// What came of each drive that its file lists.
    pub drives: Vec<DriveTrial>,
}

impl Trial {
    /// Runs `scenario` and takes each of the `procedures`. If a fault fires and `attribution` is wanted,
    /// it runs the scenario again without its faults.
    pub(crate) fn run(
        index: u64,
        values: Vec<f64>,
        scenario: &Scenario,
        procedures: &[Option<Procedure>],
        attribution: Attribution,
    ) -> Result<Self> {
        let expects = scenario.has_expectations();
        let detail = if expects { Detail::Story } else { Detail::Counts };
        let (outcome, twin) = match attribution {
            Attribution::Wanted => scenario.run_with_twin(detail)?,
            Attribution::NotWanted => (scenario.run(detail)?, None),
        };
        let mut kinds: Vec<&str> =
            outcome.faults.iter().filter(|fault| fault.fired > 0).map(|fault| fault.kind).collect();
        kinds.sort_unstable();
        kinds.dedup();
        let idle = (0..).zip(&outcome.faults).filter(|(_, fault)| fault.fired == 0);
        let faultless =
            (attribution == Attribution::Wanted).then(|| twin.as_ref().unwrap_or(&outcome));
        let codes = outcome.trouble_codes();
        let is_own = |code: &Code| faultless.is_some_and(|it| it.codes().any(|own| own == *code));
        let taken = procedures.iter().map(|it| Taken::by(it.as_ref(), &outcome));
        Ok(Self {
            commands: Some(Commands::of(&outcome.steps).packed()),
            taken: taken.collect::<Result<_>>()?,
            drives: outcome.drives.iter().map(|drive| DriveTrial::of(drive, &outcome)).collect(),
            index,
            values,
            judgement: outcome.judge(),
            without_faults: faultless.map(|faultless| faultless.judge().verdict),
            firmware: Some(outcome.firmware),
            causes: kinds.join(KIND_JOINT),
            fates: faultless.map(|faultless| Fates::of(&outcome, &kinds, faultless)),
            idle_faults: idle.map(|(index, _)| index).collect(),
            codes_without_faults: codes.iter().map(|(code, _)| *code).filter(is_own).collect(),
            codes,
            retries: outcome.retries() as u32,
            unchecked_sectors: outcome.findings.unchecked_sectors,
            time: outcome.time(),
            added: TimeDifference::between(outcome.time(), faultless.unwrap_or(&outcome).time()),
            passed: outcome.failures.is_empty() && (!expects || outcome.passed()),
            samples: outcome.samples + twin.map_or(0, |twin| twin.samples),
        })
    }

    /// Whether any of its faults fired.
    pub fn has_fired(&self) -> bool {
        !self.causes.is_empty()
    }

    /// The kinds of fault that may be to blame for `code`: none, if it comes without them too.
    pub(crate) fn causes_of(&self, code: Code) -> &str {
        if self.codes_without_faults.contains(&code) { "" } else { &self.causes }
    }

    /// Its codes alone.
    pub fn latched(&self) -> Vec<Code> {
        self.codes.iter().map(|(code, _)| *code).collect()
    }
}
