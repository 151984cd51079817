//! What shocks and vibrations add to the arm's motion in one sample.
//!
//! The plant is linear, so each adds its own response. An oscillation's is in closed form. A
//! waveform is a staircase over the parts of the sample, and each stair adds a step response.

use super::Actuator;
use crate::plant::{BY_PUSH, Motion, TRAVEL, VELOCITY, add_scaled, deflection};
use crate::shaking::Burst;
use crate::{Disturbance, PATH_POINTS, PartMeans};

/// The disturbance of one sample.
pub(super) struct Shaking<'a> {
    pub disturbance: &'a Disturbance,
    /// When the sample starts.
    from_s: f64,
    /// The sum of the waveforms at the head, in tracks and samples, if there are any.
    pushes: Option<PartMeans>,
}

impl Actuator {
    /// Tracks per sample squared at the head, for one metre per second squared.
    #[inline(always)]
    fn at_head(&self, of_case: bool) -> f64 {
        self.detail.per_m_s2 * if of_case { self.detail.unbalance } else { 1.0 }
    }

    /// An upper bound on the acceleration that `disturbance` shakes the head with.
    #[inline(always)]
    pub(super) fn most_shaking(&self, disturbance: &Disturbance) -> f64 {
        if disturbance.oscillations.is_empty() && disturbance.waveforms.is_empty() {
            return 0.0;
        }
        let sines =
            disturbance.oscillations.iter().map(|it| it.peak_m_s2.abs() * self.at_head(it.of_case));
        let others = disturbance
            .waveforms
            .iter()
            .map(|it| it.signal.peak() * it.scale * self.at_head(it.of_case));
        sines.chain(others).sum()
    }

    #[inline]
    pub(super) fn shaking<'a>(&self, disturbance: &'a Disturbance, from_s: f64) -> Shaking<'a> {
        let mut pushes = None;
        for waveform in &disturbance.waveforms {
            let sum: &mut PartMeans = pushes.get_or_insert_default();
            let means = waveform.means(from_s, self.detail.plant.period_s);
            sum.iter_mut()
                .zip(means)
                .for_each(|(sum, mean)| *sum += mean * self.at_head(waveform.of_case));
        }
        Shaking { disturbance, from_s, pushes }
    }

    /// The part of each oscillation that falls in the first `share` of the sample.
    fn bursts(&self, shaking: &Shaking<'_>, share: f64) -> impl Iterator<Item = Burst> {
        shaking.disturbance.oscillations.iter().filter_map(move |wave| {
            let peak = wave.peak_m_s2 * self.at_head(wave.of_case);
            Burst::of(wave, peak, shaking.from_s, share, self.detail.plant.period_s)
        })
    }

    /// The height of each stair before the path's `point`, and the motion from there to the point.
    fn stairs(&self, shaking: &Shaking<'_>, point: usize) -> impl Iterator<Item = (f64, &Motion)> {
        let pushes = shaking.pushes.iter().flat_map(move |pushes| &pushes[..point]);
        let heights =
            pushes.scan(0.0, |before, &push| Some(push - std::mem::replace(before, push)));
        heights.zip(self.detail.path[..=point].iter().rev())
    }

    /// The velocity that the whole sample's shaking gives the rigid arm.
    pub(super) fn speed_gained(&self, shaking: &Shaking<'_>) -> f64 {
        let stairs = self.stairs(shaking, PATH_POINTS);
        let by_stairs = stairs.map(|(height, motion)| height * motion.arm[BY_PUSH][VELOCITY]);
        self.bursts(shaking, 1.0).map(|burst| burst.on_arm()[1]).chain(by_stairs).sum()
    }

    /// How far the waveforms have moved the head by the path's `point`.
    #[inline]
    pub(super) fn moved_by_waveforms(&self, shaking: &Shaking<'_>, point: usize) -> f64 {
        if shaking.pushes.is_none() {
            return 0.0;
        }
        let head = |motion: &Motion| {
            let modes = motion.pairs.iter().map(|pair| deflection(pair.by_push()));
            motion.arm[BY_PUSH][TRAVEL] + modes.sum::<f64>()
        };
        self.stairs(shaking, point).map(|(height, motion)| height * head(motion)).sum()
    }

    /// How far the oscillations have moved the head when `share` of the sample has passed.
    pub(super) fn moved_by_oscillations(&self, shaking: &Shaking<'_>, share: f64) -> f64 {
        let modes = self.detail.ringing.as_flattened();
        let head = |burst: Burst| {
            modes.iter().fold(burst.on_arm()[0], |sum, mode| sum + burst.on_mode(mode)[0])
        };
        self.bursts(shaking, share).map(head).sum()
    }

    /// Adds the whole sample's shaking to an arm that has been stepped without it.
    pub(super) fn shake(&mut self, shaking: &Shaking<'_>) {
        if shaking.pushes.is_none() && shaking.disturbance.oscillations.is_empty() {
            return;
        }
        let (mut rigid, mut modes) = ([0.0; 4], self.modes.clone());
        for burst in self.bursts(shaking, 1.0) {
            let [travel, velocity] = burst.on_arm();
            (rigid[TRAVEL], rigid[VELOCITY]) = (rigid[TRAVEL] + travel, rigid[VELOCITY] + velocity);
            for (state, pair) in modes.iter_mut().zip(&self.detail.ringing) {
                let [[q0, r0], [q1, r1]] = pair.each_ref().map(|mode| burst.on_mode(mode));
                *state = add_scaled(*state, &[q0, r0, q1, r1], 1.0);
            }
        }
        for (height, motion) in self.stairs(shaking, PATH_POINTS) {
            rigid = add_scaled(rigid, &motion.arm[BY_PUSH], height);
            for (state, pair) in modes.iter_mut().zip(motion.pairs.iter()) {
                *state = add_scaled(*state, pair.by_push(), height);
            }
        }
        (self.arm, self.modes) = (add_scaled(self.arm, &rigid, 1.0), modes);
        self.position += rigid[TRAVEL];
        self.head_position =
            self.modes.iter().fold(self.position, |sum, pair| sum + deflection(pair));
    }
}
