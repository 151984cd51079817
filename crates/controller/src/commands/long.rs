//! Commands that see a sector's header and ECC:
//! READ and WRITE LONG, READ and WRITE FULL, READ HEADERS.

use spindlesim_media::{Header, Place, RAW_BYTES, RawSector, Readout};
use spindlesim_scsi::{Cdb, SenseKey, asc};
use spindlesim_servo::Grade;

use crate::disk::read::read_pass;
use crate::report::Report;
use crate::tables::address::physical_address;
use crate::task::{BAD_FIELD, Outcome, Stop, Task, ensure};
use crate::{Content, Controller, Machine};

const NO_MARK: Stop = Stop::check(SenseKey::MEDIUM_ERROR, asc::NO_ID_MARK);

fn raw_sector(bytes: &[u8]) -> RawSector {
    RawSector(Box::new(std::array::from_fn(|i| bytes[i])))
}

impl Controller {
    /// The sectors of a long transfer: none for a length of 0, and otherwise exactly one block's.
    fn long_places(&self, cdb: &Cdb) -> Outcome<Vec<Place>> {
        let lbas = self.sectors_of(cdb.address(), 1)?;
        let exact = lbas.len() as u32 * RAW_BYTES as u32;
        if cdb.length() != 0 && cdb.length() != exact {
            let mut report = Report::illegal(asc::INVALID_CDB_FIELD)
                .with_information(Some(cdb.length().wrapping_sub(exact)));
            report.sense.wrong_length = true;
            return Err(Stop::Check(report));
        }
        lbas.filter(|_| cdb.length() != 0).map(|lba| self.place_of(lba)).collect()
    }

    /// One pass over `place`, with whatever errors it has.
    fn read_raw(&mut self, hw: &mut impl Machine, place: Place) -> Outcome<Option<RawSector>> {
        self.position(hw, place, Grade::Read)?;
        Ok(match read_pass(hw, self.next_slot(hw, place))? {
            Readout::Clean(header, data) => Some(RawSector::encode(header, &data)),
            Readout::Raw(raw) => Some(raw),
            Readout::Nothing => None,
        })
    }

    pub(super) fn read_long(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let (places, block) = (self.long_places(&task.cdb)?, task.cdb.address());
        self.take_heads(hw, task)?;
        let mut bytes = Vec::new();
        for place in places {
            let raw = if task.cdb.bit(1, 1) {
                self.read_place(hw, place)
                    .map(|data| RawSector::encode(Header::of(place, self.heads()), &data))
            } else {
                self.read_raw(hw, place)?.ok_or(NO_MARK)
            };
            bytes.extend(*raw.map_err(|stop| stop.at_block(block))?.0);
        }
        self.reply(hw, task, &bytes, u32::MAX)
    }

    pub(super) fn write_long(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let places = self.long_places(&task.cdb)?;
        let bytes = self.receive(hw, task, places.len() * RAW_BYTES)?;
        self.take_heads(hw, task)?;
        self.cache.forget_reads();
        for (place, bytes) in places.into_iter().zip(bytes.chunks(RAW_BYTES)) {
            self.write_place(hw, place, Content::Raw(&raw_sector(bytes)))
                .map_err(|stop| stop.at_block(task.cdb.address()))?;
        }
        Ok(())
    }

    /// The layout of the first ten bytes is unpublished.
    /// Here they are the physical address and zeros.
    pub(super) fn read_full(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let place = self.addressed_place(&task.cdb)?;
        self.take_heads(hw, task)?;
        let raw = self.read_raw(hw, place)?.ok_or(NO_MARK)?;
        let data = [&physical_address(place)[..], &[0; 6], &raw.0[..]].concat();
        self.reply(hw, task, &data, task.cdb.length())
    }

    /// The write is timed from the header of the sector before, which must be readable.
    pub(super) fn write_full(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        ensure(task.cdb.length() as usize == RAW_BYTES, BAD_FIELD)?;
        let place = self.addressed_place(&task.cdb)?;
        let bytes = self.receive(hw, task, RAW_BYTES)?;
        self.take_heads(hw, task)?;
        self.cache.forget_reads();
        let sectors = self.saved.layout.geometry().sectors_on(place.track.cylinder);
        let before = place.track.at((place.sector + sectors - 1) % sectors);
        self.position(hw, before, Grade::Write)?;
        let header = self.read_raw(hw, before)?.ok_or(NO_MARK)?.header();
        ensure(
            header == Header::of(before, self.heads()),
            Stop::check(SenseKey::MEDIUM_ERROR, asc::ID_ERROR),
        )?;
        self.write_place(hw, place, Content::Raw(&raw_sector(&bytes)))
    }

    /// Four bytes for each sector from the index; zeros for a header that is not found.
    pub(super) fn read_headers(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let track = self.addressed_track(&task.cdb, task.cdb.bit(1, 0))?;
        self.take_heads(hw, task)?;
        let mut bytes = Vec::new();
        for sector in 0..self.saved.layout.geometry().sectors_on(track.cylinder) {
            let header = self.read_raw(hw, track.at(sector))?.map_or([0; 6], |raw| raw.header().0);
            bytes.extend(&header[..4]);
        }
        self.reply(hw, task, &bytes, task.cdb.length())
    }
}
