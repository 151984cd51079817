//! The voice coil and the arm.
//!
//! ```text
//! demand ─> amplifier ─> coil (R, L, back-EMF, supply) ─> force ─┬─> rigid body ─> stops ─┬─> head
//!               flex cable, friction, windage, shock ────────────┘└─> structural modes ───┘
//! ```
//!
//! The amplifier holds one voltage over each sample: the one that reaches the demanded current by
//! the sample's end, if the supply allows. Inside, time is in samples and distance in tracks.

use spindlesim_timeline::quick::{between, within};

use crate::Disturbance;
use crate::resonance::{MODES, Modes, Resonance};

/// The share of its speed with which the arm comes back off a crash stop.
const RESTITUTION: f64 = 0.3;

/// The voice coil and its amplifier.
#[derive(Clone, Copy, Debug)]
pub struct Coil {
    /// Resistance of the coil and the amplifier's output stage.
    pub resistance_ohm: f64,
    /// Inductance of the coil.
    pub inductance_h: f64,
    /// Force per ampere, which is also back-EMF in volts per metre a second.
    pub force_constant_n_a: f64,
    /// The largest voltage that the amplifier can put across the coil.
    pub voltage_limit_v: f64,
}

/// What an actuator is made of.
#[derive(Clone, Debug)]
pub struct ActuatorParams {
    /// The coil.
    pub coil: Coil,
    /// The arm's inertia as a mass at the head.
    pub mass_kg: f64,
    /// The distance between tracks.
    pub track_pitch_m: f64,
    /// The flex cable's inward force at the outer and at the inner crash stop.
    pub flex_bias_n: [f64; 2],
    /// Dry friction of the pivot bearing.
    pub friction_n: f64,
    /// How far the bearing gives before it rolls.
    pub friction_travel_m: f64,
    /// Buffeting by the air, RMS per sample.
    pub windage_n: f64,
    /// The structural modes.
    pub resonances: [Resonance; MODES],
    /// The outer and inner crash stops, in tracks.
    pub stops: [f64; 2],
}

/// The coil's equation over one sample.
#[derive(Clone, Debug)]
struct Winding {
    /// The share of the current that is left after a sample with no voltage.
    decay: f64,
    /// The current that the full supply adds in a sample.
    full_supply_a: f64,
    /// The current that back-EMF takes in a sample, per track a sample.
    back_emf_a: f64,
    /// The weight of the final current in the sample's mean.
    end_weight: f64,
    start_weight: f64,
}

/// The arm, where it is and how it moves.
#[derive(Clone, Debug)]
pub struct Actuator {
    position: f64,
    velocity: f64,
    head_position: f64,
    current_a: f64,
    mean_current_a: f64,
    friction: f64,
    modes: Modes,
    winding: Winding,
    /// How far the head moves within a sample for each ampere of mean current.
    travel_per_ampere: f64,
    period_s: f64,
    /// Tracks per sample squared for one metre per second squared, one newton and one ampere.
    per_m_s2: f64,
    per_newton: f64,
    per_ampere: f64,
    flex_at_zero: f64,
    flex_per_track: f64,
    friction_limits: [f64; 2],
    friction_per_track: f64,
    windage_rms: f64,
    stops: [f64; 2],
}

impl Actuator {
    /// An arm at rest on the inner crash stop, stepped every `period_s`.
    pub fn new(params: &ActuatorParams, period_s: f64) -> Self {
        let Coil { resistance_ohm, inductance_h, force_constant_n_a, voltage_limit_v } =
            params.coil;
        let time_constants = period_s * resistance_ohm / inductance_h;
        let decay = libm::exp(-time_constants);
        let per_volt = (1.0 - decay) / resistance_ohm;
        let per_m_s2 = period_s * period_s / params.track_pitch_m;
        let per_newton = per_m_s2 / params.mass_kg;
        let [outer, inner] = params.flex_bias_n.map(|force| force * per_newton);
        let flex_per_track = (inner - outer) / (params.stops[1] - params.stops[0]);
        let friction_limit = params.friction_n * per_newton;
        let end_weight = 1.0 / (1.0 - decay) - 1.0 / time_constants;
        let modes = Modes::new(&params.resonances, period_s);
        Self {
            position: params.stops[1],
            velocity: 0.0,
            head_position: params.stops[1],
            current_a: 0.0,
            mean_current_a: 0.0,
            friction: 0.0,
            travel_per_ampere: force_constant_n_a * per_newton * (0.5 + modes.compliance()),
            modes,
            winding: Winding {
                decay,
                full_supply_a: voltage_limit_v * per_volt,
                back_emf_a: force_constant_n_a * params.track_pitch_m / period_s * per_volt,
                end_weight,
                start_weight: 1.0 - end_weight,
            },
            period_s,
            per_m_s2,
            per_newton,
            per_ampere: force_constant_n_a * per_newton,
            flex_at_zero: outer - flex_per_track * params.stops[0],
            flex_per_track,
            friction_limits: [-friction_limit, friction_limit],
            friction_per_track: friction_limit * params.track_pitch_m / params.friction_travel_m,
            windage_rms: params.windage_n * per_newton,
            stops: params.stops,
        }
    }

    /// Steps one sample with nothing disturbing the arm. `windage` is a standard normal draw.
    #[inline(always)]
    pub fn step(&mut self, demand_a: f64, windage: f64) {
        self.drive_coil(demand_a, self.winding.full_supply_a);
        let undriven = self.own_forces(windage);
        self.travel(undriven, self.stops);
    }

    /// Steps the sample that ends at `now_s` under `disturbance`.
    pub fn step_disturbed(
        &mut self,
        demand_a: f64,
        windage: f64,
        disturbance: &Disturbance,
        now_s: f64,
    ) {
        self.drive_coil(
            demand_a * disturbance.amplifier_gain,
            self.winding.full_supply_a * disturbance.supply,
        );
        let shaking = disturbance.oscillations.iter();
        let shaken: f64 = shaking.map(|wave| wave.mean_m_s2(now_s - self.period_s, now_s)).sum();
        let undriven = self.own_forces(windage)
            + shaken * self.per_m_s2
            + disturbance.bias_n * self.per_newton;
        // Dry drag takes as much as it needs to stop the arm, up to its strength.
        let drag = disturbance.drag_n * self.per_newton;
        let dragged =
            within(self.velocity + undriven + self.mean_current_a * self.per_ampere, drag);
        let [outer, inner] = disturbance.travel;
        self.travel(undriven - dragged, [self.stops[0].max(outer), self.stops[1].min(inner)]);
    }

    /// Moves the coil current towards the demand. The supply can add or take `reach_a` in a sample.
    #[inline(always)]
    fn drive_coil(&mut self, demand_a: f64, reach_a: f64) {
        let coil = &self.winding;
        let unforced = self.current_a * coil.decay - self.velocity * coil.back_emf_a;
        let reached = between(demand_a, [unforced - reach_a, unforced + reach_a]);
        self.mean_current_a = self.current_a * coil.start_weight + reached * coil.end_weight;
        self.current_a = reached;
    }

    /// The acceleration from the flex cable, the pivot bearing and the air.
    #[inline(always)]
    fn own_forces(&mut self, windage: f64) -> f64 {
        self.friction =
            between(self.friction + self.friction_per_track * self.velocity, self.friction_limits);
        self.flex_at_zero + self.windage_rms * windage + self.flex_per_track * self.position
            - self.friction
    }

    #[inline(always)]
    fn travel(&mut self, undriven: f64, [outer, inner]: [f64; 2]) {
        let driven = self.mean_current_a * self.per_ampere;
        let drifted = (self.position + self.velocity) + 0.5 * undriven;
        // The current comes last, because all the rest can be worked out while the DSP decides it.
        self.head_position =
            (drifted + self.modes.step(driven)) + self.mean_current_a * self.travel_per_ampere;
        self.position = drifted + 0.5 * driven;
        self.velocity = (self.velocity + undriven) + driven;
        if self.position < outer || self.position > inner {
            self.hit_stop(outer, inner);
        }
    }

    #[cold]
    fn hit_stop(&mut self, outer: f64, inner: f64) {
        self.position = between(self.position, [outer, inner]);
        self.velocity *= if outer < inner { -RESTITUTION } else { 0.0 };
        self.modes.rest_if_quiet();
        self.head_position = self.position + self.modes.deflection();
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
        self.velocity / self.period_s
    }

    /// The coil current now.
    #[inline(always)]
    pub fn current_a(&self) -> f64 {
        self.current_a
    }

    /// The mean coil current over the last sample.
    #[inline(always)]
    pub fn mean_current_a(&self) -> f64 {
        self.mean_current_a
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Oscillation;

    const PERIOD_S: f64 = 1e-4;

    /// A frictionless, rigid arm of 10 g on 10 um tracks, at track 0.
    fn ideal(coil: Coil) -> Actuator {
        let params = ActuatorParams {
            coil,
            mass_kg: 0.01,
            track_pitch_m: 1e-5,
            flex_bias_n: [0.0; 2],
            friction_n: 0.0,
            friction_travel_m: 1e-6,
            windage_n: 0.0,
            resonances: [Resonance { frequency_hz: 3000.0, damping: 0.05, gain: 0.0 }; 2],
            stops: [-1e5, 1e5],
        };
        Actuator { position: 0.0, ..Actuator::new(&params, PERIOD_S) }
    }

    fn coil(force_constant_n_a: f64, voltage_limit_v: f64) -> Coil {
        Coil { resistance_ohm: 2.0, inductance_h: 1e-3, force_constant_n_a, voltage_limit_v }
    }

    #[test]
    fn a_steady_current_gives_half_a_t_squared() {
        let mut arm = Actuator { current_a: 1.0, ..ideal(coil(3.0, 100.0)) };
        (0..20).for_each(|_| arm.step(1.0, 0.0));
        // 300 m/s² for 2 ms: 0.6 mm and 0.6 m/s.
        assert!((arm.head_position() - 60.0).abs() < 1e-9);
        assert!((arm.velocity_tracks_s() - 60_000.0).abs() < 1e-6);
    }

    #[test]
    fn a_saturated_coil_rises_with_its_time_constant() {
        let mut arm = ideal(coil(0.0, 10.0));
        let mut charge = 0.0;
        for _ in 0..5 {
            arm.step(100.0, 0.0);
            charge += arm.mean_current_a() * PERIOD_S;
        }
        // After L/R = 0.5 ms the current is 5 A (1 - 1/e), and its integral 5 A x 0.5 ms / e.
        assert!((arm.current_a() - 3.160_603).abs() < 1e-6);
        assert!((charge - 0.919_699e-3).abs() < 1e-9);
    }

    #[test]
    fn back_emf_sets_the_top_speed() {
        let mut arm = ideal(coil(5.0, 10.0));
        (0..500).for_each(|_| arm.step(100.0, 0.0));
        // 10 V / 5 V per m/s = 2 m/s.
        assert!((arm.velocity_tracks_s() - 200_000.0).abs() < 1.0);
    }

    #[test]
    fn a_half_sine_shock_changes_the_velocity_by_its_area_even_between_samples() {
        let mut arm = ideal(coil(0.0, 10.0));
        let pulse =
            Oscillation { peak_m_s2: 1000.0, frequency_hz: 25e3, start_s: 1.3e-4, end_s: 1.5e-4 };
        let shock = Disturbance { oscillations: vec![pulse], ..Disturbance::default() };
        (1..5).for_each(|n| arm.step_disturbed(0.0, 0.0, &shock, f64::from(n) * PERIOD_S));
        // 2/pi x 1000 m/s² x 20 us = 12.732 mm/s.
        assert!((arm.velocity_tracks_s() - 1273.24).abs() < 0.01);
    }

    #[test]
    fn drag_holds_the_arm_until_the_coil_beats_it() {
        let drag = Disturbance { drag_n: 3.3, ..Disturbance::default() };
        let travelled = |amperes| {
            let mut arm = Actuator { current_a: amperes, ..ideal(coil(3.0, 100.0)) };
            (0..20).for_each(|_| arm.step_disturbed(amperes, 0.0, &drag, 0.0));
            arm.head_position()
        };
        assert_eq!(travelled(1.0), 0.0);
        // 6 N - 3.3 N on 10 g for 2 ms: 0.54 mm.
        assert!((travelled(2.0) - 54.0).abs() < 1e-9);
    }

    #[test]
    fn the_arm_never_passes_a_crash_stop() {
        let mut arm = Actuator { stops: [-5.0, 40.0], ..ideal(coil(3.0, 100.0)) };
        for _ in 0..200 {
            arm.step(1.0, 0.0);
            assert!(arm.head_position() <= 40.0);
        }
        assert_eq!(arm.head_position(), 40.0);
    }
}
