//! Moving a track to a spare, with its data.

use std::sync::Arc;

use spindlesim_media::{Data, Layout, Lba, Place};
use spindlesim_scsi::{SenseKey, asc};
use spindlesim_supervisor::{Recovery, SupervisorEvent};

use super::{Disk, DiskProcessor};
use crate::report::Report;
use crate::stop::{CommandEnd, Fallible, OUT_OF_RANGE};
use crate::{ControllerEvent, Machine, Probe};
use spindlesim_supervisor::Peripherals;

pub(crate) const NO_SPARE: CommandEnd = CommandEnd::check(SenseKey::HARDWARE_ERROR, asc::NO_SPARE);

impl Disk {
    /// Moves `bad`'s track to a spare. Sectors that `expendable` picks become zeros if they cannot be
    /// read. Nothing changes unless all the rest are read, and all are written.
    pub(crate) async fn move_track(
        &mut self,
        hw: &mut impl DiskProcessor,
        bad: Place,
        expendable: impl Fn(u32) -> bool + Send,
    ) -> Fallible {
        let moved = moved_layout(hw, bad)?;
        let contents = self.gather_track(hw, bad, None, expendable).await?;
        self.fill_spare(hw, bad, moved, contents).await
    }

    /// The user sectors of `bad`'s track with their data, which for `bad` itself may be `known`.
    async fn gather_track(
        &mut self,
        hw: &mut impl DiskProcessor,
        bad: Place,
        known: Option<&Data>,
        expendable: impl Fn(u32) -> bool + Send,
    ) -> Fallible<Vec<(u32, Data)>> {
        let (recovered, mut contents) = (self.recovered, Vec::new());
        for lba in hw.tables().saved.layout.lbas_on(bad.track) {
            let place = hw.tables().place_of(lba)?;
            let read = match known.filter(|_| place == bad) {
                Some(data) => Ok(data.clone()),
                None => self.read_place(hw, place).await,
            };
            self.recovered = recovered;
            contents.push(match read {
                Err(stop) if stop.is_of_medium() && expendable(lba) => (lba, Data::default()),
                read => (lba, read.map_err(|stop| stop.at_block(lba / hw.tables().block_sectors))?),
            });
        }
        Ok(contents)
    }

    /// Writes `contents` where the `moved` map has them, and then takes that map.
    async fn fill_spare(
        &mut self,
        hw: &mut impl DiskProcessor,
        bad: Place,
        moved: Layout,
        contents: Vec<(u32, Data)>,
    ) -> Fallible {
        let recovered = self.recovered;
        for (lba, data) in contents {
            let place = moved.locate(Lba(lba)).ok_or(OUT_OF_RANGE)?.start;
            let written = self.write_data(hw, place, &data).await;
            written.map_err(|stop| stop.at_block(lba / hw.tables().block_sectors))?;
        }
        self.incident(hw.tables_mut());
        adopt_layout(hw, moved);
        hw.report(ControllerEvent::Reassigned(bad));
        self.recovered = recovered;
        Ok(())
    }

    /// Automatic read reallocation (ARRE). If another sector of the track is unreadable, the track
    /// stays and the read succeeds. SCSI-2 requires any other failure to be reported.
    pub(crate) async fn reallocate_after_read(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        data: &Data,
    ) -> Fallible {
        let moved = moved_layout(hw, place)?;
        match self.gather_track(hw, place, Some(data), |_| false).await {
            Err(stop) if stop.is_of_medium() => Ok(()),
            contents => self.fill_spare(hw, place, moved, contents?).await,
        }
    }

    /// Automatic write reallocation (AWRE). The write succeeds only if the track's move does.
    pub(crate) async fn reallocate_after_write(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        data: &Data,
    ) -> Fallible {
        hw.note(SupervisorEvent::Retry(Recovery::Reallocate));
        let (moved, block) = (moved_layout(hw, place)?, hw.tables().block_at(place));
        let contents = self.gather_track(hw, place, Some(data), |_| false).await?;
        self.fill_spare(hw, place, moved, contents).await?;
        let report = Report::new(SenseKey::RECOVERED_ERROR, asc::WRITE_ERROR).qualified(1);
        self.recovered = Some(report.with_information(block));
        Ok(())
    }
}

/// The error for an automatic reallocation that `stop` has ended. It names `block`, because the
/// host knows nothing of the track's other blocks.
pub(super) fn failed_reallocation(stop: CommandEnd, block: u32) -> CommandEnd {
    let CommandEnd::Check(report) = stop else { return stop };
    let of_medium = Report::new(SenseKey::MEDIUM_ERROR, asc::WRITE_ERROR).qualified(2);
    CommandEnd::Check(
        if stop.is_of_medium() { of_medium } else { report }.with_information(Some(block)),
    )
}

fn moved_layout(hw: &impl DiskProcessor, bad: Place) -> Fallible<Layout> {
    hw.tables().saved.layout.reassigned(bad).map_err(|_| NO_SPARE)
}

pub(crate) fn adopt_layout(hw: &mut impl DiskProcessor, layout: Layout) {
    let layout = Arc::new(layout);
    hw.tables_mut().saving().layout = layout.clone();
    hw.remap(layout);
}
