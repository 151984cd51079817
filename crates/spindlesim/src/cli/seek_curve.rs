//! `spindlesim seek-curve`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::Result;

use crate::cli::options::DriveOptions;
use crate::cli::terminal::{save_figure, show, warn};
use crate::{Figure, seek_curve};

/// Measure seek time against distance, by running the seeks
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim seek-curve --plot curve.svg
  spindlesim seek-curve --distances 1,2,50 --json
  spindlesim seek-curve --model hp-c3323a --measured drive.seek")]
pub(crate) struct SeekCurveArgs {
    /// The distances, in cylinders [default: a spread up to the full stroke]
    #[arg(long, value_name = "N,N", value_delimiter = ',')]
    distances: Vec<u32>,
    /// Compare with a measured curve, at its distances
    #[arg(long, value_name = "FILE", conflicts_with = "distances")]
    measured: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Draw the curve, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    drive: DriveOptions,
}

impl SeekCurveArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        self.plot.as_deref().map(Figure::check_path).transpose()?;
        let curve = seek_curve(&self.distances, self.measured.as_deref(), &self.drive.options())?;
        show(self.json, &curve.result, &curve.text)?;
        warn(&curve.warnings);
        self.plot.iter().try_for_each(|path| save_figure(&curve.plot(), path)).map(|()| true)
    }
}
