//! Letting a drive's firmware and its hardware take turns, up to a time that the scheduler has given.

use spindlesim_controller::{Controller, Wake};
use spindlesim_timeline::Instant;

use crate::hardware::Hardware;

/// A drive's firmware with its hardware.
pub(crate) type Assembly = Controller<Hardware>;

/// How far a drive may run.
#[derive(Clone, Copy)]
pub(super) struct Slice {
    pub until: Instant,
    /// Whether it had the bus at the start, and so must stop when it lets go.
    had_bus: bool,
}

impl Slice {
    #[inline]
    pub(super) fn of(assembly: &Assembly, until: Instant) -> Self {
        Self { until, had_bus: assembly.port().owns_bus() }
    }

    /// When the slice ends: at once if a request ends or the bus is released, as others may react.
    #[inline]
    fn end(self, assembly: &Assembly) -> Instant {
        let is_cut = assembly.has_completions() || self.had_bus && !assembly.port().owns_bus();
        if is_cut { assembly.machine().now } else { self.until }
    }

    /// Runs to the end of the slice, or of the firmware's job. Says whether there is more to do.
    pub(super) fn run_job(self, assembly: &mut Assembly) -> bool {
        // A fault on the bus can strike any one sector, so none may then cross in a burst.
        let threatened = assembly.machine().bench.threatens_bus();
        let undisturbed_until = if threatened { Instant::ZERO } else { self.until };
        loop {
            assembly.serve(undisturbed_until);
            let ((awaited, alarm), end) = (assembly.wait(), self.end(assembly));
            let wake = assembly.machine_mut().run_for(awaited, alarm.min(end));
            if wake != Wake::Deadline || assembly.is_wait_timed_out() {
                assembly.resume(wake);
                if assembly.is_at_rest() {
                    return true;
                }
            } else if assembly.machine().now >= end && !assembly.is_bus_due() {
                return false;
            }
        }
    }
}
