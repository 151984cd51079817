//! Counting the failed attempts at one piece of work.

use crate::{Peripherals, Processor, Recovery, SupervisorEvent, Trouble};

/// The failed attempts at one piece of work.
#[derive(Default)]
pub(crate) struct Attempts {
    first: Option<Trouble>,
    /// How the present attempt begins, unless it is the first.
    pub recovery: Option<Recovery>,
    pub retries: usize,
}

impl Attempts {
    /// Goes on from `trouble` to the `next` retry. With none left, the work fails with the first
    /// condition, which is nearest to the cause.
    pub(crate) fn retry(
        &mut self,
        hw: &mut impl Processor,
        trouble: Trouble,
        next: Option<Recovery>,
    ) -> Result<(), Trouble> {
        if trouble == Trouble::Interrupted {
            return Err(trouble);
        }
        let first = *self.first.get_or_insert(trouble);
        hw.note(SupervisorEvent::Retry(next.ok_or(first)?));
        (self.recovery, self.retries) = (next, self.retries + 1);
        Ok(())
    }

    /// Like [`Attempts::retry`], for work that is tried again in one way up to `most` times.
    pub(crate) fn repeat(
        &mut self,
        hw: &mut impl Processor,
        trouble: Trouble,
        (most, recovery): (usize, Recovery),
    ) -> Result<(), Trouble> {
        self.retry(hw, trouble, (self.retries < most).then_some(recovery))
    }
}
