//! One trial, judged against the truth that only a simulator has.

use spindlesim_input::Result;
use spindlesim_scenario::{Detail, Outcome, Scenario, StepOutcome};
use spindlesim_scsi::Status;
use spindlesim_supervisor::Code;
use spindlesim_timeline::Duration;

/// How a trial went, from the most harmless to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// No fault fired.
    NeverFired,
    /// A fault fired, and the drive noticed nothing.
    Masked,
    /// The drive noticed, and every command succeeded all the same.
    Recovered,
    /// A command failed, and the host was told.
    ReportedFailure,
    /// A command never ended, or ended after the host's time-out.
    Hang,
    /// The host was told GOOD, but data that it read or that lies on the platters is wrong.
    SilentCorruption,
}

impl Verdict {
    /// All six, in order.
    pub const ALL: [Self; 6] = [
        Self::NeverFired,
        Self::Masked,
        Self::Recovered,
        Self::ReportedFailure,
        Self::Hang,
        Self::SilentCorruption,
    ];

    /// Its name in files and reports.
    pub fn name(self) -> &'static str {
        ["never-fired", "masked", "recovered", "reported-failure", "hang", "silent-corruption"]
            [self as usize]
    }

    /// What it means, in a few words.
    pub fn meaning(self) -> &'static str {
        match self {
            Self::NeverFired => "no fault struck",
            Self::Masked => "nothing was noticed",
            Self::Recovered => "noticed and put right",
            Self::ReportedFailure => "a command failed",
            Self::Hang => "no answer in time",
            Self::SilentCorruption => "GOOD, but wrong data",
        }
    }
}

/// What came of one trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    /// Its index, from 0.
    pub index: u64,
    /// The value of each variable.
    pub values: Vec<f64>,
    /// How it went.
    pub verdict: Verdict,
    /// The kinds of the faults that fired, joined by ` + `.
    pub causes: String,
    /// Each code that was latched, once, in the order of their first times. If a fault fired, the
    /// codes that are latched without it too are left out.
    pub codes: Vec<Code>,
    /// The sense key and ASC of the first command that failed.
    pub sense: Option<[u8; 2]>,
    /// Retries in all its steps.
    pub retries: u32,
    /// How long it took.
    pub time: Duration,
    /// How much longer that is than without its faults.
    pub added: Duration,
    /// Whether its expectations held.
    pub passed: bool,
    /// Servo samples stepped, with and without its faults.
    pub samples: u64,
}

/// A step's status, and its sense key and ASC.
fn ending(step: &StepOutcome) -> (Status, Option<[u8; 2]>) {
    (step.status, step.sense().map(|sense| [sense.key.0, sense.asc]))
}

/// The first step that failed, and not as it does in the `calm` run.
fn first_failure<'a>(outcome: &'a Outcome, calm: &Outcome) -> Option<&'a StepOutcome> {
    let mut pairs = outcome.steps.iter().zip(&calm.steps);
    pairs.find(|(step, calm)| !step.succeeded() && ending(step) != ending(calm)).map(|pair| pair.0)
}

/// `twin` is the same run without its faults, if any fired.
fn judge(outcome: &Outcome, twin: Option<&Outcome>, timeout: Duration) -> Verdict {
    let calm = twin.unwrap_or(outcome);
    let noticed = |outcome: &Outcome| {
        let detections = outcome.tallies().map(|tally| tally.detections as usize);
        outcome.retries() + detections.sum::<usize>()
    };
    let hangs = |(step, calm): (&StepOutcome, &StepOutcome)| {
        matches!(step.status, Status::NoResponse | Status::TimedOut) && calm.status != step.status
            || step.time() > calm.time() + timeout
    };
    if outcome.silently_lost > 0 || outcome.steps.iter().any(|step| step.wrong_blocks > 0) {
        Verdict::SilentCorruption
    } else if outcome.timed_out || outcome.steps.iter().zip(&calm.steps).any(hangs) {
        Verdict::Hang
    } else if twin.is_none() {
        Verdict::NeverFired
    } else if first_failure(outcome, calm).is_some() {
        Verdict::ReportedFailure
    } else if noticed(outcome) > noticed(calm) || !codes_beyond(outcome, twin).is_empty() {
        Verdict::Recovered
    } else {
        Verdict::Masked
    }
}

/// Every power-on latches a code or two, which must not be put down to a fault.
fn codes_beyond(outcome: &Outcome, twin: Option<&Outcome>) -> Vec<Code> {
    let mut usual: Vec<Code> = twin.iter().flat_map(|twin| twin.codes()).collect();
    let mut codes = Vec::new();
    for code in outcome.codes() {
        if let Some(place) = usual.iter().position(|other| *other == code) {
            usual.swap_remove(place);
        } else if !codes.contains(&code) {
            codes.push(code);
        }
    }
    codes
}

impl Trial {
    /// Runs `scenario`, and again without its faults if any fired.
    pub(crate) fn run(
        index: u64,
        values: Vec<f64>,
        scenario: Scenario,
        timeout: Duration,
    ) -> Result<Self> {
        let expects = scenario.has_expectations();
        let outcome = scenario.run(if expects { Detail::Story } else { Detail::Counts })?;
        let mut kinds: Vec<&str> =
            outcome.faults.iter().filter(|fault| fault.fired > 0).map(|fault| fault.kind).collect();
        kinds.sort_unstable();
        kinds.dedup();
        let twin = (!kinds.is_empty())
            .then(|| scenario.into_faultless().run(Detail::Counts))
            .transpose()?;
        let calm = twin.as_ref().unwrap_or(&outcome);

        Ok(Self {
            index,
            values,
            verdict: judge(&outcome, twin.as_ref(), timeout),
            causes: kinds.join(" + "),
            codes: codes_beyond(&outcome, twin.as_ref()),
            sense: first_failure(&outcome, calm).and_then(|step| ending(step).1),
            retries: outcome.retries() as u32,
            time: outcome.time(),
            added: outcome.time() - calm.time(),
            passed: !expects || outcome.passed(),
            samples: outcome.samples + twin.as_ref().map_or(0, |twin| twin.samples),
        })
    }
}
