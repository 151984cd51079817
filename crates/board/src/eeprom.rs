//! The two EEPROMs. Their layout is assumed: a test byte, calibration values, a checksum.

use crate::{Net, Nets};

/// One EEPROM.
#[derive(Clone, Debug)]
pub struct Eeprom {
    /// What its cells hold.
    pub(crate) bytes: [u8; Self::SIZE],
    /// How long a write takes, in microseconds. It grows with wear.
    pub(crate) write_time_us: u64,
}

impl Eeprom {
    /// Its size in bytes.
    pub const SIZE: usize = 64;
    /// What byte 0 holds.
    pub const TEST_BYTE: u8 = 0x55;
    /// How long a new chip takes to write a byte.
    pub const NEW_WRITE_TIME_US: u64 = 5_000;

    pub(crate) fn new() -> Self {
        // Calibration values scatter a little about the middle of their range.
        let mut bytes: [u8; Self::SIZE] =
            std::array::from_fn(|address| 0x78 + (address * address % 17) as u8);
        bytes[0] = Self::TEST_BYTE;
        bytes[Self::SIZE - 1] =
            bytes[..Self::SIZE - 1].iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        Self { bytes, write_time_us: Self::NEW_WRITE_TIME_US }
    }

    /// Its busy pin, this long after a write began.
    pub fn is_busy_after(&self, elapsed_us: u64) -> bool {
        elapsed_us < self.write_time_us
    }

    /// Reads the byte at `address`.
    pub fn read(&self, nets: &mut Nets, address: usize) -> u8 {
        let byte = self.bytes[Self::select(nets, address)];
        nets.carry(Net::EepromData, byte.into()) as u8
    }

    /// Writes the byte at `address`.
    pub fn write(&mut self, nets: &mut Nets, address: usize, byte: u8) {
        self.bytes[Self::select(nets, address)] = nets.carry(Net::EepromData, byte.into()) as u8;
    }

    fn select(nets: &mut Nets, address: usize) -> usize {
        nets.carry(Net::EepromAddress, address as u32) as usize % Self::SIZE
    }
}
