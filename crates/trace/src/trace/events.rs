//! Linux's block events, whichever tool printed them. Each issue event is a request, timed by its
//! completion. In a trace with no issue events, the queue events are the requests.
use std::collections::VecDeque;

use spindlesim_input::Result;

use super::reader::{Reader, duration};
use crate::{Operation, Record};

/// How many requests are held back for their completions, or until the first issue.
const MOST_HELD: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EventAction {
    Queue,
    Issue,
    Requeue,
    Complete,
}

#[derive(Clone, Copy)]
pub(super) struct BlockEvent<'a> {
    pub action: EventAction,
    pub device: &'a str,
    pub seconds: f64,
    /// The kernel's letters: F for a flush first, the operation, F for FUA, and hints.
    pub flags: &'a str,
    pub block: u64,
    pub count: u64,
}

struct Held {
    record: Record,
    device: String,
    seconds: f64,
    /// Its first block as written, and how many have yet to complete. A flush counts as one.
    block: u64,
    left: u64,
}

#[derive(Default)]
pub(super) struct Events {
    held: VecDeque<Held>,
    has_issues: bool,
    has_requests: bool,
    completions: u64,
}

impl BlockEvent<'_> {
    /// Whether it flushes first, what it does to its blocks, and whether with FUA.
    fn meaning(&self) -> (bool, Option<Operation>, bool) {
        let rest = self.flags.strip_prefix('F').unwrap_or(self.flags);
        let operation = match rest.chars().next() {
            Some('R') if self.count > 0 => Some(Operation::Read),
            Some('W') if self.count > 0 => Some(Operation::Write),
            _ => None,
        };
        (rest.len() < self.flags.len(), operation, operation.is_some() && rest.contains('F'))
    }
}

impl Events {
    pub(super) fn take(&mut self, event: &BlockEvent<'_>, reader: &mut Reader) -> Result<()> {
        if event.action == EventAction::Queue && self.has_issues
            || !reader.is_wanted(event.device)?
        {
            return Ok(());
        }
        if event.action == EventAction::Issue && !std::mem::replace(&mut self.has_issues, true) {
            self.held.clear();
        }
        match event.action {
            EventAction::Queue | EventAction::Issue => self.begin(event, reader)?,
            EventAction::Requeue => drop(self.find(event).map(|at| self.held.remove(at))),
            EventAction::Complete => self.complete(event, reader)?,
        }
        while self.held.len() > MOST_HELD
            || self.has_issues && self.held.front().is_some_and(|it| it.left == 0)
        {
            self.release(reader)?;
        }
        Ok(())
    }

    fn begin(&mut self, event: &BlockEvent<'_>, reader: &mut Reader) -> Result<()> {
        let (flushes, operation, fua) = event.meaning();
        if !flushes && operation.is_none() {
            reader.skip(if event.flags.starts_with('D') {
                "a discard"
            } else {
                "a request with no blocks"
            });
        }
        // A flush that comes before a write has no completion of its own.
        let flush = flushes.then_some((Operation::Flush, u64::from(operation.is_none())));
        for (operation, left) in flush.into_iter().chain(operation.map(|it| (it, event.count))) {
            let (record, BlockEvent { seconds, block, .. }) = (
                reader.untimed(
                    operation,
                    event.block * u64::from(operation != Operation::Flush),
                    event.count,
                )?,
                *event,
            );
            let record = Record { fua: fua && operation != Operation::Flush, ..record };
            self.held.push_back(Held {
                record,
                device: event.device.to_owned(),
                seconds,
                block,
                left,
            });
            self.has_requests = true;
        }
        Ok(())
    }

    /// The latest request that `event` can be about. An earlier one has lost its completion.
    fn find(&self, event: &BlockEvent<'_>) -> Option<usize> {
        let (flushes, operation, _) = event.meaning();
        let operation = operation.or(flushes.then_some(Operation::Flush))?;
        self.held.iter().rposition(|it| {
            let done = u64::from(it.record.count).saturating_sub(it.left);
            let is_next =
                operation == Operation::Flush || event.block == it.block.saturating_add(done);
            it.left > 0 && it.record.operation == operation && is_next && it.device == event.device
        })
    }

    fn complete(&mut self, event: &BlockEvent<'_>, reader: &mut Reader) -> Result<()> {
        self.completions += 1;
        match self.find(event).map(|at| &mut self.held[at]) {
            Some(held) => {
                held.left = held.left.saturating_sub(event.count.max(1));
                let took = duration(event.seconds - held.seconds, &reader.lines).ok();
                held.record.measured =
                    took.filter(|_| held.left == 0 && event.seconds > held.seconds);
            }
            None if event.meaning().1.is_some() => {
                reader.note("passed over a completion of no known request")
            }
            None => {}
        }
        Ok(())
    }

    fn release(&mut self, reader: &mut Reader) -> Result<()> {
        let Some(Held { record, seconds, left, .. }) = self.held.pop_front() else { return Ok(()) };
        if left > 0 && self.completions > 0 {
            reader.note("a request before this line never completes, so it has no measured time");
        }
        let start = reader.start_at(seconds)?;
        reader.ready.push_back(Record { start, ..record });
        Ok(())
    }

    pub(super) fn finish(&mut self, reader: &mut Reader) -> Result<()> {
        if !self.has_requests && self.completions > 0 {
            return Err(reader
                .lines
                .error("", "the trace has only C events, which do not say when a request began")
                .help("record the D events too, as with blktrace -a issue -a complete"));
        }
        (0..self.held.len()).try_for_each(|_| self.release(reader))
    }
}
