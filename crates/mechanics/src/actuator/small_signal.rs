//! The actuator's small-signal model: no voltage limit, and pivot friction acting as a spring.
use super::Actuator;
use crate::plant::{CHARGE, CURRENT, VELOCITY};

impl Actuator {
    /// The length of the state: the position, current, velocity, drive and mean current, and then
    /// each mode's deflection and rate.
    pub fn small_states(&self) -> usize {
        5 + 4 * self.modes.iter().count()
    }

    /// The head's position, the current and its mean, in `state`.
    pub fn small_outputs(state: &[f64]) -> [f64; 3] {
        let bent: f64 = state[5..].iter().step_by(2).sum();
        [state[0] + bent, state[1], state[4]]
    }

    /// Moves `state` on by one sample. `windage` is in standard deviations.
    pub fn small_step(&self, state: &mut [f64], demand_a: f64, windage: f64) {
        let mut arm = self.clone();
        (arm.position, arm.arm[CURRENT], arm.arm[VELOCITY]) = (state[0], state[1], state[2]);
        arm.modes.iter_mut().flatten().zip(&state[5..]).for_each(|(own, given)| *own = *given);
        // The pivot's spring is deflected by the sum of the velocities so far.
        arm.friction = arm.friction_per_track * (state[0] - 0.5 * state[2]);
        (arm.drive_a, arm.flex_at_zero) = (state[3], 0.0);
        arm.friction_limits = [f64::NEG_INFINITY, f64::INFINITY];
        arm.advance(&arm.inputs(demand_a, windage, f64::INFINITY));
        let rigid =
            [arm.position, arm.arm[CURRENT], arm.arm[VELOCITY], arm.drive_a, arm.arm[CHARGE]];
        state[..5].copy_from_slice(&rigid);
        state[5..]
            .iter_mut()
            .zip(arm.modes.iter().flatten())
            .for_each(|(given, own)| *given = *own);
    }
}
