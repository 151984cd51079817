//! Limits on a drive's timing, checked by running it, and stored figures to watch for drift.

mod baseline;
mod budget;
mod finding;
mod limit;
mod measure;

pub use baseline::{Baseline, Drift};
pub use budget::Budget;
pub use finding::{Finding, Unit};
pub use limit::LIMIT_KEYS;
