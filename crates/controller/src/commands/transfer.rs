//! What the commands that move user data share.

use spindlesim_media::{DATA_BYTES, Data};
use spindlesim_scsi::Cdb;
use spindlesim_timeline::Duration;

use crate::disk::stream::Stream;
use crate::task::{Outcome, Stop, Task};
use crate::{Controller, Machine, Work};

pub(super) fn forces_unit_access(cdb: &Cdb) -> bool {
    cdb.bytes().len() == 10 && cdb.bit(1, 3)
}

/// Sector `index` of the data that the initiator has to send.
#[inline]
pub(super) fn sector_out(task: &Task, index: u32) -> Data {
    match task.request.data_out.get(index as usize * DATA_BYTES..) {
        Some(bytes) if !bytes.is_empty() => Data::new(bytes),
        _ => Data::default(),
    }
}

impl Controller {
    /// Gives the supervisor its chance to align a head, before work that starts at `lba`.
    #[inline]
    pub(super) fn tend_alignment(&mut self, hw: &mut impl Machine, lba: u32) -> Outcome {
        hw.doing(Work::Positioning);
        let head = self.place_of(lba)?.track.head;
        Ok(self.supervisor.tend_alignment(hw, head)?)
    }

    /// The processor's time to start a transfer, which depends on what it was doing before.
    pub(super) fn start_time(
        &self,
        overheads: [Duration; 2],
        reading_ahead: bool,
        hit: bool,
    ) -> Duration {
        overheads[usize::from(self.after_write)]
            + self.params.overheads.while_reading_ahead[usize::from(!hit)] * reading_ahead.into()
    }

    /// DTE, which ends a transfer between logical blocks.
    #[inline]
    pub(super) fn stop_if_recovered(&self, stream: &Stream) -> Outcome {
        self.recovered
            .filter(|_| {
                self.pages.stops_on_error() && stream.lba.is_multiple_of(self.block_sectors)
            })
            .map_or(Ok(()), |report| Err(Stop::Check(report)))
    }
}
