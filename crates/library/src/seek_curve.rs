//! Measuring seek time against distance, by running the seeks.

use std::path::Path;

use spindlesim_calibrate::read_seek_curve;
use spindlesim_document::table::Table;
use spindlesim_document::text::plain;
use spindlesim_document::{SeekCurveResult, seek_curve_result};
use spindlesim_drive::{Model, SeekPoint, Stop, measure_seeks, usual_distances};
use spindlesim_input::{Error, Lines, Result};

use crate::Options;

/// Seeks in and out at each distance of a curve.
const CURVE_PAIRS: u32 = 16;

/// Seek times by distance.
#[derive(Clone, Debug)]
pub struct SeekCurve {
    /// Its figures.
    pub result: SeekCurveResult,
    /// What the command prints.
    pub text: String,
    /// Options that have no effect, and seeks that had trouble, a line each.
    pub warnings: Vec<String>,
    #[cfg_attr(not(feature = "reports"), expect(dead_code))]
    pub(crate) whole: (Model, Vec<SeekPoint>, Vec<(u32, f64)>),
}

/// Times seeks over `distances` in cylinders, or over those of the `measured` curve in a file, with
/// which it then compares them. With neither, the distances are spread up to the full stroke.
pub fn seek_curve(
    distances: &[u32],
    measured: Option<&Path>,
    options: &Options,
) -> Result<SeekCurve> {
    if measured.is_some() && !distances.is_empty() {
        return Err(Error::new("a measured curve has distances of its own").help("give only one"));
    }
    let (built, seed) = (options.model_cache().default_model()?, options.seed_or_first());
    let measured = measured.map_or(Ok(Vec::new()), |path| read_seek_curve(Lines::open(path)?))?;
    let mut distances = [distances, &Vec::from_iter(measured.iter().map(|it| it.0))].concat();
    if distances.is_empty() {
        distances = usual_distances(built.model.cylinders());
    }
    // Each distance starts from the same drive, so its figure does not depend on the others.
    let point = |&distance| measure_seeks(&mut built.ready(seed)?, distance, CURVE_PAIRS);
    let points: Vec<SeekPoint> = Stop::guard(|| distances.iter().map(point).collect())?;
    let misses =
        measured.iter().zip(&points).map(|((_, ms), point)| point.times.mean().millis() - ms);
    let rms_ms = (!measured.is_empty())
        .then(|| (misses.map(|miss| miss * miss).sum::<f64>() / measured.len() as f64).sqrt());
    let error = rms_ms.map(|ms| format!("\nRMS error {ms:.3} ms\n")).unwrap_or_default();
    let trouble = points.iter().find(|point| point.troubled > 0).map(|point| {
        let advice = "look at one with `spindlesim seek`";
        format!("seeks of {} cylinders failed or needed retries; {advice}", point.distance)
    });
    let (settings, table) = (built.model.settings(), table(&points, &measured).to_text());
    Ok(SeekCurve {
        result: seek_curve_result(&points, rms_ms, settings),
        text: format!("{}\n\n{table}{error}", plain(&settings.to_string())),
        warnings: built.file.warnings().chain(trouble).collect(),
        whole: (built.model.clone(), points, measured),
    })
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
