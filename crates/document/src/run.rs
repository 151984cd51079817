//! What came of a scenario.
use indexmap::IndexMap;
use spindlesim_scenario::{Commands, Outcome, Scenario, Span, StepOutcome, Tally};
use spindlesim_scsi::Hex;
use spindlesim_servo::Phase;
use spindlesim_timeline::Instant;

use crate::story::warnings;
use crate::violations::violation_results;
use crate::{
    CommandCounts, DataCheck, Distribution, DriveResult, DriveSettings, MirrorResult,
    ViolationResult, drive_results, map, mirror_results,
};

documents! {
    /// A phase of a seek or of the bus. Its times count from the start of its step.
    pub struct PhaseSpan {
        /// Its name.
        pub phase: &'static str,
        /// The ID of its drive, if the file lists drives.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub drive: Option<u8>,
        /// When it began.
        pub start_ns: u64,
        /// When it ended.
        pub end_ns: u64,
    }

    /// What happened in the drive for no command.
    pub struct Background {
        /// The codes that were latched.
        pub codes: Vec<String>,
        /// The attempts after the first.
        pub retries: usize,
    }

    /// What came of one step. One of many commands has the status and sense of the first that was not GOOD.
    pub struct StepResult {
        /// How it ended, such as `good` or `check-condition`.
        pub status: &'static str,
        /// The sense data, in hex.
        pub sense: Option<String>,
        /// The data of a single command, in hex. Once a run has kept 32 MiB, only its start.
        pub data_in: String,
        /// How many bytes it had.
        pub data_length: usize,
        /// Every code that was latched, recovered ones too.
        pub codes: Vec<String>,
        /// The attempts after the first.
        pub retries: usize,
        /// How each of those began, and each use of the ECC, or of a spare for a failed write.
        pub recovery: Vec<&'static str>,
        /// When it began, from the start of the scenario.
        pub start_ns: u64,
        /// How long it took.
        pub time_ns: u64,
        /// The phases of its seeks.
        pub phases: Vec<PhaseSpan>,
        /// The phases of the bus.
        pub bus: Vec<PhaseSpan>,
        /// The drive's messages, in hex.
        pub messages_in: String,
        /// The code that the host was told.
        pub sense_code: Option<String>,
        /// How many heads were aligned in its time, in the background too.
        pub alignments: u32,
        /// Blocks that came back as good, but wrong.
        pub wrong_blocks: u32,
        /// Of a workload's commands.
        pub latency: Option<Distribution>,
        /// How many commands it sent, and how they went.
        pub commands: CommandCounts,
        /// Commands that were sent again after QUEUE FULL or BUSY.
        pub requeued: u64,
        /// What the host did about a time-out.
        pub error_handler: Vec<&'static str>,
        /// What else happened until the next step.
        pub background: Background,
        /// Each expectation that it broke.
        pub failures: Vec<String>,
    }

    /// What became of one fault.
    pub struct FaultResult {
        /// Its kind.
        pub kind: &'static str,
        /// How often it struck.
        pub fired: u32,
        /// The detector that first noticed anything after that.
        pub detected_by: Option<&'static str>,
        /// How long after the fault's latest firing that was.
        pub detected_after_ms: Option<f64>,
    }

    /// What came of one scenario.
    pub struct ScenarioResult<Steps = Vec<StepResult>> {
        /// Its name.
        pub name: String,
        /// Its file.
        pub file: String,
        /// The name of its model, or of its first drive's.
        pub model: String,
        /// The firmware's name.
        pub firmware: &'static str,
        /// Each parameter that was overridden.
        pub set: IndexMap<String, String>,
        /// Where the noise started.
        pub seed: u64,
        /// Whether every expectation held.
        pub passed: bool,
        /// Its faults, in order.
        pub faults: Vec<FaultResult>,
        /// Its steps, in order.
        pub steps: Steps,
        /// Another name for `lost_sectors`.
        pub silently_lost_sectors: u32,
        /// What was amiss without failing it.
        pub warnings: Vec<String>,
        /// Each expectation of the whole that it broke.
        pub failures: Vec<String>,
        /// Each drive, if the file lists drives.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub drives: Vec<DriveResult>,
        /// Each mirrored pair.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub mirrors: Vec<MirrorResult>,
        /// The sectors in which the copies of a mirror differ unknown to the host, if there is a mirror.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub differing_sectors: Option<u32>,
        /// The first thousand breaches of the bus's protocol, if the bus was played at its pins.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub violations: Option<Vec<ViolationResult>>,
        /// What the check of the data found.
        #[serde(flatten)]
        pub data: DataCheck,
    }

    /// What `run`, `reproduce` and `trial` print.
    pub struct RunResult<Steps = Vec<StepResult>> {
        /// One for each scenario.
        pub scenarios: Vec<ScenarioResult<Steps>>,
    }

    /// What `seek` prints.
    pub struct SeekResult {
        /// The seek.
        #[serde(flatten)]
        pub step: StepResult,
        /// The drive.
        pub settings: DriveSettings,
    }
}

fn spans<T: Copy>(
    spans: &[Span<T>],
    (origin, names_drives): (Instant, bool),
    name: impl Fn(T) -> &'static str,
) -> Vec<PhaseSpan> {
    let span = |span: &Span<T>| PhaseSpan {
        phase: name(span.what),
        drive: names_drives.then_some(span.drive),
        start_ns: (span.start - origin).nanos(),
        end_ns: (span.end - origin).nanos(),
    };
    spans.iter().map(span).collect()
}

impl StepResult {
    fn of(step: &StepOutcome, whole: &Outcome) -> Self {
        let (origin, frame) = (whole.start(), (step.start, !whole.drives.is_empty()));
        let (tally, codes) =
            (&step.tally, |tally: &Tally| tally.codes.iter().map(ToString::to_string).collect());
        Self {
            status: step.status.name(),
            sense: step.sense_data.as_deref().map(|sense| Hex(sense).to_string()),
            data_in: Hex(&step.data_in).to_string(),
            data_length: step.data_length,
            codes: codes(tally),
            retries: tally.retries(),
            recovery: tally.recovery.iter().map(|recovery| recovery.name()).collect(),
            start_ns: (step.start - origin).nanos(),
            time_ns: step.time().nanos(),
            phases: spans(&tally.phases, frame, Phase::name),
            bus: spans(&tally.bus, frame, |phase| phase.name()),
            messages_in: Hex(&step.messages_in).to_string(),
            sense_code: step.reported_code.map(|code| code.to_string()),
            alignments: step.alignments(),
            wrong_blocks: step.wrong_blocks,
            latency: (step.latencies.count() > 0).then(|| (&step.latencies).into()),
            commands: (&Commands::of(std::slice::from_ref(step))).into(),
            requeued: step.requeued,
            error_handler: step.remedies.iter().map(|(_, remedy)| remedy.name()).collect(),
            background: Background {
                codes: codes(&step.background),
                retries: step.background.retries(),
            },
            failures: step.failures.clone(),
        }
    }
}

/// A run's steps, each made only as it is written out: a run may have 200,000.
pub struct LazySteps<'a>(pub &'a Outcome);

impl serde::Serialize for LazySteps<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.steps.iter().map(|step| StepResult::of(step, self.0)))
    }
}

/// What came of `scenario`.
pub fn scenario_result(scenario: &Scenario, outcome: &Outcome) -> ScenarioResult {
    scenario_result_with(
        scenario,
        outcome,
        outcome.steps.iter().map(|step| StepResult::of(step, outcome)).collect(),
    )
}

/// What came of `scenario`, with its `steps` in any form.
pub fn scenario_result_with<Steps>(
    scenario: &Scenario,
    outcome: &Outcome,
    steps: Steps,
) -> ScenarioResult<Steps> {
    let model = &scenario.built.model;
    let cut = outcome.steps.iter().position(|step| step.data_in.len() < step.data_length);
    let cut =
        cut.map(|at| format!("from step {} on, data_in has only the start of the data", at + 1));
    ScenarioResult {
        name: scenario.name.clone(),
        file: scenario.source.name.clone(),
        model: model.name().to_owned(),
        firmware: model.firmware().name(),
        set: map(model.settings().set.clone()),
        seed: scenario.seed,
        passed: outcome.passed(),
        faults: outcome
            .faults
            .iter()
            .map(|it| FaultResult {
                kind: it.kind,
                fired: it.fired,
                detected_by: it.detection.map(|found| found.detector.name()),
                detected_after_ms: it.detection.map(|found| found.after.millis()),
            })
            .collect(),
        steps,
        silently_lost_sectors: outcome.findings.lost_sectors,
        warnings: warnings(scenario, outcome).into_iter().chain(cut).collect(),
        failures: outcome.failures.clone(),
        drives: drive_results(scenario, outcome),
        mirrors: mirror_results(outcome),
        differing_sectors: (!outcome.pairs.is_empty())
            .then_some(outcome.findings.differing_sectors),
        violations: violation_results(outcome),
        data: DataCheck::of(&outcome.findings, outcome.start(), !outcome.drives.is_empty()),
    }
}

impl<Steps> FromIterator<ScenarioResult<Steps>> for RunResult<Steps> {
    fn from_iter<I: IntoIterator<Item = ScenarioResult<Steps>>>(scenarios: I) -> Self {
        Self { scenarios: scenarios.into_iter().collect() }
    }
}

impl ScenarioResult {
    /// Its last step alone, as `seek` prints it.
    pub fn into_seek(mut self) -> Option<SeekResult> {
        let settings =
            DriveSettings { model: self.model, firmware: self.firmware.to_owned(), set: self.set };
        Some(SeekResult { step: self.steps.pop()?, settings })
    }
}
