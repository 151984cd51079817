//! The voice coil and the arm.
//!
//! ```text
//! demand ─> amplifier ─> coil (R, L, back-EMF, supply) ─┬─> force ─┬─> rigid body ─> stops ─┬─> head
//!               flex cable, friction, windage, shock ───┘          └─> structural modes ────┘
//! ```
//!
//! Inside, time is in samples and distance in tracks.

mod amplifier;
mod shaken;
mod small_signal;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use spindlesim_parameters::ActuatorParams;
use spindlesim_timeline::quick::{between, within};

use self::amplifier::Amplifier;
use self::shaken::Shaking;
use crate::plant::{
    BY_PUSH, CHARGE, CURRENT, Inputs, Lanes, Motion, Pairs, Plant, TRAVEL, VELOCITY, deflection,
};
use crate::ringing::Ringing;
use crate::{CoilCondition, Disturbance, PATH_POINTS, Resonance};

/// The share of its speed with which the arm comes back off a crash stop.
const RESTITUTION: f64 = 0.3;
/// The band over which a model gives the windage's RMS.
const WINDAGE_BAND_HZ: f64 = 5e3;

/// What an actuator is made of, and what it is built into.
#[derive(Clone, Debug)]
pub struct ArmBuild {
    /// The coil and the arm.
    pub params: ActuatorParams,
    /// The computation delay from a sample to the amplifier's new demand, as a share of a sample.
    pub delay: f64,
    /// The distance between tracks.
    pub track_pitch_m: f64,
    /// The structural modes. There is at least one.
    pub resonances: Vec<Resonance>,
    /// The outer and inner crash stops, in tracks.
    pub stops: [f64; 2],
}

impl ArmBuild {
    /// This build with its resistance and its force constant as they are in `condition`.
    pub fn in_condition(&self, condition: CoilCondition) -> Self {
        let mut build = self.clone();
        build.params.resistance_ohm *= condition.resistance;
        build.params.force_constant_n_a *= condition.magnet;
        build
    }

    fn plant(&self, period_s: f64) -> Plant {
        let ActuatorParams { resistance_ohm, inductance_h, force_constant_n_a, mass_kg, .. } =
            self.params;
        let pair = |two: &[Resonance]| {
            [two[0], two.get(1).copied().unwrap_or(Resonance { gain: 0.0, ..two[0] })]
        };
        Plant {
            period_s,
            coil_rate: period_s * resistance_ohm / inductance_h,
            back_emf_a: force_constant_n_a * self.track_pitch_m / period_s / resistance_ohm,
            per_ampere: force_constant_n_a / mass_kg * period_s * period_s / self.track_pitch_m,
            delay: self.delay,
            modes: self.resonances.chunks(2).map(pair).collect(),
        }
    }
}

/// The current in the coil at a sample.
#[derive(Clone, Copy, Debug)]
pub struct CoilCurrents {
    /// At the instant of the sample.
    pub now_a: f64,
    /// The mean since the sample before.
    pub mean_a: f64,
}

/// What only a disturbed sample, or a look between samples, needs.
#[derive(Debug)]
struct Detail {
    plant: Plant,
    path: Vec<Motion>,
    ringing: Vec<[Ringing; 2]>,
    unbalance: f64,
    resistance_ohm: f64,
    /// Tracks per sample squared for one metre per second squared, and for one newton.
    per_m_s2: f64,
    per_newton: f64,
    /// The most that the head can move in a sample for a unit of acceleration.
    most_travel: f64,
}

/// The arm, where it is and how it moves.
#[derive(Clone, Debug)]
pub struct Actuator {
    position: f64,
    head_position: f64,
    /// The current and the velocity, and the last sample's travel and charge. As one array they are
    /// worked out in one vector.
    arm: Lanes,
    drive_a: f64,
    friction: f64,
    modes: Pairs<Lanes>,
    motion: Motion,
    amplifier: Amplifier,
    /// The sum of the squares of each sample's mean current, since the heat was last taken.
    squares_a2: f64,
    flex_at_zero: f64,
    flex_per_track: f64,
    friction_limits: [f64; 2],
    friction_per_track: f64,
    /// The greatest acceleration that the flex cable and the pivot friction give together.
    most_own_push: f64,
    windage_rms: f64,
    stops: [f64; 2],
    detail: Arc<Detail>,
}

impl Actuator {
    /// An arm at rest on the inner crash stop, stepped every `period_s`.
    pub fn new(build: &ArmBuild, period_s: f64) -> Self {
        let (params, plant) = (&build.params, build.plant(period_s));
        let path = plant.motions(PATH_POINTS);
        let per_m_s2 = period_s * period_s / build.track_pitch_m;
        let per_newton = per_m_s2 / params.mass_kg;
        let [outer, inner] =
            [params.outer_bias_n, params.inner_bias_n].map(|force| force * per_newton);
        let flex_per_track = (inner - outer) / (build.stops[1] - build.stops[0]);
        let friction_limit = params.friction_n * per_newton;
        let most_travel =
            0.5 * build.resonances.iter().fold(1.0, |sum, mode| sum + mode.gain.abs());
        let ringing = |pair: &[Resonance; 2]| pair.each_ref().map(|it| Ringing::of(it, period_s));
        Self {
            position: build.stops[1],
            head_position: build.stops[1],
            arm: [0.0; 4],
            drive_a: 0.0,
            friction: 0.0,
            modes: Pairs::of(vec![[0.0; 4]; plant.modes.len()]),
            motion: path[PATH_POINTS].clone(),

            amplifier: Amplifier::new(&plant, params.voltage_limit_v / params.resistance_ohm),
            squares_a2: 0.0,
            flex_at_zero: outer - flex_per_track * build.stops[0],
            flex_per_track,
            friction_limits: [-friction_limit, friction_limit],
            friction_per_track: friction_limit * build.track_pitch_m / params.friction_travel_m,
            most_own_push: outer.abs().max(inner.abs()) + friction_limit,
            windage_rms: params.windage_n * per_newton / (2.0 * WINDAGE_BAND_HZ * period_s).sqrt(),
            stops: build.stops,
            detail: Arc::new(Detail {
                ringing: plant.modes.iter().map(ringing).collect(),
                plant,
                path,
                unbalance: params.unbalance,
                resistance_ohm: params.resistance_ohm,
                per_m_s2,
                per_newton,
                most_travel,
            }),
        }
    }

    /// An arm of another `build` that is where this one is, and moves as it does.
    pub fn rebuilt(&self, build: &ArmBuild) -> Self {
        let Self { position, head_position, arm, drive_a, friction, squares_a2, .. } = *self;
        let (modes, new) = (self.modes.clone(), Self::new(build, self.detail.plant.period_s));
        let mut rebuilt =
            Self { position, head_position, arm, drive_a, friction, modes, squares_a2, ..new };
        rebuilt.set_condition(self.amplifier.condition);
        rebuilt
    }

    /// Lifts the arm to `position`, or to the nearest stop.
    pub fn place_at(&mut self, position: f64) {
        self.position = between(position, self.stops);
        self.head_position = self.position;
    }

    /// Takes the heat that the coil has given off since the last call, in joules.
    pub fn take_joules(&mut self) -> f64 {
        let Amplifier { condition, true_per_plant, .. } = self.amplifier;
        let squares_a2 = std::mem::take(&mut self.squares_a2) * true_per_plant * true_per_plant;
        squares_a2 * self.detail.resistance_ohm * condition.resistance * self.detail.plant.period_s
    }

    /// Gives the coil and the magnet the `condition` that their temperatures lead to.
    pub fn set_condition(&mut self, condition: CoilCondition) {
        self.amplifier.set_condition(&self.detail.plant, condition);
    }

    /// Steps one sample with nothing disturbing the arm. `windage` is a standard normal draw.
    #[inline(always)]
    pub fn step(&mut self, demand_a: f64, windage: f64) -> CoilCurrents {
        let arm = self.advance(&self.inputs(demand_a, windage, 1.0));
        self.keep_within(self.stops);
        self.currents_of(arm)
    }

    /// Steps the sample that starts at `from_s` under `disturbance`.
    pub fn step_disturbed(
        &mut self,
        demand_a: f64,
        windage: f64,
        disturbance: &Disturbance,
        from_s: f64,
    ) {
        let shaking = self.shaking(disturbance, from_s);
        self.advance(&self.disturbed_inputs(demand_a, windage, &shaking));
        self.shake(&shaking);
        self.keep_within(self.room(disturbance));
    }

    /// Where the head is when `share` has passed of the sample that starts at `from_s`.
    pub fn head_between_samples(
        &self,
        demand_a: f64,
        windage: f64,
        disturbance: &Disturbance,
        from_s: f64,
        share: f64,
    ) -> f64 {
        let shaking = self.shaking(disturbance, from_s);
        let inputs = self.disturbed_inputs(demand_a, windage, &shaking);
        let along = share * PATH_POINTS as f64;
        let point = (along as usize).min(PATH_POINTS - 1);
        let head = |point: usize| {
            self.detail.path[point].head(&self.modes, &inputs)
                + self.moved_by_waveforms(&shaking, point)
        };
        let (before, beyond) = (head(point), along - point as f64);
        let on_path =
            if beyond == 0.0 { before } else { before + (head(point + 1) - before) * beyond };
        let moved = on_path + self.moved_by_oscillations(&shaking, share);
        between(self.position + moved, self.room(disturbance))
    }

    /// An upper bound on how far the head can move before the next sample, in tracks.
    #[inline(always)]
    pub fn reach(&self, demand_a: f64, disturbance: &Disturbance) -> f64 {
        let ringing = |[q0, r0, q1, r1]: &Lanes| 2.0 * (q0.abs() + q1.abs()) + r0.abs() + r1.abs();
        let demand_a = demand_a * disturbance.amplifier_gain * self.amplifier.condition.magnet;
        let amperes = self.arm[CURRENT].abs() + demand_a.abs();
        let push = self.most_own_push + disturbance.bias_n.abs() * self.detail.per_newton;
        let acceleration =
            amperes * self.detail.plant.per_ampere + push + self.most_shaking(disturbance);
        self.arm[VELOCITY].abs()
            + self
                .modes
                .others
                .iter()
                .map(ringing)
                .fold(ringing(&self.modes.first), |sum, more| sum + more)
            + acceleration * self.detail.most_travel
    }

    #[inline(always)]
    fn next_friction(&self) -> f64 {
        between(self.friction + self.friction_per_track * self.arm[VELOCITY], self.friction_limits)
    }

    /// The acceleration from the flex cable and the pivot bearing.
    #[inline(always)]
    fn own_push(&self) -> f64 {
        self.flex_at_zero + self.flex_per_track * self.position - self.next_friction()
    }

    #[inline(always)]
    fn inputs(&self, demand_a: f64, windage: f64, supply: f64) -> Inputs {
        let (current, velocity) = (self.arm[CURRENT], self.arm[VELOCITY]);
        let drive_a = self.amplifier.drive_a([current, velocity, self.drive_a], demand_a, supply);
        [current, velocity, self.drive_a, self.own_push() + self.windage_rms * windage, drive_a]
    }

    fn disturbed_inputs(&self, demand_a: f64, windage: f64, shaking: &Shaking<'_>) -> Inputs {
        let disturbance = shaking.disturbance;
        let mut inputs =
            self.inputs(demand_a * disturbance.amplifier_gain, windage, disturbance.supply);
        inputs[BY_PUSH] += disturbance.bias_n * self.detail.per_newton;
        if disturbance.drag_n > 0.0 {
            // Dry drag takes as much as it needs to stop the arm, up to its strength.
            let velocity = self.motion.arm_after(&inputs)[VELOCITY] + self.speed_gained(shaking);
            let drag = disturbance.drag_n * self.detail.per_newton;
            inputs[BY_PUSH] -= within(velocity / self.motion.arm[BY_PUSH][VELOCITY], drag);
        }
        inputs
    }

    fn room(&self, disturbance: &Disturbance) -> [f64; 2] {
        [self.stops[0].max(disturbance.travel[0]), self.stops[1].min(disturbance.travel[1])]
    }

    #[inline(always)]
    fn advance(&mut self, inputs: &Inputs) -> Lanes {
        let arm = self.motion.arm_after(inputs);
        (self.friction, self.drive_a, self.arm) = (self.next_friction(), inputs[4], arm);
        self.squares_a2 += self.arm[CHARGE] * self.arm[CHARGE];
        self.modes.first = self.motion.pairs.first.after(self.modes.first, inputs);
        self.position += self.arm[TRAVEL];
        self.head_position = self.position + deflection(&self.modes.first);
        if !self.modes.others.is_empty() {
            for (state, pair) in self.modes.others.iter_mut().zip(&self.motion.pairs.others) {
                *state = pair.after(*state, inputs);
                self.head_position += deflection(state);
            }
        }
        arm
    }

    #[inline(always)]
    fn keep_within(&mut self, [outer, inner]: [f64; 2]) {
        if (self.position - outer) * (self.position - inner) > 0.0 {
            self.hit_stop(outer, inner);
        }
    }

    #[cold]
    fn hit_stop(&mut self, outer: f64, inner: f64) {
        self.position = between(self.position, [outer, inner]);
        self.arm[VELOCITY] *= if outer < inner { -RESTITUTION } else { 0.0 };
        self.head_position =
            self.modes.iter().fold(self.position, |sum, pair| sum + deflection(pair));
    }

    /// Where the servo head is, in tracks.
    #[inline(always)]
    pub fn head_position(&self) -> f64 {
        self.head_position
    }

    /// Where the rigid arm is, in tracks.
    pub fn arm_position(&self) -> f64 {
        self.position
    }

    /// The arm's velocity in tracks a second.
    pub fn velocity_tracks_s(&self) -> f64 {
        self.arm[VELOCITY] / self.detail.plant.period_s
    }

    /// The current in the coil.
    #[inline(always)]
    pub fn currents(&self) -> CoilCurrents {
        self.currents_of(self.arm)
    }

    #[inline(always)]
    fn currents_of(&self, arm: Lanes) -> CoilCurrents {
        let [now_a, mean_a] =
            [arm[CURRENT], arm[CHARGE]].map(|it| it * self.amplifier.true_per_plant);
        CoilCurrents { now_a, mean_a }
    }
}
