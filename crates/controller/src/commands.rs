//! The command set: one table of what each firmware accepts, and a file for each family.

mod access_log;
mod buffer;
mod defects;
mod format;
mod inquiry;
mod log;
mod long;
mod mode;
mod read;
mod reserve;
mod transfer;
mod unit;
mod vendor;
mod verify;
mod write;

use spindlesim_scsi::Cdb;
use spindlesim_scsi::opcode::*;
use spindlesim_supervisor::Firmware;

pub(crate) use self::reserve::Reservation;
use crate::task::{BAD_FIELD, Outcome, Stop, Task};
use crate::{Controller, Machine};

/// The state that the drive must be in for a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Needs {
    /// Any, and it passes a unit attention by.
    Nothing,
    /// Any but starting up.
    Power,
    /// Ready.
    Medium,
}

/// What the firmwares know of one command.
#[derive(Debug)]
pub struct CommandInfo {
    /// Its operation code.
    pub opcode: u8,
    pub(crate) needs: Needs,
    /// The bits that may be set in byte 1, besides the LUN, in the early and in the late firmware.
    /// `None` if that firmware lacks the command.
    flags: [Option<u8>; 2],
    /// The same for the bytes between that and the control byte.
    fields: &'static [u8],
}

impl CommandInfo {
    #[inline]
    pub(crate) fn find(firmware: Firmware, opcode: u8) -> Option<&'static Self> {
        let index = COMMANDS.binary_search_by_key(&opcode, |info| info.opcode).ok()?;
        Some(&COMMANDS[index]).filter(|info| info.is_in(firmware))
    }

    /// Whether `firmware` has it.
    pub fn is_in(&self, firmware: Firmware) -> bool {
        self.flags[firmware as usize].is_some()
    }

    /// Whether every reserved and unsupported bit is zero. Flag needs Link.
    pub(crate) fn accepts(&self, firmware: Firmware, cdb: &Cdb) -> bool {
        let flags = self.flags[firmware as usize].unwrap_or(0) | 0xE0;
        let fields_fit =
            cdb.bytes()[2..].iter().zip(self.fields).all(|(byte, allowed)| byte & !allowed == 0);
        cdb.byte(1) & !flags == 0 && fields_fit && matches!(cdb.control(), 0b00 | 0b01 | 0b11)
    }
}

/// Every command of either firmware, by operation code.
pub fn supported_commands() -> &'static [CommandInfo] {
    COMMANDS
}

const fn both(opcode: u8, needs: Needs, flags: u8, fields: &'static [u8]) -> CommandInfo {
    differing(opcode, needs, [flags, flags], fields)
}

const fn differing(
    opcode: u8,
    needs: Needs,
    [early, late]: [u8; 2],
    fields: &'static [u8],
) -> CommandInfo {
    CommandInfo { opcode, needs, flags: [Some(early), Some(late)], fields }
}

const fn late(opcode: u8, flags: u8, fields: &'static [u8]) -> CommandInfo {
    CommandInfo { opcode, needs: Needs::Medium, flags: [None, Some(flags)], fields }
}

#[rustfmt::skip]
static COMMANDS: &[CommandInfo] = {
    use Needs::{Medium, Nothing, Power};
    const X: u8 = 0xFF;
    const ADDRESS: &[u8] = &[X, X, X, X, 0, 0, 0];
    const LENGTH: &[u8] = &[0, 0, 0, 0, 0, X, X];
    const ADDRESS_AND_LENGTH: &[u8] = &[X, X, X, X, 0, X, X];
    &[
        both(TEST_UNIT_READY, Medium, 0x00, &[0, 0, 0]),
        both(REZERO_UNIT, Medium, 0x00, &[0, 0, 0]),
        both(REQUEST_SENSE, Nothing, 0x00, &[0, 0, X]),
        both(FORMAT_UNIT, Medium, 0x1F, &[0, 0, 0x01]),
        both(REASSIGN_BLOCKS, Medium, 0x00, &[0, 0, 0]),
        both(READ_6, Medium, 0x1F, &[X, X, X]),
        both(WRITE_6, Medium, 0x1F, &[X, X, X]),
        both(SEEK_6, Medium, 0x1F, &[X, X, 0]),
        both(INQUIRY, Nothing, 0x01, &[X, 0, X]),
        both(MODE_SELECT_6, Medium, 0x11, &[0, 0, X]),
        both(RESERVE, Power, 0x1E, &[X, X, X]),
        both(RELEASE, Power, 0x1E, &[X, 0, 0]),
        both(MODE_SENSE_6, Medium, 0x08, &[X, 0, X]),
        differing(START_STOP_UNIT, Power, [0x00, 0x01], &[0, 0, 0x01]),
        both(RECEIVE_DIAGNOSTIC, Medium, 0x00, &[0, X, X]),
        differing(SEND_DIAGNOSTIC, Medium, [0x07, 0x17], &[0, 0, 0]),
        both(READ_CAPACITY, Medium, 0x00, &[X, X, X, X, 0, 0, 0x01]),
        differing(READ_10, Medium, [0x00, 0x08], ADDRESS_AND_LENGTH),
        differing(WRITE_10, Medium, [0x00, 0x08], ADDRESS_AND_LENGTH),
        both(SEEK_10, Medium, 0x00, ADDRESS),
        both(WRITE_AND_VERIFY, Medium, 0x02, ADDRESS_AND_LENGTH),
        both(VERIFY, Medium, 0x02, ADDRESS_AND_LENGTH),
        both(SYNCHRONIZE_CACHE, Medium, 0x02, ADDRESS_AND_LENGTH),
        both(READ_DEFECT_DATA, Medium, 0x00, &[0x1F, 0, 0, 0, 0, X, X]),
        differing(WRITE_BUFFER, Medium, [0x00, 0x05], &[0, X, X, X, X, X, X]),
        both(READ_BUFFER, Medium, 0x00, &[0, X, X, X, X, X, X]),
        both(READ_LONG, Medium, 0x02, ADDRESS_AND_LENGTH),
        both(WRITE_LONG, Medium, 0x00, ADDRESS_AND_LENGTH),
        late(CHANGE_DEFINITION, 0x00, &[0x01, 0x03, 0, 0, 0, 0, 0]),
        late(WRITE_SAME, 0x06, ADDRESS_AND_LENGTH),
        both(LOG_SELECT, Medium, 0x03, &[0xC0, 0, 0, 0, 0, X, X]),
        both(LOG_SENSE, Medium, 0x01, &[X, 0, 0, X, X, X, X]),
        both(MODE_SELECT_10, Medium, 0x11, LENGTH),
        both(MODE_SENSE_10, Medium, 0x08, &[X, 0, 0, 0, 0, X, X]),
        late(CHANGE_SCSI_ID, 0x00, &[0, 0, 0x0F]),
        late(CHANGE_WIDE_SCSI_ID, 0x00, &[0, 0, 0x0F]),
        both(SPECIAL_SEEK, Medium, 0x00, ADDRESS),
        both(REFORMAT_TRACK, Medium, 0x00, ADDRESS_AND_LENGTH),
        both(READ_HEADERS, Medium, 0x01, ADDRESS_AND_LENGTH),
        both(INTERFACE_CONTROL, Medium, 0x01, &[X, X, 0, 0, 0, 0, 0]),
        late(READ_FULL, 0x01, ADDRESS_AND_LENGTH),
        both(MEDIA_TEST, Medium, 0x1F, &[X; 7]),
        both(ACCESS_LOG, Medium, 0x03, LENGTH),
        late(WRITE_FULL, 0x01, ADDRESS_AND_LENGTH),
        both(MANAGE_PRIMARY, Medium, 0x1F, &[0; 7]),
        both(EXECUTE_DATA, Medium, 0x03, &[X; 7]),
    ]
};

impl Controller {
    /// Carries out a command that has passed every check.
    pub(crate) fn perform(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        match task.cdb.opcode() {
            READ_6 | READ_10 => self.read(hw, task),
            WRITE_6 | WRITE_10 => self.write(hw, task),
            TEST_UNIT_READY => unit::test_unit_ready(hw),
            REZERO_UNIT => self.rezero_unit(hw, task),
            REQUEST_SENSE => self.request_sense(hw, task),
            FORMAT_UNIT => self.format_unit(hw, task),
            REASSIGN_BLOCKS => self.reassign_blocks(hw, task),
            SEEK_6 | SEEK_10 => self.seek(hw, task),
            INQUIRY => self.inquiry(hw, task),
            MODE_SELECT_6 | MODE_SELECT_10 => self.mode_select(hw, task),
            MODE_SENSE_6 | MODE_SENSE_10 => self.mode_sense(hw, task),
            RESERVE => self.reserve(task),
            RELEASE => self.release(task),
            START_STOP_UNIT => self.start_stop_unit(hw, task),
            RECEIVE_DIAGNOSTIC => self.receive_diagnostic(hw, task),
            SEND_DIAGNOSTIC => self.send_diagnostic(hw, task),
            READ_CAPACITY => self.read_capacity(hw, task),
            WRITE_AND_VERIFY => self.write_and_verify(hw, task),
            VERIFY => self.verify(hw, task),
            SYNCHRONIZE_CACHE => self.synchronize_cache(hw, task),
            READ_DEFECT_DATA => self.read_defect_data(hw, task),
            WRITE_BUFFER => self.write_buffer(hw, task),
            READ_BUFFER => self.read_buffer(hw, task),
            READ_LONG => self.read_long(hw, task),
            WRITE_LONG => self.write_long(hw, task),
            CHANGE_DEFINITION => self.change_definition(task),
            WRITE_SAME => self.write_same(hw, task),
            LOG_SELECT => self.log_select(hw, task),
            LOG_SENSE => self.log_sense(hw, task),
            CHANGE_SCSI_ID | CHANGE_WIDE_SCSI_ID => self.change_scsi_id(task),
            SPECIAL_SEEK => self.special_seek(hw, task),
            REFORMAT_TRACK => self.reformat_track(hw, task),
            READ_HEADERS => self.read_headers(hw, task),
            INTERFACE_CONTROL => self.interface_control(hw, task),
            READ_FULL => self.read_full(hw, task),
            MEDIA_TEST => self.media_test(hw, task),
            ACCESS_LOG => self.access_log(hw, task),
            WRITE_FULL => self.write_full(hw, task),
            MANAGE_PRIMARY => self.manage_primary(hw, task),
            EXECUTE_DATA => self.execute_data(hw, task),
            _ => Err(BAD_FIELD),
        }
    }

    /// Leaves the bus and gets the platters up to date, before work that needs the heads. If a
    /// cached write of the same initiator fails, the work is not done: it might read the old data.
    fn take_heads(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        self.cache.stop_reading_ahead();
        self.disconnect(hw, task)?;
        self.flush(hw)?;
        self.take_deferred(task.initiator()).map_or(Ok(()), |report| Err(Stop::Check(report)))
    }
}
