//! The seek curve.

use spindlesim_algorithms::sort_by_key;
use spindlesim_drive::{Model, SeekPoint};
use spindlesim_servo::Phase;

use crate::Figure;
use crate::figure::palette::{BLUE, EIGHT, INK, VERMILION};
use crate::figure::{Axis, Panel, Series, Style};

const HEIGHT: f64 = 280.0;

/// Seek time against distance, with any `measured` points (cylinders, ms). A second panel splits
/// the time into phases, against distance on a logarithmic axis.
pub fn seek_curve(model: &Model, points: &[SeekPoint], measured: &[(u32, f64)]) -> Figure {
    let mut points: Vec<&SeekPoint> = points.iter().collect();
    sort_by_key(&mut points, |point| point.distance);
    let longest = points.last().map_or(1.0, |point| f64::from(point.distance));
    let slowest = points
        .iter()
        .map(|point| point.times.mean().millis())
        .chain(measured.iter().map(|point| point.1))
        .fold(0.0, f64::max);
    let y = Axis::new("Seek time (ms)", 0.0, slowest * 1.06);
    let dots = |colour| {
        let points = measured.iter().map(|&(distance, ms)| (distance.into(), ms));
        (!measured.is_empty()).then(|| Series::new("measured", colour, Style::Dots, points))
    };
    let means = points.iter().map(|point| (point.distance.into(), point.times.mean().millis()));
    let style = if points.len() > 1 { Style::Line } else { Style::Dots };
    let mut series = vec![Series::new("simulated mean", BLUE, style, means)];
    series.extend(dots(VERMILION));
    let mut stacked = by_phase(&points, longest, y.clone());
    stacked.series.extend(dots(INK));
    let x = Axis::new("Distance (cylinders)", 0.0, longest * 1.01);
    let subtitle =
        "From the start of motion to read-ready, by running the closed loop in both directions";
    Figure {
        title: format!("Seek curve of {}", model.name()),
        subtitle: subtitle.to_owned(),
        footer: model.settings().to_string(),
        panels: vec![Panel { x, y, height: HEIGHT, series }, stacked],
        ..Figure::default()
    }
}

/// The phases of each seek, stacked.
fn by_phase(points: &[&SeekPoint], longest: f64, y: Axis) -> Panel {
    // Each distance owns the stretch half-way to its neighbours.
    let edge = |i: usize| match (i.checked_sub(1).and_then(|i| points.get(i)), points.get(i)) {
        (Some(a), Some(b)) => (f64::from(a.distance) * f64::from(b.distance)).sqrt(),
        (None, Some(first)) => f64::from(first.distance) * 0.8,
        _ => longest * 1.05,
    };
    let up_to = |point: &SeekPoint, phases: usize| {
        point.phases[..phases].iter().map(|times| times.mean().millis()).sum::<f64>()
    };
    let stack = |n: usize| {
        points.iter().enumerate().flat_map(move |(i, point)| {
            [(edge(i), up_to(point, n)), (edge(i + 1), up_to(point, n + 1))]
        })
    };
    let series = Phase::ALL.map(|phase| {
        Series::new(phase.name(), EIGHT[phase as usize], Style::Boxes, stack(phase as usize))
    });
    let x = Axis::new("Distance (cylinders, logarithmic)", edge(0), edge(points.len()));
    Panel { x: x.logarithmic(), y, height: HEIGHT, series: series.into() }
}
