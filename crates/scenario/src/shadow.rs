//! What the host has a right to expect on the disk, against which silent corruption shows.

use std::collections::BTreeMap;
use std::ops::Range;

use spindlesim_drive::Drive;
use spindlesim_media::{DATA_BYTES, Data, Lba};
use spindlesim_scsi::{Cdb, Completion, SenseKey, Status, opcode, succeeded};

/// The host's record of the disk. A sector that is not listed holds zeros.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shadow {
    /// `None` where the host was told of a failure, and so expects nothing.
    sectors: BTreeMap<u32, Option<Data>>,
    /// Writes that may still be only in the cache.
    volatile: Vec<Range<u32>>,
    /// A command has changed the disk in a way that the host does not follow.
    blind: bool,
}

impl Shadow {
    /// Takes note of a finished command. Returns how many blocks it returned wrongly.
    pub(crate) fn observe(
        &mut self,
        cdb: &Cdb,
        data_out: &[u8],
        completion: &Completion,
        drive: &Drive,
    ) -> u32 {
        use opcode::*;
        let per_block = drive.block_sectors();
        let first = cdb.address().saturating_mul(per_block);
        let lbas = first..first.saturating_add(cdb.blocks() * per_block);
        let sense = completion.sense();
        if sense.is_some_and(|sense| sense.deferred) {
            self.forget_volatile();
        }
        let refused = sense.is_some_and(|sense| {
            matches!(
                sense.key,
                SenseKey::ILLEGAL_REQUEST | SenseKey::UNIT_ATTENTION | SenseKey::NOT_READY
            )
        });
        match cdb.opcode() {
            _ if refused || self.blind => {}
            READ_6 | READ_10 => return self.count_wrong(first, completion, per_block),
            WRITE_6 | WRITE_10 | WRITE_AND_VERIFY if completion.data_out_wanted > 0 => {
                // With DTE a recovered error ends a write early, so only GOOD promises all of it.
                let whole = succeeded(completion.status, sense)
                    && (sense.is_none() || lbas.len() as u32 == per_block);
                self.record(lbas.clone(), whole.then_some(data_out));
                if drive.has_cached_writes() {
                    self.volatile.push(lbas);
                }
            }
            SYNCHRONIZE_CACHE if completion.status == Status::Good && !cdb.bit(1, 1) => {
                self.volatile.clear()
            }
            MEDIA_TEST if !cdb.bit(1, 4) => {}
            FORMAT_UNIT | REASSIGN_BLOCKS | WRITE_LONG | WRITE_SAME | REFORMAT_TRACK
            | MEDIA_TEST | WRITE_FULL | MANAGE_PRIMARY => self.blind = true,
            _ => {}
        }
        0
    }

    fn record(&mut self, lbas: Range<u32>, bytes: Option<&[u8]>) {
        let mut previous = Data::default();
        for (index, lba) in lbas.enumerate() {
            let data =
                bytes.map(|bytes| Data::new(bytes.get(index * DATA_BYTES..).unwrap_or_default()));
            // Equal neighbours share their memory.
            previous = data.clone().filter(|data| *data != previous).unwrap_or(previous);
            self.sectors.insert(lba, data.map(|_| previous.clone()));
        }
    }

    fn count_wrong(&self, first: u32, completion: &Completion, per_block: u32) -> u32 {
        let blocks = completion.data_in.chunks_exact(per_block as usize * DATA_BYTES);
        // The last block before a failure may be the bad one, sent under TB.
        let failed = !succeeded(completion.status, completion.sense());
        let trusted = blocks.len().saturating_sub(failed.into());
        let is_wrong =
            |lba: u32, bytes: &[u8]| self.expected(lba).is_some_and(|data| data.bytes() != bytes);
        let starts = (first..).step_by(per_block as usize);
        blocks
            .take(trusted)
            .zip(starts)
            .filter(|(block, start)| {
                block.chunks(DATA_BYTES).zip(*start..).any(|(bytes, lba)| is_wrong(lba, bytes))
            })
            .count() as u32
    }

    fn expected(&self, lba: u32) -> Option<Data> {
        self.sectors.get(&lba).cloned().unwrap_or(Some(Data::default()))
    }

    /// Whether any write may still be only in the cache.
    pub(crate) fn has_volatile(&self) -> bool {
        !self.volatile.is_empty()
    }

    /// The cache has been lost, which a host that turns it on must allow for.
    pub(crate) fn forget_volatile(&mut self) {
        for lbas in std::mem::take(&mut self.volatile) {
            self.record(lbas, None);
        }
    }

    /// How many sectors of the platters are not what the host expects.
    pub(crate) fn audit(&self, drive: &Drive) -> u32 {
        let unwritten = drive
            .damaged_sectors()
            .into_iter()
            .map(|Lba(lba)| lba)
            .filter(|lba| !self.sectors.contains_key(lba));
        let lost = |lba: &u32| {
            self.expected(*lba).is_some_and(|data| drive.true_contents(Lba(*lba)) != Some(data))
        };
        if self.blind {
            0
        } else {
            self.sectors.keys().copied().chain(unwritten).filter(lost).count() as u32
        }
    }
}
