//! What the trials that latched a code have in common.

use spindlesim_campaign::{Cause, CodeSummary, Design};

use super::percent;

pub(super) fn ranked_causes(code: &CodeSummary) -> Vec<(&String, &Cause)> {
    let mut causes: Vec<_> = code.causes.iter().collect();
    causes.sort_by_key(|(_, cause)| std::cmp::Reverse(cause.trials));
    causes
}

/// The values that variable `index` had under `cause`: its range, or its most usual picks.
/// `None` if it is of a fault that never fired there.
pub(super) fn values_under(design: &Design, cause: &Cause, index: usize) -> Option<String> {
    const MOST_PICKS: usize = 4;
    let (variable, [least, most]) = (&design.variables[index], cause.ranges[index]?);
    if !variable.is_list() {
        return Some(if least == most {
            variable.label(least)
        } else {
            format!("{} to {}", variable.label(least), variable.label(most))
        });
    }
    let mut picks: Vec<_> = cause.picks[index].iter().collect();
    picks.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    let named: Vec<String> =
        picks.iter().take(MOST_PICKS).map(|(pick, _)| variable.label((**pick).into())).collect();
    Some(match picks.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    })
}

/// Whether a cause's trials had only some of a variable's values, which then tell something.
fn sets_apart(design: &Design, cause: &Cause, index: usize) -> bool {
    const MOST_OF_RANGE: f64 = 0.9;
    let variable = &design.variables[index];
    let Some(range) = cause.ranges[index] else { return false };
    let [least, most] = range.map(|value| variable.share_of(value));
    if variable.is_list() {
        cause.picks[index].len() <= variable.range[1] as usize
    } else {
        most - least < MOST_OF_RANGE
    }
}

pub(super) fn likely_causes(design: &Design, code: &CodeSummary) -> String {
    const MOST_CAUSES: usize = 3;
    let describe = |(kinds, cause): (&String, &Cause)| {
        let mut text = if kinds.is_empty() { "no fault" } else { kinds }.to_owned();
        if cause.trials < code.trials {
            text += &format!(" in {}", percent(cause.trials, code.trials));
        }
        for index in (0..design.variables.len()).filter(|&index| sets_apart(design, cause, index)) {
            let (name, values) = (
                &design.variables[index].name,
                values_under(design, cause, index).unwrap_or_default(),
            );
            text += &format!("; {name} {values}");
        }
        text
    };
    ranked_causes(code).into_iter().take(MOST_CAUSES).map(describe).collect::<Vec<_>>().join(". ")
}
