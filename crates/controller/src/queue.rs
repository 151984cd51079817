//! The task queue of logical unit 0: which commands may wait, and which goes next.

use std::collections::VecDeque;
use std::ops::Range;

use spindlesim_media::{Cylinder, Lba};
use spindlesim_scsi::{INITIATORS, Status, TagKind};
use spindlesim_timeline::Instant;

use crate::bus::{Nexus, Process};
use crate::command_set::direction;
use crate::tables::{Access, Tables};

/// A command that has been overtaken this often goes next, however far away it is.
const PATIENCE: u32 = 64;

/// The place that a new command is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QueueAdmission {
    /// Nothing is before it.
    AtOnce,
    /// It waits its turn.
    InTurn,
    /// It goes before all that are waiting, because it may be the initiator's answer to an error.
    Ahead,
    /// It has the nexus of another, so the initiator has lost track of its commands.
    Overlapped,
    Refused(Status),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct TaskQueue {
    /// The waiting commands, each with the number of later commands that have overtaken it.
    waiting: VecDeque<(Box<Process>, u32)>,
    /// For each initiator, when its contingent allegiance began, if one is holding its commands.
    allegiances: [Option<Instant>; INITIATORS],
    /// The initiator, if any, with exclusive use of the drive: between linked commands, and in
    /// extended contingent allegiance until RELEASE RECOVERY.
    pub linked: Option<u8>,
    pub recovering: Option<u8>,
}

/// The blocks of a READ or WRITE, and whether it writes, if a simple tag lets it be reordered.
fn reorderable(process: &Process) -> Option<(Range<u64>, bool)> {
    let writes = direction(&process.cdb)? == Access::Write;
    let first = u64::from(process.cdb.address());
    (process.tag?.kind == TagKind::Simple)
        .then_some((first..first + u64::from(process.cdb.blocks()), writes))
}

fn cylinders_between(tables: &Tables, here: Cylinder, block: u64) -> u32 {
    let sector = u32::try_from(block * u64::from(tables.block_sectors)).ok();
    let run = sector.and_then(|sector| tables.saved.layout.locate(Lba(sector)));
    run.map_or(0, |run| run.start.track.cylinder.0.abs_diff(here.0))
}

impl TaskQueue {
    pub(crate) fn nexuses(&self) -> impl Iterator<Item = Nexus> {
        self.waiting.iter().map(|(process, _)| process.nexus())
    }

    /// Begins `initiator`'s contingent allegiance at `since`, or clears it with `None`.
    pub(crate) fn set_allegiance(&mut self, initiator: u8, since: Option<Instant>) {
        self.allegiances[usize::from(initiator)] = since;
    }

    fn is_held(&self, initiator: u8) -> bool {
        self.allegiances[usize::from(initiator)].is_some()
    }

    /// Whether `process` follows a contingent allegiance: it is untagged, or was sent since.
    pub(crate) fn follows_check(&self, process: &Process) -> bool {
        self.allegiances[usize::from(process.initiator)]
            .is_some_and(|since| process.tag.is_none() || since <= process.completion.started)
    }

    /// Where `process` goes while `active` is being served, in a queue for `depth` commands.
    pub(crate) fn admit(
        &self,
        process: &Process,
        active: Option<Nexus>,
        depth: usize,
    ) -> QueueAdmission {
        let (nexus, follows_check) = (process.nexus(), self.follows_check(process));
        if self.recovering.or(self.linked).is_some_and(|holder| holder != nexus.initiator)
            || nexus.tag.is_some() && !process.may_disconnect
        {
            return QueueAdmission::Refused(Status::Busy);
        }
        let jumps_queue = nexus.tag.is_none() && (follows_check || self.recovering.is_some());
        let clashes = |other: Nexus| {
            other == nexus
                || !jumps_queue
                    && other.shares_path(nexus)
                    && (other.tag.is_none() || nexus.tag.is_none())
        };
        let outstanding = self.waiting.len() + usize::from(active.is_some());
        let held = self.is_held(nexus.initiator) && !follows_check || self.recovering.is_some();
        match nexus.tag {
            _ if self.nexuses().chain(active).any(clashes) => QueueAdmission::Overlapped,
            _ if jumps_queue => QueueAdmission::Ahead,
            Some(_) if outstanding >= depth => QueueAdmission::Refused(Status::QueueFull),
            None if outstanding >= depth => QueueAdmission::Refused(Status::Busy),
            _ if held || outstanding > 0 => QueueAdmission::InTurn,
            _ => QueueAdmission::AtOnce,
        }
    }

    pub(crate) fn push(&mut self, process: Box<Process>) {
        if process.urgent || process.tag.is_some_and(|tag| tag.kind == TagKind::Head) {
            self.waiting.push_front((process, PATIENCE));
        } else {
            self.waiting.push_back((process, 0));
        }
    }

    /// Takes the next command: of the leading simple-tagged ones, the nearest to cylinder `here`,
    /// unless reordering would change what a read returns or what the platters end up holding.
    pub(crate) fn next(&mut self, tables: &Tables, here: Cylinder) -> Option<Box<Process>> {
        if self.waiting.is_empty() || self.linked.is_some() {
            return None;
        }
        let is_free = |process: &Process| {
            let exempt = process.tag.is_none() && self.recovering == Some(process.initiator);
            !self.is_held(process.initiator) && (self.recovering.is_none() || exempt)
        };
        let first = self.waiting.iter().position(|(process, _)| is_free(process))?;
        let mut earlier: Vec<(Range<u64>, bool)> = Vec::new();
        let mut best = (u32::MAX, first);
        for (index, (process, overtaken)) in self.waiting.iter().enumerate().skip(first) {
            let Some((blocks, writes)) = reorderable(process) else { break };
            let depends = earlier.iter().any(|(other, wrote)| {
                (writes || *wrote) && other.start < blocks.end && blocks.start < other.end
            });
            if is_free(process) && !depends {
                best = best.min((cylinders_between(tables, here, blocks.start), index));
            }
            if *overtaken >= PATIENCE {
                break;
            }
            earlier.push((blocks, writes));
        }
        self.waiting.iter_mut().take(best.1).for_each(|(_, overtaken)| *overtaken += 1);
        self.waiting.remove(best.1).map(|(process, _)| process)
    }

    /// Takes out the commands that `chosen` picks.
    pub(crate) fn remove(&mut self, chosen: impl Fn(Nexus) -> bool) -> Vec<Process> {
        let all = std::mem::take(&mut self.waiting).into_iter();
        let (removed, kept): (VecDeque<_>, _) =
            all.partition(|(process, _)| chosen(process.nexus()));
        self.waiting = kept;
        removed.into_iter().map(|(process, _)| *process).collect()
    }
}
