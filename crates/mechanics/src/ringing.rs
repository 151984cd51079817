//! How a structural mode rings when nothing drives it.

use std::f64::consts::TAU;

use crate::{PATH_POINTS, Resonance};

/// A mode, with time in samples.
#[derive(Debug)]
pub(crate) struct Ringing {
    /// Its natural frequency, in radians a sample.
    pub w: f64,
    pub damping: f64,
    pub gain: f64,
    /// Its motion from the start of a sample to each point of the head's path. Few other times are asked for.
    to_points: [FreeMotion; PATH_POINTS],
}

#[derive(Clone, Copy, Debug)]
struct FreeMotion {
    /// The share of its amplitude that is left.
    left: f64,
    /// The cosine of the damped oscillation's phase, and its sine over the damped frequency.
    cosine: f64,
    swing: f64,
}

impl FreeMotion {
    fn over(time: f64, w: f64, damping: f64) -> Self {
        let damped = w * (1.0 - damping * damping).max(1e-12).sqrt();
        let (sine, cosine) = libm::sincos(damped * time);
        Self { left: libm::exp(-(damping * w) * time), cosine, swing: sine / damped }
    }
}

impl Ringing {
    pub(crate) fn of(
        &Resonance { frequency_hz, damping, gain }: &Resonance,
        period_s: f64,
    ) -> Self {
        let w = TAU * frequency_hz * period_s;
        let to_point =
            |at: usize| FreeMotion::over((at + 1) as f64 / PATH_POINTS as f64, w, damping);
        Self { w, damping, gain, to_points: std::array::from_fn(to_point) }
    }

    /// A deflection and a rate, after the mode has rung freely for `time`.
    pub(crate) fn rung(&self, [deflection, rate]: [f64; 2], time: f64) -> [f64; 2] {
        let (along, w, decay) = (time * PATH_POINTS as f64, self.w, self.damping * self.w);
        let FreeMotion { left, cosine, swing } = match along as usize {
            _ if time == 0.0 => return [deflection, rate],
            point @ 1..=PATH_POINTS if point as f64 == along => self.to_points[point - 1],
            _ => FreeMotion::over(time, w, self.damping),
        };
        [
            left * (deflection * cosine + (rate + decay * deflection) * swing),
            left * (rate * cosine - (decay * rate + w * w * deflection) * swing),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mode_rings_as_the_closed_form_on_and_between_the_points() {
        // Undamped, at one cycle a sample, a deflection of 1 goes as cos(2 pi t).
        let mode = Ringing::of(&Resonance { frequency_hz: 1e4, damping: 0.0, gain: 1.0 }, 1e-4);
        for (time, deflection) in
            [(0.0, 1.0), (0.25, 0.0), (1.0 / 3.0, -0.5), (0.5, -1.0), (1.0, 1.0)]
        {
            assert!((mode.rung([1.0, 0.0], time)[0] - deflection).abs() < 1e-12, "{time}");
        }
    }
}
