//! `spindlesim replay`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_calibrate::{Row, Start, Trace, TraceOptions};
use spindlesim_drive::Fault;
use spindlesim_input::{Output, Result};
use spindlesim_report::{Figure, code_cell, losses, plain, plural, replay as report};
use spindlesim_scenario::{Overlay, Verdict};
use spindlesim_timeline::Duration;

use crate::cli::files::{CsvFile, save_figure};
use crate::cli::gate::Gate;
use crate::cli::options::DriveOptions;
use crate::cli::progress;
use crate::cli::story::{warn_of_idle_faults, warn_of_unused_parts};
use crate::cli::terminal::{print, print_json, tell, wrote};

/// Run a trace of requests through the whole drive, and report where the time goes
#[derive(Args)]
#[command(
    after_help = "The trace may be in DiskSim's validation or ASCII format, blktrace's or blkparse's,
ftrace's or perf's, biosnoop's, fio's iolog, MSR Cambridge's, SPC's or Alibaba's, or a CSV with the
headings op, block and count. It may be compressed with gzip.

Examples:
  spindlesim replay requests.csv --plot latency.svg
  spindlesim replay drive.trace --model hp-c2247 --csv rows.csv --json
  spindlesim replay sda.blkparse --wrap --depth 8 --scenario faults.toml"
)]
pub(crate) struct Replay {
    /// The trace
    trace: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Write a row for each request
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the distributions, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Lay this scenario's faults over the replay; a trigger's step counts requests
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// How many requests may be outstanding, with simple tags
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..))]
    depth: u8,
    /// Fold blocks beyond the drive's end back onto it
    #[arg(long)]
    wrap: bool,
    /// Keep only this device's or this file's requests, or `all`
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// What the columns of a table are, such as time_us,_,op,offset_bytes,bytes
    #[arg(long, value_name = "NAME,...")]
    columns: Option<String>,
    /// The unit of the trace's times, if not its format's own: s, ms, us, 100ns or ns
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    #[command(flatten)]
    gate: Gate,
    #[command(flatten)]
    drive: DriveOptions,
}

impl Replay {
    pub(crate) fn execute(self) -> Result<bool> {
        self.plot.as_deref().map(Figure::check_path).transpose()?;
        let mut plan = crate::Replay::new(self.scenario.as_deref(), &self.drive.options())?;
        (plan.depth, plan.wrap) = (self.depth, self.wrap);
        plan.checks_data |= self.gate.outcomes().contains(&Verdict::SilentCorruption);
        warn_of_unused_parts(&plan.overlay);
        // A pipe cannot be read twice.
        let total = self.trace.is_file().then(|| self.preview(&plan)).transpose()?;
        let mut trace = self.open()?;
        let mut rows = self
            .csv
            .as_deref()
            .map(|path| CsvFile::create(path, Output::Requests, &HEADINGS))
            .transpose()?;
        let replayed = plan.run(&mut trace, |row| {
            if row.number % 1024 == 0 {
                progress::report(format!(
                    "request {}{}",
                    row.number,
                    total.map(|all| format!(" of {all}")).unwrap_or_default()
                ));
            }
            rows.as_mut().map_or(Ok(()), |rows| rows.add(&cells(row)))
        })?;
        rows.map_or(Ok(()), CsvFile::finish)?;
        self.csv.iter().for_each(|path| wrote(path));
        warn_of_idle_faults(&plan.overlay, |index| replayed.fired[index]);
        if total.is_none() {
            warn_of(&trace);
        }
        self.show(&replayed)?;
        Ok(self.judge(&replayed.whole.0, &plan.overlay))
    }

    fn open(&self) -> Result<Trace> {
        let mut options = TraceOptions::default();
        (options.columns, options.time_unit, options.device) =
            (self.columns.clone(), self.time_unit.clone(), self.device.clone());
        Trace::open_with(&self.trace, &options)
    }

    /// Reads the whole trace, says what was understood, and gives the number of its requests.
    fn preview(&self, plan: &crate::Replay) -> Result<u64> {
        let (mut trace, mut counts, mut blocks, mut span) =
            (self.open()?, [0u64; 3], 0, Duration::ZERO);
        trace.fit_to(plan.overlay.built.model.sectors(), self.wrap);
        for record in &mut trace {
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
            "{}: {} format, {}, {}; {} ({reads} R, {writes} W, {flushes} F) of {blocks} blocks, with arrivals or pauses over {span}",
            trace.name(),
            trace.format(),
            trace.time_unit().map_or("no times".to_owned(), |unit| format!("times in {unit}")),
            trace.device().map_or("one device".to_owned(), |name| format!("device {name}")),
            plural(total, "request", "requests"),
        ));
        if self.json {
            tell(said)
        } else {
            print(said + "\n")?
        }
        warn_of(&trace);
        Ok(total)
    }

    /// Tells of lost data, and says whether the gate holds.
    fn judge(&self, result: &spindlesim_calibrate::Replay, overlay: &Overlay) -> bool {
        let fault = |index: usize| Fault::describe(&overlay.faults[index].1);
        for line in losses(&result.findings, result.origin, "request", fault) {
            tell(format_args!("warning: {line}"));
        }
        let failures = self.gate.failures(|outcome| match outcome {
            Verdict::SilentCorruption => result.findings.has_corruption(),
            Verdict::Hang => result.unanswered > 0,
            _ => result.given_up > result.unanswered || result.lost_writes > 0,
        });
        failures.iter().for_each(|line| tell(format_args!("FAILED: {line}")));
        failures.is_empty()
    }

    fn show(&self, replayed: &crate::Replayed) -> Result<()> {
        let ((result, settings), format) = (&replayed.whole, replayed.result.format);
        let model = settings.model.as_str();
        if self.json {
            print_json(&replayed.result)?;
        } else {
            print(format_args!(
                "{}, from a {format} trace: {}",
                plain(&settings.to_string()),
                report::text(result)
            ))?;
        }
        let Some(path) = &self.plot else { return Ok(()) };
        let name = self.trace.file_name().unwrap_or_default().to_string_lossy();
        save_figure(&report::plot(&format!("{name} on {model}"), settings, result), path)
    }
}

fn warn_of(trace: &Trace) {
    trace.warnings().iter().for_each(|line| tell(format_args!("warning: {}", plain(line))));
}

const HEADINGS: [&str; 10] = [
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

fn cells(row: &Row) -> [String; HEADINGS.len()] {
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
