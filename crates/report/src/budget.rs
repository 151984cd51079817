//! Limits as text, as test cases and as part of a page.

use spindlesim_document::{LimitResult, limit_table, limits_held, limits_text};
use spindlesim_drive::Settings;
use spindlesim_input::path_word;

use crate::{Case, Section, plain};

/// A limit as a test case. If its figure is a time, that is the time of the case.
pub fn case(limit: &LimitResult) -> Case {
    let repeat = limit
        .repeat
        .iter()
        .filter(|_| !limit.passed)
        .map(|it| format!("to repeat the worst: {it}"));
    let missed = limit.failures.iter().map(|why| format!("{}: {why}", limit.name));
    Case {
        name: format!("{}: {}, {}", limit.budget, limit.name, limit.statistic),
        file: limit.file.clone(),
        time: if limit.unit == "ms" { limit.value / 1e3 } else { 0.0 },
        failures: missed.chain(repeat).collect(),
    }
}

/// Budgets' `limits` for a terminal. `flags` are those of the command that repeats a budget.
pub fn text(limits: &[LimitResult], flags: &str) -> String {
    let mut text = String::new();
    for budget in limits.chunk_by(|a, b| a.file == b.file) {
        let (name, file) = (plain(&budget[0].budget), plain(&budget[0].file));
        let settings = plain(&Settings::from(&budget[0].settings).to_string());
        text += &format!("{name} ({file})\n{settings}\n{}", limits_text(budget));
        if budget.iter().any(|limit| !limit.passed) {
            text += &format!("to repeat: spindlesim budget {}{flags}\n", path_word(&file));
        }
        text += "\n";
    }
    text + &limits_held(limits) + "\n"
}

/// `limits` under a `heading`, with what the trials show of each.
pub fn section(heading: &str, limits: &[LimitResult]) -> Section {
    let noted = limits.iter().filter(|limit| !limit.notes.is_empty());
    noted.fold(Section::new(heading).table(&limit_table(limits)), |section, it| {
        section.text(&format!("{}, {}: {}.", it.name, it.statistic, it.notes.join("; ")))
    })
}
