//! Moving a track to a spare, with its data.

use std::sync::Arc;

use spindlesim_media::{Data, Layout, Place};
use spindlesim_scsi::{SenseKey, asc};
use spindlesim_supervisor::{Note, Recovery};

use crate::report::Report;
use crate::task::{Outcome, Stop};
use crate::{Controller, Event, Machine};

pub(crate) const NO_SPARE: Stop = Stop::check(SenseKey::HARDWARE_ERROR, asc::NO_SPARE);

impl Controller {
    /// Moves `bad`'s track to a spare. `known` gives the data of sectors that need not be read;
    /// those that `expendable` picks become zeros if they cannot be. Any other unreadable sector
    /// stops the move before anything has changed.
    pub(crate) fn move_track(
        &mut self,
        hw: &mut impl Machine,
        bad: Place,
        known: Option<(u32, &Data)>,
        expendable: impl Fn(u32) -> bool,
    ) -> Outcome {
        let moved = self.saved.layout.reassigned(bad).map_err(|_| NO_SPARE)?;
        let lbas = self.saved.layout.lbas_on(bad.track);
        let recovered = self.recovered;
        let mut contents = Vec::new();
        for lba in lbas.clone() {
            let read = match known {
                Some((this, data)) if this == lba => Ok(data.clone()),
                _ => self.place_of(lba).and_then(|place| self.read_place(hw, place)),
            };
            contents.push(match read {
                Err(Stop::Check(report))
                    if report.sense.key == SenseKey::MEDIUM_ERROR && expendable(lba) =>
                {
                    Data::default()
                }
                other => other.map_err(|stop| stop.at_block(lba / self.block_sectors))?,
            });
        }
        self.adopt_layout(hw, moved, false);
        hw.record(hw.now(), Event::Reassigned(bad));
        for (lba, data) in lbas.zip(&contents) {
            let place = self.place_of(lba)?;
            self.write_data(hw, place, data)?;
        }
        self.recovered = recovered;
        Ok(())
    }

    /// ARRE. The read has succeeded whether or not the move does.
    pub(crate) fn reallocate_after_read(
        &mut self,
        hw: &mut impl Machine,
        place: Place,
        lba: u32,
        data: &Data,
    ) -> Outcome {
        match self.move_track(hw, place, Some((lba, data)), |_| false) {
            Err(Stop::Check(_)) => Ok(()),
            outcome => outcome,
        }
    }

    /// AWRE. The write has succeeded only if the move does.
    pub(crate) fn reallocate_after_write(
        &mut self,
        hw: &mut impl Machine,
        place: Place,
        lba: u32,
        data: &Data,
    ) -> Outcome {
        hw.note(Note::Retry(Recovery::Reallocate));
        self.move_track(hw, place, Some((lba, data)), |_| false)?;
        let report = Report::new(SenseKey::RECOVERED_ERROR, asc::WRITE_ERROR).qualified(1);
        self.recovered = Some(report.with_information(Some(lba / self.block_sectors)));
        Ok(())
    }

    pub(crate) fn adopt_layout(&mut self, hw: &mut impl Machine, layout: Layout, erase: bool) {
        self.saved.layout = Arc::new(layout);
        hw.reformat(self.saved.layout.clone(), erase);
    }
}
