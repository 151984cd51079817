//! The width and speed that an initiator and the drive have agreed on.

use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::Message;
use spindlesim_timeline::Duration;

use crate::ControllerParams;

/// One REQ/ACK handshake (assumed).
pub(super) const ASYNCHRONOUS_PERIOD: Duration = Duration::from_nanos(200);

/// A synchronous period as SDTR gives it, in units of 4 ns.
pub(crate) fn period_factor(period: Duration) -> u8 {
    (period.nanos() / 4) as u8
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Agreement {
    /// The synchronous period in units of 4 ns, unless transfers are asynchronous.
    period: Option<u8>,
    pub(super) wide: bool,
    /// Whether WDTR has been exchanged, and whether SDTR has been since.
    pub width_settled: bool,
    pub period_settled: bool,
}

impl Agreement {
    /// Settles on what both sides can do, and gives the SDTR that says so.
    pub(crate) fn on_period(
        &mut self,
        params: &ControllerParams,
        period: u8,
        offset: u8,
    ) -> Message {
        let (period, offset) =
            (period.max(period_factor(params.bus.period)), offset.min(params.bus.offset));
        (self.period, self.period_settled) = ((offset > 0).then_some(period), true);
        Message::Synchronous(period, offset)
    }

    /// Settles on a width, and gives the WDTR that says so. Transfers become asynchronous again.
    pub(crate) fn on_width(&mut self, params: &ControllerParams, wide: bool) -> Message {
        *self = Self { wide: wide && params.bus.wide, width_settled: true, ..Self::default() };
        Message::Wide(self.wide.into())
    }

    /// Data moves at the agreed rate, if a host that needs `sector_time` for 512 bytes keeps up.
    #[inline]
    pub(super) fn data_time(self, bytes: usize, sector_time: Duration) -> Duration {
        let period = self
            .period
            .map_or(ASYNCHRONOUS_PERIOD, |period| Duration::from_nanos(4) * period.into());
        let transfers = if self.wide { bytes.div_ceil(2) } else { bytes };
        (period * transfers as u64).max(sector_time * bytes as u64 / DATA_BYTES as u64)
    }
}
