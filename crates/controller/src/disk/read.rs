//! Reading one sector, and the ladder of retries when it comes back wrong.

use spindlesim_media::{Data, Header, Place, RawSector, Readout};
use spindlesim_scsi::{SenseKey, asc};
use spindlesim_servo::Grade;
use spindlesim_supervisor::{Recovery, SupervisorEvent};
use spindlesim_timeline::Duration;

use super::reallocate::failed_reallocation;
use super::stream::{SECTOR_TIMEOUT, Stream, sector_through_buffer, turn_to};
use super::{Disk, DiskProcessor, WaitGoal, next_slot};
use crate::report::Report;
use crate::stop::{CommandEnd, Fallible};
use crate::tables::{Access, Effort};
use crate::{ControllerEvent, Damage, Machine, Probe, Slot, Work};
use spindlesim_supervisor::Peripherals;

/// The time that the processor takes to work out a correction (assumed).
const ECC_TIME: Duration = Duration::from_millis(2);

/// What was wrong with a pass, and its bytes if there were any.
type BadPass = (Damage, Option<RawSector>);

/// A sector that could not be read.
#[derive(Clone, Debug)]
pub(crate) struct Unreadable {
    pub stop: CommandEnd,
    /// What the last pass made of the data.
    pub best_guess: Option<Data>,
}

impl From<CommandEnd> for Unreadable {
    fn from(stop: CommandEnd) -> Self {
        Self { stop, best_guess: None }
    }
}

impl From<Unreadable> for CommandEnd {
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

/// The data of a pass, or what was wrong with it.
#[inline(always)]
pub(crate) fn judge(readout: Readout, expected: Header) -> Result<Data, BadPass> {
    match readout {
        Readout::Clean(header, data) if header == expected => Ok(data),
        other => judge_closely(other, expected),
    }
}

#[cold]
fn judge_closely(readout: Readout, expected: Header) -> Result<Data, BadPass> {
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
pub(crate) async fn read_pass(hw: &mut impl DiskProcessor, slot: Slot) -> Fallible<Readout> {
    Ok(if turn_to(hw, slot.end_turns).await? {
        hw.read_sector(slot.place.sector)
    } else {
        Readout::Nothing
    })
}

impl Disk {
    /// Reads the stream's next sector, with recovery and, if it is on, reallocation.
    #[inline]
    pub(crate) async fn read_next(
        &mut self,
        hw: &mut impl DiskProcessor,
        stream: &mut Stream,
        access: Access,
    ) -> Result<Data, Unreadable> {
        if stream.left == 0 {
            self.approach(hw, stream, Grade::Read).await?;
            stream.await_sector(hw, Grade::Read).await?;
        }
        let place = stream.slot.place;
        // This is `read_pass` written out, which saves a level of the job's stack for every sector.
        let has_passed = turn_to(hw, stream.slot.end_turns).await.map_err(CommandEnd::from)?;
        let readout = if has_passed { hw.read_sector(place.sector) } else { Readout::Nothing };
        let data = match judge(readout, Header::of(place, hw.tables().heads())) {
            Ok(data) => {
                stream.advance();
                data
            }
            Err(first) => {
                let data =
                    Box::pin(self.rescue_sector(hw, stream.lba, place, first, access)).await?;
                stream.skip();
                data
            }
        };
        hw.tables_mut().logs.count_sectors(access, 1);
        Ok(sector_through_buffer(hw, place, access, data)?)
    }

    /// Reads on towards sector `limit` while no sector needs looking at, and stops short of the
    /// track's last. What it reads goes to the cache.
    #[inline]
    pub(crate) async fn read_unwatched(
        &mut self,
        hw: &mut impl DiskProcessor,
        stream: &mut Stream,
        limit: u32,
    ) -> Fallible {
        let (first, limit) = (stream.lba, limit.min(stream.lba + stream.left.saturating_sub(1)));
        if limit <= first + 1 || self.recovered.is_some() {
            return Ok(());
        }
        let outcome =
            self.read_run(hw, stream, limit, WaitGoal::Time(hw.now() + SECTOR_TIMEOUT)).await;
        hw.tables_mut().logs.count_sectors(Access::Read, stream.lba - first);
        outcome
    }

    /// Leaves the rest of the track, up to sector `limit`, to the controller chip, and takes what it
    /// has read when it stops. That may be nothing.
    pub(super) async fn read_run(
        &mut self,
        hw: &mut impl DiskProcessor,
        stream: &mut Stream,
        limit: u32,
        goal: WaitGoal,
    ) -> Fallible {
        let (slot, count) = (stream.slot, stream.left.min(limit - stream.lba));
        let end_turns = slot.start_turns + f64::from(count) * (slot.end_turns - slot.start_turns);
        let outcome = hw.let_chip_read(slot.place.track, end_turns, goal).await;
        let taken = self.cache.extend(|sectors| hw.take_sectors(slot, count, sectors));
        (0..taken).for_each(|_| stream.advance());
        Ok(outcome.map(drop)?)
    }

    /// Recovers sector `lba` after a `first` bad pass. ARRE moves its track after ECC or 3 retries.
    async fn rescue_sector(
        &mut self,
        hw: &mut impl DiskProcessor,
        lba: u32,
        place: Place,
        first: BadPass,
        access: Access,
    ) -> Result<Data, Unreadable> {
        let block = lba / hw.tables().block_sectors;
        let recovered = self.recover_read(hw, place, first, access, Some(block)).await;
        let (data, effort) =
            recovered.map_err(|lost| Unreadable { stop: lost.stop.at_block(block), ..lost })?;
        // SCSI-2 forbids VERIFY to reallocate.
        let may_move = hw.tables().pages.reallocates_reads()
            && access == Access::Read
            && !hw.tables().params.jumper.write_protect;
        if may_move && (effort.corrected || effort.retries > 2) {
            let moved = self.reallocate_after_read(hw, place, &data).await;
            moved.map_err(|stop| failed_reallocation(stop, block))?;
        }
        Ok(data)
    }

    /// Reads one physical sector, with recovery.
    pub(crate) async fn read_place(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
    ) -> Fallible<Data> {
        self.position(hw, place, Grade::Read).await?;
        let readout = read_pass(hw, next_slot(hw, place)).await?;
        match judge(readout, Header::of(place, hw.tables().heads())) {
            Ok(data) => Ok(data),
            Err(first) => Ok(self.recover_read(hw, place, first, Access::Read, None).await?.0),
        }
    }

    /// Retries as page 01h directs, and logs how that went.
    async fn recover_read(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        first: BadPass,
        access: Access,
        block: Option<u32>,
    ) -> Result<(Data, Effort), Unreadable> {
        hw.doing(Work::Recovery);
        self.attend_to(hw.tables_mut(), place);
        let mut effort = Effort { unclassified: !hw.servo().locked, ..Effort::default() };
        let damage = Some(first.0);
        let outcome = self.climb_read_ladder(hw, place, first, &mut effort).await;
        effort.recovered = outcome.is_ok();
        if !matches!(outcome, Err(Unreadable { stop: CommandEnd::Interrupted, .. })) {
            hw.tables_mut().log_recovery(access, place, damage, effort);
        }
        let data = outcome?;
        let how = if effort.corrected { asc::RECOVERED_BY_ECC } else { asc::RECOVERED_BY_RETRY };
        self.recovered = Some(Report::new(SenseKey::RECOVERED_ERROR, how).with_information(block));
        Ok((data, effort))
    }

    /// The ECC is used once two passes have gone wrong in the same way, which shows that the error
    /// is on the platter, and after the last retry.
    async fn climb_read_ladder(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        first: BadPass,
        effort: &mut Effort,
    ) -> Result<Data, Unreadable> {
        let expected = Header::of(place, hw.tables().heads());
        let allowed = hw.tables().pages.retries(false, hw.tables().params.rpm);

        let (mut latest, mut previous, mut beyond_ecc) = (first, None, None);
        loop {
            hw.report(ControllerEvent::Damaged(place, latest.0));
            let has_time = self.supervisor.recovery_clock.allows_retry(hw.now());
            let last_chance = effort.retries == allowed || !has_time;
            // A correction costs a revolution too, so none is made on a sector that is met after the time is spent.
            let is_too_late = !has_time && effort.retries == 0;
            let worth_correcting = (last_chance || latest.1 == previous)
                && !is_too_late
                && latest.1 != beyond_ecc
                && hw.tables().pages.corrects();
            if let Some(raw) = latest.1.as_ref().filter(|_| worth_correcting) {
                effort.corrections += 1;
                if let Some(data) = self.mend(hw, raw, expected).await? {
                    effort.corrected = true;
                    return Ok(data);
                }
                beyond_ecc = Some(raw.clone());
            }
            if last_chance {
                let best_guess = latest.1.or(beyond_ecc).map(|raw| raw.data());
                let stop = CommandEnd::check(SenseKey::MEDIUM_ERROR, latest.0.asc());
                return Err(Unreadable { stop, best_guess });
            }
            effort.retries += 1;
            let rung = hw.tables().params.read_rung(effort.retries);
            self.prepare_retry(hw, place, rung).await?;
            match judge(read_pass(hw, next_slot(hw, place)).await?, expected) {
                Ok(data) => return Ok(data),
                Err(again) => previous = std::mem::replace(&mut latest, again).1,
            }
        }
    }

    /// The data that the ECC makes of `raw`, if it comes out sound and under the `expected` header.
    async fn mend(
        &self,
        hw: &mut impl DiskProcessor,
        raw: &RawSector,
        expected: Header,
    ) -> Fallible<Option<Data>> {
        hw.note(SupervisorEvent::Retry(Recovery::Ecc));
        hw.wait(ECC_TIME).await?;
        let mended = raw.corrected(hw.tables().pages.correction_span());
        Ok(mended.filter(|mended| mended.header() == expected).map(|mended| mended.data()))
    }

    async fn prepare_retry(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        (recovery, offset_tracks): (Recovery, f64),
    ) -> Fallible {
        hw.note(SupervisorEvent::Retry(recovery));
        match recovery {
            Recovery::Reseek => self.supervisor.forget_position(),
            Recovery::Recalibrate => self.supervisor.recalibrate(hw).await?,
            _ => {}
        }
        Ok(self.supervisor.position(hw, place.track, offset_tracks, Grade::Read).await?)
    }
}
