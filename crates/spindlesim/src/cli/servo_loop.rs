//! `spindlesim loop`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::Result;
use spindlesim_report::servo_loop::text;

use crate::cli::options::DriveOptions;
use crate::cli::terminal::{save_figure, show, warn};
use crate::{Figure, bode_plot};

/// Analyse the tracking loop: margins, poles, a Bode plot, and its matrices
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim loop --plot bode.svg
  spindlesim loop --set 'unit.mass=-10 %' --json")]
pub(crate) struct LoopArgs {
    /// Draw the open loop and the sensitivity, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print one JSON document, with the open loop and the plant as state space
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    drive: DriveOptions,
}

impl LoopArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        self.plot.as_deref().map(Figure::check_path).transpose()?;
        let options = self.drive.options();
        warn(options.warnings()?);
        let analysis = options.analyse_loop()?;
        show(self.json, &analysis, text(&analysis, &(&analysis.settings).into()))?;
        self.plot.iter().try_for_each(|it| save_figure(&bode_plot(&analysis), it)).map(|()| true)
    }
}
