//! The loop in which nearly all of the time is spent: calm servo samples, one after another.
//!
//! It is compiled for each instruction set that `pulp` knows, and chosen at run time. Rust never
//! fuses or reorders floating-point operations, so every version gives the same bits.

use pulp::{Simd, WithSimd};
use spindlesim_mechanics::Motor;
use spindlesim_servo::Dsp;

use crate::mechanism::Mechanism;

/// At least one sample, and then more until there have been `most`, the next would pass
/// `angle_turns`, the DSP has news, or the servo head is outside `corridor`.
pub(super) struct TightLoop<'a> {
    pub mechanism: &'a mut Mechanism,
    pub dsp: &'a mut Dsp,
    pub most: u64,
    pub angle_turns: f64,
    pub corridor: [f64; 2],
}

impl WithSimd for TightLoop<'_> {
    /// The number of samples.
    type Output = u64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> u64 {
        let Self { mechanism, dsp, most, angle_turns, corridor } = self;
        let mut ticks = 0;
        loop {
            let reading = mechanism.step(
                || dsp.motor_a().map_or(Motor::Braked, Motor::Driven),
                dsp.coil_a(),
                None,
            );
            dsp.interrupt(&reading, mechanism);
            ticks += 1;
            if ticks == most
                || mechanism.next_angle() > angle_turns
                || dsp.has_news()
                || !mechanism.is_within(corridor)
            {
                return ticks;
            }
        }
    }
}
