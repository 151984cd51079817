//! What the trials that latched a code have in common.

use spindlesim_campaign::{CodeOrigin, CodeSummary, Design, Variable};

use spindlesim_document::{ranked_causes, values_under};

use super::percent;

/// How much of a variable's range a cause's trials had, if that is less than chance would leave.
fn narrowing(design: &Design, cause: &CodeOrigin, index: usize) -> Option<f64> {
    const MOST_OF_RANGE: f64 = 0.9;
    const LEAST_TRIALS: u64 = 5;
    let variable = &design.variables[index];
    let [least, most] = cause.ranges[index]?.map(|value| variable.share_of(value));
    let share = match variable.is_list() {
        true => cause.picks[index].len() as f64 / (variable.range[1] + 1.0),
        false => most - least,
    };
    // So many even draws span no more than `share` with about this chance.
    let chance = cause.trials as f64 * libm::pow(share, cause.trials as f64 - 1.0);
    let is_narrow = if variable.is_list() { share < 1.0 } else { share < MOST_OF_RANGE };
    (is_narrow && (cause.trials < LEAST_TRIALS || chance < 0.05)).then_some(share)
}

pub(super) fn likely_causes(design: &Design, code: &CodeSummary) -> String {
    const MOST_CAUSES: usize = 3;
    const MOST_VARIABLES: usize = 3;
    let describe = |(kinds, cause): (&String, &CodeOrigin)| {
        let mut text = if kinds.is_empty() { "no fault" } else { kinds }.to_owned();
        if cause.trials < code.trials {
            text += &format!(" in {}", percent(cause.trials, code.trials));
        }
        let indices = 0..design.variables.len();
        let mut narrow =
            Vec::from_iter(indices.filter_map(|at| Some((narrowing(design, cause, at)?, at))));
        narrow.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, index) in narrow.into_iter().take(MOST_VARIABLES) {
            let variable = &design.variables[index];
            let values = values_under(design, cause, index, Variable::short_label);
            text += &format!("; {} {}", variable.title, values.unwrap_or_default());
        }
        text
    };
    let causes = ranked_causes(code);
    // Causes of many faults each differ in little, and would fill the page.
    let is_crowd = causes.first().is_some_and(|(kinds, _)| kinds.matches('+').count() > 1);
    causes
        .into_iter()
        .take(if is_crowd { 1 } else { MOST_CAUSES })
        .map(describe)
        .collect::<Vec<_>>()
        .join(". ")
}
