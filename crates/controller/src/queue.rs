//! Which commands may wait, and which goes next.

use std::ops::Range;

use spindlesim_media::Lba;
use spindlesim_scsi::{SenseKey, Status, TagKind, asc};
use spindlesim_timeline::Instant;

use crate::Controller;
use crate::report::Report;
use crate::tables::logs::Access;
use crate::task::{Nexus, Outcome, Stop, Task, ensure};

/// A command that has been overtaken this often goes next, however far away it is.
const PATIENCE: u32 = 64;

/// The blocks of a READ or WRITE with a simple tag, which alone may be reordered, and whether it
/// writes.
fn reorderable(task: &Task) -> Option<(Range<u64>, bool)> {
    let writes = task.direction()? == Access::Write;
    let first = u64::from(task.cdb.address());
    (task.request.tag?.kind == TagKind::Simple)
        .then_some((first..first + u64::from(task.cdb.blocks()), writes))
}

impl Controller {
    /// Whether a new command has to wait its turn. It is refused if it cannot.
    pub(crate) fn must_wait(&mut self, task: &mut Task) -> Outcome<bool> {
        let nexus = task.nexus();
        let reserved_for = self.recovering.or(self.linked);
        ensure(
            reserved_for.is_none_or(|holder| holder == nexus.initiator),
            Stop::Status(Status::Busy),
        )?;
        ensure(nexus.tag.is_none() || task.request.may_disconnect, Stop::Status(Status::Busy))?;

        // The first command after a CHECK CONDITION is the initiator's chance to fetch the sense.
        let allegiance = &mut self.initiators[task.initiator()].allegiance_since;
        let follows_check = allegiance
            .take_if(|since| nexus.tag.is_none() || *since <= task.completion.started)
            .is_some();
        let held = allegiance.is_some();
        let jumps_queue = nexus.tag.is_none() && (follows_check || self.recovering.is_some());
        let clashes = |other: Nexus| {
            other == nexus
                || !jumps_queue
                    && other.initiator == nexus.initiator
                    && (other.tag.is_none() || nexus.tag.is_none())
        };
        if self.queue.iter().map(Task::nexus).chain(self.active).any(clashes) {
            self.abort(|other| other.initiator == nexus.initiator);
            return Err(Stop::check(SenseKey::ABORTED_COMMAND, asc::OVERLAPPED_COMMANDS));
        }
        if follows_check && self.pages.aborts_queue_on_error() {
            self.clear_queue(nexus.initiator);
        }
        if jumps_queue {
            task.overtaken = PATIENCE;
            return Ok(self.active.is_some());
        }
        let full = Stop::Status(if nexus.tag.is_some() { Status::QueueFull } else { Status::Busy });
        ensure(
            self.queue.len() + usize::from(self.active.is_some()) < self.params.queue_depth,
            full,
        )?;
        Ok(held || self.active.is_some() || !self.queue.is_empty() || self.recovering.is_some())
    }

    pub(crate) fn enqueue(&mut self, mut task: Task) {
        if task.overtaken == PATIENCE
            || task.request.tag.is_some_and(|tag| tag.kind == TagKind::Head)
        {
            task.overtaken = PATIENCE;
            self.queue.push_front(task);
        } else {
            self.queue.push_back(task);
        }
    }

    /// Takes the next command: the nearest of the simple ones at the front, unless that would
    /// change what a read returns or what the platters end up holding.
    pub(crate) fn next_task(&mut self) -> Option<Task> {
        if self.queue.is_empty() || self.linked.is_some() {
            return None;
        }
        let is_free = |task: &Task| {
            let exempt =
                task.request.tag.is_none() && self.recovering == Some(task.request.initiator);
            self.initiators[task.initiator()].allegiance_since.is_none()
                && (self.recovering.is_none() || exempt)
        };
        let first = self.queue.iter().position(is_free)?;
        let mut earlier: Vec<(Range<u64>, bool)> = Vec::new();
        let mut best = (u32::MAX, first);
        for (index, task) in self.queue.iter().enumerate().skip(first) {
            let Some((blocks, writes)) = reorderable(task) else { break };
            let depends = earlier.iter().any(|(other, wrote)| {
                (writes || *wrote) && other.start < blocks.end && blocks.start < other.end
            });
            if is_free(task) && !depends {
                best = best.min((self.cylinders_to(blocks.start), index));
            }
            if task.overtaken >= PATIENCE {
                break;
            }
            earlier.push((blocks, writes));
        }
        self.queue.iter_mut().take(best.1).for_each(|task| task.overtaken += 1);
        self.queue.remove(best.1)
    }

    fn cylinders_to(&self, block: u64) -> u32 {
        let sector = u32::try_from(block * u64::from(self.block_sectors)).ok();
        let run = sector.and_then(|sector| self.saved.layout.locate(Lba(sector)));
        run.map_or(0, |run| {
            run.start.track.cylinder.0.abs_diff(self.supervisor.cylinder().unwrap_or_default().0)
        })
    }

    /// Ends the queued commands that `chosen` picks, without a status phase.
    pub(crate) fn end_queued(
        &mut self,
        at: Instant,
        status: Status,
        chosen: impl Fn(Nexus) -> bool,
    ) {
        for mut task in std::mem::take(&mut self.queue) {
            if chosen(task.nexus()) {
                (task.completion.status, task.completion.finished) = (status, at);
                self.done.push_back(task.completion);
            } else {
                self.queue.push_back(task);
            }
        }
    }

    /// Ends the queued commands that `chosen` picks, and marks the active one if it is among them.
    pub(crate) fn abort(&mut self, chosen: impl Fn(Nexus) -> bool) {
        self.active.take_if(|active| chosen(*active));
        self.end_queued(self.port.cursor, Status::BusFree, chosen);
    }

    /// Aborts everybody's commands, and tells those who lose some.
    pub(crate) fn clear_queue(&mut self, by: u8) {
        let outstanding = self.queue.iter().map(Task::nexus).chain(self.active);
        for nexus in outstanding.filter(|nexus| nexus.initiator != by) {
            let report = Report::new(SenseKey::UNIT_ATTENTION, asc::CLEARED_BY_ANOTHER);
            self.initiators[usize::from(nexus.initiator)].unit_attention.get_or_insert(report);
        }
        self.abort(|_| true);
    }
}
