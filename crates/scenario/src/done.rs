//! A command that has ended, with what the host did about it.

use std::sync::Arc;

use spindlesim_controller::Terms;
use spindlesim_scsi::{Completion, Request};
use spindlesim_timeline::{Duration, Instant};

use crate::Tally;

/// A command that the host has seen through.
#[derive(Clone, Debug)]
pub struct Done {
    /// What [`Host::submit`] gave for it.
    pub serial: u64,
    /// Its step.
    pub step: u32,
    /// What was sent.
    pub request: Arc<Request>,
    /// How it ended. It started when it was first submitted.
    pub completion: Completion,
    /// How long before that it had arrived, in a workload that had no room for it.
    pub waited: Duration,
    /// What happened inside the drive on its account.
    pub tally: Tally,
    /// The mode parameters under which the drive took it up, if it did.
    pub terms: Option<Terms>,
    /// Whether it was sent again after an attempt that a reset had cut off.
    pub was_cut_off: bool,
    /// How often the drive had no room for it.
    pub requeued: u32,
    /// What the error handler did about it, and when.
    pub remedies: Vec<(Instant, Remedy)>,
}

impl Done {
    /// The time from its arrival to its end.
    pub fn latency(&self) -> Duration {
        self.waited + self.completion.latency()
    }
}

/// The error handler's steps, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// ABORT, or ABORT TAG.
    Abort,
    /// BUS DEVICE RESET.
    DeviceReset,
    /// A reset of the bus.
    BusReset,
}

impl Remedy {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Abort => "abort",
            Self::DeviceReset => "device-reset",
            Self::BusReset => "bus-reset",
        }
    }
}
