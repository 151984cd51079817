//! A campaign that has been run.

use std::ops::Range;

use spindlesim_drive::Settings;
use spindlesim_input::Result;

use crate::{Design, OutcomeRule, Summary, Trial};

/// The trials of a campaign that has been run, whether they are stored or in memory.
pub trait Finished {
    /// What messages call them.
    fn name(&self) -> String;
    /// Their campaign's plan.
    fn design(&self) -> &Design;
    /// Which of its trials they are.
    fn indices(&self) -> Range<u64>;
    /// The drive that they are of.
    fn settings(&self) -> Settings;
    /// How their outcomes were decided.
    fn rule(&self) -> OutcomeRule;
    /// Whether this release has the physics that made them.
    fn have_present_physics(&self) -> bool;
    /// Each of them in order, and then an error if any is missing.
    fn trials(&self) -> Result<Box<dyn Iterator<Item = Result<Trial>> + '_>>;
    /// What they add up to.
    fn summary(&self) -> Result<Summary>;
}
