//! The ways in which a command can stop early.

use spindlesim_scsi::{SenseKey, Status, asc};
use spindlesim_supervisor::{Interrupted, Trouble};

use crate::report::Report;

/// Why a command did not run to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CommandEnd {
    /// CHECK CONDITION.
    Check(Report),
    /// Any other status, or none.
    Status(Status),
    /// The interrupt level has already ended the command, as for an abort or a reset.
    Interrupted,
}

pub(crate) type Fallible<T = ()> = Result<T, CommandEnd>;

pub(crate) const BAD_FIELD: CommandEnd = CommandEnd::Check(Report::illegal(asc::INVALID_CDB_FIELD));
pub(crate) const BAD_PARAMETER: CommandEnd =
    CommandEnd::Check(Report::illegal(asc::INVALID_PARAMETER));
pub(crate) const BAD_LENGTH: CommandEnd = CommandEnd::Check(Report::illegal(asc::LIST_LENGTH));
pub(crate) const OUT_OF_RANGE: CommandEnd =
    CommandEnd::Check(Report::illegal(asc::BLOCK_OUT_OF_RANGE));
pub(crate) const BECOMING_READY: CommandEnd =
    CommandEnd::Check(Report::new(SenseKey::NOT_READY, asc::NOT_READY).qualified(1));
pub(crate) const NEEDS_START: CommandEnd =
    CommandEnd::Check(Report::new(SenseKey::NOT_READY, asc::NOT_READY).qualified(2));
pub(crate) const BUS_FREE: CommandEnd = CommandEnd::Status(Status::BusFree);

/// Stops with `otherwise` unless `holds`.
pub(crate) fn ensure(holds: bool, otherwise: CommandEnd) -> Fallible {
    if holds { Ok(()) } else { Err(otherwise) }
}

impl CommandEnd {
    pub(crate) const fn check(key: SenseKey, asc: u8) -> Self {
        Self::Check(Report::new(key, asc))
    }

    pub(crate) fn is_of_medium(self) -> bool {
        matches!(self, Self::Check(report) if report.sense.key == SenseKey::MEDIUM_ERROR)
    }

    /// Puts `block` in the information field of a medium or hardware error that has none yet.
    pub(crate) fn at_block(self, block: u32) -> Self {
        match self {
            Self::Check(report)
                if matches!(
                    report.sense.key,
                    SenseKey::MEDIUM_ERROR | SenseKey::HARDWARE_ERROR
                ) =>
            {
                Self::Check(report.with_information(report.sense.information.or(Some(block))))
            }
            _ => self,
        }
    }
}

impl From<Interrupted> for CommandEnd {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

impl From<Trouble> for CommandEnd {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Found(condition) => {
                Self::Check(Report::of(SenseKey::HARDWARE_ERROR, condition))
            }
            Trouble::Interrupted => Self::Interrupted,
        }
    }
}
