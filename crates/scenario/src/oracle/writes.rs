//! What each command that changes the medium does to it, by the manuals.

use std::ops::Range;
use std::sync::Arc;

use spindlesim_media::{DATA_BYTES, Data, Layout, RAW_BYTES, RawSector, Track};
use spindlesim_scsi::opcode::*;
use spindlesim_scsi::{Cdb, Request, big_endian};

use super::value::{Value, sectors};

/// One command as it was served.
pub(super) struct Served<'a> {
    pub cdb: Cdb,
    pub request: &'a Arc<Request>,
    pub data_out: &'a [u8],
    pub block_sectors: u32,
    /// The block maps before and after the command.
    pub maps: [&'a Arc<Layout>; 2],
    /// What the host knows to be at the start of the drive's buffer.
    pub buffer: &'a [u8],
}

pub(super) struct SectorChange {
    pub lbas: Range<u32>,
    pub value: Value,
    /// If false, even a command that succeeds may leave any of the sectors as they were.
    pub is_sure: bool,
}

impl Served<'_> {
    fn capacity(&self) -> u32 {
        self.maps[1].capacity() / self.block_sectors * self.block_sectors
    }

    /// The sectors of `count` blocks from block `first`, clipped to the drive's capacity.
    pub(super) fn blocks(&self, first: u32, count: u32) -> Range<u32> {
        let sector = |block: u32| block.saturating_mul(self.block_sectors).min(self.capacity());
        sector(first)..sector(first.saturating_add(count))
    }

    /// The command's blocks, where a count of 0 means all to the end.
    pub(super) fn blocks_to_end(&self) -> Range<u32> {
        self.blocks(
            self.cdb.address(),
            Some(self.cdb.blocks()).filter(|count| *count > 0).unwrap_or(u32::MAX),
        )
    }

    fn physical_track(&self) -> Track {
        Track::new(self.cdb.field(2, 3) as i32, self.cdb.byte(4))
    }

    /// The sector that READ FULL or WRITE FULL names, if it holds user data.
    pub(super) fn full_sector(&self) -> Option<u32> {
        if !self.cdb.bit(1, 0) {
            return self.blocks(self.cdb.address(), 1).next();
        }
        self.maps[1].lba_at(self.physical_track().at(self.cdb.byte(5).into())).map(|lba| lba.0)
    }

    pub(super) fn changes(&self) -> Vec<SectorChange> {
        let (cdb, sure) = (self.cdb, |lbas, value| SectorChange { lbas, value, is_sure: true });
        match cdb.opcode() {
            WRITE_6 | WRITE_10 | WRITE_AND_VERIFY => {
                let lbas = self.blocks(cdb.address(), cdb.blocks());
                let given = lbas.len().min(self.data_out.len().div_ceil(DATA_BYTES));
                let (start, padded) = (lbas.start, lbas.start + given as u32);
                let value = self.written(start, given);
                let fill = self.request.fill.clone().filter(|_| self.request.carries_data);
                let rest = fill.map_or(Value::Zeros, |fill| Value::Filled(start, fill));
                vec![sure(start..padded, value), sure(padded..lbas.end, rest)]
            }
            WRITE_SAME => vec![sure(self.blocks_to_end(), self.same_block())],
            WRITE_LONG if cdb.length() > 0 => self.raw_sectors(self.blocks(cdb.address(), 1)),
            WRITE_FULL => self.raw_sectors(self.full_sector().into_iter()),
            FORMAT_UNIT | MANAGE_PRIMARY => vec![sure(0..self.maps[1].capacity(), Value::Zeros)],
            REFORMAT_TRACK => vec![sure(self.maps[1].lbas_on(self.physical_track()), Value::Zeros)],
            REASSIGN_BLOCKS => self.reassigned(),
            MEDIA_TEST if cdb.bit(1, 4) => self.media_test(),
            _ => Vec::new(),
        }
    }

    /// The value of `count` sectors written from `start`. Repeated sectors are stored once.
    fn written(&self, start: u32, count: usize) -> Value {
        let (whole, _) = self.data_out.as_chunks::<DATA_BYTES>();
        match whole {
            [first, second, ..] if whole.len() == count && first != second => {
                Value::Sent(start, self.request.clone())
            }
            _ => Value::Repeated(start, sectors(self.data_out, count)),
        }
    }

    fn same_block(&self) -> Value {
        let block = sectors(self.data_out, self.block_sectors as usize);
        match (self.cdb.bit(1, 2), self.cdb.bit(1, 1)) {
            (true, _) => Value::Placed(block, self.maps.map(Arc::clone)),
            (_, true) => Value::Numbered(block),
            _ if block.iter().all(Data::is_blank) => Value::Zeros,
            _ => Value::Repeated(0, block),
        }
    }

    /// The changes of a raw write: each sector holds the host's bytes as the ECC corrects them.
    fn raw_sectors(&self, lbas: impl Iterator<Item = u32>) -> Vec<SectorChange> {
        let change = |(index, lba): (usize, u32)| {
            let byte = |at: usize| self.data_out.get(index * RAW_BYTES + at).copied().unwrap_or(0);
            let mended = RawSector(Box::new(std::array::from_fn(byte))).corrected(u8::MAX);
            let value =
                mended.map_or(Value::Unreadable, |raw| Value::Repeated(lba, [raw.data()].into()));
            SectorChange { lbas: lba..lba + 1, value, is_sure: true }
        };
        lbas.enumerate().map(change).collect()
    }

    /// The changes of REASSIGN BLOCKS: a listed block keeps its data if readable, or is zeroed.
    fn reassigned(&self) -> Vec<SectorChange> {
        let byte = |at: usize| self.data_out.get(at).copied().unwrap_or(0);
        let word = |at: usize| big_endian(&[at, at + 1, at + 2, at + 3].map(byte));
        let listed = (1..=word(0) as u16 as usize / 4).map(|index| self.blocks(word(4 * index), 1));
        listed.map(|lbas| SectorChange { lbas, value: Value::Zeros, is_sure: false }).collect()
    }

    fn media_test(&self) -> Vec<SectorChange> {
        let ([physical, internal, random], size) =
            ([3, 2, 1].map(|bit| self.cdb.bit(1, bit)), self.block_sectors);
        let value = if internal {
            Value::Repeated(0, sectors(&[0x6D, 0xB6, 0xDB].repeat(DATA_BYTES), 1))
        } else if self.buffer.len() >= size as usize * DATA_BYTES {
            Value::Repeated(0, sectors(self.buffer, size as usize))
        } else {
            Value::Unknown
        };
        let on_track = || self.maps[1].lbas_on(self.physical_track());
        if physical && on_track().is_empty() {
            return Vec::new();
        }
        let (first, count) = (
            if physical { on_track().start / size } else { self.cdb.address() },
            self.cdb.field(6, 8),
        );
        let change = |lbas, is_sure| SectorChange { lbas, value: value.clone(), is_sure };
        // The generator of random addresses is unpublished, so any block may have been hit.
        if random && count > 1 {
            return vec![change(self.blocks(first, 1), true), change(0..self.capacity(), false)];
        }
        let wrapped = count.saturating_sub((self.capacity() / size).saturating_sub(first));
        vec![
            change(self.blocks(first, count), true),
            change(self.blocks(0, wrapped.min(first)), true),
        ]
    }
}
