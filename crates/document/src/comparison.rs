//! Two campaigns side by side.

use indexmap::IndexMap;
use spindlesim_campaign::{ComparedFigure, Comparison, OutcomeRule};

use crate::{DriveSettings, trimmed};

documents! {
    /// What has changed from one campaign to another.
    pub struct ComparisonResult {
        /// The version of this format: 1.
        pub format: u32,
        /// Whether anything differs by more than chance.
        pub differs: bool,
        /// Whether the trials have the same draws, and so are compared in pairs.
        pub paired: bool,
        /// The trials of each.
        pub trials: [u64; 2],
        /// The drive of each.
        pub settings: [DriveSettings; 2],
        /// The `outcome_rule` of each. If they differ, only retries and times are compared.
        pub outcome_rules: [&'static str; 2],
        /// The first pair that went differently.
        pub first_differing_trial: Option<u64>,
        /// The share of each outcome.
        pub outcomes: IndexMap<String, Difference>,
        /// That of each code.
        pub codes: IndexMap<String, Difference>,
        /// That of each number of retries.
        pub retries: IndexMap<String, Difference>,
        /// Means and latencies.
        pub figures: IndexMap<String, Difference>,
        /// The probability of a rare event.
        pub rare: IndexMap<String, Difference>,
    }

    /// One figure in both.
    pub struct Difference {
        /// In the first.
        pub first: f64,
        /// In the second.
        pub second: f64,
        /// The second less the first.
        pub difference: f64,
        /// The interval of that.
        pub interval: [f64; 2],
        /// Whether it is more than chance.
        pub differs: bool,
    }
}

/// The document of `comparison`.
pub fn comparison_result(comparison: &Comparison) -> ComparisonResult {
    let mut groups: [IndexMap<String, Difference>; 5] = Default::default();
    for change in &comparison.changes {
        let (group, key) = match change.measure {
            ComparedFigure::Outcome(verdict) => (0, verdict.name().to_owned()),
            ComparedFigure::Code(code) => (1, code.to_string()),
            ComparedFigure::Retries(count) => (2, count.to_string()),
            ComparedFigure::MeanRetries => (3, "mean_retries".to_owned()),
            ComparedFigure::MeanTime => (3, "mean_time_ms".to_owned()),
            ComparedFigure::MeanAdded => (3, "mean_added_ms".to_owned()),
            ComparedFigure::Added(at) => (3, format!("p{at}_added_ms")),
            ComparedFigure::Rare => {
                (4, comparison.event.map(|event| event.to_string()).unwrap_or_default())
            }
        };
        let [first, second] = change.values;
        let [first, second, difference] = [first, second, second - first].map(trimmed);
        let (interval, differs) = (change.interval.map(trimmed), change.is_clear);
        groups[group].insert(key, Difference { first, second, difference, interval, differs });
    }
    let [outcomes, codes, retries, figures, rare] = groups;
    ComparisonResult {
        format: 1,
        differs: comparison.changes.iter().any(|change| change.is_clear),
        paired: comparison.is_paired,
        trials: comparison.trials,
        settings: comparison.settings.each_ref().map(Into::into),
        outcome_rules: comparison.rules.map(OutcomeRule::name),
        first_differing_trial: comparison.differing.map(|(_, first)| first),
        outcomes,
        codes,
        retries,
        figures,
        rare,
    }
}
