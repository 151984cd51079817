//! `spindlesim seek-curve`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_calibrate::read_seek_curve;
use spindlesim_document::SeekCurveResult;
use spindlesim_drive::{SeekPoint, measure_seeks, usual_distances};
use spindlesim_input::{Lines, Result};
use spindlesim_report::{Figure, Table, plain, plots};
use spindlesim_scenario::BuiltModel;

use crate::cli::files::save_figure;
use crate::cli::options::DriveOptions;
use crate::cli::terminal::{print, print_json, tell};

/// Seeks in and out at each distance of a curve.
const CURVE_PAIRS: u32 = 16;

/// Measure seek time against distance, by running the seeks
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim seek-curve --plot curve.svg
  spindlesim seek-curve --distances 1,2,50 --json
  spindlesim seek-curve --model hp-c3323a --measured drive.seek")]
pub(crate) struct SeekCurve {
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

/// The seek curve at `distances`, or if there are none at the usual ones.
pub(crate) fn curve(built: &BuiltModel, seed: u64, distances: &[u32]) -> Result<Vec<SeekPoint>> {
    let distances =
        if distances.is_empty() { &usual_distances(built.model.cylinders()) } else { distances };
    // Each distance starts from the same drive, so its figure does not depend on the others.
    distances
        .iter()
        .map(|&distance| measure_seeks(&mut built.ready(seed)?, distance, CURVE_PAIRS))
        .collect()
}

fn table(points: &[SeekPoint], measured: &[(u32, f64)]) -> Table {
    let mut headings = vec![">distance", ">mean (ms)", ">min (ms)", ">max (ms)"];
    headings.extend((!measured.is_empty()).then_some(">measured (ms)"));
    let mut table = Table::new(&headings);
    for (index, SeekPoint { distance, times, .. }) in points.iter().enumerate() {
        let simulated = [times.mean(), times.min(), times.max()].map(|time| time.millis());
        let figures = simulated.into_iter().chain(measured.get(index).map(|point| point.1));
        table.push([distance.to_string()].into_iter().chain(figures.map(|ms| format!("{ms:.3}"))));
    }
    table
}

impl SeekCurve {
    pub(crate) fn execute(self) -> Result<bool> {
        self.plot.as_deref().map(Figure::check_path).transpose()?;
        let built = self.drive.built_model()?;
        let measured = self
            .measured
            .as_deref()
            .map(|path| read_seek_curve(Lines::open(path)?))
            .transpose()?
            .unwrap_or_default();
        let distances: Vec<u32> =
            measured.iter().map(|point| point.0).chain(self.distances).collect();
        let points = curve(&built, self.drive.seed.unwrap_or(1), &distances)?;
        let misses =
            measured.iter().zip(&points).map(|((_, ms), point)| point.times.mean().millis() - ms);
        let rms_ms = (!measured.is_empty())
            .then(|| (misses.map(|miss| miss * miss).sum::<f64>() / measured.len() as f64).sqrt());

        if self.json {
            print_json(&SeekCurveResult::of(&points, rms_ms, built.model.settings()))?;
        } else {
            let error = rms_ms.map(|ms| format!("\nRMS error {ms:.3} ms\n")).unwrap_or_default();
            let settings = plain(&built.model.settings().to_string());
            print(format_args!("{settings}\n\n{}{error}", table(&points, &measured).to_text()))?;
        }
        if let Some(point) = points.iter().find(|point| point.troubled > 0) {
            tell(format_args!(
                "warning: seeks of {} cylinders failed or needed retries; look at one \
 with `spindlesim seek`",
                point.distance
            ));
        }
        self.plot
            .map_or(Ok(()), |path| {
                save_figure(&plots::seek_curve(&built.model, &points, &measured), &path)
            })
            .map(|()| true)
    }
}
