//! Judging a run by what its host met, whether a fault, the design or the unit was the cause.

use spindlesim_scsi::Status;
use spindlesim_supervisor::{Code, Condition};
use spindlesim_timeline::Duration;

use crate::{Ending, Outcome};

/// How a trial went, from the most harmless to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// No fault fired, and the drive had no trouble.
    NeverFired,
    /// A fault fired, and the drive noticed nothing.
    Masked,
    /// The drive noticed, and every command succeeded all the same.
    Recovered,
    /// A command failed or the drive never became ready, and the host was told.
    ReportedFailure,
    /// A command never ended, or ended after the host's time-out.
    Hang,
    /// The host was told GOOD, but data that it read or that lies on the platters is wrong.
    SilentCorruption,
}

impl Verdict {
    /// How long a command may take, unless its step or its campaign says otherwise.
    pub const USUAL_TIMEOUT: Duration = Duration::from_secs(30);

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
            Self::NeverFired => "no fault, no trouble",
            Self::Masked => "nothing was noticed",
            Self::Recovered => "noticed and put right",
            Self::ReportedFailure => "a command failed",
            Self::Hang => "no answer in time",
            Self::SilentCorruption => "GOOD, but wrong data",
        }
    }
}

/// All that is to be said against a run. Its verdict is only the worst of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Judgement {
    /// The verdict.
    pub verdict: Verdict,
    /// A command or a cached write failed.
    pub failed: bool,
    /// A command was not answered in time.
    pub hung: bool,
    /// The sense key and ASC of the first failure.
    pub sense: Option<[u8; 2]>,
}

impl Judgement {
    /// Whether the run had `outcome`, if only beside a worse one.
    pub fn has(&self, outcome: Verdict) -> bool {
        self.verdict == outcome
            || outcome == Verdict::ReportedFailure && self.failed
            || outcome == Verdict::Hang && self.hung
    }
}

impl Ending {
    pub(crate) fn is_unanswered(&self) -> bool {
        matches!(self.0, Status::TimedOut | Status::NoResponse)
    }
}

impl Outcome {
    /// What the host met.
    pub fn judge(&self) -> Judgement {
        let endings = || self.steps.iter().flat_map(|step| &step.unexcused).copied();
        let hung = self.timed_out
            || endings().any(|ending| ending.is_unanswered())
            || self.steps.iter().any(|step| step.was_overdue);
        let at_start =
            self.failed_start.iter().map(|it| Ending::of(Status::CheckCondition, it.sense));
        let failure = at_start.chain(endings()).find(|ending| !ending.is_unanswered());
        let failed = failure.is_some() || self.tallies().any(|it| !it.lost_writes.is_empty());
        let from_the_worst = [
            (self.findings.has_corruption(), Verdict::SilentCorruption),
            (hung, Verdict::Hang),
            (failed, Verdict::ReportedFailure),
            (self.had_trouble(), Verdict::Recovered),
            (self.has_fired(), Verdict::Masked),
        ];
        let worst = from_the_worst.into_iter().find(|(applies, _)| *applies);
        let verdict = worst.map_or(Verdict::NeverFired, |(_, verdict)| verdict);
        let uncollected =
            self.uncollected.first().filter(|_| failed).map(|sense| [sense.key.0, sense.asc]);
        let sense = failure.and_then(|ending| ending.1).or(uncollected);
        Judgement { verdict, failed, hung, sense }
    }

    /// Whether the drive detected anything or tried anything again.
    pub(crate) fn had_trouble(&self) -> bool {
        self.tallies().any(|tally| tally.detections > 0 || !tally.recovery.is_empty())
    }

    /// Each code that was latched, once, with the most retries of a command that met it. The code
    /// that only says that the host has switched the power on is left out.
    pub fn trouble_codes(&self) -> Vec<(Code, u32)> {
        let power_on = Condition::PoweredOn.code(self.firmware);
        let mut codes: Vec<(Code, u32)> = Vec::new();
        for code in self.codes().filter(|code| Some(*code) != power_on) {
            if codes.iter().all(|(other, _)| *other != code) {
                let retries = self.tallies().filter_map(|tally| tally.retries_by_code.get(&code));
                codes.push((code, retries.max().copied().unwrap_or(0)));
            }
        }
        codes
    }
}
