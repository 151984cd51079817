//! The jobs that users give spindlesim. The command, the Rust crate and the Python module all call
//! these, so that they give the same answers.
//!
//! What the `spindlesim` crate exports of it is supported. The rest only the command needs.

pub mod budget;
mod built_in;
mod campaign;
pub mod causes;
mod code_names;
pub mod code_table;
mod compare;
mod explain;
mod file;
mod fit;
mod gate;
pub mod log_causes;
pub mod options;
pub mod reference;
pub mod replay;
mod reproduce;
mod scenario;
pub mod schema;
mod seek_curve;
pub mod slurm;
pub mod suite;
mod threshold;
pub mod trial;

#[cfg(feature = "reports")]
mod anywhere;
#[cfg(feature = "reports")]
mod plots;
#[cfg(feature = "reports")]
pub mod probes;
#[cfg(feature = "reports")]
pub mod published;
#[cfg(feature = "reports")]
mod shipped;
#[cfg(feature = "reports")]
pub mod stored;
#[cfg(feature = "reports")]
pub mod tour;

pub use campaign::{Campaign, Trials};
pub use compare::{Comparison, Side, compare};
pub use explain::{Explanation, explain, explain_reply};
pub use file::{File, FileKind};
pub use fit::{FittedModel, Measurements, fit};
pub use options::Options;
#[cfg(feature = "reports")]
pub use plots::{bode_plot, budget_page, budget_page_with};
pub use replay::{Replay, Replayed};
pub use reproduce::{Wanted, reproduce};
pub use scenario::{Run, Scenario};
pub use seek_curve::{SeekCurve, seek_curve};
pub use threshold::{DoseSearch, Threshold, threshold};
