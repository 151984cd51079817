//! One request of a trace, whatever its format.

use spindlesim_timeline::{Duration, Instant};

/// What a request does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// Reads.
    Read,
    /// Writes.
    Write,
    /// Empties the write cache.
    Flush,
}

/// When a request is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// This long after the one before it has ended.
    After(Duration),
    /// This long after the trace's first, or as soon after that as the host has room.
    At(Duration),
}

impl Start {
    /// When the request is due, in a trace that began at `origin`, if the host is free for it `now`.
    pub fn due(self, origin: Instant, now: Instant) -> Instant {
        match self {
            Self::After(pause) => now + pause,
            Self::At(time) => origin + time,
        }
    }
}

/// One request of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// What it does.
    pub operation: Operation,
    /// Its first 512-byte block.
    pub block: u64,
    /// How many.
    pub count: u32,
    /// Whether it must reach the platters before it ends: force unit access.
    pub fua: bool,
    /// When it is sent.
    pub start: Start,
    /// How long it took on the real drive, if the trace says. The simulation never looks.
    pub measured: Option<Duration>,
}
