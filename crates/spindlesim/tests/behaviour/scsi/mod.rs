//! The SCSI controller, command by command.
//!
//! Unless a test says otherwise the drive is a C2490A. From its zone table: it has 4,165,272
//! (3F8E98h) blocks, and block 1234h is sector 52 (34h) of cylinder 3, head 11, which is track 65
//! (41h) and holds blocks 1224h to 128Fh.

mod bytes;
mod host;
mod reply;

mod access_log;
mod buffer;
mod bus;
mod cache;
mod causality;
mod conformance;
mod defects;
mod disorder;
mod dispatch;
mod explain;
mod host_cases;
mod inquiry;
mod log_pages;
mod long;
mod malformed_lists;
mod media_test;
mod mode_pages;
mod power_loss;
mod promises;
mod properties;
mod queue;
mod random_commands;
mod recovery;
mod reservations;
mod resets;
mod steps;
mod transfers;
mod unit;
