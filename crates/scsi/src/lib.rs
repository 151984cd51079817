//! SCSI-2, with no drive in it: command blocks, status, sense, messages, bus phases and delays.

#[macro_use]
mod names;

pub mod asc;
pub mod bus;
mod cdb;
mod fill;
mod hex;
mod message;
pub mod mode;
pub mod opcode;
mod request;
mod sense;
mod status;

pub use cdb::{Cdb, big_endian};
pub use fill::{Fill, Sector, Stamp};
pub use hex::{Hex, key_and_asc};
pub use message::{Message, TagKind};
pub use request::{Completion, INITIATORS, Request, RequestId, Tag};
pub use sense::{Sense, SenseKey};
pub use status::{Status, succeeded};
