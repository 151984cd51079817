//! Walking through user sectors as they pass under the heads, track after track.

use spindlesim_media::{Data, Lba, Place, Track};
use spindlesim_scsi::{SenseKey, asc};
use spindlesim_servo::Grade;
use spindlesim_supervisor::{Stage, SupervisorEvent, Wait};
use spindlesim_timeline::Duration;

use super::{Disk, DiskProcessor, WaitGoal};
use crate::stop::{CommandEnd, Fallible, OUT_OF_RANGE};
use crate::tables::{Access, Effort};
use crate::{Machine, Probe, Slot, Work};
use spindlesim_supervisor::Peripherals;

/// How long to wait for a sector before deciding that the platters have stopped.
pub(super) const SECTOR_TIMEOUT: Duration = Duration::from_millis(200);

/// The next sector of a transfer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream {
    pub lba: u32,
    pub slot: Slot,
    /// Sectors left on this track. At 0 the heads must be positioned before `slot` means anything.
    pub left: u32,
}

impl Stream {
    pub(crate) fn at(lba: u32) -> Self {
        Self { lba, slot: Slot::default(), left: 0 }
    }

    /// Moves on to the sector that comes straight after.
    #[inline]
    pub(crate) fn advance(&mut self) {
        *self = Self { lba: self.lba + 1, slot: self.slot.next(), left: self.left - 1 };
    }

    /// Waits for the next sector to start, once the heads are on its track.
    pub(crate) async fn await_sector(
        &mut self,
        hw: &mut impl DiskProcessor,
        grade: Grade,
    ) -> Fallible {
        self.slot = Slot::after(hw.angle_turns(), self.slot.place, self.slot.sectors);
        hw.doing(Work::Rotation);
        turn_to(hw, self.slot.start_turns).await?;
        hw.doing(Work::Transfer);
        hw.note(SupervisorEvent::Began(if grade == Grade::Read {
            Stage::Read
        } else {
            Stage::Write
        }));
        Ok(())
    }

    /// Moves on to the next sector after a recovery, which has lost the rotational position.
    pub(crate) fn skip(&mut self) {
        *self = Self::at(self.lba + 1);
    }
}

impl Disk {
    /// Puts a head on `place`'s track.
    pub(crate) async fn position(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        grade: Grade,
    ) -> Fallible {
        self.attend_to(hw.tables_mut(), place);
        self.supervisor.recovery_clock.pause(hw.now());
        let is_access = std::mem::replace(&mut self.last_track, place.track) != place.track;
        hw.tables_mut().logs.accesses += u64::from(is_access);
        if grade == Grade::Write && self.supervisor.has_failed(place.track.head) {
            Box::pin(self.supervisor.realign(hw, place.track.head)).await?;
        }
        self.supervisor.position(hw, place.track, 0.0, grade).await?;
        self.supervisor.recovery_clock.pause(hw.now());
        Ok(())
    }

    /// Gives the supervisor its chance to align a head, before work that starts at `place`.
    #[inline]
    pub(crate) async fn tend_alignment(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
    ) -> Fallible {
        self.attend_to(hw.tables_mut(), place);
        Ok(self.supervisor.tend_alignment(hw, place.track.head).await?)
    }

    /// Positions the heads for the stream's next sector.
    pub(crate) async fn aim(
        &mut self,
        hw: &mut impl DiskProcessor,
        stream: &mut Stream,
        grade: Grade,
    ) -> Fallible {
        let run = hw.tables().saved.layout.locate(Lba(stream.lba)).ok_or(OUT_OF_RANGE)?;
        self.position(hw, run.start, grade).await?;
        (stream.slot, stream.left) =
            (Slot::after(hw.angle_turns(), run.start, run.sectors), run.length);
        Ok(())
    }

    /// Positions the heads for a transfer, as [`Disk::aim`] does. A failure names the block.
    pub(crate) async fn approach(
        &mut self,
        hw: &mut impl DiskProcessor,
        stream: &mut Stream,
        grade: Grade,
    ) -> Fallible {
        hw.doing(Work::Positioning);
        let block = stream.lba / hw.tables().block_sectors;
        self.aim(hw, stream, grade).await.map_err(|stop| stop.at_block(block))
    }

    /// The time of reading or writing the drive's own tables, which are on cylinder 0.
    pub(crate) async fn visit_system_area(&mut self, hw: &mut impl DiskProcessor) -> Fallible {
        let place = Track::default().at(0);
        self.cache.stop_reading_ahead();
        self.attend_to(hw.tables_mut(), place);
        self.last_track = place.track;
        self.supervisor.position(hw, place.track, 0.0, Grade::Read).await?;
        Ok(turn_to(hw, next_slot(hw, place).start_turns + 1.0).await.map(drop)?)
    }

    /// Writes the maintenance log's RAM queue to the disk.
    pub(crate) async fn post_log(&mut self, hw: &mut impl DiskProcessor) -> Fallible {
        self.visit_system_area(hw).await?;
        self.incident(hw.tables_mut());
        hw.tables_mut().post_entries();
        Ok(())
    }
}

/// The next passage of `place`.
pub(crate) fn next_slot(hw: &impl DiskProcessor, place: Place) -> Slot {
    let sectors = hw.tables().saved.layout.geometry().sectors_on(place.track.cylinder);
    Slot::after(hw.angle_turns(), place, sectors)
}

/// Waits for an angle, and says whether it came.
#[inline(always)]
pub(crate) fn turn_to(hw: &mut impl DiskProcessor, angle_turns: f64) -> impl Wait<bool> {
    hw.turn_to(angle_turns, WaitGoal::Time(hw.now() + SECTOR_TIMEOUT))
}

/// [`through_buffer`] for the user sector at `place`. A failure is logged and names its block.
#[inline(always)]
pub(crate) fn sector_through_buffer(
    hw: &mut impl DiskProcessor,
    place: Place,
    access: Access,
    data: Data,
) -> Fallible<Data> {
    through_buffer(hw, data).map_err(|stop| {
        let tables = hw.tables_mut();
        tables.log_recovery(
            access,
            place,
            None,
            Effort { unclassified: true, ..Effort::default() },
        );
        tables.block_at(place).map_or(stop, |block| stop.at_block(block))
    })
}

/// `data` as it comes out of the buffer and the data path, in either direction.
#[inline(always)]
pub(crate) fn through_buffer(hw: &mut impl DiskProcessor, data: Data) -> Fallible<Data> {
    hw.board()
        .carry_sector(data)
        .ok_or(CommandEnd::check(SenseKey::HARDWARE_ERROR, asc::RAM_FAILURE))
}
