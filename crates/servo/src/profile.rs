//! The braking curve: the speed that a seek demands at each distance from its target.

use crate::Phase;

/// Two parabolas and a line, joined so that the speed is continuous.
#[derive(Clone, Debug)]
pub(crate) struct BrakingCurve {
    fast: Parabola,
    slow: Parabola,
    /// In the flare the speed is this share of the distance.
    flare_rate: f64,
    /// How far before the target the curve aims.
    short_by: f64,
}

/// Steady braking that ends at distance `end`, where the speed squared is `2 decel end + lift`.
#[derive(Clone, Debug)]
struct Parabola {
    decel: f64,
    end: f64,
    lift: f64,
}

/// One point of the curve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    pub speed: f64,
    /// The slope's numerator and denominator. Dividing right after the square root would be slow.
    slope: [f64; 2],
    pub phase: Phase,
}

impl Demand {
    /// How fast the demanded speed falls with each track travelled.
    #[inline(always)]
    pub(crate) fn slope(&self) -> f64 {
        self.slope[0] / self.slope[1]
    }
}

impl BrakingCurve {
    /// `flare` is the time constant of the last part, which begins where it brakes as hard as
    /// `slow_decel`.
    pub(crate) fn new(fast_decel: f64, slow_decel: f64, slow_speed: f64, flare: f64) -> Self {
        let through = |decel: f64, end: f64, speed: f64| Parabola {
            decel,
            end,
            lift: speed * speed - 2.0 * decel * end,
        };
        let flare_speed = (slow_decel * flare).min(slow_speed);
        let slow = through(slow_decel, flare_speed * flare, flare_speed);
        let fast = through(
            fast_decel,
            (slow_speed * slow_speed - slow.lift) / (2.0 * slow_decel),
            slow_speed,
        );
        Self { fast, slow, flare_rate: 1.0 / flare, short_by: 0.0 }
    }

    /// This curve, shifted to end `tracks` before the target, so that it meets a gentler approach.
    pub(crate) fn short_by(self, tracks: f64) -> Self {
        Self { short_by: tracks, ..self }
    }

    #[inline(always)]
    pub(crate) fn at(&self, distance: f64) -> Demand {
        let distance = distance - self.short_by;
        let (parabola, phase) = if distance > self.fast.end {
            (&self.fast, Phase::FastDecel)
        } else if distance > self.slow.end {
            (&self.slow, Phase::SlowDecel)
        } else {
            return Demand {
                speed: distance * self.flare_rate,
                slope: [self.flare_rate, 1.0],
                phase: Phase::Flare,
            };
        };
        let speed = (2.0 * parabola.decel * distance + parabola.lift).sqrt();
        Demand { speed, slope: [parabola.decel, speed], phase }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_join_and_follow_v_squared_equals_two_a_s() {
        let curve = BrakingCurve::new(0.5, 0.25, 3.0, 4.0);
        // The flare begins at 4 tracks and speed 1; slow-decel adds (9 - 1) / 0.5 = 16 tracks.
        let points = [2.0, 4.0, 10.0, 20.0, 36.0].map(|distance| curve.at(distance).speed);
        assert_eq!(points, [0.5, 1.0, 2.0, 3.0, 5.0]);
    }
}
