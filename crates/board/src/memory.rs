//! RAM and ROM, reached through their address and data nets.

use std::ops::Range;
use std::sync::Arc;

use crate::{Net, Nets};

/// A RAM of `T`-sized words. Copies of a drive share its cells until one of them writes.
#[derive(Clone, Debug)]
pub struct Ram<T> {
    cells: Arc<Vec<T>>,
    words: usize,
    address_net: Net,
    data_net: Net,
}

impl<T: Copy + Default> Ram<T> {
    pub(crate) fn new(words: usize, address_net: Net, data_net: Net) -> Self {
        Self { cells: Arc::default(), words, address_net, data_net }
    }

    /// How many words it holds.
    pub fn words(&self) -> usize {
        self.words
    }

    /// Opens the RAM for a run of reads and writes.
    pub fn open<'a>(&'a mut self, nets: &'a mut Nets) -> Cells<'a, T> {
        let cells = Arc::make_mut(&mut self.cells);
        cells.resize(self.words.next_power_of_two(), T::default());
        let sound = nets.is_sound(self.address_net) && nets.is_sound(self.data_net);
        Cells {
            cells,
            words: self.words,
            flawed: (!sound).then_some((nets, self.address_net, self.data_net)),
        }
    }

    /// Sets every word to zero.
    pub fn clear(&mut self) {
        self.cells = Arc::default();
    }
}

/// An open RAM.
#[derive(Debug)]
pub struct Cells<'a, T> {
    cells: &'a mut [T],
    words: usize,
    /// The address and data nets, if anything is wrong with them.
    flawed: Option<(&'a mut Nets, Net, Net)>,
}

impl<T: Copy + Default + PartialEq + Into<u32> + TryFrom<u32>> Cells<'_, T> {
    /// Reads the word at `address`, which must be below [`Ram::words`].
    #[inline]
    pub fn read(&mut self, address: usize) -> T {
        let word = self.cells[self.select(address)];
        self.carry(word)
    }

    /// Writes the word at `address`.
    #[inline]
    pub fn write(&mut self, address: usize, word: T) {
        self.cells[self.select(address)] = self.carry(word);
    }

    /// Whether each of the first `words` holds both `patterns`, written and read in turn.
    pub fn holds_patterns(&mut self, words: usize, patterns: [T; 2]) -> bool {
        self.test(words, patterns[1], |ram, addresses| {
            let mut holds = true;
            for address in addresses {
                for pattern in patterns {
                    ram.write(address, pattern);
                    holds &= ram.read(address) == pattern;
                }
            }
            holds
        })
    }

    /// The MATS+ march over the first `words`: it finds two addresses that reach the same cell.
    pub fn marches(&mut self, words: usize, [zeros, ones]: [T; 2]) -> bool {
        self.test(words, zeros, |ram, addresses| {
            let mut sound = true;
            addresses.clone().for_each(|address| ram.write(address, zeros));
            for address in addresses.clone() {
                sound &= ram.read(address) == zeros;
                ram.write(address, ones);
            }
            for address in addresses.rev() {
                sound &= ram.read(address) == ones;
                ram.write(address, zeros);
            }
            sound
        })
    }

    /// Runs `test`, which leaves `last` in the first `words`. Only wires can fail, never cells, so
    /// with sound wires this just fills the words and passes.
    fn test(
        &mut self,
        words: usize,
        last: T,
        test: impl FnOnce(&mut Self, Range<usize>) -> bool,
    ) -> bool {
        let addresses = 0..words.min(self.words);
        if self.flawed.is_some() {
            return test(self, addresses);
        }
        self.cells[addresses].fill(last);
        true
    }

    #[inline]
    fn select(&mut self, address: usize) -> usize {
        match &mut self.flawed {
            Some((nets, address_net, _)) => {
                nets.carry(*address_net, address as u32) as usize % self.cells.len()
            }
            None => address,
        }
    }

    #[inline]
    fn carry(&mut self, word: T) -> T {
        match &mut self.flawed {
            Some((nets, _, data_net)) => {
                T::try_from(nets.carry(*data_net, word.into())).unwrap_or_default()
            }
            None => word,
        }
    }
}

/// A ROM of bytes whose last two hold the 16-bit sum of the rest.
#[derive(Clone, Debug)]
pub struct Rom {
    bytes: Arc<Vec<u8>>,
}

impl Rom {
    /// The program is never run, so after `revision` its bytes are only an irregular pattern.
    pub(crate) fn new(size: usize, revision: u8) -> Self {
        let pattern =
            |address: u32| (address.wrapping_mul(address).wrapping_mul(0x9E37_79B9) >> 24) as u8;
        let mut bytes: Vec<u8> = (0..size as u32 - 2).map(pattern).collect();
        bytes[0] = revision;
        let sum = bytes.iter().fold(0u16, |sum, &byte| sum.wrapping_add(byte.into()));
        bytes.extend(sum.to_be_bytes());
        Self { bytes: Arc::new(bytes) }
    }

    /// How many bytes it holds.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// The byte in the cell at `address`.
    pub fn cell(&self, address: usize) -> u8 {
        self.bytes[address % self.bytes.len()]
    }

    /// Reads the byte at `address` over the processor's ROM bus.
    pub fn read(&self, nets: &mut Nets, address: usize) -> u8 {
        let byte = self.cell(nets.carry(Net::RomAddress, address as u32) as usize);
        nets.carry(Net::RomData, byte.into()) as u8
    }

    pub(crate) fn cell_mut(&mut self, address: usize) -> &mut u8 {
        &mut Arc::make_mut(&mut self.bytes)[address]
    }
}

#[cfg(test)]
mod tests {
    use crate::{Fixture, Net, Wire};

    /// Whether the pattern test and the march pass with one wire tied.
    fn verdicts(tied: Option<(Net, u8, bool)>) -> (bool, bool) {
        let mut fixture = Fixture::new(256);
        fixture.tie(tied.map(|(net, bit, level)| (Wire { net, bit }, level)).as_slice());
        let board = &mut *fixture;
        let mut cells = board.buffer.open(&mut board.nets);
        (cells.holds_patterns(256, [0x55, 0xAA]), cells.marches(256, [0x00, 0xFF]))
    }

    #[test]
    fn patterns_find_data_lines_and_only_the_march_finds_address_lines() {
        assert_eq!(verdicts(None), (true, true));
        for bit in 0..8 {
            for level in [false, true] {
                assert!(!verdicts(Some((Net::BufferData, bit, level))).0);
                assert_eq!(verdicts(Some((Net::BufferAddress, bit, level))), (true, false));
            }
        }
    }
}
