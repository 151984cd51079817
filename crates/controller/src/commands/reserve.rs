//! RESERVE and RELEASE, of the whole unit, for the initiator or for a third party.

use super::Command;
use crate::Machine;
use crate::stop::Fallible;
use crate::unit::{Attention, Reservation};

impl<M: Machine> Command<'_, M> {
    fn named_reservation(&self) -> Reservation {
        let maker = self.initiator;
        let holder = if self.cdb.bit(1, 4) { self.cdb.byte(1) >> 1 & 0b111 } else { maker };
        Reservation { holder, maker }
    }

    pub(super) fn reserve(&mut self) -> Fallible {
        let wanted = self.named_reservation();
        self.unit().reservation = Some(wanted);
        if wanted.holder != wanted.maker {
            self.unit().tell(wanted.holder, Attention::ModeChanged);
        }
        Ok(())
    }

    /// Releasing a reservation that is not one's own is no error, and does nothing.
    pub(super) fn release(&mut self) -> Fallible {
        let named = self.named_reservation();
        self.unit().reservation.take_if(|held| *held == named);
        Ok(())
    }
}
