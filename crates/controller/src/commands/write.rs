//! WRITE, WRITE SAME and SYNCHRONIZE CACHE.

use std::ops::Range;

use spindlesim_media::{DATA_BYTES, Data};
use spindlesim_scsi::bus::BusPhase;
use spindlesim_timeline::{Duration, Instant};

use super::defects::descriptor;
use super::transfer::{forces_unit_access, sector_out};
use crate::disk::cache::CachedWrite;
use crate::disk::stream::Stream;
use crate::task::{BAD_FIELD, Outcome, Task, ensure};
use crate::{Controller, Machine};

impl Controller {
    pub(super) fn write(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let lbas = self.sectors_of(task.cdb.address(), task.cdb.blocks())?;
        let overhead =
            self.start_time(self.params.overheads.write, self.cache.is_reading_ahead(), false);
        self.cache.invalidate(lbas.clone());
        self.think(hw, task, overhead)?;
        self.after_write = true;
        if lbas.is_empty() {
            return self.seek_to(hw, task, self.place_of(lbas.start)?);
        }
        let count = lbas.len() as u32;
        if !self.pages.caches_writes()
            || forces_unit_access(&task.cdb)
            || count > self.cache.capacity
        {
            return self.write_through(hw, task, lbas);
        }
        while self.cache.dirty_sectors() + count > self.cache.capacity {
            self.disconnect(hw, task)?;
            self.write_back_deferred(hw)?;
        }
        self.request_data(hw, task, hw.now(), lbas.len() * DATA_BYTES)?;
        self.await_bus(hw)?;
        self.heed_host(hw, true)?;
        let sectors: Vec<Data> = (0..count).map(|index| sector_out(task, index)).collect();
        self.cache.keep_written(lbas.start, &sectors);
        self.cache.defer(CachedWrite { initiator: task.initiator(), start: lbas.start, sectors });
        Ok(())
    }

    /// Takes `lbas` from the host, a buffer at a time, while the heads move and the sectors pass.
    pub(super) fn write_through(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        lbas: Range<u32>,
    ) -> Outcome {
        if self.cache.is_dirty() {
            self.take_heads(hw, task)?;
        }
        let pause = self.params.overheads.write_pause;
        if pause > Duration::ZERO {
            self.disconnect(hw, task)?;
        }
        let sector_time = self.transfer_time(task, BusPhase::DataOut, DATA_BYTES);
        let mut stream = Stream::at(lbas.start);
        let mut sectors = Vec::new();
        for start in lbas.clone().step_by(self.cache.capacity as usize) {
            let count = self.cache.capacity.min(lbas.end - start);
            self.request_data(hw, task, hw.now() + pause, count as usize * DATA_BYTES)?;
            let all_here = self.port.cursor;
            self.disconnect(hw, task)?;
            if start == lbas.start {
                self.tend_alignment(hw, start)?;
            }
            sectors =
                (0..count).map(|index| sector_out(task, start - lbas.start + index)).collect();
            for (data, still_to_come) in sectors.iter().zip((0..u64::from(count)).rev()) {
                self.heed_host(hw, task.connected)?;
                let arrives = all_here - sector_time * still_to_come;
                self.write_next(hw, &mut stream, data.clone(), arrives)?;
                self.stop_if_recovered(&stream)?;
            }
        }
        self.cache.keep_written(lbas.end - sectors.len() as u32, &sectors);
        Ok(())
    }

    pub(super) fn write_same(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let (stamps_place, stamps_block) = (task.cdb.bit(1, 2), task.cdb.bit(1, 1));
        ensure(!(stamps_place && stamps_block), BAD_FIELD)?;
        let lbas = self.sectors_to_end(&task.cdb)?;
        self.receive(hw, task, self.block_sectors as usize * DATA_BYTES)?;
        let pattern: Vec<Data> =
            (0..self.block_sectors).map(|index| sector_out(task, index)).collect();
        self.take_heads(hw, task)?;
        self.cache.invalidate(lbas.clone());
        let mut stream = Stream::at(lbas.start);
        for lba in lbas {
            self.heed_host(hw, task.connected)?;
            let (block, index) = (lba / self.block_sectors, lba % self.block_sectors);
            let mut data = pattern[index as usize].clone();
            if stamps_place || stamps_block && index == 0 {
                let stamp = if stamps_block {
                    block.to_be_bytes().to_vec()
                } else {
                    descriptor(self.place_of(lba)?, 1).to_vec()
                };
                data = Data::new(&[&stamp, &data.bytes()[stamp.len()..]].concat());
            }
            self.write_next(hw, &mut stream, data, Instant::ZERO)?;
            self.stop_if_recovered(&stream)?;
        }
        Ok(())
    }

    /// All cached writes are done, whatever the range. With IMMED they are left to the background.
    pub(super) fn synchronize_cache(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        self.sectors_to_end(&task.cdb)?;
        if self.cache.is_dirty() && !task.cdb.bit(1, 1) {
            self.take_heads(hw, task)?;
        }
        Ok(())
    }
}
