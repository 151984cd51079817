//! Checking, reading and writing the two EEPROMs.

use std::ops::RangeInclusive;

use spindlesim_board::Eeprom;
use spindlesim_timeline::Duration;

use crate::attempts::Attempts;
use crate::{Condition, Peripherals, Processor, Recovery, Supervisor, Trouble};

const WRITE_TIMEOUT: Duration = Duration::from_millis(20);
const POLL: Duration = Duration::from_micros(100);
/// A channel setting is the sum of one byte from each EEPROM, and its converter takes this range.
const SETTING_RANGE: RangeInclusive<u16> = 0xC0..=0x140;

impl Supervisor {
    pub(crate) fn check_eeproms(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        let board = hw.board();
        let [hda, pca]: [[u8; Eeprom::SIZE]; 2] = board
            .eeproms
            .each_ref()
            .map(|chip| std::array::from_fn(|address| chip.read(&mut board.nets, address)));
        let sums_to_zero =
            |bytes: &[u8]| bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte)) == 0;
        let in_range = (1..Eeprom::SIZE - 1)
            .all(|i| SETTING_RANGE.contains(&(u16::from(hda[i]) + u16::from(pca[i]))));
        let checks = [
            (hda[0] == Eeprom::TEST_BYTE, Condition::HdaTestByte),
            (sums_to_zero(&hda), Condition::HdaChecksum),
            (pca[0] == Eeprom::TEST_BYTE, Condition::PcaTestByte),
            (sums_to_zero(&pca), Condition::PcaChecksum),
            (in_range, Condition::SettingOutOfRange),
        ];
        self.require_all(hw, &checks)
    }

    /// Addresses run through the HDA's EEPROM and on through the PCA's.
    pub(crate) fn set_eeprom_address(
        &mut self,
        hw: &mut impl Processor,
        address: usize,
    ) -> Result<(), Trouble> {
        self.require(hw, address < 2 * Eeprom::SIZE, Condition::EepromAddress)?;
        self.eeprom_address = address;
        Ok(())
    }

    pub(crate) fn read_eeprom(&self, hw: &mut impl Processor) -> u8 {
        let board = hw.board();
        board.eeproms[self.eeprom_address / Eeprom::SIZE]
            .read(&mut board.nets, self.eeprom_address % Eeprom::SIZE)
    }

    /// Writes one byte, with one retry.
    pub(crate) async fn write_eeprom<P: Processor>(
        &mut self,
        hw: &mut P,
        byte: u8,
    ) -> Result<(), Trouble> {
        let (chip, address) =
            (self.eeprom_address / Eeprom::SIZE, self.eeprom_address % Eeprom::SIZE);
        let mut attempts = Attempts::default();
        loop {
            let started = hw.now();
            let is_busy = |hw: &mut P| {
                let elapsed_us = (hw.now() - started).nanos() / 1000;
                hw.board().eeproms[chip].is_busy_after(elapsed_us)
            };
            while is_busy(hw) && hw.now() - started < WRITE_TIMEOUT {
                hw.wait(POLL).await?;
            }
            let is_done = !is_busy(hw);
            match self.require(hw, is_done, Condition::EepromTimeout) {
                Ok(()) => break,
                Err(trouble) => attempts.repeat(hw, trouble, (1, Recovery::Rewrite))?,
            }
        }
        let board = hw.board();
        board.eeproms[chip].write(&mut board.nets, address, byte);
        Ok(())
    }
}
