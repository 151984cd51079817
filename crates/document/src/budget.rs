//! What came of budgets.
use indexmap::IndexMap;
use spindlesim_budget::{Blame, Drift, Finding};
use spindlesim_drive::Settings;

use crate::{DriveSettings, map};

documents! {
    /// How a figure has moved from its baseline.
    pub struct Moved {
        /// The stored figure.
        pub baseline: f64,
        /// The change as a share of that.
        pub change: f64,
        /// Whether that is beyond the tolerance.
        pub flagged: bool,
        /// The part that is to blame, if one is.
        pub grew: Option<&'static str>,
        /// Whether another seed could have moved it as far.
        pub within_noise: bool,
    }

    /// One figure against its limit.
    pub struct LimitResult {
        /// The budget's name.
        pub budget: String,
        /// Its file.
        pub file: String,
        /// The limit's name.
        pub name: String,
        /// Which figure, such as `p99`.
        pub statistic: &'static str,
        /// What it is counted in.
        pub unit: &'static str,
        /// The limit.
        pub limit: f64,
        /// What was measured.
        pub value: f64,
        /// How far that is inside the limit.
        pub margin: f64,
        /// Whether it holds, and has not drifted for the worse.
        pub passed: bool,
        /// Why not.
        pub failures: Vec<String>,
        /// Where the time went.
        pub parts_ms: IndexMap<String, f64>,
        /// The drive.
        pub settings: DriveSettings,
        /// How it has moved, if a baseline has it.
        pub drift: Option<Moved>,
    }

    /// What `budget` prints.
    pub struct BudgetResult {
        /// Whether every limit passed.
        pub passed: bool,
        /// Each of them.
        pub limits: Vec<LimitResult>,
        /// What in the budgets has no effect, each after its file.
        pub warnings: Vec<String>,
    }
}

/// A finding, with where it came from.
#[derive(Clone, Debug)]
pub struct Line {
    /// The figure and its limit.
    pub finding: Finding,
    /// The name of its budget's file.
    pub file: String,
    /// The drive that was measured.
    pub settings: Settings,
    /// What in its budget has no effect.
    pub warnings: Vec<String>,
}

impl Line {
    /// Whether its limit holds, and it has not drifted for the worse.
    pub fn passes(&self) -> bool {
        self.failures().is_empty()
    }

    /// Why it does not pass, a line each.
    pub fn failures(&self) -> Vec<String> {
        let Finding { statistic, value, limit, unit, trouble, .. } = &self.finding;
        let breach = (!self.finding.holds() && trouble.is_none()).then(|| {
            format!("{statistic} is {value:.3} {0}, against a limit of {limit:.3} {0}", unit.symbol)
        });
        let regression = self
            .finding
            .drift
            .as_ref()
            .filter(|drift| drift.regression.is_some())
            .map(|drift| format!("{statistic} has drifted {}", describe(drift)));
        trouble.clone().into_iter().chain(breach).chain(regression).collect()
    }

    /// `ok`, or what is wrong or has changed.
    pub fn verdict(&self) -> String {
        let drift = self.finding.drift.as_ref().filter(|drift| drift.is_flagged).map(|drift| {
            format!(
                "{} {}",
                if drift.regression.is_some() { "DRIFT" } else { "improved" },
                describe(drift)
            )
        });
        match (self.finding.holds(), drift) {
            (true, None) => "ok".to_owned(),
            (true, Some(drift)) => drift,
            (false, drift) => ["BREACH".to_owned()]
                .into_iter()
                .chain(self.finding.trouble.clone())
                .chain(drift)
                .collect::<Vec<_>>()
                .join("; "),
        }
    }
}

fn describe(drift: &Drift) -> String {
    let grew = drift.regression.map(|blame| match blame {
        Blame::Part(part, ms) => format!(": {part} grew by {ms:.3} ms"),
        Blame::Noise => ", which is within the seed's own noise".to_owned(),
        Blame::Spread => ", spread over several parts".to_owned(),
        Blame::Unknown => "; the baseline lacks this figure's parts".to_owned(),
    });
    format!("{:+.1} % from {:.3}{}", 100.0 * drift.change, drift.was, grew.unwrap_or_default())
}

/// What `lines` come to.
pub fn budget_result(lines: &[Line]) -> BudgetResult {
    let moved = |drift: &Drift| Moved {
        baseline: drift.was,
        change: drift.change,
        flagged: drift.is_flagged,
        grew: if let Some(Blame::Part(part, _)) = drift.regression { Some(part) } else { None },
        within_noise: drift.regression == Some(Blame::Noise),
    };
    let limit = |line @ Line { finding, file, settings, .. }: &Line| LimitResult {
        budget: finding.budget.clone(),
        file: file.clone(),
        name: finding.name.clone(),
        statistic: finding.statistic,
        unit: finding.unit.symbol,
        limit: finding.limit,
        value: finding.value,
        margin: finding.margin(),
        passed: line.passes(),
        failures: line.failures(),
        parts_ms: map(finding.parts.iter().copied()),
        settings: settings.into(),
        drift: finding.drift.as_ref().map(moved),
    };
    let warnings = lines.chunk_by(|a, b| a.file == b.file).flat_map(|budget| {
        budget[0].warnings.iter().map(|line| format!("{}: {line}", budget[0].file))
    });
    BudgetResult {
        passed: lines.iter().all(Line::passes),
        limits: lines.iter().map(limit).collect(),
        warnings: warnings.collect(),
    }
}
