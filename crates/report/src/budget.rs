//! Budgets' findings as a table, and as test cases.
use spindlesim_budget::Finding;
pub use spindlesim_document::Line;

use crate::{Case, Table};

/// A finding as a test case. If its figure is a time, that is the time of the case.
pub fn case(line: &Line) -> Case {
    let Finding { budget, name, statistic, unit, value, .. } = &line.finding;
    Case {
        name: format!("{budget}: {name}, {statistic}"),
        file: line.file.clone(),
        time: if unit.symbol() == "ms" { value / 1e3 } else { 0.0 },
        failures: line.failures(),
    }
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
