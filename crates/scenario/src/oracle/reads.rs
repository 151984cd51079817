//! What each reply claims of the medium.

use spindlesim_media::{DATA_BYTES, Data, RAW_BYTES, RawSector};
use spindlesim_scsi::opcode::*;
use spindlesim_scsi::{Completion, SenseKey, Status, succeeded};

use super::writes::Served;

/// A sector, and what the host takes it to hold. `None` if that should have come and has not.
pub(super) type Claim = (u32, Option<Data>);

/// The bytes of READ FULL that come before the sector.
const FULL_PREFIX: usize = 10;

impl Served<'_> {
    pub(super) fn claims(&self, completion: &Completion) -> Vec<Claim> {
        let (cdb, data_in) = (self.cdb, completion.data_in.as_slice());
        let is_good = matches!(completion.status, Status::Good | Status::Intermediate);
        let sector = |bytes: &[u8], index: usize| bytes.get(index * DATA_BYTES..).map(Data::new);
        let mut lbas = self.blocks(cdb.address(), cdb.blocks());
        match cdb.opcode() {
            READ_6 | READ_10 => {
                let sent = lbas.start + (data_in.len() / DATA_BYTES) as u32;
                if !is_good {
                    lbas.end = lbas.end.min(sent).min(self.vouched_for_until(completion));
                }
                let claim = |(index, lba)| (lba, sector(data_in, index).filter(|_| lba < sent));
                lbas.enumerate().map(claim).collect()
            }
            VERIFY if cdb.bit(1, 1) && is_good => {
                let compared = |index| sector(self.data_out, index).unwrap_or_default();
                lbas.enumerate().map(|(index, lba)| (lba, Some(compared(index)))).collect()
            }
            READ_LONG if is_good => raw_claims(self.blocks(cdb.address(), 1), data_in),
            READ_FULL if is_good => raw_claims(
                self.full_sector().into_iter(),
                data_in.get(FULL_PREFIX..).unwrap_or_default(),
            ),
            _ => Vec::new(),
        }
    }

    /// A read that fails still vouches for the blocks before the one that it names.
    fn vouched_for_until(&self, completion: &Completion) -> u32 {
        let named = completion.sense().filter(|sense| {
            matches!(sense.key, SenseKey::MEDIUM_ERROR | SenseKey::HARDWARE_ERROR)
                && !sense.deferred
        });
        match named.and_then(|sense| sense.information) {
            _ if succeeded(completion.status, completion.sense()) => u32::MAX,
            Some(block) => self.blocks(block, 0).start,
            None => 0,
        }
    }
}

/// Raw bytes claim only what their own ECC bears out.
fn raw_claims(lbas: impl Iterator<Item = u32>, bytes: &[u8]) -> Vec<Claim> {
    let claim = |(lba, bytes): (u32, &[u8])| {
        let mended = RawSector(Box::new(std::array::from_fn(|at| bytes[at]))).corrected(u8::MAX)?;
        Some((lba, Some(mended.data())))
    };
    lbas.zip(bytes.chunks_exact(RAW_BYTES)).filter_map(claim).collect()
}
