//! Passing time in which nothing is asked of the drive.

use spindlesim_servo::Activity;
use spindlesim_supervisor::PowerLost;
use spindlesim_timeline::{Duration, Instant};

use super::{Hardware, Wake};

/// Quiet time is leapt over only if there is this much of it.
const LEAST_LEAP: Duration = Duration::from_secs(1);

/// The time that is stepped through before a leap, for transients to die, and after it.
const LEAP_MARGIN: Duration = Duration::from_millis(250);

impl Hardware {
    /// Runs until `deadline` with nothing going on. Long stretches of steady tracking, or of
    /// standing still, are leapt over: only the angle and the temperature move, and both are known.
    pub(crate) fn idle(&mut self, deadline: Instant) -> Result<(), PowerLost> {
        while self.leaps && deadline - self.now > LEAST_LEAP {
            let woken = self.run(self.now + LEAP_MARGIN, f64::INFINITY, true)?;
            let quiet = deadline.min(self.events.next_due()) - self.now;
            if woken == Wake::Deadline && quiet > LEAST_LEAP && self.is_steady() {
                self.leap(self.clock.ticks_until(self.now + (quiet - LEAP_MARGIN)));
            }
        }
        self.run(deadline, f64::INFINITY, false).map(|_| ())
    }

    fn is_steady(&self) -> bool {
        let stopped = self.mechanism.spindle.turns_per_sample() == 0.0;
        match self.activity {
            Activity::Tracking => self.health.calm && self.dsp.status().at_speed,
            Activity::Parked => stopped,
            _ => stopped && self.health.in_reset,
        }
    }

    /// Skips about `most` samples: a number that is nearly a whole number of turns, so that the
    /// head is still on the run-out that it was following.
    fn leap(&mut self, most: u64) {
        let speed = self.mechanism.spindle.turns_per_sample();
        let misfit =
            |samples: &u64| ((*samples as f64 * speed + 0.5).fract() - 0.5).abs().to_bits();
        let samples = (most.saturating_sub(500)..=most).min_by_key(misfit).unwrap_or(most);
        self.mechanism.spindle.cruise(samples);
        self.clock.advance(samples);
        self.now += self.clock.period() * samples;
    }
}
