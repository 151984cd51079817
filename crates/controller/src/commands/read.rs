//! READ, from the cache as far as it goes and then from the platters.

use std::ops::Range;

use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::SenseKey;
use spindlesim_scsi::bus::BusPhase;

use super::transfer::forces_unit_access;
use crate::disk::read::Unreadable;
use crate::disk::stream::Stream;
use crate::tables::logs::Access;
use crate::task::{Outcome, Stop, Task};
use crate::{Controller, Machine, Work};

impl Controller {
    pub(super) fn read(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let lbas = self.sectors_of(task.cdb.address(), task.cdb.blocks())?;
        let may_hit = self.pages.caches_reads() && !forces_unit_access(&task.cdb);
        let busy = self.cache.is_reading_ahead();
        let mut hit = may_hit && self.cache.find(lbas.start);
        if !hit {
            self.cache.stop_reading_ahead();
        }
        let overheads =
            if hit { self.params.overheads.read_hit } else { self.params.overheads.read_miss };
        self.think(hw, task, self.start_time(overheads, busy, hit))?;
        self.after_write = false;
        if lbas.is_empty() {
            return Ok(());
        }
        // Reading ahead may have pushed the first sector out meanwhile, or stopped short of it.
        hit = hit && self.cache.find(lbas.start);
        let ahead = self.pages.read_ahead_blocks(task.cdb.blocks()) * self.block_sectors;
        let mut limit =
            (lbas.end + ahead.min(self.cache.capacity)).min(self.saved.layout.capacity());
        let whole_hit = hit && self.cache.get(lbas.end - 1).is_some();
        if self.cache.has_dirty(lbas.start..limit) {
            if whole_hit {
                limit = 0;
            } else {
                self.take_heads(hw, task)?;
            }
            hit = hit && self.cache.find(lbas.start);
        }
        if !hit {
            self.disconnect(hw, task)?;
            self.tend_alignment(hw, lbas.start)?;
            self.cache.open(lbas.start);
        }
        let mut stream = self.cache.take_stream();
        // What was read ahead counts once a host asks for it.
        self.logs.count_sectors(Access::Read, stream.lba.min(lbas.end) - lbas.start);
        self.stream_to_host(hw, task, &mut stream, lbas)?;
        self.cache.read_ahead_to(stream, limit);
        Ok(())
    }

    /// Sends `lbas`, from the front segment as far as it goes and then from the platters.
    fn stream_to_host(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        stream: &mut Stream,
        lbas: Range<u32>,
    ) -> Outcome {
        let (block, capacity) = (self.block_sectors, self.cache.capacity);
        let threshold = self
            .pages
            .reconnect_sectors(capacity.min(lbas.len() as u32))
            .min(capacity - block)
            .max(block);
        let buffer_time = self.transfer_time(task, BusPhase::DataIn, DATA_BYTES) * capacity.into();
        let mut sent = lbas.start;
        loop {
            let have = stream.lba.min(lbas.end) & !(block - 1);
            if have > sent && (task.connected || have - sent >= threshold || have == lbas.end) {
                self.send_cached(hw, task, sent..have)?;
                sent = have;
            }
            if have == lbas.end {
                return Ok(());
            }
            if self.port.cursor > hw.now() + buffer_time {
                // The buffer is full, and the sectors go by until the host has emptied half of it.
                hw.doing(Work::Bus);
                hw.wait_until(self.port.cursor - buffer_time / 2)?;
                stream.left = 0;
            }
            self.heed_host(hw, task.connected)?;
            match self.read_next(hw, stream, Access::Read) {
                Ok(data) => self.cache.push(data),
                Err(lost) => return self.send_up_to_error(hw, task, sent, stream.lba, lost),
            }
            if let Err(stop) = self.stop_if_recovered(stream) {
                self.send_cached(hw, task, sent..stream.lba)?;
                return Err(stop);
            }
        }
    }

    #[inline]
    fn send_cached(&mut self, hw: &mut impl Machine, task: &mut Task, lbas: Range<u32>) -> Outcome {
        for lba in lbas {
            self.reconnect(hw, task, hw.now())?;
            let data = self.cache.get(lba).cloned().unwrap_or_default();
            self.send(hw, task, data.bytes())?;
        }
        Ok(())
    }

    /// Sends the blocks before sector `failed`, and with TB what there is of its own block.
    fn send_up_to_error(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        sent: u32,
        failed: u32,
        lost: Unreadable,
    ) -> Outcome {
        let Stop::Check(report) = lost.stop else { return Err(lost.stop) };
        let block_start = failed - failed % self.block_sectors;
        self.send_cached(hw, task, sent..block_start)?;
        if self.pages.transfers_bad_block() && report.sense.key == SenseKey::MEDIUM_ERROR {
            self.send_cached(hw, task, block_start..failed)?;
            let mut rest = lost.best_guess.unwrap_or_default().bytes().to_vec();
            rest.resize((block_start + self.block_sectors - failed) as usize * DATA_BYTES, 0);
            self.send(hw, task, &rest)?;
        }
        Err(lost.stop)
    }
}
