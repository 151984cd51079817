//! Finding the spindle's speed and its slow wander, from writes to nearby tracks.

use spindlesim_algorithms::{in_parallel, sort_by_key};
use spindlesim_media::Zone;

use super::{End, SCATTER_TURNS, agreement, expected, listed_slips, reskewed, skew_changes};

/// How far the speed may be from the model's, as a share of it.
const SPEED_RANGE: f64 = 0.002;

/// The wander is a line between knots this far apart.
const KNOT_S: f64 = 8.0;

/// The spindle's angle over time.
pub(super) struct Rotation {
    pub turns_per_s: f64,
    wander: Vec<f64>,
}

impl Rotation {
    /// The rotation near `nominal` turns a second that best explains `ends`, in time order.
    pub(super) fn of(ends: &[End], zones: &[Zone], heads: u8, nominal: f64) -> Self {
        let neighbours = neighbours(ends, heads);
        let attempt = |change| {
            let zones = reskewed(zones, change);
            let (explained, turns_per_s) = steady_speed(&zones, heads, &neighbours, nominal);
            (explained, turns_per_s, zones)
        };
        let attempts = in_parallel(skew_changes(), attempt);
        let best = attempts.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0));
        let (_, turns_per_s, zones) = best.unwrap_or_else(|| (0.0, nominal, zones.to_vec()));

        let knots = ends.last().map_or(0, |end| (end.time_s / KNOT_S) as usize) + 2;
        let mut rotation = Self { turns_per_s, wander: vec![0.0; knots] };
        let gap = |end: &End, rotation: &Self| {
            let zone = &zones[end.zone];
            rotation.angle(end.time_s) - expected(zone, heads, end, listed_slips(zone, end))
        };
        follow_wander(&mut rotation, |rotation, scatter| {
            let agrees =
                |[a, b]: &[End; 2]| agreement(gap(a, rotation) - gap(b, rotation), scatter);
            neighbours.iter().map(agrees).sum()
        });

        // The trace cannot see the index, so the angle is counted from wherever explains the most.
        let explained = |shift: f64| -> f64 {
            ends.iter().map(|end| agreement(gap(end, &rotation) - shift, SCATTER_TURNS)).sum()
        };
        let shifts =
            (0..1000).map(|n| f64::from(n) / 1000.0).map(|shift| (explained(shift), shift));
        let (_, shift) = shifts.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        rotation.wander.iter_mut().for_each(|knot| *knot += shift);
        rotation
    }

    pub(super) fn angle(&self, time_s: f64) -> f64 {
        let (knot, share) = ((time_s / KNOT_S) as usize, (time_s / KNOT_S).fract());
        time_s * self.turns_per_s
            - self.wander[knot] * (1.0 - share)
            - self.wander[knot + 1] * share
    }
}

/// Pairs of writes on tracks so close that a slip between them is unlikely.
fn neighbours(ends: &[End], heads: u8) -> Vec<[End; 2]> {
    const PARTNERS: usize = 6;
    let mut sorted = ends.to_vec();
    sort_by_key(&mut sorted, |end| (end.zone, end.track));
    let partners = |i: usize| sorted[i + 1..].iter().take(PARTNERS).map(move |b| (i, *b));
    let pairs = (0..sorted.len()).flat_map(partners).map(|(i, b)| [sorted[i], b]);
    pairs.filter(|[a, b]| a.zone == b.zone && b.track - a.track <= 4 * u32::from(heads)).collect()
}

/// How well the best steady speed explains the neighbours, and that speed.
fn steady_speed(zones: &[Zone], heads: u8, neighbours: &[[End; 2]], nominal: f64) -> (f64, f64) {
    let angle =
        |end: &End| expected(&zones[end.zone], heads, end, listed_slips(&zones[end.zone], end));
    let gaps: Vec<(f64, f64)> =
        neighbours.iter().map(|[a, b]| (a.time_s - b.time_s, angle(a) - angle(b))).collect();
    let step = 0.02 / gaps.iter().map(|gap| gap.0.abs()).fold(1.0, f64::max);
    let reach = (SPEED_RANGE * nominal / step) as i32;
    let explained = |speed: f64| {
        gaps.iter()
            .map(|(seconds, turns)| agreement(seconds * speed - turns, 3.0 * SCATTER_TURNS))
            .sum::<f64>()
    };
    (-reach..=reach)
        .map(|n| nominal + f64::from(n) * step)
        .map(|speed| (explained(speed), speed))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or((0.0, nominal))
}

/// Moves each knot in turn to maximise `explained`, with a tolerance that narrows each pass.
fn follow_wander(rotation: &mut Rotation, explained: impl Fn(&Rotation, f64) -> f64) {
    for scatter in
        [12.0, 12.0, 8.0, 8.0, 4.0, 4.0, 2.0, 2.0, 1.0, 1.0, 1.0].map(|times| times * SCATTER_TURNS)
    {
        for knot in 0..rotation.wander.len() {
            let before = rotation.wander[knot];
            let mut best = (explained(rotation, scatter), before);
            for step in [-1.0, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 1.0] {
                rotation.wander[knot] = before + step * scatter;
                let found = explained(rotation, scatter);
                if found > best.0 {
                    best = (found, rotation.wander[knot]);
                }
            }
            rotation.wander[knot] = best.1;
        }
    }
}
