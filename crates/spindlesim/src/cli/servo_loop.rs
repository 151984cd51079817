//! `spindlesim loop`.
use std::path::PathBuf;

use clap::Args;
use spindlesim_document::LoopAnalysis;
use spindlesim_input::Result;
use spindlesim_report::{Figure, servo_loop};

use crate::cli::files::save_figure;
use crate::cli::options::DriveOptions;
use crate::cli::terminal::{print, print_json};

/// Analyse the tracking loop: margins, poles, a Bode plot, and its matrices
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim loop --plot bode.svg
  spindlesim loop --set 'unit.mass=-10 %' --json")]
pub(crate) struct Loop {
    /// Draw the open loop and the sensitivity, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print one JSON document, with the open loop and the plant as state space
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    drive: DriveOptions,
}

impl Loop {
    pub(crate) fn execute(self) -> Result<bool> {
        self.plot.as_deref().map(Figure::check_path).transpose()?;
        let built = self.drive.built_model()?;
        let (analysis, settings) =
            (LoopAnalysis::of(&built, self.drive.seed.unwrap_or(1)), built.model.settings());
        if self.json {
            print_json(&analysis)
        } else {
            print(servo_loop::text(&analysis, settings))
        }?;
        let plot = |path: &PathBuf| save_figure(&servo_loop::figure(&analysis, settings), path);
        self.plot.iter().try_for_each(plot).map(|()| true)
    }
}
