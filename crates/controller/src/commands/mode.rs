//! MODE SENSE, MODE SELECT, and the two commands that change one setting each.

use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::{big_endian, opcode};

use super::Command;
use crate::Machine;
use crate::disk::DiskProcessor;
use crate::stop::{BAD_FIELD, BAD_LENGTH, BAD_PARAMETER, Fallible, ensure};
use crate::tables::Pages;
use crate::unit::Attention;

impl<M: Machine> Command<'_, M> {
    pub(super) fn mode_sense(&mut self) -> Fallible {
        let cdb = self.cdb;
        let pages = match cdb.byte(2) >> 6 {
            0 => self.tables().pages,
            1 => Pages::changeable(&self.tables().params),
            2 => self.tables().default_pages(),
            _ => self.tables().saved_pages(),
        };
        // Page 00h asks for the header and the block descriptor alone.
        let code = cdb.byte(2) & 0x3F;
        let pages = if code == 0 { &[] } else { pages.page(code).ok_or(BAD_FIELD)? };
        let descriptor = [
            self.tables().blocks().min(0xFF_FFFF),
            self.tables().block_sectors * DATA_BYTES as u32,
        ]
        .map(u32::to_be_bytes)
        .concat();
        let descriptor = if cdb.bit(1, 3) { &[] } else { descriptor.as_slice() };
        let (described, following) =
            (descriptor.len() as u8, (descriptor.len() + pages.len()) as u8);
        // The WP and DPOFUA bits.
        let params = &self.tables().params;
        let device = u8::from(params.jumper.write_protect) << 7 | u8::from(params.takes_dpo()) << 4;
        let header = match cdb.opcode() {
            opcode::MODE_SENSE_6 => vec![following + 3, 0, device, described],
            _ => vec![0, following + 6, 0, device, 0, 0, 0, described],
        };
        self.reply(&[&header, descriptor, pages].concat(), cdb.length())
    }

    /// Nothing changes unless the whole list is valid, and can be saved if that is asked.
    pub(super) async fn mode_select(&mut self) -> Fallible {
        let list = self.receive(self.cdb.length() as usize).await?;
        let (mut pages, mut block_sectors) = (self.tables().pages, self.tables().block_sectors);
        if !list.is_empty() {
            let header_bytes = if self.cdb.opcode() == opcode::MODE_SELECT_6 { 4 } else { 8 };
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
            pages = pages.updated(rest, &Pages::changeable(&self.tables().params), true)?;
        }
        let saves = self.cdb.bit(1, 0);
        if saves {
            self.take_heads().await?;
            self.disk.visit_system_area(self.hw).await?;
        }
        if (pages, block_sectors) != (self.tables().pages, self.tables().block_sectors) {
            if self.disk.cache.is_dirty() {
                self.take_heads().await?;
            }
            self.disk.cache.forget_reads();
            self.hw.tables_mut().adopt_pages(pages, block_sectors);
            self.tell_others(Attention::ModeChanged);
        }
        if saves {
            self.hw.tables_mut().save_pages();
        }
        Ok(())
    }

    pub(super) fn change_definition(&mut self) -> Fallible {
        let ccs = match self.cdb.byte(3) {
            0 => self.tables().pages.is_ccs(),
            definition => definition != 3,
        };
        if ccs != self.tables().pages.is_ccs() {
            self.hw.tables_mut().pages = self.tables().pages.with_ccs(ccs);
            self.tell_others(Attention::DefinitionChanged);
        }
        if self.cdb.bit(2, 0) {
            self.hw.tables_mut().saving().pages =
                self.tables().saved_pages().with_ccs(ccs).page(0x3F).unwrap_or_default().to_vec();
        }
        Ok(())
    }

    /// The new ID holds from the next reset.
    pub(super) fn change_scsi_id(&mut self) -> Fallible {
        let byte = self.cdb.byte(4);
        self.hw.tables_mut().saving().scsi_id = match self.cdb.opcode() {
            opcode::CHANGE_WIDE_SCSI_ID => {
                ensure(self.tables().params.bus.wide || byte < 8, BAD_FIELD)?;
                Some(byte)
            }
            _ => (byte & 0b1000 != 0).then_some(byte & 0b111),
        };
        Ok(())
    }
}
