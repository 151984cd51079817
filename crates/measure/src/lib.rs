//! Taking a measure: the run that it needs, its reading, and where the time went.

mod parts;
mod procedure;

pub use parts::Parts;
pub use procedure::{Measurement, Procedure, describe_procedure, has_fired, has_own_run};
