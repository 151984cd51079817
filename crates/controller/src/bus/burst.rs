//! Sectors that cross the bus back to back, with nothing to watch for between them. They take one
//! event, and how many have crossed follows from the time.

use spindlesim_media::DATA_BYTES;
use spindlesim_timeline::{Duration, Instant};

use super::process::{Load, Step};
use super::{Agreement, Process};

#[derive(Clone, Copy, Debug)]
pub(super) struct Burst {
    start: Instant,
    each: Duration,
    sectors: u64,
    is_data_out: bool,
}

impl Burst {
    #[inline]
    fn crossed(self, now: Instant) -> u64 {
        ((now.max(self.start) - self.start).nanos() / self.each.nanos()).min(self.sectors)
    }
}

impl Process {
    /// Extends the sector transfer that begins at `start` into a burst of the booked sectors,
    /// taking `each` apiece, that can finish by `until`. Returns when the transfer ends.
    #[inline]
    pub(super) fn lengthen(&mut self, start: Instant, each: Duration, until: Instant) -> Instant {
        let is_sector = |step: &&Step| matches!(step, Step::Move(Load::Sector(_), false));
        let (booked, is_data_out) = match self.script.front() {
            Some(Step::Move(Load::DataOut(count), false)) => (count / DATA_BYTES, true),
            _ => (self.script.iter().take_while(is_sector).count(), false),
        };
        if booked < 2 || each == Duration::ZERO || until < start + each * 2 {
            return start + each;
        }
        let sectors = ((until - start).nanos() / each.nanos()).min(booked as u64);
        self.burst = Some(Burst { start, each, sectors, is_data_out });
        start + each * sectors
    }

    /// Delivers the burst, if one has just ended.
    #[inline]
    pub(super) fn end_burst(&mut self, agreement: Agreement) -> bool {
        let Some(Burst { sectors, is_data_out, .. }) = self.burst.take() else { return false };
        if let Some(Step::Move(Load::DataOut(count), _)) = self.script.front_mut() {
            let before_last = (sectors as usize - 1) * DATA_BYTES;
            (*count, self.arrived) = (*count - before_last, self.arrived + before_last);
        } else if self.request.carries_data {
            self.completion.data_in.reserve(sectors as usize * DATA_BYTES);
        }
        for _ in 0..if is_data_out { 1 } else { sectors } {
            if let Some(Step::Move(load, _)) = self.script.pop_front() {
                self.deliver(load, agreement);
            }
        }
        true
    }

    #[inline]
    pub(crate) fn bytes_arrived(&self, now: Instant) -> usize {
        let burst = self.burst.filter(|burst| burst.is_data_out);
        self.arrived + burst.map_or(0, |burst| burst.crossed(now) as usize * DATA_BYTES)
    }

    #[inline]
    pub(crate) fn has_unsent_at_most(&self, sectors: u32, now: Instant) -> bool {
        let is_enough =
            |burst: Burst| !burst.is_data_out && self.unsent - burst.crossed(now) as u32 <= sectors;
        self.unsent <= sectors || self.burst.is_some_and(is_enough)
    }

    /// When the next sector of a burst will have crossed.
    pub(crate) fn next_crossing(&self, now: Instant) -> Instant {
        self.burst
            .map_or(Instant::NEVER, |burst| burst.start + burst.each * (burst.crossed(now) + 1))
    }
}
