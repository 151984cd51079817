//! Budget findings as a table, as JSON and as test cases.

use serde_json::{Value, json};
use spindlesim_budget::{Blame, Drift, Finding};
use spindlesim_drive::Settings;

use crate::json::object;
use crate::{Case, Table};

/// A finding, and where it is from.
#[derive(Clone, Debug)]
pub struct Line {
    /// The finding.
    pub finding: Finding,
    /// The budget's file.
    pub file: String,
    /// The budget's drive.
    pub settings: Settings,
}

impl Line {
    /// Whether its limit holds, and it has not drifted for the worse.
    pub fn passes(&self) -> bool {
        self.failures().is_empty()
    }

    fn failures(&self) -> Vec<String> {
        let Finding { statistic, value, limit, unit, trouble, .. } = &self.finding;
        let breach = (!self.finding.holds() && trouble.is_none()).then(|| {
            format!(
                "{statistic} is {value:.3} {0}, against a limit of {limit:.3} {0}",
                unit.symbol()
            )
        });
        let regression = self
            .finding
            .drift
            .as_ref()
            .filter(|drift| drift.regression.is_some())
            .map(|drift| format!("{statistic} has drifted {}", describe(drift)));
        trouble.clone().into_iter().chain(breach).chain(regression).collect()
    }

    fn verdict(&self) -> String {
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

    /// It as a test case.
    pub fn case(&self) -> Case {
        Case {
            name: format!(
                "{}: {}, {}",
                self.finding.budget, self.finding.name, self.finding.statistic
            ),
            file: self.file.clone(),
            failures: self.failures(),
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

/// Limit, value and margin.
pub fn table(lines: &[Line]) -> Table {
    let mut table = Table::new(&["what", "figure", ">limit", ">value", ">margin", "verdict"]);
    for line in lines {
        let Finding { name, statistic, unit, limit, value, .. } = &line.finding;
        let margin = if *limit > 0.0 {
            format!("{:+.1} %", 100.0 * line.finding.margin() / limit)
        } else {
            format!("{:+.3}", line.finding.margin())
        };
        table.push([
            name.clone(),
            format!("{statistic} ({})", unit.symbol()),
            format!("{limit:.3}"),
            format!("{value:.3}"),
            margin,
            line.verdict(),
        ]);
    }
    table
}

/// All the findings.
pub fn json(lines: &[Line]) -> Value {
    let moved = |drift: &Drift| {
        json!({
            "baseline": drift.was,
            "change": drift.change,
            "flagged": drift.is_flagged,
            "grew": if let Some(Blame::Part(part, _)) = drift.regression { Some(part) } else { None },
            "within_noise": drift.regression == Some(Blame::Noise),
        })
    };
    let limit = |line @ Line { finding, file, settings }: &Line| {
        json!({
            "budget": finding.budget,
            "file": file,
            "name": finding.name,
            "statistic": finding.statistic,
            "unit": finding.unit.symbol(),
            "limit": finding.limit,
            "value": finding.value,
            "margin": finding.margin(),
            "passed": line.passes(),
            "failures": line.failures(),
            "parts_ms": object(finding.parts.iter().copied()),
            "settings": crate::json::settings(settings),
            "drift": finding.drift.as_ref().map(moved),
        })
    };
    let passed = lines.iter().all(Line::passes);
    json!({ "passed": passed, "limits": lines.iter().map(limit).collect::<Value>() })
}
