//! Firmware download. The code, for an undocumented processor, is checked and timed but never run.

use spindlesim_scsi::big_endian;
use spindlesim_supervisor::Processor;
use spindlesim_timeline::Duration;

use super::Command;
use crate::Machine;
use crate::disk::DiskProcessor;
use crate::stop::{BAD_FIELD, BAD_PARAMETER, Fallible, ensure};
use crate::unit::Attention;

pub(super) const CODE_HEADER_BYTES: usize = 8;
/// The largest piece of a download that the host requirements allow.
const PIECE_BYTES: usize = 255 * 1024;
/// The largest image (assumed).
const IMAGE_BYTES: usize = 1024 * 1024;
const PROGRAMMING_TIME: Duration = Duration::from_secs(2);

/// Whether `code` has the length and checksum that `header` gives. The checksum is taken to be the
/// 16-bit sum of its bytes, and of a long download's length only the low 16 bits are given.
pub(super) fn is_intact(header: &[u8], code: &[u8]) -> bool {
    let sum = || code.iter().fold(0u16, |sum, &byte| sum.wrapping_add(byte.into()));
    big_endian(&header[6..8]) == code.len() as u32 & 0xFFFF
        && (code.is_empty() || big_endian(&header[4..6]) == sum().into())
}

/// The pieces that have come so far. Some hosts give each its true offset and some give 0, so a piece
/// with an offset of 0 may either go on with an image or begin one afresh.
#[derive(Clone, Debug, Default)]
pub(super) struct Download {
    bytes: Vec<u8>,
    /// The offsets in `bytes` at which the image may begin.
    starts: Vec<usize>,
}

impl Download {
    /// Makes room for a piece of `length` bytes at `offset`, and says whether it can follow.
    fn admits(&mut self, offset: usize, length: usize) -> bool {
        let end = self.bytes.len();
        self.starts.extend((offset == 0 && self.starts.last() != Some(&end)).then_some(end));
        let fits = |had: usize| (offset == 0 || offset == had) && had + length <= IMAGE_BYTES;
        self.starts.retain(|start| fits(end - start));
        let dropped = self.starts.first().copied().unwrap_or(end);
        self.bytes.drain(..dropped);
        self.starts.iter_mut().for_each(|start| *start -= dropped);
        length <= PIECE_BYTES && !self.starts.is_empty()
    }

    /// The revision of the image that the pieces make, if they make a sound one.
    fn revision(&self) -> Option<[u8; 4]> {
        self.starts.iter().find_map(|&start| {
            let (header, code) = self.bytes[start..].split_at_checked(CODE_HEADER_BYTES)?;
            let revision: [u8; 4] = *header.first_chunk()?;
            let is_named = revision.iter().all(u8::is_ascii_graphic);
            (is_named && !code.is_empty() && is_intact(header, code)).then_some(revision)
        })
    }
}

impl<M: Machine> Command<'_, M> {
    /// Takes one piece. Any failure ends the download.
    pub(super) async fn download(&mut self, offset: usize, length: usize, last: bool) -> Fallible {
        let mut download = std::mem::take(&mut self.memory.download);
        ensure(download.admits(offset, length), BAD_FIELD)?;
        download.bytes.extend(self.receive(length).await?);
        if !last {
            self.memory.download = download;
            return Ok(());
        }
        let revision = download.revision().ok_or(BAD_PARAMETER)?;
        self.take_heads().await?;
        self.hw.wait(PROGRAMMING_TIME).await?;
        self.hw.tables_mut().saving().revision = Some(revision);
        self.memory.code_installed = false;
        self.tell_others(Attention::MicrocodeChanged);
        Ok(())
    }
}
