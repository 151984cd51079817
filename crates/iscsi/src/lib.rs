//! An iSCSI target (RFC 7143) that passes commands through to a simulated drive.
//!
//! ```text
//! Server ─> for each connection: login, then Session <─> Bridge ─> Host ─> Chain ─> images, state files
//! ```
//!
//! The bridge has a thread of its own, which sessions call by a channel. Each drive is a
//! target, and each session is one initiator of it on their common bus. Error recovery level is 0: whatever a peer
//! gets wrong costs it its own connection. Pacing is done here, so the drive knows no wall clock.

mod bridge;
mod chap;
mod connection;
#[cfg(test)]
mod fuzz;
mod image;
mod keys;
mod login;
mod pdu;
mod recorder;
mod roster;
mod server;
mod session;
mod state;
mod terms;
mod translate;

pub use bridge::{AnswerPace, Bridge, BridgeOptions, StepNews};
pub use chap::Credentials;
pub use image::{image_size, is_read_only};
pub use server::{Admission, Server};

/// The name of the target of a lone drive. That of a listed drive has the drive's ID added.
pub const TARGET_NAME: &str = "iqn.2026-12.dev.spindlesim:disk";
