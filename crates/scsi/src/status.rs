//! How an I/O process ends.

use crate::{Sense, SenseKey};

/// Whether a command with this status and sense succeeded, if only after recovery.
pub fn succeeded(status: Status, sense: Option<Sense>) -> bool {
    matches!(status, Status::Good | Status::Intermediate)
        || sense.is_some_and(|sense| sense.key == SenseKey::RECOVERED_ERROR)
}

/// The status byte, or the reason that there was none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The command succeeded.
    Good,
    /// The target has sense data to give.
    CheckCondition,
    /// The target cannot take the command now.
    Busy,
    /// A linked command succeeded, and the target awaits the next.
    Intermediate,
    /// Another initiator has reserved the unit.
    ReservationConflict,
    /// The queue has no room.
    QueueFull,
    /// The bus went free with no status: a message or a reset ended the process.
    BusFree,
    /// Nobody answered: the drive is off, or has another ID.
    NoResponse,
    /// A scenario's host gave up on the request. A drive never returns this status.
    TimedOut,
}

impl Status {
    /// Every way in which a drive can end a request.
    pub const ALL: [Self; 8] = [
        Self::Good,
        Self::CheckCondition,
        Self::Busy,
        Self::Intermediate,
        Self::ReservationConflict,
        Self::QueueFull,
        Self::BusFree,
        Self::NoResponse,
    ];

    /// Its name in files and reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::CheckCondition => "check-condition",
            Self::Busy => "busy",
            Self::Intermediate => "intermediate",
            Self::ReservationConflict => "reservation-conflict",
            Self::QueueFull => "queue-full",
            Self::BusFree => "bus-free",
            Self::NoResponse => "no-response",
            Self::TimedOut => "timed-out",
        }
    }

    /// The byte of the STATUS phase, if there was one.
    pub fn byte(self) -> Option<u8> {
        match self {
            Self::Good => Some(0x00),
            Self::CheckCondition => Some(0x02),
            Self::Busy => Some(0x08),
            Self::Intermediate => Some(0x10),
            Self::ReservationConflict => Some(0x18),
            Self::QueueFull => Some(0x28),
            Self::BusFree | Self::NoResponse | Self::TimedOut => None,
        }
    }
}
