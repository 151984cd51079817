//! The SCSI target firmware.
//!
//! ```text
//! bus ─> selection ─> queue ─> dispatch ─> commands ─> cache ─> read, write (with recovery)
//!                                                                 └─> supervisor, Machine
//! ```
//!
//! A command is straight-line code in which each wait lets the rest of the drive run. The bus keeps
//! a cursor of its own, so that data moves over it while sectors pass under the head, and
//! selections that came during a seek are answered with the times at which they came.

mod bus;
mod commands;
mod controller;
mod disk;
mod dispatch;
mod machine;
mod params;
mod queue;
mod report;
mod tables;
mod task;

pub use commands::{CommandInfo, supported_commands};
pub use controller::{Controller, NonVolatile};
pub use machine::{Content, Damage, Event, Machine, Work, Written};
pub use params::{CacheParams, ControllerParams, Identity, Overheads, RecoveryParams};
pub use report::device_code;
pub use tables::logs::{DataErrorEntry, HardwareErrorEntry, Logs};
