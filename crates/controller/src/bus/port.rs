//! The booking of the bus, phase after phase.

use spindlesim_scsi::bus::{
    ARBITRATION_DELAY, BUS_CLEAR_DELAY, BUS_FREE_DELAY, BUS_SETTLE_DELAY, BusPhase, DESKEW_DELAY,
};
use spindlesim_timeline::{Duration, Instant};

use crate::{Event, Machine};

/// How far the bus is booked, and the phase that it is in until then.
#[derive(Clone, Debug, Default)]
pub(crate) struct Port {
    pub cursor: Instant,
    open: Option<(BusPhase, Instant)>,
}

impl Port {
    /// Books `phase` for `time`, from `earliest` or from when the bus is free.
    #[inline]
    pub(crate) fn occupy(
        &mut self,
        hw: &mut impl Machine,
        phase: BusPhase,
        earliest: Instant,
        time: Duration,
    ) {
        let changing = self.open.is_none_or(|(open, _)| open != phase);
        if changing || earliest > self.cursor {
            self.close(hw);
            self.cursor = self.cursor.max(earliest)
                + if changing { BUS_SETTLE_DELAY } else { Duration::ZERO };
            self.open = Some((phase, self.cursor));
        }
        self.cursor += time;
    }

    /// Wins the bus and selects or reselects.
    pub(crate) fn acquire(&mut self, hw: &mut impl Machine, phase: BusPhase, earliest: Instant) {
        let free = self.cursor.max(earliest) + BUS_FREE_DELAY;
        self.occupy(hw, BusPhase::Arbitration, free, ARBITRATION_DELAY);
        self.occupy(
            hw,
            phase,
            Instant::ZERO,
            BUS_CLEAR_DELAY + BUS_SETTLE_DELAY + DESKEW_DELAY * 4,
        );
    }

    /// Ends the phase that is open.
    pub(crate) fn close(&mut self, hw: &mut impl Machine) {
        if let Some((phase, since)) = self.open.take() {
            hw.record(since, Event::Bus(phase, self.cursor));
        }
    }
}
