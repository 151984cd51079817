//! Runs of the shipped files, which the tour and the published results share.
use std::path::Path;

use spindlesim_input::Result;
use spindlesim_report::Figure;
use spindlesim_scenario::{Detail, ModelCache, Outcome, Scenario};

use crate::Options;
use crate::built_in::source;

/// A scenario with its traced outcome.
pub(crate) fn traced(path: &str) -> Result<(Scenario, Outcome)> {
    let scenario = Scenario::parse(&source(path)?, Path::new(""), &ModelCache::default())?;
    let outcome = scenario.run(Detail::Trace)?;
    Ok((scenario, outcome))
}

/// The plot of the default model's seek curve.
pub(crate) fn seek_curve() -> Result<Figure> {
    Ok(crate::seek_curve(&[], None, &Options::new())?.plot())
}
