//! The temperature of the head-disk assembly: one mass that the drive warms and the air cools.

use spindlesim_parameters::HeatParams;
use spindlesim_timeline::{Duration, Instant};

/// The temperature as a closed form, from the last time that anything changed.
#[derive(Clone, Debug)]
pub struct Heat {
    params: HeatParams,
    since: Instant,
    start_c: f64,
    final_c: f64,
}

impl Heat {
    /// The temperature is held for this long at a time, so callers can cache what depends on it.
    const STEP: Duration = Duration::from_millis(100);

    /// A drive at the temperature of the air.
    pub fn new(params: &HeatParams) -> Self {
        Self {
            params: *params,
            since: Instant::ZERO,
            start_c: params.ambient_c,
            final_c: params.ambient_c,
        }
    }

    /// From `now`, the drive is `powered` or not, in air that is `ambient_change_k` from normal.
    pub fn set_load(&mut self, now: Instant, powered: bool, ambient_change_k: f64) {
        let final_c = self.params.ambient_c
            + ambient_change_k
            + if powered { self.params.rise_k } else { 0.0 };
        if final_c != self.final_c {
            (self.start_c, self.since, self.final_c) = (self.temperature_c(now), now, final_c);
        }
    }

    /// Goes straight to the temperature that the present load leads to.
    pub fn soak(&mut self) {
        self.start_c = self.final_c;
    }

    /// The temperature at `now`.
    pub fn temperature_c(&self, now: Instant) -> f64 {
        if self.start_c == self.final_c {
            return self.final_c;
        }
        let elapsed = (self.next_change(now) - Self::STEP) - self.since;
        self.final_c
            + (self.start_c - self.final_c)
                * libm::exp(-elapsed.secs() / self.params.time_constant_s)
    }

    /// Until when the temperature stays what it is at `now`, unless the load changes.
    pub fn next_change(&self, now: Instant) -> Instant {
        self.since + Self::STEP * ((now - self.since).nanos() / Self::STEP.nanos() + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_warms_and_cools_by_one_time_constant() {
        let mut heat = Heat::new(&HeatParams {
            ambient_c: 25.0,
            rise_k: 20.0,
            time_constant_s: 600.0,
            ..Default::default()
        });
        let at = |seconds| Instant::ZERO + Duration::from_secs(seconds);
        heat.set_load(at(0), true, 0.0);
        assert!((heat.temperature_c(at(600)) - 37.642_411).abs() < 1e-6);
        heat.set_load(at(600), false, 0.0);
        assert!((heat.temperature_c(at(1200)) - 29.650_883).abs() < 1e-6);
    }
}
