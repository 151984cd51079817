//! The little that the bridge does itself, because SCSI-2 lacks it and initiators need it.

use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::{Cdb, Completion, Sense, SenseKey, asc, opcode};

pub(crate) const REPORT_LUNS: u8 = 0xA0;
const CHECK_CONDITION: u8 = 0x02;
const BUSY: u8 = 0x08;

/// A command from an initiator.
#[derive(Debug)]
pub(crate) struct Command {
    pub unit: u8,
    pub cdb: Cdb,
    pub data_out: Vec<u8>,
}

/// What to tell it.
#[derive(Debug, Default)]
pub(crate) struct Reply {
    pub status: u8,
    pub sense: Vec<u8>,
    pub data_in: Vec<u8>,
    /// The bytes that the command, as it was sent, would have taken.
    pub data_out_wanted: usize,
}

impl Reply {
    pub(crate) fn refusal(sense: Sense) -> Self {
        Self { status: CHECK_CONDITION, sense: sense.encode(18), ..Self::default() }
    }

    /// A command that has been given no status is reported as busy, so that the initiator tries again.
    pub(crate) fn no_status() -> Self {
        Self { status: BUSY, ..Self::default() }
    }

    pub(crate) fn of(completion: Completion, cut_bytes: usize) -> Self {
        Self {
            status: completion.status.byte().unwrap_or(BUSY),
            sense: completion.sense_data.unwrap_or_default(),
            data_in: completion.data_in,
            data_out_wanted: completion.data_out_wanted + cut_bytes,
        }
    }
}

impl Command {
    /// Answers the command here, or else makes it fit for the drive and says how many bytes of a
    /// write were cut off.
    pub(crate) fn translate(&mut self, block_sectors: u32) -> Result<usize, Reply> {
        let bad_field =
            || Reply::refusal(Sense::new(SenseKey::ILLEGAL_REQUEST, asc::INVALID_CDB_FIELD));
        let (cdb, block_bytes) = (self.cdb, block_sectors as usize * DATA_BYTES);
        let (mut bytes, mut cut) = (cdb.bytes().to_vec(), 0);
        match cdb.opcode() {
            REPORT_LUNS if cdb.byte(2) > 2 || cdb.field(6, 9) < 16 => return Err(bad_field()),
            // Selector 1 asks for well-known units alone, of which there are none.
            REPORT_LUNS => {
                let listed = if cdb.byte(2) == 1 { 0 } else { 8 };
                return Err(Reply {
                    data_in: [vec![0, 0, 0, listed], vec![0; 4 + usize::from(listed)]].concat(),
                    ..Reply::default()
                });
            }
            // Later standards ask for protection information here, and the drive would ignore that.
            opcode::READ_10
            | opcode::WRITE_10
            | opcode::VERIFY
            | opcode::WRITE_AND_VERIFY
            | opcode::WRITE_SAME
                if self.unit == 0 && cdb.lun() != 0 =>
            {
                return Err(bad_field());
            }
            // Later standards gave the allocation length a high byte.
            opcode::INQUIRY if cdb.byte(3) != 0 => (bytes[3], bytes[4]) = (0, 0xFF),
            // On a real bus the drive would be sent padding.
            // Here it writes only the blocks that came whole.
            opcode::WRITE_6 | opcode::WRITE_10 | opcode::WRITE_AND_VERIFY
                if self.data_out.len() < cdb.blocks() as usize * block_bytes =>
            {
                let whole = self.data_out.len() / block_bytes;
                let (operation, flags) = if cdb.opcode() == opcode::WRITE_6 {
                    (opcode::WRITE_10, cdb.byte(1) & 0xE0)
                } else {
                    (cdb.opcode(), cdb.byte(1))
                };
                (bytes, cut) = (
                    Cdb::ten(operation, flags, cdb.address(), whole as u16).bytes().to_vec(),
                    (cdb.blocks() as usize - whole) * block_bytes,
                );
            }
            opcode::WRITE_SAME if self.data_out.len() != block_bytes => return Err(bad_field()),
            _ => {}
        }
        // iSCSI has no linked commands, and an open link would shut out every other session.
        if cdb.control() & 1 != 0 && opcode::name(cdb.opcode()).is_some() {
            return Err(bad_field());
        }
        self.cdb = Cdb::new(&bytes);
        Ok(cut)
    }
}
