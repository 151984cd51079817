//! `--fail-on`, which turns outcomes into an exit status.

use clap::{Args, ValueEnum};
use spindlesim_scenario::Verdict;

#[derive(Clone, Copy, ValueEnum)]
enum OutcomeName {
    SilentCorruption,
    Hang,
    ReportedFailure,
}

#[derive(Args, Default)]
pub(crate) struct Gate {
    /// Exit with status 1 if any of these outcomes occurs
    #[arg(long, value_name = "OUTCOME,...", value_delimiter = ',')]
    fail_on: Vec<OutcomeName>,
}

impl Gate {
    /// The outcomes that it lets fail a command, the worst first.
    pub(crate) fn outcomes(&self) -> Vec<Verdict> {
        let all = [Verdict::SilentCorruption, Verdict::Hang, Verdict::ReportedFailure];
        let is_named = |(place, _): &(usize, Verdict)| {
            self.fail_on.iter().any(|name| *name as usize == *place)
        };
        all.into_iter().enumerate().filter(is_named).map(|(_, outcome)| outcome).collect()
    }

    /// A line for each of those that has `occurred`.
    pub(crate) fn failures(&self, occurred: impl Fn(Verdict) -> bool) -> Vec<String> {
        let met = self.outcomes().into_iter().filter(|outcome| occurred(*outcome));
        met.map(|outcome| format!("{}: {}", outcome.name(), outcome.meaning())).collect()
    }

    /// The option as words of a shell command, with a space before it.
    pub(crate) fn to_words(&self) -> String {
        let names: Vec<_> = self.outcomes().into_iter().map(Verdict::name).collect();
        if names.is_empty() { String::new() } else { format!(" --fail-on={}", names.join(",")) }
    }
}
