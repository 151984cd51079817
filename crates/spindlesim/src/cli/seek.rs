//! `spindlesim seek`.

use clap::Args;
use spindlesim_input::Result;
use spindlesim_library::suite::seek_text;

use crate::Scenario;
use crate::cli::options::DriveOptions;
use crate::cli::probes::ProbeOptions;
use crate::cli::terminal::{show, warn};

/// Run one seek, and show its phases
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim seek --from 100 --to 2400 --plot seek.svg
  spindlesim seek --from 0 --to 40 --plot plane.png --view phase-plane
  spindlesim seek --from 0 --to 2629 --trace seek.vcd --json")]
pub(crate) struct SeekArgs {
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

impl SeekArgs {
    pub(crate) fn execute(mut self) -> Result<bool> {
        self.probes.step.get_or_insert(2);
        let scenario = Scenario::seek(self.from, self.to, &self.drive.options())?;
        warn(scenario.warnings());
        let run = if self.probes.need_trace()? { scenario.trace() } else { scenario.run() }?;
        show(self.json, &run.result().into_seek(), seek_text(&run))?;
        self.probes.write(&run).map(|()| true)
    }
}
