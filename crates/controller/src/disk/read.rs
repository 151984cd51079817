//! Reading one sector, and the ladder of retries when it comes back wrong.

use spindlesim_media::{Data, Header, Place, RawSector, Readout};
use spindlesim_scsi::{SenseKey, asc};
use spindlesim_servo::Grade;
use spindlesim_supervisor::{Note, Recovery};
use spindlesim_timeline::{Duration, Instant};

use crate::disk::stream::{Slot, Stream, through_buffer, turn_to};
use crate::report::Report;
use crate::tables::logs::{Access, Effort};
use crate::task::{Outcome, Stop};
use crate::{Controller, Damage, Event, Machine, Work};

/// The retries of a read with their offsets in tracks, repeated if the count is larger (assumed).
const LADDER: [(Recovery, f64); 8] = [
    (Recovery::Reread, 0.0),
    (Recovery::Reread, 0.0),
    (Recovery::OffsetRead, 0.12),
    (Recovery::OffsetRead, -0.12),
    (Recovery::Reseek, 0.0),
    (Recovery::OffsetRead, 0.24),
    (Recovery::OffsetRead, -0.24),
    (Recovery::Recalibrate, 0.0),
];
/// The time that the processor takes to work out a correction (assumed).
const ECC_TIME: Duration = Duration::from_millis(2);

/// A sector that could not be read.
#[derive(Clone, Debug)]
pub(crate) struct Unreadable {
    pub stop: Stop,
    /// What the last pass made of the data.
    pub best_guess: Option<Data>,
}

impl From<Stop> for Unreadable {
    fn from(stop: Stop) -> Self {
        Self { stop, best_guess: None }
    }
}

impl From<Unreadable> for Stop {
    fn from(unreadable: Unreadable) -> Self {
        unreadable.stop
    }
}

impl Damage {
    pub(crate) fn asc(self) -> u8 {
        match self {
            Self::NoMark => asc::NO_ID_MARK,
            Self::WrongSector => asc::RECORD_NOT_FOUND,
            Self::Header => asc::ID_ERROR,
            Self::Data => asc::UNRECOVERED_READ,
        }
    }
}

/// The data of a pass, or what was wrong with it and the bytes if there were any.
#[inline(always)]
pub(crate) fn judge(
    readout: Readout,
    expected: Header,
) -> Result<Data, (Damage, Option<RawSector>)> {
    match readout {
        Readout::Clean(header, data) if header == expected => Ok(data),
        other => judge_closely(other, expected),
    }
}

#[cold]
fn judge_closely(readout: Readout, expected: Header) -> Result<Data, (Damage, Option<RawSector>)> {
    match readout {
        Readout::Clean(..) => Err((Damage::WrongSector, None)),
        Readout::Nothing => Err((Damage::NoMark, None)),
        Readout::Raw(raw) => match (raw.corrected(0).is_some(), raw.header() == expected) {
            (true, true) => Ok(raw.data()),
            (true, false) => Err((Damage::WrongSector, None)),
            (false, true) => Err((Damage::Data, Some(raw))),
            (false, false) => Err((Damage::Header, Some(raw))),
        },
    }
}

/// Lets `slot` pass under the head.
#[inline]
pub(crate) fn read_pass(hw: &mut impl Machine, slot: Slot) -> Outcome<Readout> {
    Ok(if turn_to(hw, slot.end_turns)? {
        hw.read_sector(slot.place.sector)
    } else {
        Readout::Nothing
    })
}

impl Controller {
    /// Reads the stream's next sector, with recovery and, if it is on, reallocation.
    #[inline]
    pub(crate) fn read_next(
        &mut self,
        hw: &mut impl Machine,
        stream: &mut Stream,
        access: Access,
    ) -> Result<Data, Unreadable> {
        let block = stream.lba / self.block_sectors;
        if stream.left == 0 {
            self.approach(hw, stream, Grade::Read, Instant::ZERO)
                .map_err(|stop| stop.at_block(block))?;
        }
        let place = stream.slot.place;
        let data = match judge(read_pass(hw, stream.slot)?, Header::of(place, self.heads())) {
            Ok(data) => {
                stream.advance();
                data
            }
            Err(first) => {
                let recovered = self.recover_read(hw, place, first, access, Some(block));
                let (data, effort) = recovered
                    .map_err(|lost| Unreadable { stop: lost.stop.at_block(block), ..lost })?;
                if self.pages.reallocates_reads() && (effort.corrected || effort.retries > 2) {
                    self.reallocate_after_read(hw, place, stream.lba, &data)?;
                }
                stream.skip();
                data
            }
        };
        self.logs.count_sectors(access, 1);
        Ok(through_buffer(hw, data)?)
    }

    /// Reads one physical sector, with recovery.
    pub(crate) fn read_place(&mut self, hw: &mut impl Machine, place: Place) -> Outcome<Data> {
        self.position(hw, place, Grade::Read)?;
        let readout = read_pass(hw, self.next_slot(hw, place))?;
        match judge(readout, Header::of(place, self.heads())) {
            Ok(data) => Ok(data),
            Err(first) => Ok(self.recover_read(hw, place, first, Access::Read, None)?.0),
        }
    }

    /// Retries as page 01h directs. The ECC is used once two passes have gone wrong in the same
    /// way, which shows that the error is on the platter, and after the last retry.
    #[cold]
    pub(crate) fn recover_read(
        &mut self,
        hw: &mut impl Machine,
        place: Place,
        first: (Damage, Option<RawSector>),
        access: Access,
        block: Option<u32>,
    ) -> Result<(Data, Effort), Unreadable> {
        hw.doing(Work::Recovery);
        let expected = Header::of(place, self.heads());
        let allowed = self.pages.retries(false, self.params.rpm);
        let (first_damage, mut effort) = (first.0, Effort::default());
        let (mut latest, mut previous, mut beyond_ecc) = (first, None, None);
        let data = loop {
            hw.record(hw.now(), Event::Damaged(place, latest.0));
            let last_chance = effort.retries == allowed;
            let worth_correcting = (last_chance || latest.1 == previous)
                && latest.1 != beyond_ecc
                && self.pages.corrects();
            if let Some(raw) = latest.1.as_ref().filter(|_| worth_correcting) {
                effort.corrections += 1;
                if let Some(data) = self.mend(hw, raw, expected)? {
                    effort.corrected = true;
                    break Some(data);
                }
                beyond_ecc = Some(raw.clone());
            }
            if last_chance {
                break None;
            }
            self.prepare_retry(hw, place, LADDER[usize::from(effort.retries) % LADDER.len()])?;
            effort.retries += 1;
            match judge(read_pass(hw, self.next_slot(hw, place))?, expected) {
                Ok(data) => break Some(data),
                Err(again) => previous = std::mem::replace(&mut latest, again).1,
            }
        };
        effort.recovered = data.is_some();
        self.log_recovery(access, place, Some(first_damage), effort);
        let Some(data) = data else {
            let best_guess = latest.1.or(beyond_ecc).map(|raw| raw.data());
            let stop = Stop::check(SenseKey::MEDIUM_ERROR, latest.0.asc());
            return Err(Unreadable { stop, best_guess });
        };
        let how = if effort.corrected { asc::RECOVERED_BY_ECC } else { asc::RECOVERED_BY_RETRY };
        self.recovered = Some(Report::new(SenseKey::RECOVERED_ERROR, how).with_information(block));
        Ok((data, effort))
    }

    /// The data that the ECC makes of `raw`, if it comes out sound and under the `expected` header.
    fn mend(
        &self,
        hw: &mut impl Machine,
        raw: &RawSector,
        expected: Header,
    ) -> Outcome<Option<Data>> {
        hw.note(Note::Retry(Recovery::Ecc));
        hw.wait(ECC_TIME)?;
        let mended = raw.corrected(self.pages.correction_span());
        Ok(mended.filter(|mended| mended.header() == expected).map(|mended| mended.data()))
    }

    fn prepare_retry(
        &mut self,
        hw: &mut impl Machine,
        place: Place,
        (recovery, offset_tracks): (Recovery, f64),
    ) -> Outcome {
        self.heed_host(hw, true)?;
        hw.note(Note::Retry(recovery));
        match recovery {
            Recovery::Reseek => self.supervisor.forget_position(),
            Recovery::Recalibrate => self.supervisor.recalibrate(hw)?,
            _ => {}
        }
        Ok(self.supervisor.position(hw, place.track, offset_tracks, Grade::Read)?)
    }
}
