//! Fitting the actuator and seek profile to a measured seek curve, by running the closed loop.

use ndarray::Array1;
use spindlesim_algorithms::sort_by;
use spindlesim_drive::{Drive, Mark, ModelFile, SeekPoint, measure_seeks};
use spindlesim_input::{Error, Result};

use super::search::{FreeParameter, by_coordinates, least_squares, quick_to_start, turned};
use super::sizing;
use crate::edit::set_number;

/// The most points of a curve that the search uses.
const MOST_POINTS: usize = 80;
/// Seeks in and out at each distance while searching, and for the final figure.
const SEARCH_PAIRS: u32 = 4;
const FINAL_PAIRS: u32 = 16;
/// The residual that is charged for a distance at which seeks fail or need retries.
const FAILED_MS: f64 = 5.0;
/// A phase of a full-stroke seek must last this many samples, so that its monitors can act.
const LEAST_PHASE_SAMPLES: f64 = 4.0;

/// Fits `file` to `curve`, and returns the RMS error in milliseconds.
pub(super) fn fit(file: &mut ModelFile, curve: &[(u32, f64)]) -> Result<f64> {
    let (speed, acceleration) = first_guess(curve)?;
    sizing::size_actuator(file, speed, acceleration)?;
    set_number(file, "settle.gross_dwell", 0.0, Mark::Assumed)?;
    let knobs = knobs(file);
    let start: Vec<f64> = knobs
        .iter()
        .map(|knob| file.number(knob.key).map(|it| knob.place(it)))
        .collect::<Result<_>>()?;
    let points = thinned(curve);
    let misses = |file: &ModelFile, places: &[f64]| {
        let seeks = turned(file, &knobs, places).and_then(|file| {
            Ok((
                run(&quick_to_start(&file)?, &points, SEARCH_PAIRS)?,
                1.0 / file.params().servo.sample_rate_hz,
            ))
        });
        seeks.map_or_else(
            |_| Array1::from_elem(points.len() + 1, FAILED_MS),
            |(seeks, period_s)| residuals(&points, &seeks, period_s),
        )
    };
    let cost = |file: &ModelFile, places: &[f64]| misses(file, places).mapv(|x| x * x).sum();

    let mut best: Option<(f64, ModelFile, Vec<f64>)> = None;
    for limit in short_limits(curve) {
        set_number(file, "seek.short_limit", limit.into(), Mark::Fitted)?;
        // Flare time trades off against approach time, with local minima, so try several starts.
        for approach in [0.1, 0.4, 0.7] {
            let start = start[..knobs.len() - 1].iter().copied().chain([approach]).collect();
            let places = least_squares(start, 12, |places| misses(file, places));
            let found = cost(file, &places);
            if best.as_ref().is_none_or(|(least, ..)| found < *least) {
                best = Some((found, file.clone(), places));
            }
        }
    }
    if let Some((_, chosen, places)) = best {
        let (_, places) = by_coordinates(places, &[], &[0.08, 0.04, 0.015, 0.005], |places| {
            cost(&chosen, places)
        });
        *file = turned(&chosen, &knobs, &places)?;
    }
    rms_error_ms(file, curve)
}

fn rms_error_ms(file: &ModelFile, curve: &[(u32, f64)]) -> Result<f64> {
    let seeks = run(file, curve, FINAL_PAIRS)?;
    if seeks.iter().any(|point| point.troubled > 0) {
        return Err(Error::new(
            "no actuator was found that follows this seek curve without failing",
        )
        .help("check that it is in cylinders and milliseconds, and is this drive's"));
    }
    let squares: f64 = curve
        .iter()
        .zip(&seeks)
        .map(|((_, ms), point)| point.times.mean().millis() - ms)
        .map(|miss| miss * miss)
        .sum();
    Ok((squares / curve.len() as f64).sqrt())
}

/// The top speed from the slope of the long seeks, and the acceleration from t = 2 sqrt(d / a) in
/// the middle.
fn first_guess(curve: &[(u32, f64)]) -> Result<(f64, f64)> {
    let longest = f64::from(curve[curve.len() - 1].0);
    let nearest = |share: f64, curve: &[(u32, f64)]| {
        curve
            .iter()
            .map(|&(d, ms)| (f64::from(d), ms / 1e3))
            .min_by_key(|(d, _)| (d - share * longest).abs() as u32)
            .unwrap_or_default()
    };
    // Each slope needs two distinct points, even on a curve that has few.
    let ([far, near], end) =
        ([0.6, 0.01].map(|share| nearest(share, &curve[..curve.len() - 1])), nearest(1.0, curve));
    let middle =
        nearest(0.15, &curve[curve.partition_point(|point| f64::from(point.0) <= near.0)..]);
    let (speed, root) = (
        (end.0 - far.0) / (end.1 - far.1),
        2.0 * (middle.0.sqrt() - near.0.sqrt()) / (middle.1 - near.1),
    );
    if !(1e4..2e7).contains(&speed) || !(1e3..1e5).contains(&root) {
        return Err(Error::new("the seek curve does not rise as a drive's does")
            .help("give times in milliseconds for short, middling and full-stroke seeks"));
    }
    // Braking is gentler than accelerating, so the limit is above the mean.
    Ok((speed, 1.15 * root * root))
}

fn knobs(file: &ModelFile) -> Vec<FreeParameter> {
    let between = |key, least, most| FreeParameter { key, least, most };
    let around = |key, value: f64, ratio: f64| between(key, value / ratio, value * ratio);
    let (coast, period_s) =
        (file.params().seek.coast_tracks_s, 1.0 / file.params().servo.sample_rate_hz);
    vec![
        around("actuator.mass", file.params().actuator.mass_kg, 1.6),
        around("seek.coast_speed", coast, 1.25),
        between("seek.slow_accel", 0.12, 0.6),
        between("seek.slow_accel_speed", 0.04 * coast, 0.3 * coast),
        between("seek.fast_decel", 0.4, 0.9),
        between("seek.slow_decel", 0.08, 0.6),
        between("seek.slow_decel_speed", 0.1 * coast, 0.55 * coast),
        between("seek.flare", 2.5 * period_s, 10.0 * period_s),
        between("seek.short_accel", 0.002, 0.4),
        between("settle.capture", 0.7, 4.0),
        between("settle.approach", 1.0, 10.0),
    ]
}

/// The short-seek mode may end at either of the two largest jumps among the shortest seeks.
fn short_limits(curve: &[(u32, f64)]) -> Vec<u32> {
    let mut jumps: Vec<(f64, u32)> = curve
        .windows(2)
        .filter(|pair| pair[0].0 <= 16)
        .map(|pair| (pair[1].1 - pair[0].1, pair[0].0))
        .collect();
    sort_by(&mut jumps, |a, b| b.0.total_cmp(&a.0));
    let mut limits: Vec<u32> = jumps.iter().take(2).map(|jump| jump.1).collect();
    limits.extend(limits.is_empty().then_some(1));
    limits
}

/// The shortest seeks, the longest, and evenly chosen ones between.
fn thinned(curve: &[(u32, f64)]) -> Vec<(u32, f64)> {
    let every = curve.len().div_ceil(MOST_POINTS);
    curve
        .iter()
        .enumerate()
        .filter(|(i, _)| *i < 12 || i % every == 0 || i + 1 == curve.len())
        .map(|(_, point)| *point)
        .collect()
}

fn run(file: &ModelFile, curve: &[(u32, f64)], pairs: u32) -> Result<Vec<SeekPoint>> {
    let mut drive = Drive::ready(&file.build()?)?;
    curve.iter().map(|&(distance, _)| measure_seeks(&mut drive, distance, pairs)).collect()
}

/// The miss at each distance, and last the time by which the longest seek's phases fall short.
fn residuals(curve: &[(u32, f64)], seeks: &[SeekPoint], period_s: f64) -> Array1<f64> {
    let miss = |(&(_, ms), point): (&(u32, f64), &SeekPoint)| {
        if point.troubled > 0 { FAILED_MS } else { point.times.mean().millis() - ms }
    };
    let moving = seeks.last().into_iter().flat_map(|point| &point.phases[..6]);
    let shortfall: f64 = moving
        .map(|times| (LEAST_PHASE_SAMPLES * period_s - times.mean().secs()).max(0.0) * 1e3)
        .sum();
    curve.iter().zip(seeks).map(miss).chain([5.0 * shortfall]).collect()
}
