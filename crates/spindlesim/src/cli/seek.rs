//! `spindlesim seek`.

use clap::Args;
use spindlesim_document::ScenarioResult;
use spindlesim_input::Result;
use spindlesim_report::{Table, plain, story};
use spindlesim_scsi::Status;
use spindlesim_timeline::Duration;

use crate::cli::options::DriveOptions;
use crate::cli::probes::ProbeOptions;
use crate::cli::terminal::{print, print_json, warn};

/// Run one seek, and show its phases
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim seek --from 100 --to 2400 --plot seek.svg
  spindlesim seek --from 0 --to 40 --plot plane.png --view phase-plane
  spindlesim seek --from 0 --to 2629 --trace seek.vcd --json")]
pub(crate) struct Seek {
    /// The cylinder to start from
    #[arg(long, value_name = "CYL", allow_negative_numbers = true)]
    from: i64,
    /// The cylinder to go to
    #[arg(long, value_name = "CYL", allow_negative_numbers = true)]
    to: i64,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    probes: ProbeOptions,
    #[command(flatten)]
    drive: DriveOptions,
}

impl Seek {
    pub(crate) fn execute(mut self) -> Result<bool> {
        self.probes.step.get_or_insert(2);
        let scenario = crate::Scenario::seek(self.from, self.to, &self.drive.options())?.0;
        scenario.warnings().for_each(|line| warn(&line));
        let outcome = scenario.run(self.probes.detail()?)?;
        let (step, settings) = (&outcome.steps[1], scenario.built.model.settings());
        if self.json {
            print_json(&ScenarioResult::of(&scenario, &outcome).into_seek())?;
        } else if step.status != Status::Good || !step.tally.recovery.is_empty() {
            print(story(&scenario, &outcome, None))?;
        } else {
            let mut table = Table::new(&["phase", ">starts (ms)", ">lasts (ms)"]);
            for span in &step.tally.phases {
                table.push([
                    span.what.name().to_owned(),
                    format!("{:.3}", (span.start - step.start).millis()),
                    format!("{:.3}", (span.end - span.start).millis()),
                ]);
            }
            let moving: Duration = step.tally.phases.iter().map(|span| span.end - span.start).sum();
            print(format_args!(
                "{}: {moving} to read-ready, {} for the whole command\n{}\n\n{}",
                scenario.name,
                step.time(),
                plain(&settings.to_string()),
                table.to_text()
            ))?;
        }
        self.probes.write(&scenario, &outcome).map(|()| true)
    }
}
