//! Commands that expose a sector's header and ECC: READ/WRITE LONG, READ/WRITE FULL, READ HEADERS.

use spindlesim_media::{Header, Place, RAW_BYTES, RawSector, Readout};
use spindlesim_scsi::{Cdb, SenseKey, asc};
use spindlesim_servo::Grade;

use super::Command;
use crate::disk::{next_slot, read_pass};
use crate::report::Report;
use crate::stop::{BAD_FIELD, CommandEnd, Fallible, ensure};
use crate::tables::physical_address;
use crate::{Content, Machine};

const NO_MARK: CommandEnd = CommandEnd::check(SenseKey::MEDIUM_ERROR, asc::NO_ID_MARK);

fn raw_sector(bytes: &[u8]) -> RawSector {
    RawSector(Box::new(std::array::from_fn(|i| bytes[i])))
}

impl<M: Machine> Command<'_, M> {
    /// The sectors of a long transfer: none for a length of 0, and otherwise exactly one block's.
    fn long_places(&self, cdb: &Cdb) -> Fallible<Vec<Place>> {
        let lbas = self.tables().sectors_of(cdb.address(), 1)?;
        let exact = lbas.len() as u32 * RAW_BYTES as u32;
        if cdb.length() != 0 && cdb.length() != exact {
            let mut report = Report::illegal(asc::INVALID_CDB_FIELD)
                .with_information(Some(cdb.length().wrapping_sub(exact)));
            report.sense.wrong_length = true;
            return Err(CommandEnd::Check(report));
        }
        lbas.filter(|_| cdb.length() != 0).map(|lba| self.tables().place_of(lba)).collect()
    }

    /// One pass over `place`, with whatever errors it has.
    async fn read_raw(&mut self, place: Place) -> Fallible<Option<RawSector>> {
        self.disk.position(self.hw, place, Grade::Read).await?;
        let slot = next_slot(self.hw, place);
        Ok(match read_pass(self.hw, slot).await? {
            Readout::Clean(header, data) => Some(RawSector::encode(header, &data)),
            Readout::Raw(raw) => Some(raw),
            Readout::Nothing => None,
        })
    }

    pub(super) async fn read_long(&mut self) -> Fallible {
        let (places, block) = (self.long_places(&self.cdb)?, self.cdb.address());
        self.take_heads().await?;
        let mut bytes = Vec::new();
        for place in places {
            let raw = if self.cdb.bit(1, 1) {
                let read = self.disk.read_place(self.hw, place).await;
                read.map(|data| RawSector::encode(Header::of(place, self.tables().heads()), &data))
            } else {
                self.read_raw(place).await?.ok_or(NO_MARK)
            };
            bytes.extend(*raw.map_err(|stop| stop.at_block(block))?.0);
        }
        self.reply(&bytes, u32::MAX)
    }

    pub(super) async fn write_long(&mut self) -> Fallible {
        let places = self.long_places(&self.cdb)?;
        let bytes = self.receive(places.len() * RAW_BYTES).await?;
        self.take_heads().await?;
        self.disk.cache.forget_reads();
        for (place, bytes) in places.into_iter().zip(bytes.chunks(RAW_BYTES)) {
            self.disk
                .write_place(self.hw, place, &Content::Raw(raw_sector(bytes)))
                .await
                .map_err(|stop| stop.at_block(self.cdb.address()))?;
        }
        Ok(())
    }

    /// READ FULL. Its first ten bytes are unpublished; here they hold the physical address and
    /// zeros.
    pub(super) async fn read_full(&mut self) -> Fallible {
        let place = self.tables().addressed_place(&self.cdb)?;
        self.take_heads().await?;
        let raw = self.read_raw(place).await?.ok_or(NO_MARK)?;
        let data = [&physical_address(place)[..], &[0; 6], &raw.0[..]].concat();
        self.reply(&data, self.cdb.length())
    }

    /// The write is timed from the header of the sector before, which must be readable. Only for a
    /// logical address does the manual have the position verified too.
    pub(super) async fn write_full(&mut self) -> Fallible {
        ensure(self.cdb.length() as usize == RAW_BYTES, BAD_FIELD)?;
        let place = self.tables().addressed_place(&self.cdb)?;
        let bytes = self.receive(RAW_BYTES).await?;
        self.take_heads().await?;
        self.disk.cache.forget_reads();
        let sectors = self.tables().saved.layout.geometry().sectors_on(place.track.cylinder);
        let before = place.track.at((place.sector + sectors - 1) % sectors);
        self.disk.position(self.hw, before, Grade::Write).await?;
        let found = self.read_raw(before).await?.ok_or(NO_MARK)?;
        if found.header() != Header::of(before, self.tables().heads()) {
            ensure(
                found.corrected(0).is_some(),
                CommandEnd::check(SenseKey::MEDIUM_ERROR, asc::ID_ERROR),
            )?;
            ensure(
                self.cdb.bit(1, 0),
                CommandEnd::check(SenseKey::MEDIUM_ERROR, asc::RECORD_NOT_FOUND),
            )?;
        }
        self.disk.write_place(self.hw, place, &Content::Raw(raw_sector(&bytes))).await
    }

    /// Four bytes for each sector from the index; zeros for a header that is not found.
    pub(super) async fn read_headers(&mut self) -> Fallible {
        let track = self.tables().addressed_track(&self.cdb, self.cdb.bit(1, 0))?;
        self.take_heads().await?;
        let mut bytes = Vec::new();
        for sector in 0..self.tables().saved.layout.geometry().sectors_on(track.cylinder) {
            let header =
                self.read_raw(track.at(sector)).await?.map_or([0; 6], |raw| raw.header().0);
            bytes.extend(&header[..4]);
        }
        self.reply(&bytes, self.cdb.length())
    }
}
