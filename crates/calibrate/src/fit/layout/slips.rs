//! Finding one zone's offset and slipped tracks, once the spindle's angle is known.

use spindlesim_algorithms::in_parallel;
use spindlesim_media::Zone;

use super::{End, SCATTER_TURNS, agreement, expected, listed_slips, reskewed, skew_changes};

/// What a slipped track costs, in explained writes.
const SLIP_COST: f64 = 0.35;

/// A zone is changed only if that explains this much more of its writes.
const LEAST_GAIN: f64 = 0.1;

/// Tries every offset under each small change of the skews, and takes the best if it is clearly
/// better.
pub(super) fn refit_zone(zone: &mut Zone, heads: u8, seen: &[(End, f64)]) {
    let as_it_is: f64 = seen
        .iter()
        .map(|(end, angle)| {
            agreement(angle - expected(zone, heads, end, listed_slips(zone, end)), SCATTER_TURNS)
        })
        .sum();
    if as_it_is >= (1.0 - 2.0 * LEAST_GAIN) * seen.len() as f64 {
        return;
    }
    let skewed: Vec<Zone> = skew_changes()
        .into_iter()
        .flat_map(|change| reskewed(std::slice::from_ref(zone), change))
        .collect();
    let candidates: Vec<Zone> = skewed
        .iter()
        .flat_map(|zone| (0..zone.sectors).map(|offset| Zone { offset, ..zone.clone() }))
        .collect();
    let paths = in_parallel(candidates, |zone| best_slips(zone, heads, seen));
    let best = paths.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((_, better)) =
        best.filter(|(score, _)| *score > as_it_is + LEAST_GAIN * seen.len() as f64)
    {
        *zone = better;
    }
}

/// Viterbi's algorithm over the number of slips so far.
/// Each slip goes half-way between the writes around it.
fn best_slips(mut zone: Zone, heads: u8, seen: &[(End, f64)]) -> (f64, Zone) {
    const MOST_SLIPS: u32 = 400;
    let states = zone.spare_tracks.min(MOST_SLIPS) as usize + 1;
    let mut scores: Vec<f64> = (0..states).map(|slips| -SLIP_COST * slips as f64).collect();
    let mut came_from = vec![0u16; seen.len() * states];
    for (index, ((end, angle), from)) in seen.iter().zip(came_from.chunks_mut(states)).enumerate() {
        let may_slip = index > 0 && seen[index - 1].0.track < end.track;
        let mut best = (f64::NEG_INFINITY, 0);
        for slips in 0..states {
            best = if may_slip && best.0 - SLIP_COST > scores[slips] {
                (best.0 - SLIP_COST, best.1)
            } else {
                (scores[slips], slips)
            };
            from[slips] = best.1 as u16;
            scores[slips] = best.0
                + agreement(angle - expected(&zone, heads, end, slips as u32), SCATTER_TURNS);
        }
    }
    let (mut slips, score) =
        scores.into_iter().enumerate().rev().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    zone.slipped_tracks.clear();
    for (index, from) in came_from.chunks(states).enumerate().rev() {
        let (earlier, after) = if index == 0 {
            (0, 0)
        } else {
            (usize::from(from[slips]), seen[index - 1].0.track + 1)
        };
        let place = (after + seen[index].0.track).div_ceil(2);
        zone.slipped_tracks.extend((earlier..slips).map(|before| place + before as u32));
        slips = earlier;
    }
    zone.slipped_tracks.sort_unstable();
    (score, zone)
}
