//! The test fixture, through which alone a board can be faulted or asked about its faults.

use std::ops::{Deref, DerefMut};

use crate::{Board, DSP_ROM_BYTES, Eeprom, Net, ROM_BYTES, Wire};

/// A memory whose bits can flip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryChip {
    /// The controller's program.
    Rom,
    /// The DSP's program.
    DspRom,
    /// The EEPROM on the head-disk assembly.
    HdaEeprom,
    /// The EEPROM on the board.
    PcaEeprom,
}

impl MemoryChip {
    /// How many bytes it holds.
    pub fn size(self) -> usize {
        [ROM_BYTES, DSP_ROM_BYTES, Eeprom::SIZE, Eeprom::SIZE][self as usize]
    }
}

/// A board on a bed of nails. Firmware is only ever lent the [`Board`] inside, so it can use a wire:
///
/// ```
/// fn firmware(board: &mut spindlesim_board::Board) -> bool {
///     board.nets.line(spindlesim_board::Net::DspReady, true)
/// }
/// ```
///
/// It cannot ask whether that wire is faulted:
///
/// ```compile_fail
/// fn firmware(board: &mut spindlesim_board::Board) -> bool {
///     board.nets.is_sound(spindlesim_board::Net::DspReady)
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Fixture(Board);

impl Fixture {
    /// A sound board with a data buffer of `buffer_bytes`.
    pub fn new(buffer_bytes: usize) -> Self {
        Self(Board::new(buffer_bytes))
    }

    /// Whether `net` carries every word faithfully.
    #[inline]
    pub fn is_sound(&self, net: Net) -> bool {
        self.0.nets.is_sound(net)
    }

    /// Whether any sector is waiting in the buffer's cells behind a faulty address line.
    #[inline]
    pub fn has_misplaced_sectors(&self) -> bool {
        !self.0.buffered.is_empty()
    }

    /// What `net` settles to while `word` is held on it, once any glitch is over.
    #[inline]
    pub fn steady(&self, net: Net, word: u32) -> u32 {
        self.0.nets.flaws[net as usize].steady(word)
    }

    /// Starts to watch whether `net` is used.
    pub fn watch(&mut self, net: Net) {
        self.0.nets.flaws[net as usize].used = false;
    }

    /// Whether `net` has carried a word since it was last watched.
    pub fn is_used(&self, net: Net) -> bool {
        self.0.nets.flaws[net as usize].used || net.is_always_heeded()
    }

    /// Ties each of `wires` to its level, and frees all others.
    pub fn tie(&mut self, wires: &[(Wire, bool)]) {
        let flaws = &mut self.0.nets.flaws;
        flaws.iter_mut().for_each(|net| (net.low, net.high) = (0, 0));
        for &(wire, level) in wires {
            let net = &mut flaws[wire.net as usize];
            *(if level { &mut net.high } else { &mut net.low }) |= 1 << wire.bit;
        }
    }

    /// Sets whether `wire` is inverted the next time that it is used.
    pub fn invert_once(&mut self, wire: Wire, inverts: bool) {
        let inverted = &mut self.0.nets.flaws[wire.net as usize].inverted_once;
        *inverted = *inverted & !(1 << wire.bit) | u32::from(inverts) << wire.bit;
    }

    /// Inverts the bits of `mask` in the byte at `address`, which must be within `chip`.
    pub fn flip(&mut self, chip: MemoryChip, address: usize, mask: u8) {
        *match chip {
            MemoryChip::Rom => self.0.rom.cell_mut(address),
            MemoryChip::DspRom => self.0.dsp_rom.cell_mut(address),
            MemoryChip::HdaEeprom => &mut self.0.eeproms[0].bytes[address],
            MemoryChip::PcaEeprom => &mut self.0.eeproms[1].bytes[address],
        } ^= mask;
    }

    /// Sets how long both EEPROMs take to write a byte.
    pub fn wear_eeproms(&mut self, write_time_us: u64) {
        self.0.eeproms.iter_mut().for_each(|chip| chip.write_time_us = write_time_us);
    }

    /// What the cells of both EEPROMs hold.
    pub fn eeprom_contents(&self) -> [[u8; Eeprom::SIZE]; 2] {
        self.0.eeproms.each_ref().map(|chip| chip.bytes)
    }

    /// Puts `contents` in the cells of both EEPROMs.
    pub fn program_eeproms(&mut self, contents: [[u8; Eeprom::SIZE]; 2]) {
        self.0.eeproms.iter_mut().zip(contents).for_each(|(chip, bytes)| chip.bytes = bytes);
    }

    /// Makes the board forget all that needs power.
    pub fn cut_power(&mut self) {
        self.0.processor_ram.clear();
        self.0.buffer.clear();
        self.0.buffered.clear();
        self.0.dsp_ram.clear();
        self.0.mailbox = Default::default();
        self.0.clear_latches();
    }
}

impl Deref for Fixture {
    type Target = Board;

    #[inline]
    fn deref(&self) -> &Board {
        &self.0
    }
}

impl DerefMut for Fixture {
    #[inline]
    fn deref_mut(&mut self) -> &mut Board {
        &mut self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tie_lasts_and_an_inversion_is_used_up() {
        let (mut board, wire) = (Fixture::new(512), |bit| Wire { net: Net::RomData, bit });
        board.tie(&[(wire(0), false), (wire(7), true)]);
        board.invert_once(wire(4), true);
        assert_eq!(board.nets.carry(Net::RomData, 0x0F), 0x9E);
        assert_eq!(board.nets.carry(Net::RomData, 0x0F), 0x8E);
        assert_eq!(board.nets.carry(Net::BufferData, 0x0F), 0x0F);
        board.tie(&[]);
        assert_eq!(board.nets.carry(Net::RomData, 0x0F), 0x0F);
    }
}
