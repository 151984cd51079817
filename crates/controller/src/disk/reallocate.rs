//! Moving a track to a spare, with its data.

use std::sync::Arc;

use spindlesim_media::{Data, Layout, Place};
use spindlesim_scsi::{SenseKey, asc};
use spindlesim_supervisor::{Note, Recovery};

use super::{Disk, DiskProcessor};
use crate::report::Report;
use crate::stop::{Outcome, Stop};
use crate::{Event, Machine};
use spindlesim_supervisor::Hardware;

pub(crate) const NO_SPARE: Stop = Stop::check(SenseKey::HARDWARE_ERROR, asc::NO_SPARE);

impl Disk {
    /// Moves `bad`'s track to a spare. `known` gives the data of sectors that need not be read;
    /// those that `expendable` picks become zeros if they cannot be. Any other unreadable sector
    /// stops the move before anything has changed.
    pub(crate) async fn move_track(
        &mut self,
        hw: &mut impl DiskProcessor,
        bad: Place,
        known: Option<(u32, &Data)>,
        expendable: impl Fn(u32) -> bool + Send,
    ) -> Outcome {
        let moved = hw.tables().saved.layout.reassigned(bad).map_err(|_| NO_SPARE)?;
        let lbas = hw.tables().saved.layout.lbas_on(bad.track);
        let recovered = self.recovered;
        let mut contents = Vec::new();
        for lba in lbas.clone() {
            let read = match known {
                Some((this, data)) if this == lba => Ok(data.clone()),
                _ => {
                    let place = hw.tables().place_of(lba)?;
                    self.read_place(hw, place).await
                }
            };
            contents.push(match read {
                Err(Stop::Check(report))
                    if report.sense.key == SenseKey::MEDIUM_ERROR && expendable(lba) =>
                {
                    Data::default()
                }
                other => other.map_err(|stop| stop.at_block(lba / hw.tables().block_sectors))?,
            });
        }
        adopt_layout(hw, moved);
        hw.report(Event::Reassigned(bad));
        for (lba, data) in lbas.zip(&contents) {
            let place = hw.tables().place_of(lba)?;
            self.write_data(hw, place, data).await?;
        }
        self.recovered = recovered;
        Ok(())
    }

    /// ARRE. The read has succeeded whether or not the move does.
    pub(crate) async fn reallocate_after_read(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        lba: u32,
        data: &Data,
    ) -> Outcome {
        match self.move_track(hw, place, Some((lba, data)), |_| false).await {
            Err(Stop::Check(_)) => Ok(()),
            outcome => outcome,
        }
    }

    /// AWRE. The write has succeeded only if the move does.
    pub(crate) async fn reallocate_after_write(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        lba: u32,
        data: &Data,
    ) -> Outcome {
        hw.note(Note::Retry(Recovery::Reallocate));
        self.move_track(hw, place, Some((lba, data)), |_| false).await?;
        let report = Report::new(SenseKey::RECOVERED_ERROR, asc::WRITE_ERROR).qualified(1);
        self.recovered = Some(report.with_information(Some(lba / hw.tables().block_sectors)));
        Ok(())
    }
}

pub(crate) fn adopt_layout(hw: &mut impl DiskProcessor, layout: Layout) {
    let layout = Arc::new(layout);
    hw.tables_mut().saved.layout = layout.clone();
    hw.remap(layout);
}
