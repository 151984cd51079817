//! The queue of sparse events.

use std::collections::VecDeque;

use crate::Instant;

/// Events in time order. Those due at the same instant leave in the order that they came.
///
/// A drive has a handful of events pending, nearly always added in order, so a sorted deque is
/// quicker than a heap and needs no sequence numbers.
#[derive(Clone, Debug)]
pub struct Queue<E> {
    events: VecDeque<(Instant, E)>,
}

impl<E> Default for Queue<E> {
    fn default() -> Self {
        Self { events: VecDeque::new() }
    }
}

impl<E> Queue<E> {
    /// Schedules `event` for `at`.
    pub fn push(&mut self, at: Instant, event: E) {
        let place = self.events.partition_point(|(due, _)| *due <= at);
        self.events.insert(place, (at, event));
    }

    /// Drops the events that `is_cancelled` picks.
    pub fn cancel(&mut self, is_cancelled: impl Fn(&E) -> bool) {
        self.events.retain(|(_, event)| !is_cancelled(event));
    }

    /// When the first event is due, or [`Instant::NEVER`].
    #[inline]
    pub fn next_due(&self) -> Instant {
        self.events.front().map_or(Instant::NEVER, |(due, _)| *due)
    }

    /// Takes the first event if it is due by `now`.
    #[inline]
    pub fn pop_due(&mut self, now: Instant) -> Option<(Instant, E)> {
        if self.next_due() <= now { self.events.pop_front() } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Duration;

    #[test]
    fn ties_leave_in_insertion_order_and_nothing_leaves_early() {
        let at = |n| Instant::ZERO + Duration::from_nanos(n);
        let mut queue = Queue::default();
        for (time, name) in [(5, 'a'), (3, 'b'), (9, 'c'), (5, 'd'), (3, 'e')] {
            queue.push(at(time), name);
        }
        let order: String = std::iter::from_fn(|| queue.pop_due(at(5))).map(|e| e.1).collect();
        assert_eq!(order, "bead");
        assert_eq!(queue.next_due(), at(9));
    }
}
