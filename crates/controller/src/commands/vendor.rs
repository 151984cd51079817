//! HP's commands for exercising the mechanism: SPECIAL SEEK, INTERFACE CONTROL and MEDIA TEST.

use spindlesim_media::{DATA_BYTES, Data};
use spindlesim_timeline::Instant;

use super::buffer::buffer_bytes;
use crate::disk::self_test::worst_case_pattern;
use crate::disk::stream::Stream;
use crate::tables::logs::Access;
use crate::task::{BAD_FIELD, OUT_OF_RANGE, Outcome, Stop, Task, ensure};
use crate::{Controller, Machine};

impl Controller {
    pub(super) fn special_seek(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let track = self.addressed_track(&task.cdb, true)?;
        self.seek_to(hw, task, track.at(0))
    }

    /// Returns the status word if asked, and then the state of the interface's lines.
    pub(super) fn interface_control(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        self.take_heads(hw, task)?;
        let answer = self.supervisor.interface_command(
            hw,
            self.params.firmware,
            task.cdb.field(2, 3) as u16,
        )?;
        // What is left under Attention was not recovered, so PER must not report it as if it were.
        if self.supervisor.needs_attention(hw) {
            self.log_incidents();
        }
        let [high, low] = answer.word.to_be_bytes();
        let bytes = [high, low, answer.lines];
        self.reply(hw, task, &bytes[if task.cdb.bit(1, 0) { 0 } else { 2 }..], 3)
    }

    pub(super) fn media_test(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let [writes, physical, internal, random, reseeds] =
            [4, 3, 2, 1, 0].map(|bit| task.cdb.bit(1, bit));
        ensure((writes || !internal) && (random || !reseeds), BAD_FIELD)?;
        let mut block = task.cdb.address();
        if physical {
            let lbas = self.saved.layout.lbas_on(self.addressed_track(&task.cdb, true)?);
            ensure(!lbas.is_empty(), OUT_OF_RANGE)?;
            block = lbas.start / self.block_sectors;
        }
        let mut stream = Stream::at(self.sectors_of(block, 1)?.start);
        if reseeds {
            self.random_state = block;
        }
        self.take_heads(hw, task)?;
        self.cache.forget_reads();
        let pattern: Vec<Data> = (0..self.block_sectors as usize)
            .map(|index| {
                if internal {
                    worst_case_pattern(0)
                } else {
                    Data::new(&buffer_bytes(hw, index * DATA_BYTES, DATA_BYTES))
                }
            })
            .collect();

        for _ in 0..task.cdb.field(6, 8) {
            self.heed_host(hw, task.connected)?;
            if stream.lba != block * self.block_sectors {
                stream = Stream::at(block * self.block_sectors);
            }
            for data in &pattern {
                if writes {
                    self.write_next(hw, &mut stream, data.clone(), Instant::ZERO)?;
                } else {
                    self.read_next(hw, &mut stream, Access::Read)?;
                }
            }
            block = if random { self.random_block() } else { (block + 1) % self.blocks() };
        }
        // A recovered error is reported whatever PER says.
        self.recovered.map_or(Ok(()), |report| Err(Stop::Check(report)))
    }

    /// The firmware's own generator, a linear congruential one (assumed).
    fn random_block(&mut self) -> u32 {
        self.random_state = self.random_state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        ((u64::from(self.random_state) * u64::from(self.blocks())) >> 32) as u32
    }
}
