//! From the addresses in a command to sectors and places.

use std::ops::Range;

use spindlesim_media::{Lba, Place, Track};
use spindlesim_scsi::{Cdb, asc};

use super::Tables;
use crate::report::Report;
use crate::stop::{CommandEnd, Fallible, OUT_OF_RANGE, ensure};

impl Tables {
    /// The sectors of `blocks` logical blocks from `first`, which must itself exist.
    pub(crate) fn sectors_of(&self, first: u32, blocks: u32) -> Fallible<Range<u32>> {
        if first >= self.blocks() || blocks > self.blocks() - first {
            let first_invalid = Some(first.max(self.blocks()));
            return Err(CommandEnd::Check(
                Report::illegal(asc::BLOCK_OUT_OF_RANGE).with_information(first_invalid),
            ));
        }
        Ok(first * self.block_sectors..(first + blocks) * self.block_sectors)
    }

    /// The sectors that `cdb` addresses, where a count of 0 means all to the end of the drive.
    pub(crate) fn sectors_to_end(&self, cdb: &Cdb) -> Fallible<Range<u32>> {
        let rest = self.blocks().saturating_sub(cdb.address());
        self.sectors_of(cdb.address(), if cdb.blocks() == 0 { rest } else { cdb.blocks() })
    }

    pub(crate) fn place_of(&self, lba: u32) -> Fallible<Place> {
        self.saved.layout.locate(Lba(lba)).map(|run| run.start).ok_or(OUT_OF_RANGE)
    }

    pub(crate) fn block_at(&self, place: Place) -> Option<u32> {
        self.saved.layout.lba_at(place).map(|Lba(lba)| lba / self.block_sectors)
    }

    /// The first sector of `block` on each track that it lies on.
    pub(crate) fn places_of_block(&self, block: u32) -> Fallible<Vec<Place>> {
        let places = self.sectors_of(block, 1)?.map(|lba| self.place_of(lba));
        let mut places = places.collect::<Fallible<Vec<_>>>()?;
        places.dedup_by_key(|place| place.track);
        Ok(places)
    }

    /// The track that bytes 2 to 5 name, by its physical address or by a block on it.
    pub(crate) fn addressed_track(&self, cdb: &Cdb, physical: bool) -> Fallible<Track> {
        if !physical {
            return Ok(self.place_of(self.sectors_of(cdb.address(), 1)?.start)?.track);
        }
        let track = Track::new(cdb.field(2, 3) as i32, cdb.byte(4));
        ensure(self.saved.layout.geometry().has_track(track), OUT_OF_RANGE).map(|()| track)
    }

    /// The sector that READ FULL or WRITE FULL names.
    pub(crate) fn addressed_place(&self, cdb: &Cdb) -> Fallible<Place> {
        if !cdb.bit(1, 0) {
            return self.place_of(self.sectors_of(cdb.address(), 1)?.start);
        }
        let place = self.addressed_track(cdb, true)?.at(cdb.byte(5).into());
        ensure(self.saved.layout.geometry().has_place(place), OUT_OF_RANGE).map(|()| place)
    }
}

/// The four-byte physical address of the vendor commands.
pub(crate) fn physical_address(place: Place) -> [u8; 4] {
    let [high, low] = (place.track.cylinder.0 as u16).to_be_bytes();
    [high, low, place.track.head.0, place.sector as u8]
}
