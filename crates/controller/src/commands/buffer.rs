//! READ BUFFER, WRITE BUFFER and EXECUTE DATA, whose code is checked and takes time, but is not run.

use spindlesim_scsi::big_endian;
use spindlesim_supervisor::{Peripherals, Processor};
use spindlesim_timeline::Duration;

use super::Command;
use super::download::{CODE_HEADER_BYTES, is_intact};
use crate::Machine;
use crate::disk::WaitGoal;
use crate::stop::{BAD_FIELD, BAD_PARAMETER, Fallible, ensure};

const HEADER_BYTES: usize = 4;
const EXECUTION_TIME: Duration = Duration::from_millis(1);

/// As much of `length` bytes from `offset` as the buffer has.
pub(super) fn buffer_bytes(hw: &mut impl Processor, offset: usize, length: usize) -> Vec<u8> {
    let board = hw.board();
    let end = board.buffer.words().min(offset + length);
    let mut cells = board.buffer.open(&mut board.nets);
    (offset..end).map(|address| cells.read(address)).collect()
}

impl<M: Machine> Command<'_, M> {
    pub(super) fn read_buffer(&mut self) -> Fallible {
        let (offset, allocation, size) =
            (self.cdb.field(3, 5) as usize, self.cdb.field(6, 8), self.hw.board().buffer.words());
        ensure(offset <= size, BAD_FIELD)?;
        let data = buffer_bytes(self.hw, offset, allocation as usize);
        let header = (size.min(0xFF_FFFF) as u32).to_be_bytes();
        self.reply(&[&header, data.as_slice()].concat(), allocation)
    }

    pub(super) async fn write_buffer(&mut self) -> Fallible {
        let (offset, length) = (self.cdb.field(3, 5) as usize, self.cdb.field(6, 8) as usize);
        match self.cdb.byte(1) & 0b111 {
            0 => {}
            mode @ (4 | 5) => return self.download(offset, length, mode == 5).await,
            _ => return Err(BAD_FIELD),
        }
        ensure(
            offset + length.saturating_sub(HEADER_BYTES) <= self.hw.board().buffer.words(),
            BAD_FIELD,
        )?;
        // The cache lives in the same RAM.
        if self.disk.cache.is_dirty() {
            self.take_heads().await?;
        }
        self.disk.cache.forget_reads();
        let data = self.receive(length).await?;
        let board = self.hw.board();
        let mut cells = board.buffer.open(&mut board.nets);
        (offset..)
            .zip(data.iter().skip(HEADER_BYTES))
            .for_each(|(address, &byte)| cells.write(address, byte));
        Ok(())
    }

    pub(super) async fn execute_data(&mut self) -> Fallible {
        let (install, execute) = (self.cdb.bit(1, 1), self.cdb.bit(1, 0));
        ensure(install || execute && self.memory.code_installed, BAD_FIELD)?;
        if install {
            let header = buffer_bytes(self.hw, 0, CODE_HEADER_BYTES);
            // The header is optional, and is known by its four characters of revision.
            if header[..4].iter().all(|byte| matches!(byte, b' '..=b'~')) {
                let code =
                    buffer_bytes(self.hw, CODE_HEADER_BYTES, big_endian(&header[6..]) as usize);
                ensure(
                    header[..4] == self.tables().revision() && is_intact(&header, &code),
                    BAD_PARAMETER,
                )?;
                if code.is_empty() {
                    return Ok(());
                }
            }
            self.memory.code_installed = true;
        }
        if execute {
            self.work_until(WaitGoal::Time(self.hw.now() + EXECUTION_TIME)).await
        } else {
            Ok(())
        }
    }
}
