//! One protocol data unit: a 48-byte header and a data segment, with their digests.

use std::io::{self, Read, Write};

use crc::{CRC_32_ISCSI, Crc, Table};

pub(crate) const NOP_OUT: u8 = 0x00;
pub(crate) const SCSI_COMMAND: u8 = 0x01;
pub(crate) const TASK_MANAGEMENT: u8 = 0x02;
pub(crate) const LOGIN: u8 = 0x03;
pub(crate) const TEXT: u8 = 0x04;
pub(crate) const DATA_OUT: u8 = 0x05;
pub(crate) const LOGOUT: u8 = 0x06;
/// A response's opcode is its request's plus this. Data-In answers Data-Out's.
pub(crate) const RESPONSE: u8 = 0x20;
pub(crate) const READY_TO_TRANSFER: u8 = 0x31;
pub(crate) const REJECT: u8 = 0x3F;

pub(crate) const FINAL: u8 = 0x80;
/// The tag that stands for no task.
pub(crate) const NO_TAG: u32 = u32::MAX;

/// The offsets of the fields that most headers have.
pub(crate) const TASK_TAG: usize = 16;
pub(crate) const TRANSFER_TAG: usize = 20;
pub(crate) const EXPECTED_LENGTH: usize = 20;
pub(crate) const COMMAND_NUMBER: usize = 24;
/// The offsets of the header fields of the PDUs that move data or ask for it.
pub(crate) const DATA_NUMBER: usize = 36;
pub(crate) const BUFFER_OFFSET: usize = 40;
pub(crate) const DESIRED_LENGTH: usize = 44;
pub(crate) const RESIDUAL: usize = 44;

const HEADER_BYTES: usize = 48;
static CRC32C: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

/// Which digests a connection uses.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Digests {
    /// After each header.
    pub header: bool,
    /// After each data segment.
    pub data: bool,
}

/// One PDU. Additional header segments are checked and dropped, as no command needs one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pdu {
    /// The basic header segment.
    pub header: [u8; HEADER_BYTES],
    /// The data segment, without its padding.
    pub data: Vec<u8>,
}

pub(crate) fn violation(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

/// Reads `count` more bytes onto `bytes`, and then, if `digest`, checks all of them.
fn read_segment(
    input: &mut impl Read,
    bytes: &mut Vec<u8>,
    count: usize,
    digest: bool,
) -> io::Result<()> {
    let start = bytes.len();
    bytes.resize(start + count, 0);
    input.read_exact(&mut bytes[start..])?;
    let mut sum = [0; 4];
    if digest && input.read_exact(&mut sum).map(|()| sum != CRC32C.checksum(bytes).to_le_bytes())? {
        return Err(violation("a digest does not match"));
    }
    Ok(())
}

impl Pdu {
    /// A PDU with nothing in it but its first two bytes.
    pub(crate) fn new(opcode: u8, flags: u8) -> Self {
        let mut header = [0; HEADER_BYTES];
        (header[0], header[1]) = (opcode, flags);
        Self { header, data: Vec::new() }
    }

    /// Reads one whose data segment has at most `most_data` bytes.
    pub(crate) fn read(
        input: &mut impl Read,
        digests: Digests,
        most_data: usize,
    ) -> io::Result<Self> {
        let mut pdu = Self::new(0, 0);
        input.read_exact(&mut pdu.header)?;
        read_segment(
            input,
            &mut pdu.header.to_vec(),
            4 * usize::from(pdu.header[4]),
            digests.header,
        )?;
        let length = (pdu.word(4) & 0xFF_FFFF) as usize;
        if length > most_data {
            return Err(violation("a data segment is longer than was agreed"));
        }
        read_segment(input, &mut pdu.data, length.next_multiple_of(4), digests.data && length > 0)?;
        pdu.data.truncate(length);
        Ok(pdu)
    }

    /// Writes it in one piece.
    pub(crate) fn write(&self, output: &mut impl Write, digests: Digests) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(HEADER_BYTES + self.data.len() + 12);
        bytes.extend(self.header);
        bytes[4..8].copy_from_slice(&(self.data.len() as u32).to_be_bytes());
        if digests.header {
            bytes.extend(CRC32C.checksum(&bytes).to_le_bytes());
        }
        let start = bytes.len();
        bytes.extend(&self.data);
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        if digests.data && !self.data.is_empty() {
            bytes.extend(CRC32C.checksum(&bytes[start..]).to_le_bytes());
        }
        output.write_all(&bytes)
    }

    /// Its opcode.
    pub(crate) fn opcode(&self) -> u8 {
        self.header[0] & 0x3F
    }

    pub(crate) fn is_immediate(&self) -> bool {
        self.header[0] & 0x40 != 0
    }

    pub(crate) fn has_flag(&self, flag: u8) -> bool {
        self.header[1] & flag != 0
    }

    /// The header's word at byte `at`.
    pub(crate) fn word(&self, at: usize) -> u32 {
        spindlesim_scsi::big_endian(&self.header[at..at + 4])
    }

    /// This PDU with `word` put at byte `at` of its header.
    pub(crate) fn with(mut self, at: usize, word: u32) -> Self {
        self.header[at..at + 4].copy_from_slice(&word.to_be_bytes());
        self
    }

    /// A new PDU that answers this one, with its task tag.
    pub(crate) fn answer(&self, opcode: u8, flags: u8) -> Self {
        Self::new(opcode, flags).with(TASK_TAG, self.word(TASK_TAG))
    }

    /// An answer that also copies bytes 8 to 15: the LUN, or in a login the ISID and TSIH.
    pub(crate) fn echo(&self, opcode: u8, flags: u8) -> Self {
        self.answer(opcode, flags).with(8, self.word(8)).with(12, self.word(12))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fuzz::seeded;

    #[test]
    fn digests_match_the_rfcs_examples() {
        let mut bytes = Vec::new();
        Pdu { data: vec![0xFF; 32], ..Pdu::new(0, 0) }
            .write(&mut bytes, Digests { header: false, data: true })
            .unwrap();
        assert_eq!(bytes[80..], [0x43, 0xAB, 0xA8, 0x62]);
        assert_eq!(CRC32C.checksum(&[0; 32]).to_le_bytes(), [0xAA, 0x36, 0x91, 0x8A]);
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_pdu_survives_the_wire_and_a_flipped_bit_does_not(
            first in any::<[u8; 4]>(),
            data in prop::collection::vec(any::<u8>(), 0..70),
            flip in any::<prop::sample::Index>(),
        ) {
            let digests = Digests { header: true, data: true };
            let header = Pdu::new(0, 0).with(0, u32::from_be_bytes(first));
            let pdu = Pdu { data: data.clone(), ..header.with(4, data.len() as u32) };
            let mut bytes = Vec::new();
            pdu.write(&mut bytes, digests).unwrap();
            prop_assert_eq!(Pdu::read(&mut bytes.as_slice(), digests, 70).unwrap(), pdu);
            prop_assert!(Pdu::read(&mut &bytes[..bytes.len() - 1], digests, 70).is_err());
            let bit = flip.index(8 * bytes.len());
            bytes[bit / 8] ^= 1 << (bit % 8);
            prop_assert!(Pdu::read(&mut bytes.as_slice(), digests, 70).is_err());
        }

        #[test]
        fn any_bytes_give_a_bounded_pdu_or_an_error(
            mut bytes in prop::collection::vec(any::<u8>(), 0..400),
            header in any::<bool>(),
            short in any::<bool>(),
        ) {
            let digests = Digests { header, data: false };
            bytes.iter_mut().skip(4).take(3).filter(|_| short).for_each(|byte| *byte = 0);
            if let Ok(pdu) = Pdu::read(&mut bytes.as_slice(), digests, 200) {
                prop_assert!(pdu.data.len() <= 200);
                let start = 48 + 4 * usize::from(bytes[4]) + 4 * usize::from(header);
                prop_assert_eq!(&pdu.data[..], &bytes[start..start + pdu.data.len()]);
            }
        }
    }
}
