//! Workloads while they run, any number at once.

use std::collections::VecDeque;

use spindlesim_scsi::{Fill, Request, Status, Tag, TagKind, opcode};
use spindlesim_timeline::{Instant, Purpose, Random, stream};

use super::Player;
use crate::stamp;
use crate::workload::Workload;

#[derive(Clone)]
pub(super) struct Feed<'a> {
    /// Of its step.
    index: usize,
    workload: &'a Workload,
    random: Random,
    /// The drive's blocks as the step began.
    capacity: u32,
    sent: u32,
    outstanding: u32,
    /// When each free place in its queue is taken, after the host's thinking.
    free_from: VecDeque<Instant>,
}

impl<'a> Player<'a> {
    pub(super) fn run_workload(&mut self, workload: &'a Workload) {
        let (index, drive) = (self.steps.len() - 1, self.host.drive());
        let places = workload.commands.min(workload.depth.into()) as usize;
        self.feeds.push(Feed {
            index,
            workload,
            random: stream(self.scenario.seed ^ (index as u64) << 40, Purpose::Workload),
            capacity: drive.model().sectors() / drive.block_sectors(),
            sent: 0,
            outstanding: 0,
            free_from: vec![drive.now(); places].into(),
        });
        self.feed();
        self.await_workload();
    }

    /// Sees the latest step's workload through, unless it runs in the background.
    pub(super) fn await_workload(&mut self) {
        while self.feeds.last().is_some_and(|feed| {
            feed.index + 1 == self.steps.len() && !self.scenario.steps[feed.index].background
        }) {
            self.offer_fork();
            self.attend(Instant::NEVER);
        }
    }

    /// When a workload next has something to do, unless a command ends first.
    pub(super) fn next_feeding(&self) -> Instant {
        let times = self.feeds.iter().filter_map(|feed| feed.free_from.front());
        times.min().copied().unwrap_or(Instant::NEVER)
    }

    /// A command of the step with `index` has ended. The host thinks about one at a time.
    pub(super) fn make_room(&mut self, index: usize) {
        let now = self.host.now();
        let Some(feed) = self.feeds.iter_mut().find(|feed| feed.index == index) else { return };
        feed.outstanding -= 1;
        let planned = feed.sent + feed.free_from.len() as u32;
        if planned < feed.workload.commands || feed.workload.depth == 1 {
            let from = feed.free_from.back().map_or(now, |last| now.max(*last));
            feed.free_from.push_back(from + feed.workload.think);
        }
    }

    /// Sends the commands that are due, and ends the workloads that have no more.
    pub(super) fn feed(&mut self) {
        let (now, is_over) = (self.host.now(), self.is_over());
        for place in 0..self.feeds.len() {
            while self.feeds[place].free_from.pop_front_if(|from| *from <= now || is_over).is_some()
            {
                let Feed { index, sent, workload, .. } = self.feeds[place];
                if is_over {
                    self.steps[index].status = Status::NoResponse;
                } else if sent < workload.commands {
                    let request = self.next_request(place);
                    self.submit(index, request);
                }
            }
        }
        for feed in
            self.feeds.extract_if(.., |feed| feed.outstanding == 0 && feed.free_from.is_empty())
        {
            self.steps[feed.index].end = now;
        }
    }

    fn next_request(&mut self, place: usize) -> Request {
        let feed = &mut self.feeds[place];
        let (index, number) = (feed.index, feed.sent);
        (feed.sent, feed.outstanding) = (number + 1, feed.outstanding + 1);
        let mut request = self.scenario.steps[index].request.clone();
        let cdb =
            *request.cdb.insert(feed.workload.command(number, feed.capacity, &mut feed.random));
        if feed.workload.depth > 1 && request.identify {
            request.tag =
                Some(Tag { kind: request.tag.map_or(TagKind::Simple, |tag| tag.kind), number: 0 });
        }
        if cdb.opcode() == opcode::WRITE_10 {
            (request.data_out, request.fill) =
                (Vec::new(), Some(Fill::Stamped(stamp(index as u32 + 1, number))));
        }
        request
    }
}
