//! Commands that only ask: INQUIRY, REQUEST SENSE and READ CAPACITY.

use spindlesim_media::{DATA_BYTES, Lba};
use spindlesim_scsi::{SenseKey, asc};

use crate::report::{Report, SenseLayout};
use crate::task::{BAD_FIELD, OUT_OF_RANGE, Outcome, Task, ensure};
use crate::{Controller, Machine};

impl Controller {
    pub(super) fn inquiry(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let identity = &self.params.identity;
        let mut data = match (task.cdb.bit(1, 0), task.cdb.byte(2)) {
            (false, 0) => {
                let version = if self.pages.is_ccs() { 1 } else { 2 };
                // WBus16, then Sync, Linked and CmdQue.
                let features =
                    if self.pages.is_ccs() { 0 } else { u8::from(self.params.wide) << 5 | 0x1A };
                let names = format!("{:8}{:16}", "HP", identity.product);
                [&[0, 0, version, version, 31, 0, 0, features], names.as_bytes(), &self.revision()]
                    .concat()
            }
            (true, 0x00) => vec![0, 0x00, 0, 2, 0x00, 0x80],
            (true, 0x80) => {
                [&[0, 0x80, 0, identity.serial.len() as u8], identity.serial.as_bytes()].concat()
            }
            _ => return Err(BAD_FIELD),
        };
        if task.request.lun | task.cdb.lun() != 0 {
            data[0] = 0x7F;
        }
        self.reply(hw, task, &data, task.cdb.length())
    }

    pub(super) fn revision(&self) -> [u8; 4] {
        let built_in = self.params.identity.revision.as_bytes();
        self.saved
            .revision
            .unwrap_or(std::array::from_fn(|i| built_in.get(i).copied().unwrap_or(b' ')))
    }

    /// With nothing else to report, the sense data shows the last code that the drive recovered
    /// from.
    pub(super) fn request_sense(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let initiator = &mut self.initiators[task.initiator()];
        let no_unit =
            (task.request.lun | task.cdb.lun() != 0).then_some(Report::illegal(asc::NO_SUCH_UNIT));
        let report = (initiator.sense.take().or(no_unit))
            .or_else(|| initiator.unit_attention.take())
            .or_else(|| self.take_deferred(task.initiator()))
            .or_else(|| {
                self.unreported.take().map(|condition| Report::of(SenseKey::NO_SENSE, condition))
            })
            .unwrap_or(Report::new(SenseKey::NO_SENSE, asc::NONE));
        let (firmware, ccs) = (self.params.firmware, self.pages.is_ccs());
        // Before SCSI-2, a length of 0 asked for four bytes.
        let allocation = if ccs && task.cdb.length() == 0 { 4 } else { task.cdb.length() };
        self.reply(hw, task, &report.encode(firmware, SenseLayout::of(firmware, ccs)), allocation)
    }

    /// With PMI it gives the last block before the next change of track.
    pub(super) fn read_capacity(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let from = task.cdb.address();
        let last = if task.cdb.bit(8, 0) {
            let lba = self.sectors_of(from, 0)?.start;
            let run = self.saved.layout.locate(Lba(lba)).ok_or(OUT_OF_RANGE)?;
            ((lba + run.length) / self.block_sectors).max(from + 1) - 1
        } else {
            ensure(from == 0, BAD_FIELD)?;
            self.blocks() - 1
        };
        let data = [last, self.block_sectors * DATA_BYTES as u32].map(u32::to_be_bytes).concat();
        self.reply(hw, task, &data, 8)
    }
}
