//! VERIFY, and WRITE AND VERIFY.

use std::ops::Range;

use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::{SenseKey, asc};

use super::transfer::sector_out;
use crate::disk::stream::Stream;
use crate::report::Report;
use crate::tables::logs::Access;
use crate::task::{Outcome, Stop, Task};
use crate::{Controller, Machine};

impl Controller {
    pub(super) fn write_and_verify(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let lbas = self.sectors_of(task.cdb.address(), task.cdb.blocks())?;
        if lbas.is_empty() {
            return self.seek_to(hw, task, self.place_of(lbas.start)?);
        }
        self.cache.invalidate(lbas.clone());
        self.write_through(hw, task, lbas.clone())?;
        self.check_sectors(hw, task, lbas)
    }

    pub(super) fn verify(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let lbas = self.sectors_of(task.cdb.address(), task.cdb.blocks())?;
        if task.cdb.bit(1, 1) {
            self.request_data(hw, task, hw.now(), lbas.len() * DATA_BYTES)?;
            self.await_bus(hw)?;
        }
        self.take_heads(hw, task)?;
        self.check_sectors(hw, task, lbas)
    }

    /// Reads `lbas` from the platters, and with BYTCK compares them with the host's data.
    fn check_sectors(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        lbas: Range<u32>,
    ) -> Outcome {
        let mut stream = Stream::at(lbas.start);
        for lba in lbas.clone() {
            self.heed_host(hw, task.connected)?;
            let data = self.read_next(hw, &mut stream, Access::Verify)?;
            if task.cdb.bit(1, 1) && data != sector_out(task, lba - lbas.start) {
                let report = Report::new(SenseKey::MISCOMPARE, asc::MISCOMPARE);
                return Err(Stop::Check(report.with_information(Some(lba / self.block_sectors))));
            }
            self.stop_if_recovered(&stream)?;
        }
        Ok(())
    }
}
