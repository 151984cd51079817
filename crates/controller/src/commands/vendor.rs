//! HP's commands for exercising the mechanism: SPECIAL SEEK, INTERFACE CONTROL and MEDIA TEST.

use spindlesim_media::{DATA_BYTES, Data, Track};

use super::Command;
use super::buffer::buffer_bytes;
use crate::Machine;
use crate::disk::DiskProcessor;
use crate::disk::Stream;
use crate::disk::worst_case_pattern;
use crate::stop::{BAD_FIELD, Fallible, ensure};
use crate::tables::Access;

impl<M: Machine> Command<'_, M> {
    pub(super) async fn special_seek(&mut self) -> Fallible {
        let track = self.tables().addressed_track(&self.cdb, true)?;
        self.seek_to(track.at(0)).await
    }

    /// Returns the status word if asked, and then the state of the interface's lines.
    pub(super) async fn interface_control(&mut self) -> Fallible {
        self.take_heads().await?;
        let (firmware, word) = (self.tables().params.firmware, self.cdb.field(2, 3) as u16);
        let answer = self.disk.supervisor.interface_command(self.hw, firmware, word).await?;
        // A condition that leaves Attention set was not recovered, so PER must not report it.
        if self.disk.supervisor.needs_attention(self.hw) {
            self.disk.log_incidents(self.hw.tables_mut());
        }
        let [high, low] = answer.word.to_be_bytes();
        let bytes = [high, low, answer.lines];
        self.reply(&bytes[if self.cdb.bit(1, 0) { 0 } else { 2 }..], 3)
    }

    pub(super) async fn media_test(&mut self) -> Fallible {
        let [writes, physical, internal, random, reseeds] =
            [4, 3, 2, 1, 0].map(|bit| self.cdb.bit(1, bit));
        ensure((writes || !internal) && (random || !reseeds), BAD_FIELD)?;
        let track = physical.then(|| self.tables().addressed_track(&self.cdb, true)).transpose()?;
        let size = self.tables().block_sectors;
        let lbas = track.map(|track| self.tables().saved.layout.lbas_on(track));
        let mut block = lbas.as_ref().map_or(self.cdb.address(), |lbas| lbas.start / size);
        let unused_track = track.filter(|_| lbas.is_some_and(|lbas| lbas.is_empty()));
        let mut stream = Stream::at(self.tables().sectors_of(block, 1)?.start);
        if reseeds {
            self.memory.random_state = block;
        }
        self.take_heads().await?;
        self.disk.cache.forget_reads();
        let pattern = Vec::from_iter((0..size as usize).map(|index| match internal {
            true => worst_case_pattern(0),
            false => Data::new(&buffer_bytes(self.hw, index * DATA_BYTES, DATA_BYTES)),
        }));
        if let Some(track) = unused_track {
            return self.test_unused_track(track, &pattern, writes).await;
        }
        for _ in 0..self.cdb.field(6, 8) {
            if stream.lba != block * size {
                stream = Stream::at(block * size);
            }
            for data in &pattern {
                if writes {
                    self.disk.write_next(self.hw, &mut stream, std::slice::from_ref(data)).await?;
                } else {
                    self.disk.read_next(self.hw, &mut stream, Access::Read).await?;
                }
            }
            block = if random { self.random_block() } else { (block + 1) % self.tables().blocks() };
        }
        Ok(())
    }

    /// A spare or a reserved track has no block for the test to go on from, so the test goes round
    /// that track alone (assumed).
    async fn test_unused_track(
        &mut self,
        track: Track,
        pattern: &[Data],
        writes: bool,
    ) -> Fallible {
        let sectors = self.tables().saved.layout.geometry().sectors_on(track.cylinder);
        let passes = (0..sectors).cycle().zip(pattern.iter().cycle());
        for (sector, data) in passes.take(self.cdb.field(6, 8) as usize * pattern.len()) {
            if writes {
                self.disk.write_data(self.hw, track.at(sector), data).await?;
            } else {
                self.disk.read_place(self.hw, track.at(sector)).await?;
            }
        }
        Ok(())
    }

    /// The firmware's own generator, a linear congruential one (assumed).
    fn random_block(&mut self) -> u32 {
        self.memory.random_state =
            self.memory.random_state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        ((u64::from(self.memory.random_state) * u64::from(self.tables().blocks())) >> 32) as u32
    }
}
