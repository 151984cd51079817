//! What some trials have in common, in words.

use spindlesim_algorithms::sort_by_key;
use spindlesim_campaign::{Design, Origin, Summary, Tendency, Variable};

/// The values that variable `index` had under `cause`: its range, or its most usual picks.
/// `None` if it is of a fault that never fired there.
pub(crate) fn values_under(
    design: &Design,
    cause: &Origin,
    index: usize,
    label: fn(&Variable, f64) -> String,
) -> Option<String> {
    const MOST_PICKS: usize = 4;
    let (variable, [least, most]) = (&design.variables[index], cause.ranges[index]?);
    if !variable.is_list() {
        return Some(if least == most {
            label(variable, least)
        } else {
            format!("{} to {}", label(variable, least), label(variable, most))
        });
    }
    let mut picks: Vec<_> = cause.picks[index].iter().collect();
    sort_by_key(&mut picks, |(_, count)| std::cmp::Reverse(**count));
    let named: Vec<String> =
        picks.iter().take(MOST_PICKS).map(|(pick, _)| label(variable, (**pick).into())).collect();
    Some(match picks.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    })
}

/// The part of its variable's range that `tendency` stands for.
pub(crate) fn part_of_range(design: &Design, origin: &Origin, tendency: &Tendency) -> String {
    let variable = &design.variables[tendency.variable];
    match tendency.ends.map(|end| end.map(|value| variable.short_label(value))) {
        [Some(least), Some(most)] if least == most => least,
        [Some(least), Some(most)] => format!("{least} to {most}"),
        [Some(least), None] => format!("from {least}"),
        [None, Some(most)] => format!("up to {most}"),
        [None, None] => values_under(design, origin, tendency.variable, Variable::short_label)
            .unwrap_or_default(),
    }
}

/// Each tendency of `origin`, but for the choice of its faults, which goes without saying.
pub(crate) fn tendencies_in_words(
    design: &Design,
    summary: &Summary,
    origin: &Origin,
) -> Vec<String> {
    let words = |tendency: Tendency| {
        let variable =
            Some(&design.variables[tendency.variable]).filter(|it| !it.picks_faults())?;
        Some(format!("{} {}", variable.title, part_of_range(design, origin, &tendency)))
    };
    origin.tendencies(&design.variables, &summary.responses).into_iter().filter_map(words).collect()
}
