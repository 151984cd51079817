//! Limits on a drive's timing, checked by running it, and stored figures to watch for drift.

mod baseline;
mod budget;
mod drift;
mod finding;

pub use baseline::Baseline;
pub use budget::{Budget, Units};
pub use finding::{Blame, Drift, Finding, MeasuredModel};
