//! Budgets' findings as a table, and as test cases.
use spindlesim_budget::Finding;
pub use spindlesim_document::Line;
use spindlesim_input::{Result, path_word};

use crate::{Case, Table, plain, plural};

/// A finding as a test case. If its figure is a time, that is the time of the case.
fn case(line: &Line) -> Case {
    let Finding { budget, name, statistic, unit, value, .. } = &line.finding;
    Case {
        name: format!("{budget}: {name}, {statistic}"),
        file: line.file.clone(),
        time: if unit.symbol == "ms" { value / 1e3 } else { 0.0 },
        failures: line.failures(),
    }
}

/// The findings as JUnit XML.
pub fn junit(lines: &[Line]) -> Result<String> {
    crate::junit("budgets", &Vec::from_iter(lines.iter().map(case)))
}

/// The findings for a terminal. `flags` are those of the command that repeats a budget.
pub fn text(lines: &[Line], flags: &str) -> String {
    let mut text = String::new();
    for budget in lines.chunk_by(|a, b| a.file == b.file) {
        let (name, file) = (plain(&budget[0].finding.budget), plain(&budget[0].file));
        let settings = plain(&budget[0].settings.to_string());
        text += &format!("{name} ({file})\n{settings}\n{}", table(budget).to_text());
        if budget.iter().any(|line| !line.passes()) {
            text += &format!("to repeat: spindlesim budget {}{flags}\n", path_word(&file));
        }
        text += "\n";
    }
    let held = lines.iter().filter(|line| line.passes()).count();
    text + &format!("{held} of {}\n", plural(lines.len(), "limit holds", "limits hold"))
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
            format!("{statistic} ({})", unit.symbol),
            format!("{limit:.3}"),
            format!("{value:.3}"),
            margin,
            line.verdict(),
        ]);
    }
    table
}
