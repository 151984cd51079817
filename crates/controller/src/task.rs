//! One command from its arrival to its status, and the ways in which it can stop early.

use spindlesim_scsi::{Cdb, Completion, Request, SenseKey, Status, asc, opcode};
use spindlesim_supervisor::{PowerLost, Trouble};
use spindlesim_timeline::Instant;

use crate::report::Report;
use crate::tables::logs::Access;

#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub request: Request,
    pub cdb: Cdb,
    /// What the initiator has seen so far.
    pub completion: Completion,
    /// Whether it holds the bus.
    pub connected: bool,
    /// When its last byte of command arrived.
    pub received: Instant,
    /// How many later commands have gone before it.
    pub overtaken: u32,
}

impl Task {
    pub(crate) fn initiator(&self) -> usize {
        self.request.initiator.into()
    }

    /// Which way it goes, if it is a plain READ or WRITE.
    #[inline]
    pub(crate) fn direction(&self) -> Option<Access> {
        match self.cdb.opcode() {
            opcode::READ_6 | opcode::READ_10 => Some(Access::Read),
            opcode::WRITE_6 | opcode::WRITE_10 => Some(Access::Write),
            _ => None,
        }
    }

    pub(crate) fn nexus(&self) -> Nexus {
        Nexus { initiator: self.request.initiator, tag: self.request.tag.map(|tag| tag.number) }
    }
}

/// What tells one outstanding command from another on the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Nexus {
    pub initiator: u8,
    pub tag: Option<u8>,
}

/// Why a command did not run to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// CHECK CONDITION.
    Check(Report),
    /// Any other status, or none.
    Status(Status),
    PowerLost,
}

pub(crate) type Outcome<T = ()> = Result<T, Stop>;

pub(crate) const BAD_FIELD: Stop = Stop::Check(Report::illegal(asc::INVALID_CDB_FIELD));
pub(crate) const BAD_PARAMETER: Stop = Stop::Check(Report::illegal(asc::INVALID_PARAMETER));
pub(crate) const BAD_LENGTH: Stop = Stop::Check(Report::illegal(asc::LIST_LENGTH));
pub(crate) const OUT_OF_RANGE: Stop = Stop::Check(Report::illegal(asc::BLOCK_OUT_OF_RANGE));
pub(crate) const BECOMING_READY: Stop =
    Stop::Check(Report::new(SenseKey::NOT_READY, asc::NOT_READY).qualified(1));
pub(crate) const NEEDS_START: Stop =
    Stop::Check(Report::new(SenseKey::NOT_READY, asc::NOT_READY).qualified(2));
pub(crate) const ABORTED: Stop = Stop::Status(Status::BusFree);

/// Stops with `otherwise` unless `holds`.
pub(crate) fn ensure(holds: bool, otherwise: Stop) -> Outcome {
    if holds { Ok(()) } else { Err(otherwise) }
}

impl Stop {
    pub(crate) const fn check(key: SenseKey, asc: u8) -> Self {
        Self::Check(Report::new(key, asc))
    }

    /// The same, naming `block` if it is a failure of the medium or the drive.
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

impl From<PowerLost> for Stop {
    fn from(_: PowerLost) -> Self {
        Self::PowerLost
    }
}

impl From<Trouble> for Stop {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Found(condition) => {
                Self::Check(Report::of(SenseKey::HARDWARE_ERROR, condition))
            }
            Trouble::PowerLost => Self::PowerLost,
        }
    }
}
