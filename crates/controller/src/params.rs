//! The constants that the controller's program is built with.

use spindlesim_scsi::Adapter;
use spindlesim_supervisor::{Firmware, Recovery};
use spindlesim_timeline::Duration;

/// All that the controller is told about its drive.
#[derive(Clone, Debug)]
pub struct ControllerParams {
    /// Which firmware it runs.
    pub firmware: Firmware,
    /// What INQUIRY says.
    pub identity: Identity,
    /// The spindle's nominal speed.
    pub rpm: f64,
    /// The shortest synchronous period, in units of 4 ns.
    pub sync_period: u8,
    /// The largest REQ/ACK offset.
    pub sync_offset: u8,
    /// Whether it has 16 data lines.
    pub wide: bool,
    /// Whether by default it starts the negotiations itself.
    pub negotiates: bool,
    /// Whether a jumper forbids the host to change the medium.
    pub write_protected: bool,
    /// How many commands may wait.
    pub queue_depth: usize,
    /// The default queue algorithm modifier.
    pub queue_algorithm: u8,
    /// The time that its processor takes.
    pub overheads: Overheads,
    /// The cache.
    pub cache: CacheParams,
    /// The defaults of mode page 01h.
    pub recovery: RecoveryParams,
    /// What is at the other end of the cable.
    pub adapter: Adapter,
}

/// What INQUIRY says.
#[derive(Clone, Debug)]
pub struct Identity {
    /// Up to 16 characters.
    pub product: String,
    /// The firmware's revision, 4 characters.
    pub revision: String,
    /// The serial number.
    pub serial: String,
}

/// The time that the controller's processor takes. A pair is for after a read and after a write.
#[derive(Clone, Debug)]
pub struct Overheads {
    /// To decode a command that is neither a read nor a write.
    pub command: Duration,
    /// To start a read whose first sector is in the cache.
    pub read_hit: [Duration; 2],
    /// To start any other read.
    pub read_miss: [Duration; 2],
    /// To start a write.
    pub write: [Duration; 2],
    /// What a read-ahead that is still running adds to a hit, and to any other read or write.
    pub while_reading_ahead: [Duration; 2],
    /// From the last byte of a read to its status.
    pub read_completion: Duration,
    /// From the last sector of a write to its status.
    pub write_completion: Duration,
    /// To prepare a reselection.
    pub reselect: Duration,
    /// How long a write stays off the bus between its command and its data; zero if it does not.
    pub write_pause: Duration,
    /// Whether a transfer that ends a track waits for the next to begin before its status.
    pub awaits_next_track: bool,
}

/// The cache.
#[derive(Clone, Debug)]
pub struct CacheParams {
    /// The number of segments.
    pub segments: usize,
    /// The sectors in each.
    pub segment_sectors: u32,
    /// Whether writes keep to a segment of their own.
    pub write_segment: bool,
    /// The default for how far to read ahead.
    pub read_ahead_sectors: u16,
    /// The default share of a read that must be in the buffer before the drive reconnects.
    pub reconnect_share: f64,
    /// Whether write caching is on by default.
    pub write_cache: bool,
    /// Whether commands may have the DPO bit.
    pub takes_dpo: bool,
}

/// The defaults of mode page 01h.
#[derive(Clone, Debug)]
pub struct RecoveryParams {
    /// Retries of a read.
    pub read_retries: u8,
    /// Retries of a write.
    pub write_retries: u8,
    /// How each retry of a read begins, with its offset in tracks; empty for the usual.
    pub read_ladder: Vec<(Recovery, f64)>,
    /// The same for a write.
    pub write_ladder: Vec<Recovery>,
    /// Whether the drive has AWRE and ARRE. If so they are on by default.
    pub auto_reallocation: bool,
}

/// The usual retries of a read, with their offsets in tracks (assumed).
const READ_LADDER: [(Recovery, f64); 8] = [
    (Recovery::Reread, 0.0),
    (Recovery::Reread, 0.0),
    (Recovery::OffsetRead, 0.12),
    (Recovery::OffsetRead, -0.12),
    (Recovery::Reseek, 0.0),
    (Recovery::OffsetRead, 0.24),
    (Recovery::OffsetRead, -0.24),
    (Recovery::Recalibrate, 0.0),
];

/// A ladder begins again if page 01h allows more retries than it has rungs.
fn rung<T: Copy>(ladder: &[T], retry: u8) -> Option<T> {
    Some(ladder[usize::from(retry - 1).checked_rem(ladder.len())?])
}

impl RecoveryParams {
    /// How a read's `retry`, from 1, begins.
    pub(crate) fn read_rung(&self, retry: u8) -> (Recovery, f64) {
        rung(&self.read_ladder, retry).or(rung(&READ_LADDER, retry)).unwrap_or(READ_LADDER[0])
    }

    /// The same for a write, which may have missed its header.
    pub(crate) fn write_rung(&self, retry: u8, has_missed: bool) -> Recovery {
        // A header missed twice may mean the wrong track.
        let usual = if has_missed && retry.is_multiple_of(3) {
            Recovery::Reseek
        } else {
            Recovery::Rewrite
        };
        rung(&self.write_ladder, retry).unwrap_or(usual)
    }
}
