//! Fitting the proposal's components (ways) to weighted points, by expectation-maximisation.

use spindlesim_algorithms::sort_by;

use crate::steering::mixture::{Lean, Way, log_sum};

/// An event may lie in several regions, and each needs a mixture component of its own.
const MOST_WAYS: usize = 8;
const PLACES_PER_WAY: f64 = 12.0;
const ITERATIONS: usize = 12;
/// The logistic scale that matches one standard deviation (0.551), widened by a fifth.
const SCALE: f64 = 0.66;
/// A draw is biased only if that raises the log-likelihood of the points by this much.
const LEAST_EVIDENCE: f64 = 2.0;
/// This share of the trials is split evenly among components, so that light ones are sampled too.
const EVEN_SHARE: f64 = 0.2;

/// The effective sample size of `weights`.
pub(super) fn effective_count(weights: &[f64]) -> f64 {
    let (sum, squares) =
        weights.iter().fold((0.0, 0.0), |(sum, squares), w| (sum + w, squares + w * w));
    if squares > 0.0 { sum * sum / squares } else { 0.0 }
}

/// Fits mixture components to the weighted `places`, biasing only the draws marked in `may_lean`.
pub(super) fn ways_through(places: &[Vec<f64>], weights: &[f64], may_lean: &[bool]) -> Vec<Way> {
    let count = ((effective_count(weights) / PLACES_PER_WAY) as usize).clamp(1, MOST_WAYS);
    let mut parts = clusters(places, weights, count);
    let mut ways = Vec::new();
    for _ in 0..ITERATIONS {
        let total: f64 = parts.iter().flatten().sum();
        parts.retain(|part| part.iter().sum::<f64>() > 1e-6 * total);
        ways = parts.iter().map(|part| way_through(places, part, total, may_lean)).collect();
        for (index, place) in places.iter().enumerate() {
            let claims: Vec<f64> =
                ways.iter().map(|way| libm::log(way.share) + way.log_gain(place)).collect();
            let all = log_sum(claims.iter().copied());
            for (part, claim) in parts.iter_mut().zip(claims) {
                part[index] = weights[index] * libm::exp(claim - all);
            }
        }
    }
    let (total, even) =
        (ways.iter().map(|way| way.share).sum::<f64>(), EVEN_SHARE / ways.len() as f64);
    ways.iter_mut().for_each(|way| way.share = (1.0 - EVEN_SHARE) * way.share / total + even);
    ways
}

/// Narrow components, of two widths, centred on the heaviest of `places`. A few points cannot tell
/// a narrow region from a wide one, but samples near them can.
pub(super) fn ways_around(places: &[Vec<f64>], weights: &[f64], may_lean: &[bool]) -> Vec<Way> {
    const CENTRES: usize = 2;
    const SCALES: [f64; 2] = [0.001, 0.03];
    let mut heaviest: Vec<_> = weights.iter().zip(places).collect();
    sort_by(&mut heaviest, |a, b| b.0.total_cmp(a.0));
    let way = |place: &[f64], scale: f64| {
        let draw = |(&centre, may): (&f64, &bool)| (0.0, may.then_some(Lean { centre, scale }));
        Way { share: 0.25, draws: place.iter().zip(may_lean).map(draw).collect() }
    };
    heaviest
        .iter()
        .take(CENTRES)
        .flat_map(|(_, place)| SCALES.map(|scale| way(place, scale)))
        .collect()
}

/// Splits the weights into `count` clusters, around heavy points that lie far apart.
fn clusters(places: &[Vec<f64>], weights: &[f64], count: usize) -> Vec<Vec<f64>> {
    let mut nearest = vec![(f64::MAX, 0); places.len()];
    for cluster in 0..count {
        let claim = |index: &usize| nearest[*index].0 * weights[*index];
        let centre = (0..places.len()).max_by(|a, b| claim(a).total_cmp(&claim(b))).unwrap_or(0);
        for (place, nearest) in places.iter().zip(&mut nearest) {
            let distance = place.iter().zip(&places[centre]).map(|(a, b)| (a - b) * (a - b)).sum();
            if distance < nearest.0 {
                *nearest = (distance, cluster);
            }
        }
    }
    let own = |cluster: usize| {
        weights
            .iter()
            .zip(&nearest)
            .map(|(&weight, near)| if near.1 == cluster { weight } else { 0.0 })
            .collect()
    };
    (0..count).map(own).collect()
}

fn way_through(places: &[Vec<f64>], weights: &[f64], total: f64, may_lean: &[bool]) -> Way {
    let (own, count) = (weights.iter().sum::<f64>(), effective_count(weights));
    let lean = |slot: usize| {
        let mean = |of: &dyn Fn(f64) -> f64| {
            let held = places.iter().zip(weights).filter(|(_, weight)| **weight > 1e-9 * own);
            held.map(|(place, weight)| weight * of(place[slot])).sum::<f64>() / own
        };
        let centre = mean(&|z| z);
        // A few points understate the spread of their region, so the variance is padded.
        let variance = mean(&|z| (z - centre) * (z - centre)) + 1.0 / (count * count * count);
        let lean = Lean { centre, scale: SCALE * variance.sqrt() };
        (count * mean(&|z| lean.log_gain(z)) > LEAST_EVIDENCE).then_some(lean)
    };
    let draws =
        may_lean.iter().enumerate().map(|(slot, &may)| (0.0, may.then(|| lean(slot)).flatten()));
    Way { share: own / total, draws: draws.collect() }
}
