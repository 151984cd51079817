//! Reading traces of real requests, and the tables of numbers that spreadsheets save.

mod record;
pub mod sheet;
mod trace;

pub use record::{Operation, Record, Start};
pub use trace::{Trace, TraceOptions};
