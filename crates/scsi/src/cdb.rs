//! The command descriptor block.

/// The number that up to four `bytes` spell, most significant first.
pub fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
}

/// A command block. Bytes that the initiator did not give are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cdb([u8; Self::LONGEST]);

impl Cdb {
    /// The most bytes that a command block can have.
    pub const LONGEST: usize = 16;

    /// The command block that starts with `bytes`.
    pub fn new(bytes: &[u8]) -> Self {
        Self(std::array::from_fn(|i| bytes.get(i).copied().unwrap_or(0)))
    }

    /// A ten-byte command in the usual layout: flags, a block address and a length.
    pub fn ten(opcode: u8, flags: u8, address: u32, length: u16) -> Self {
        let ([a, b, c, d], [high, low]) = (address.to_be_bytes(), length.to_be_bytes());
        Self::new(&[opcode, flags, a, b, c, d, 0, high, low])
    }

    /// HP's SPECIAL SEEK. Unlike SEEK, it can reach the cylinders that hold no user data.
    pub fn special_seek(cylinder: u32, head: u8) -> Self {
        Self::ten(crate::opcode::SPECIAL_SEEK, 0, cylinder << 16 | u32::from(head) << 8, 0)
    }

    /// Its operation code.
    pub fn opcode(&self) -> u8 {
        self.0[0]
    }

    /// The command's bytes, as many as its group has. HP's vendor groups have 6 (C0h) and 10 (E0h).
    pub fn bytes(&self) -> &[u8] {
        &self.0[..[6, 10, 10, 6, 16, 12, 6, 10][usize::from(self.opcode() >> 5)]]
    }

    /// Byte `index`.
    pub fn byte(&self, index: usize) -> u8 {
        self.0[index]
    }

    /// Bit `bit` of byte `index`.
    pub fn bit(&self, index: usize, bit: u8) -> bool {
        self.0[index] >> bit & 1 == 1
    }

    /// The number in bytes `first` to `last`.
    pub fn field(&self, first: usize, last: usize) -> u32 {
        big_endian(&self.0[first..=last])
    }

    /// The logical unit named in byte 1.
    pub fn lun(&self) -> u8 {
        self.0[1] >> 5
    }

    /// The control byte, which is the last.
    pub fn control(&self) -> u8 {
        self.0[self.bytes().len() - 1]
    }

    /// The logical block address of a six- or ten-byte command.
    pub fn address(&self) -> u32 {
        if self.bytes().len() == 6 { self.field(1, 3) & 0x1F_FFFF } else { self.field(2, 5) }
    }

    /// The allocation or parameter list length of a six- or ten-byte command.
    pub fn length(&self) -> u32 {
        if self.bytes().len() == 6 { self.field(4, 4) } else { self.field(7, 8) }
    }

    /// The number of blocks to transfer. In a six-byte command, 0 stands for 256.
    pub fn blocks(&self) -> u32 {
        if self.bytes().len() == 6 && self.length() == 0 { 256 } else { self.length() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_sizes_give_their_address_and_length() {
        let six = Cdb::new(&[0x08, 0x21, 0x23, 0x45, 0x00, 0x01]);
        assert_eq!((six.lun(), six.address(), six.blocks(), six.control()), (1, 0x1_2345, 256, 1));
        let ten = Cdb::ten(0x28, 0x08, 0x0102_0304, 0);
        assert_eq!(ten.bytes(), [0x28, 0x08, 1, 2, 3, 4, 0, 0, 0, 0]);
        assert_eq!((ten.address(), ten.blocks()), (0x0102_0304, 0));
    }
}
