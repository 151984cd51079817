//! One run as a page to zoom and read.

use spindlesim_input::Result;
use spindlesim_scenario::{Outcome, Scenario};

use crate::plots::{Choice, interactive};
use crate::{Page, Section, plural};

/// A page that holds one run's interactive trace.
pub fn trace_page(scenario: &Scenario, outcome: &Outcome, choice: &Choice<'_>) -> Result<Page> {
    let retries = plural(outcome.retries(), "retry", "retries");
    let headline = format!(
        "{} in {}, with {retries}.",
        plural(outcome.steps.len(), "step", "steps"),
        outcome.time()
    );
    let mut page = Page::new(&scenario.name, scenario.built.model.settings(), &headline);
    page.extend([Section::new("Trace").trace(&interactive(scenario, outcome, choice)?)]);
    Ok(page)
}
