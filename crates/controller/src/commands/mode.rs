//! MODE SENSE, MODE SELECT, and the two commands that change one setting each.

use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::{SenseKey, asc, big_endian, opcode};

use crate::report::Report;
use crate::tables::pages::Pages;
use crate::task::{BAD_FIELD, BAD_LENGTH, BAD_PARAMETER, Outcome, Task, ensure};
use crate::{Controller, Machine};

pub(super) const MODE_CHANGED: Report =
    Report::new(SenseKey::UNIT_ATTENTION, asc::PARAMETERS_CHANGED).qualified(1);

impl Controller {
    pub(super) fn mode_sense(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let cdb = task.cdb;
        let pages = match cdb.byte(2) >> 6 {
            0 => self.pages,
            1 => Pages::changeable(&self.params),
            2 => self.default_pages(),
            _ => self.saved_pages(),
        };
        // Page 00h asks for the header and the block descriptor alone.
        let code = cdb.byte(2) & 0x3F;
        let pages = if code == 0 { &[] } else { pages.page(code).ok_or(BAD_FIELD)? };
        let descriptor = [self.blocks().min(0xFF_FFFF), self.block_sectors * DATA_BYTES as u32]
            .map(u32::to_be_bytes)
            .concat();
        let descriptor = if cdb.bit(1, 3) { &[] } else { descriptor.as_slice() };
        let (described, following) =
            (descriptor.len() as u8, (descriptor.len() + pages.len()) as u8);
        let header = match cdb.opcode() {
            opcode::MODE_SENSE_6 => vec![following + 3, 0, 0, described],
            _ => vec![0, following + 6, 0, 0, 0, 0, 0, described],
        };
        self.reply(hw, task, &[&header, descriptor, pages].concat(), cdb.length())
    }

    /// Nothing changes unless the whole list is valid.
    pub(super) fn mode_select(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let list = self.receive(hw, task, task.cdb.length() as usize)?;
        let (mut pages, mut block_sectors) = (self.pages, self.block_sectors);
        if !list.is_empty() {
            let header_bytes = if task.cdb.opcode() == opcode::MODE_SELECT_6 { 4 } else { 8 };
            let (header, rest) = list.split_at_checked(header_bytes).ok_or(BAD_LENGTH)?;
            let described = big_endian(&header[header_bytes - header_bytes / 4..]) as usize;
            ensure(header[header_bytes / 4] == 0 && matches!(described, 0 | 8), BAD_PARAMETER)?;
            let (descriptor, rest) = rest.split_at_checked(described).ok_or(BAD_LENGTH)?;
            if !descriptor.is_empty() {
                let block_bytes = big_endian(&descriptor[4..]);
                ensure(
                    descriptor[0] == 0
                        && block_bytes.is_power_of_two()
                        && (512..=8192).contains(&block_bytes),
                    BAD_PARAMETER,
                )?;
                block_sectors = block_bytes / DATA_BYTES as u32;
            }
            pages = pages.updated(rest, &Pages::changeable(&self.params), true)?;
        }
        if (pages, block_sectors) != (self.pages, self.block_sectors) {
            if self.cache.is_dirty() {
                self.take_heads(hw, task)?;
            }
            self.cache.forget_reads();
            self.adopt_pages(pages, block_sectors);
            self.tell_others(task.initiator(), MODE_CHANGED);
        }
        if task.cdb.bit(1, 0) {
            self.take_heads(hw, task)?;
            self.visit_system_area(hw)?;
            self.save_pages();
        }
        Ok(())
    }

    pub(super) fn change_definition(&mut self, task: &Task) -> Outcome {
        let ccs = match task.cdb.byte(3) {
            0 => self.pages.is_ccs(),
            definition => definition != 3,
        };
        if ccs != self.pages.is_ccs() {
            self.pages = self.pages.with_ccs(ccs);
            self.tell_others(
                task.initiator(),
                Report::new(SenseKey::UNIT_ATTENTION, asc::CONDITIONS_CHANGED),
            );
        }
        if task.cdb.bit(2, 0) {
            self.saved.pages =
                self.saved_pages().with_ccs(ccs).page(0x3F).unwrap_or_default().to_vec();
        }
        Ok(())
    }

    /// The new ID holds from the next reset.
    pub(super) fn change_scsi_id(&mut self, task: &Task) -> Outcome {
        let byte = task.cdb.byte(4);
        self.saved.scsi_id = match task.cdb.opcode() {
            opcode::CHANGE_WIDE_SCSI_ID => {
                ensure(self.params.wide || byte < 8, BAD_FIELD)?;
                Some(byte)
            }
            _ => (byte & 0b1000 != 0).then_some(byte & 0b111),
        };
        Ok(())
    }
}
