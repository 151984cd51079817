//! Finding cylinder 0 with no track count: out to the guard band, then creep back to its edge.

use spindlesim_timeline::quick::within;

use crate::estimator::Estimator;
use crate::tuning::Tuning;
use crate::{Failure, Progress};

/// How long to wait for the PLL before giving up.
const LOCK_WAIT_S: f64 = 0.03;
/// Slow enough that the first track after the guard band cannot be skipped.
const CREEP_TRACKS_PER_SAMPLE: f64 = 0.25;
/// The share of full acceleration that it uses.
const EFFORT: f64 = 0.7;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Recalibrate {
    AwaitingLock { samples: u32 },
    Outward,
    Creeping,
}

impl Recalibrate {
    pub(crate) const START: Self = Self::AwaitingLock { samples: 0 };

    pub(crate) fn demanded_velocity(self, tuning: &Tuning) -> f64 {
        match self {
            Self::AwaitingLock { .. } => 0.0,
            Self::Outward => -tuning.recalibrate_speed,
            Self::Creeping => CREEP_TRACKS_PER_SAMPLE,
        }
    }

    /// One sample. When it is done, the head is over cylinder 0 and the count says so.
    pub(crate) fn step(
        &mut self,
        tuning: &Tuning,
        arm: &mut Estimator,
        locked: bool,
        in_guard_band: bool,
    ) -> (f64, Progress) {
        let mut progress = Progress::Going;
        match self {
            Self::AwaitingLock { .. } if locked => *self = Self::Outward,
            Self::AwaitingLock { samples } if *samples < tuning.samples(LOCK_WAIT_S) => {
                *samples += 1
            }
            Self::AwaitingLock { .. } => progress = Progress::Failed(Failure::NoLock),
            _ if !locked => progress = Progress::Failed(Failure::LockLost),
            Self::Outward if in_guard_band => *self = Self::Creeping,
            Self::Creeping if arm.sighted && !in_guard_band && arm.measured_speed > 0.0 => {
                arm.declare_home();
                progress = Progress::Done;
            }
            Self::Outward | Self::Creeping => {}
        }
        let wanted = arm.pace(tuning, self.demanded_velocity(tuning));
        (within(wanted, EFFORT * tuning.full_accel), progress)
    }
}
