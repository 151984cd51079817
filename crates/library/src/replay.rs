//! Replaying a trace of requests.
use std::path::Path;

use spindlesim_calibrate::{ReplayOptions, Row, Start, Trace, replay};
use spindlesim_document::losses::losses;
use spindlesim_document::story::never_fired;
use spindlesim_document::text::{code_cell, plain, plural};
use spindlesim_document::{ReplayResult, replay_result};
use spindlesim_drive::{Fault, Stop};
use spindlesim_input::{Error, Result};
use spindlesim_scenario::{Detail, Host, Overlay, Verdict};
use spindlesim_timeline::Duration;

use crate::{Options, gate};

/// How to replay a trace.
#[derive(Clone, Debug)]
pub struct Replay {
    pub(crate) overlay: Overlay,
    /// How many requests may be outstanding, with simple tags. At first, 1.
    pub depth: u8,
    /// Whether blocks beyond the drive's end are folded back onto it.
    pub wrap: bool,
    /// Whether the data is carried and checked. At first, only if there are faults.
    pub checks_data: bool,
}

/// What came of a replay.
#[derive(Clone, Debug)]
pub struct Replayed {
    /// Its figures.
    pub result: ReplayResult,
    /// How often each fault fired.
    pub fired: Vec<u32>,
    /// The faults that never fired, and the data that was lost, a line each.
    pub warnings: Vec<String>,
    pub(crate) whole: (spindlesim_calibrate::Replay, spindlesim_drive::Settings),
}

impl Replay {
    /// On the drive of `options`, under the faults of the `scenario` at a path, if one is given.
    pub fn new(scenario: Option<&Path>, options: &Options) -> Result<Self> {
        let overlay = Overlay::load(scenario, &options.model_cache())?;
        if overlay.drives.all().len() > 1 {
            return Err(Error::new("a replay is of one drive, and this scenario lists several")
                .help("give each drive a step with workload = { trace = \"FILE\" }, and use `spindlesim run`"));
        }
        Ok(Self { depth: 1, wrap: false, checks_data: !overlay.faults.is_empty(), overlay })
    }

    /// What in its scenario has no effect, a line each.
    pub fn warnings(&self) -> Vec<String> {
        self.overlay.warnings_when_ready().collect()
    }

    /// Sends the requests of `trace`, and hands each to `on_each` as it ends.
    pub fn run(
        &self,
        trace: &mut Trace,
        on_each: impl FnMut(&Row) -> Result<()>,
    ) -> Result<Replayed> {
        let (overlay, model) = (&self.overlay, &self.overlay.drives.first().model);
        trace.fit_to(model.sectors(), self.wrap);
        let options = ReplayOptions {
            depth: self.depth.max(1),
            counts_steps: !overlay.faults.is_empty(),
            carries_data: self.checks_data,
        };
        Stop::guard(|| {
            let drive = overlay.drives.first().ready(overlay.seed)?;
            let mut chain = overlay.drives.connect([drive].into_iter(), overlay.seed)?;
            overlay.arm(&mut chain);
            let mut host =
                if self.checks_data { Host::checking } else { Host::new }(chain, Detail::Counts);
            let whole = replay(&mut host, &mut *trace, options, on_each)?;
            if whole.latencies.count() == 0 {
                return Err(Error::new(format!("{} has no reads or writes", trace.name()))
                    .help("check the file, and the name given to --device"));
            }
            let fired = |index| host.chain().targets()[0].times_fired(index);
            let fault = |index: usize| Fault::describe(&overlay.faults[index].1);
            let lost = losses(&whole.findings, whole.origin, ("request", false), fault);
            Ok(Replayed {
                warnings: idle_faults(overlay, fired).chain(lost).collect(),
                result: replay_result(&whole, model.settings(), trace.format(), self.checks_data),
                fired: (0..overlay.faults.len()).map(fired).collect(),
                whole: (whole, model.settings().clone()),
            })
        })
    }
}

impl Replayed {
    /// A line for each of `outcomes` that its host met.
    pub fn failures(&self, outcomes: &[Verdict]) -> Vec<String> {
        let result = &self.whole.0;
        gate::failures(outcomes, |outcome| match outcome {
            Verdict::SilentCorruption => result.findings.has_corruption(),
            Verdict::Hang => result.unanswered > 0,
            Verdict::ReportedFailure => {
                result.given_up > result.unanswered || result.lost_writes > 0
            }
            _ => false,
        })
    }

    /// What the command prints.
    #[cfg(feature = "reports")]
    pub fn text(&self) -> String {
        let (settings, format) = (plain(&self.whole.1.to_string()), self.result.format);
        let figures = spindlesim_report::replay::text(&self.whole.0);
        format!("{settings}, from a {format} trace: {figures}")
    }
}

/// A warning for each fault of `overlay` that has not `fired`.
pub fn idle_faults(
    overlay: &Overlay,
    fired: impl Fn(usize) -> u32,
) -> impl Iterator<Item = String> {
    let idle = overlay.faults.iter().enumerate().filter(move |(index, _)| fired(*index) == 0);
    idle.map(|(index, (_, node))| never_fired(index, &Fault::describe(node)))
}

/// Reads the whole of `trace` for `plan`. It gives the number of requests, and what was understood.
pub fn preview(plan: &Replay, trace: &mut Trace) -> Result<(u64, String)> {
    let (mut counts, mut blocks, mut span) = ([0u64; 3], 0, Duration::ZERO);
    trace.fit_to(plan.overlay.drives.first().model.sectors(), plan.wrap);
    for record in &mut *trace {
        let record = record?;
        counts[record.operation as usize] += 1;
        blocks += u64::from(record.count);
        span = match record.start {
            Start::At(time) => time,
            Start::After(pause) => span + pause,
            _ => span,
        };
    }
    let ([reads, writes, flushes], total) = (counts, counts.iter().sum());
    let said = plain(&format!(
        "{}: {} format, {}, {}; {} ({reads} R, {writes} W, {flushes} F) of {blocks} blocks, with arrivals or pauses over {span}; {} passed over",
        trace.name(),
        trace.format(),
        trace.time_unit().map_or("no times".to_owned(), |unit| format!("times in {unit}")),
        trace.device().map_or("one device".to_owned(), |name| format!("device {name}")),
        plural(total, "request", "requests"),
        plural(trace.lines_passed_over(), "line", "lines"),
    ));
    Ok((total, said))
}

/// The columns of the CSV that has a row for each request.
pub const HEADINGS: [&str; 10] = [
    "request",
    "op",
    "block",
    "count",
    "time_ms",
    "measured_ms",
    "simulated_ms",
    "status",
    "retries",
    "codes",
];

/// The row of one request.
pub fn cells(row: &Row) -> [String; HEADINGS.len()] {
    let ms = |time: Duration| format!("{:.6}", time.millis());
    [
        row.number.to_string(),
        ["R", "W", "F"][row.record.operation as usize].to_owned(),
        row.record.block.to_string(),
        row.record.count.to_string(),
        ms(row.due),
        row.record.measured.map(ms).unwrap_or_default(),
        ms(row.simulated),
        row.status.name().to_owned(),
        row.retries.to_string(),
        code_cell(&row.codes),
    ]
}
