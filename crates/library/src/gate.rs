//! The outcomes that `--fail-on` turns into a failure.

use spindlesim_scenario::Verdict;

/// Each of `outcomes` once, the worst first.
pub(crate) fn ranked(outcomes: &[Verdict]) -> impl Iterator<Item = Verdict> {
    Verdict::ALL.into_iter().rev().filter(|outcome| outcomes.contains(outcome))
}

/// A line for each of `outcomes` that has `occurred`.
pub(crate) fn failures(outcomes: &[Verdict], occurred: impl Fn(Verdict) -> bool) -> Vec<String> {
    let found = ranked(outcomes).filter(|outcome| occurred(*outcome));
    found.map(|outcome| format!("{}: {}", outcome.name(), outcome.meaning())).collect()
}

/// The option as words of a shell command, with a space before it.
pub(crate) fn flags(outcomes: &[Verdict]) -> String {
    let names: Vec<_> = ranked(outcomes).map(Verdict::name).collect();
    if names.is_empty() { String::new() } else { format!(" --fail-on={}", names.join(",")) }
}
