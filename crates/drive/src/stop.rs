//! Ending a long run from another thread.
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use spindlesim_input::{Error, Result};

/// A switch by which to end runs early. Its clones are the same switch.
///
/// The firmware has no error path for cancellation, so a drive that finds the switch thrown unwinds
/// its stack, and the call that began the run turns that into an error.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

struct Stopped;

impl Stop {
    /// Throws the switch.
    pub fn now(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn heed(&self) {
        if self.0.load(Ordering::Relaxed) {
            resume_unwind(Box::new(Stopped));
        }
    }

    /// Does `work`, which ends in an error if any of its drives is stopped.
    pub fn guard<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|reason| match reason.is::<Stopped>() {
            true => Err(Error::new("the run was stopped")),
            false => resume_unwind(reason),
        })
    }
}
