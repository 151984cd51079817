//! Many trials of one scenario, with values drawn or swept.
//!
//! A trial depends only on the campaign's file, its seed and the trial's index, and the summary is
//! a fold over trials in index order. So threads, shards and restarts change no byte of it.

mod campaign;
mod design;
mod folder;
mod heat_map;
mod repeat;
mod scale;
mod shard;
mod store;
mod summary;
mod threshold;
mod tree;
mod trial;
mod variable;

pub use campaign::Campaign;
pub use design::{CAMPAIGN_KEYS, Design};
pub use folder::{Existing, Results, merge, results_in};
pub use heat_map::{Cell, HeatMap, MapAxis};
pub use shard::Shard;
pub use spindlesim_scenario::Verdict;
pub use summary::{Cause, CodeSummary, Summary, wilson_interval};
pub use threshold::{Goal, Threshold, find_threshold};
pub use trial::Trial;
pub use variable::Variable;
