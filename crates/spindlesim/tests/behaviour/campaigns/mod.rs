//! Campaigns, budgets and their reports.

mod arrivals;
mod bad_input;
mod budgets;
mod draws;
mod failure_modes;
mod folders;
mod gates;
mod host_met;
mod hostile_text;
mod outcomes;
mod questions;
mod repeating;
mod requirements;
mod same_bytes;
mod shipped;
mod stored;
mod unearned_passes;
mod verdicts;

use serde_json::Value;

use crate::support::{Desk, Ran};

/// Dropouts on both sides of the lock detector's threshold, so that trials differ.
const DROPOUTS: &str = r#"
name = "Dropouts"
trials = 200

[[fault]]
kind = "servo-dropout"
when = { step = 1, after = { uniform = ["0 ms", "12 ms"] } }
duration = { sweep = ["50 us", "1 ms"], points = 5 }

[[step]]
seek = { cylinder = { uniform = [200, 2600] } }
"#;

/// Runs a command line in which no argument has a space.
fn run(desk: &Desk, line: &str) -> Ran {
    desk.run(&line.split(' ').collect::<Vec<_>>())
}

/// A desk with `text` in `c.toml`.
fn desk_with(text: &str) -> Desk {
    let desk = Desk::new();
    desk.write("c.toml", text);
    desk
}

/// Runs the campaign in `text`, and returns its summary.
#[track_caller]
fn summary_of(text: &str) -> Value {
    run(&desk_with(text), "campaign c.toml --out out --json").exits(0).json()
}

fn bytes(desk: &Desk, name: &str) -> Vec<u8> {
    std::fs::read(desk.path(name)).unwrap()
}

/// One column of `trials.csv` in `folder`.
#[track_caller]
fn column(desk: &Desk, folder: &str, heading: &str) -> Vec<String> {
    desk.column(&format!("{folder}/trials.csv"), heading)
}

#[track_caller]
fn numbers(desk: &Desk, folder: &str, heading: &str) -> Vec<f64> {
    column(desk, folder, heading).iter().map(|cell| cell.parse().unwrap()).collect()
}
