//! The part of sense data that SCSI-2 defines.

use std::fmt;

use crate::{asc, big_endian, key_and_asc};

/// The class of a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SenseKey(pub u8);

impl SenseKey {
    /// Nothing to report.
    pub const NO_SENSE: Self = Self(0x0);
    /// The command succeeded after recovery.
    pub const RECOVERED_ERROR: Self = Self(0x1);
    /// The medium cannot be reached.
    pub const NOT_READY: Self = Self(0x2);
    /// The medium or the recorded data is at fault.
    pub const MEDIUM_ERROR: Self = Self(0x3);
    /// The drive is at fault.
    pub const HARDWARE_ERROR: Self = Self(0x4);
    /// The command or its parameters are at fault.
    pub const ILLEGAL_REQUEST: Self = Self(0x5);
    /// The drive was reset or changed behind the initiator's back.
    pub const UNIT_ATTENTION: Self = Self(0x6);
    /// The medium is protected against the command.
    pub const DATA_PROTECT: Self = Self(0x7);
    /// The target gave up on the command; it may work if sent again.
    pub const ABORTED_COMMAND: Self = Self(0xB);
    /// The data on the medium differs from the data sent.
    pub const MISCOMPARE: Self = Self(0xE);

    /// Its name in the standard.
    pub fn name(self) -> &'static str {
        const NAMES: [&str; 16] = [
            "NO SENSE",
            "RECOVERED ERROR",
            "NOT READY",
            "MEDIUM ERROR",
            "HARDWARE ERROR",
            "ILLEGAL REQUEST",
            "UNIT ATTENTION",
            "DATA PROTECT",
            "BLANK CHECK",
            "VENDOR-SPECIFIC",
            "COPY ABORTED",
            "ABORTED COMMAND",
            "EQUAL",
            "VOLUME OVERFLOW",
            "MISCOMPARE",
            "RESERVED",
        ];
        NAMES[usize::from(self.0 & 0xF)]
    }
}

/// Bytes 0 to 17 of extended sense data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sense {
    /// The sense key.
    pub key: SenseKey,
    /// The additional sense code.
    pub asc: u8,
    /// Its qualifier.
    pub ascq: u8,
    /// The information field, if valid: usually a block address.
    pub information: Option<u32>,
    /// The command-specific information field.
    pub command_specific: u32,
    /// The incorrect length indicator.
    pub wrong_length: bool,
    /// Whether the error belongs to an earlier command that had been answered with GOOD.
    pub deferred: bool,
}

impl Sense {
    /// Sense with only a key and a code.
    pub const fn new(key: SenseKey, asc: u8) -> Self {
        Self {
            key,
            asc,
            ascq: 0,
            information: None,
            command_specific: 0,
            wrong_length: false,
            deferred: false,
        }
    }

    /// Sense data of `length` bytes, at least 18, with the vendor's bytes left zero.
    pub fn encode(&self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        bytes[0] = 0x70 | u8::from(self.deferred) | u8::from(self.information.is_some()) << 7;
        bytes[2] = self.key.0 | u8::from(self.wrong_length) << 5;
        bytes[3..7].copy_from_slice(&self.information.unwrap_or(0).to_be_bytes());
        bytes[7] = length as u8 - 8;
        bytes[8..12].copy_from_slice(&self.command_specific.to_be_bytes());
        (bytes[12], bytes[13]) = (self.asc, self.ascq);
        bytes
    }

    /// Reads extended sense data, which must reach at least to the sense key.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let [first, _, third, ..] = *bytes else { return None };
        (first & 0x7E == 0x70).then(|| Self {
            key: SenseKey(third & 0xF),
            asc: bytes.get(12).copied().unwrap_or(0),
            ascq: bytes.get(13).copied().unwrap_or(0),
            information: bytes.get(3..7).filter(|_| first & 0x80 != 0).map(big_endian),
            command_specific: bytes.get(8..12).map_or(0, big_endian),
            wrong_length: third & 0x20 != 0,
            deferred: first & 1 == 1,
        })
    }
}

impl fmt::Display for Sense {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = asc::meaning(self.asc).unwrap_or("a code that these drives do not use");
        write!(f, "{} {}, {meaning}", key_and_asc(self.key.0, self.asc), self.key.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_lie_where_the_standard_puts_them() {
        let bytes = [0xF1, 0, 0x23, 0, 0, 0x12, 0x34, 0x0A, 0, 0, 0, 7, 0x11, 0x02, 0, 0, 0, 0];
        let sense = Sense {
            ascq: 2,
            information: Some(0x1234),
            command_specific: 7,
            wrong_length: true,
            deferred: true,
            ..Sense::new(SenseKey::MEDIUM_ERROR, asc::UNRECOVERED_READ)
        };
        assert_eq!(sense.encode(18), bytes);
        assert_eq!(Sense::decode(&bytes), Some(sense));
        assert_eq!(Sense::decode(&[0x72, 0, 3]), None);
    }
}
