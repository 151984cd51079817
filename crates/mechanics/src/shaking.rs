//! Shocks and vibrations, and what they add to the arm's motion, in closed form. However short a
//! pulse is beside a sample, the answer is the same.

use std::f64::consts::TAU;

use crate::ringing::Ringing;

/// A sinusoidal acceleration. A shock is its first half period.
#[derive(Clone, Debug, PartialEq)]
pub struct Oscillation {
    /// Peak acceleration, positive inwards.
    pub peak_m_s2: f64,
    /// Whether the peak is measured at the drive's case, rather than at the head.
    pub of_case: bool,
    /// Its frequency as it starts.
    pub frequency_hz: f64,
    /// How fast the frequency's natural logarithm rises, if it is a sweep.
    pub sweep_per_s: f64,
    /// When it starts, from a zero crossing.
    pub start_s: f64,
    /// When it ends.
    pub end_s: f64,
}

/// The part of an oscillation that falls in one sample, in samples and tracks.
pub(crate) struct Burst {
    peak: f64,
    rate: f64,
    /// The sine and the cosine of its phase in the middle, and of half its angle.
    middle: (f64, f64),
    half: (f64, f64),
    length: f64,
    /// The time from the burst's end to the time of interest, in samples.
    since: f64,
}

impl Burst {
    /// The part of `wave` in the first `share` of the sample that starts at `from_s`, if any.
    pub(crate) fn of(
        wave: &Oscillation,
        peak: f64,
        from_s: f64,
        share: f64,
        period_s: f64,
    ) -> Option<Self> {
        let [start, end] = [wave.start_s, wave.end_s].map(|time| (time - from_s) / period_s);
        let (first, last) = (start.max(0.0), end.min(share));
        if first >= last {
            return None;
        }
        let (mut rate, sweep) = (TAU * wave.frequency_hz * period_s, wave.sweep_per_s * period_s);
        let since_start = 0.5 * (first + last) - start;
        let mut phase = rate * since_start;
        // Within one sample, a sweep is taken as a sine of the frequency that it has in the middle.
        if sweep != 0.0 {
            phase = rate * libm::expm1(sweep * since_start) / sweep;
            rate *= libm::exp(sweep * since_start);
        }
        Some(Self {
            peak,
            rate,
            middle: libm::sincos(phase),
            half: libm::sincos(0.5 * rate * (last - first)),
            length: last - first,
            since: share - last,
        })
    }

    /// The travel and the velocity that it has given the rigid arm.
    pub(crate) fn on_arm(&self) -> [f64; 2] {
        let half = 0.5 * self.rate * self.length;
        let (sine, cosine) = self.middle;
        // The exact form suffers cancellation for a slow wave, so a series is used there.
        let [mean, tilt] = if half < 1e-3 {
            [1.0 - half * half / 6.0, half / 6.0]
        } else {
            let (s, c) = self.half;
            [s / half, (s - half * c) / (2.0 * half * half)]
        };
        let velocity = self.peak * self.length * sine * mean;
        let lateness = self.peak * self.length * self.length * cosine * tilt;
        [velocity * (self.since + 0.5 * self.length) - lateness, velocity]
    }

    /// The deflection and rate that the burst gives `mode`: the steady-state response, plus the
    /// transient from starting at rest.
    pub(crate) fn on_mode(&self, mode: &Ringing) -> [f64; 2] {
        let w = mode.w;
        let (stiff, lossy) = (w * w - self.rate * self.rate, 2.0 * mode.damping * w * self.rate);
        let size = self.peak * mode.gain / (stiff * stiff + lossy * lossy);
        let ((sine, cosine), (s, c)) = (self.middle, self.half);
        let steady = |side: f64| {
            let (sine, cosine) = (sine * c + side * cosine * s, cosine * c - side * sine * s);
            [stiff * sine - lossy * cosine, self.rate * (stiff * cosine + lossy * sine)]
        };
        let (at_end, ringing) = (steady(1.0), mode.rung(steady(-1.0), self.length));
        mode.rung([0, 1].map(|i| size * (at_end[i] - ringing[i])), self.since)
    }
}
