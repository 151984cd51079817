//! Bounding the time that one command spends on recovery. HP's drives had no such bound.

use spindlesim_timeline::{Duration, Instant};

/// The time that the present job has left for its recoveries, on every ladder together.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecoveryClock {
    /// `None` if there is no bound.
    left: Option<Duration>,
    /// When the recovery that is under way began.
    running_since: Option<Instant>,
}

impl RecoveryClock {
    /// A clock that allows `bound` in all, or any time if that is zero.
    pub fn allowing(bound: Duration) -> Self {
        Self { left: (bound > Duration::ZERO).then_some(bound), running_since: None }
    }

    /// Whether another attempt may begin `now`, after one has failed. The clock runs from the first
    /// such question. An attempt that has begun is seen through, since the DSP cannot be called back.
    pub fn allows_retry(&mut self, now: Instant) -> bool {
        self.left.is_none_or(|left| now - *self.running_since.get_or_insert(now) < left)
    }

    /// Stops the clock, because the work is past its trouble `now`.
    #[inline]
    pub fn pause(&mut self, now: Instant) {
        if let Some(since) = self.running_since.take() {
            self.left = self.left.map(|left| left - (now - since).min(left));
        }
    }
}
