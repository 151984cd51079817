//! Two optimisers for costs that come from a simulation, and so are stepped and a little noisy.
//!
//! Both work on a unit cube, and try points in parallel but choose among them in a fixed order, so
//! the result does not depend on the number of threads.

use ndarray::{Array1, Array2};
use spindlesim_algorithms::in_parallel;
use spindlesim_drive::{Mark, ModelFile};
use spindlesim_input::Result;

use crate::edit::set_number;

/// A parameter to fit, and the range in which to look.
#[derive(Clone, Copy, Debug)]
pub(super) struct FreeParameter {
    pub key: &'static str,
    pub least: f64,
    pub most: f64,
}

impl FreeParameter {
    /// The value at `place`, from 0 to 1. A range that starts above zero is logarithmic.
    fn value(&self, place: f64) -> f64 {
        let value = if self.least > 0.0 {
            self.least * libm::pow(self.most / self.least, place)
        } else {
            self.most * place
        };
        // Four figures are more than any measurement supports.
        format!("{value:.3e}").parse::<f64>().unwrap_or(value)
    }

    pub(super) fn place(&self, value: f64) -> f64 {
        let place = if self.least > 0.0 {
            libm::log(value / self.least) / libm::log(self.most / self.least)
        } else {
            value / self.most
        };
        if place.is_nan() { 0.0 } else { place.clamp(0.0, 1.0) }
    }
}

/// `file` with each of `knobs` set to its coordinate in `places`, a point in the unit cube.
pub(super) fn turned(
    file: &ModelFile,
    knobs: &[FreeParameter],
    places: &[f64],
) -> Result<ModelFile> {
    let mut file = file.clone();
    knobs.iter().zip(places).try_for_each(|(knob, &place)| {
        set_number(&mut file, knob.key, knob.value(place), Mark::Fitted)
    })?;
    Ok(file)
}

/// `file` with lighter platters, which shortens each trial's spin-up and changes nothing after.
pub(super) fn quick_to_start(file: &ModelFile) -> Result<ModelFile> {
    let mut quick = file.clone();
    set_number(
        &mut quick,
        "spindle.inertia",
        (file.params().spindle.inertia_kg_m2 / 10.0).max(1e-6),
        Mark::Assumed,
    )
    .map(|()| quick)
}

/// Some coordinates, each with how far it goes in one step.
pub(super) type Direction = Vec<(usize, f64)>;

fn moved(point: &[f64], direction: &[(usize, f64)], by: f64) -> Vec<f64> {
    let mut point = point.to_vec();
    direction
        .iter()
        .for_each(|&(axis, rate)| point[axis] = (point[axis] + by * rate).clamp(0.0, 1.0));
    point
}

/// The cheapest of `points`, the first among equals.
fn cheapest(
    points: Vec<Vec<f64>>,
    cost: &(impl Fn(&[f64]) -> f64 + Sync),
) -> Option<(f64, Vec<f64>)> {
    let costs = in_parallel(points.iter(), |point| cost(point));
    costs.into_iter().zip(points).min_by(|a, b| a.0.total_cmp(&b.0))
}

/// `point` with one coordinate moved anywhere, if that alone halves the cost. Small steps would
/// share such a difference out among all the coordinates that can make up for some of it.
pub(super) fn by_one_leap(point: Vec<f64>, cost: impl Fn(&[f64]) -> f64 + Sync) -> Vec<f64> {
    const PLACES: u32 = 30;
    let leap = |axis: usize, place: u32| {
        moved(&point, &[(axis, 1.0)], f64::from(place) / f64::from(PLACES) - point[axis])
    };
    let leaps = (0..point.len()).flat_map(|axis| (0..=PLACES).map(move |place| leap(axis, place)));
    let best = cheapest(leaps.collect(), &cost).filter(|(least, _)| *least < 0.5 * cost(&point));
    best.map_or(point, |(_, leapt)| leapt)
}

/// Moves one coordinate at a time, and along each of `diagonals`, by each of `steps` in turn for as
/// long as that helps.
pub(super) fn by_coordinates(
    mut point: Vec<f64>,
    diagonals: &[Direction],
    steps: &[f64],
    cost: impl Fn(&[f64]) -> f64 + Sync,
) -> (f64, Vec<f64>) {
    const MOST_SWEEPS: usize = 4;
    let directions: Vec<Direction> =
        (0..point.len()).map(|axis| vec![(axis, 1.0)]).chain(diagonals.iter().cloned()).collect();
    let mut least = cost(&point);
    for &step in steps {
        for _ in 0..MOST_SWEEPS {
            let before = least;
            for direction in &directions {
                let mut tries =
                    [-1.0, 1.0].map(|sign| moved(&point, direction, sign * step)).to_vec();
                tries.retain(|other| *other != point);
                if let Some(better) = cheapest(tries, &cost).filter(|(found, _)| *found < least) {
                    (least, point) = better;
                }
            }
            if least > 0.997 * before {
                break;
            }
        }
    }
    (least, point)
}

/// Levenberg and Marquardt's method, with differences wide enough to see over the steps.
pub(super) fn least_squares(
    mut point: Vec<f64>,
    rounds: usize,
    residuals: impl Fn(&[f64]) -> Array1<f64> + Sync,
) -> Vec<f64> {
    const WIDTH: f64 = 0.04;
    let cost = |point: &[f64]| residuals(point).mapv(|x| x * x).sum();
    for _ in 0..rounds {
        let here = residuals(&point);
        let slope = |axis: usize| {
            let [low, high] = [-WIDTH, WIDTH].map(|by| moved(&point, &[(axis, 1.0)], by));
            (residuals(&high) - residuals(&low)) / (high[axis] - low[axis])
        };
        let columns: Vec<Array1<f64>> = in_parallel(0..point.len(), slope);
        let normal = Array2::from_shape_fn((point.len(), point.len()), |(i, j)| {
            (&columns[i] * &columns[j]).sum()
        });
        let gradient: Array1<f64> = columns.iter().map(|column| (column * &here).sum()).collect();
        let stepped = |damping: f64| {
            let step = solve(&normal + Array2::<f64>::eye(point.len()) * damping, gradient.clone());
            point.iter().zip(step).map(|(place, back)| (place - back).clamp(0.0, 1.0)).collect()
        };
        let now = here.mapv(|x| x * x).sum();
        match cheapest(
            [0.03, 0.3, 1.0, 3.0, 10.0, 30.0, 300.0, 3000.0].map(stepped).to_vec(),
            &cost,
        ) {
            Some((found, better)) if found < now => point = better,
            _ => break,
        }
    }
    point
}

/// Gauss and Jordan's elimination, which needs no pivoting for a positive definite matrix.
fn solve(mut matrix: Array2<f64>, mut right: Array1<f64>) -> Array1<f64> {
    for pivot in 0..right.len() {
        let (row, value) = (
            matrix.row(pivot).to_owned() / matrix[[pivot, pivot]],
            right[pivot] / matrix[[pivot, pivot]],
        );
        for other in 0..right.len() {
            let factor = matrix[[other, pivot]] - f64::from(u8::from(other == pivot));
            right[other] -= factor * value;
            let updated = &matrix.row(other) - &(&row * factor);
            matrix.row_mut(other).assign(&updated);
        }
    }
    right
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn both_find_the_bottom_of_a_tilted_bowl() {
        let residuals = |p: &[f64]| array![10.0 * (p[0] + p[1] - 1.0), 5.0 * (p[0] - 0.3)];
        let steps = [0.1, 0.03, 0.01, 0.003, 0.001];
        let by_steps = by_coordinates(vec![0.4, 0.9], &[vec![(0, 1.0), (1, -1.0)]], &steps, |p| {
            residuals(p).mapv(|x| x * x).sum()
        })
        .1;
        for found in [least_squares(vec![0.9, 0.9], 10, residuals), by_steps] {
            assert!((found[0] - 0.3).abs() < 0.01 && (found[1] - 0.7).abs() < 0.01, "{found:?}");
        }
    }
}
