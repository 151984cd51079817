//! A scenario's outcome in words: what fired, when, which code, which retry won and what it cost.

use std::fmt::Write;

use spindlesim_controller::{Damage, Event};
use spindlesim_drive::{Entry, Happening};
use spindlesim_scenario::{Outcome, Scenario, StepOutcome};
use spindlesim_scsi::{Hex, Status};
use spindlesim_supervisor::{Firmware, Note};

use crate::{plain, plural};

/// The most lines of events and bytes of data that one step shows.
const MOST_EVENTS: usize = 40;
const MOST_BYTES: usize = 48;

/// The story of a run. `unfaulted` is the same scenario's outcome without its faults.
pub fn story(scenario: &Scenario, outcome: &Outcome, unfaulted: Option<&Outcome>) -> String {
    let model = &scenario.rig.model;
    let mut text = format!("{}\n", plain(&scenario.name));
    _ = writeln!(
        text,
        "  {}, {} firmware, seed {}",
        plain(model.name()),
        model.firmware().name(),
        scenario.seed
    );
    for (index, step) in outcome.steps.iter().enumerate() {
        let status = status_words(step.status);
        _ = writeln!(
            text,
            "  step {}: {}: {status} in {}",
            index + 1,
            scenario.describe_step(index),
            step.time()
        );
        let calm = unfaulted.and_then(|calm| calm.steps.get(index));
        for line in events(scenario, step).into_iter().chain(summary(step, calm)) {
            _ = writeln!(text, "    {}", plain(&line));
        }
    }
    for line in warnings(scenario, outcome) {
        _ = writeln!(text, "  warning: {line}");
    }
    failures(outcome).iter().fold(text, |text, line| text + "  " + line + "\n")
}

/// A status as the standard writes it.
pub(crate) fn status_words(status: Status) -> String {
    status.name().to_uppercase().replace('-', " ")
}

/// The warning for the fault with `index`, from 0, which is `described` so.
pub fn never_fired(index: usize, described: &str) -> String {
    format!("fault {}, {}, never fired", index + 1, plain(described))
}

/// What was amiss in a run without failing it, a line each.
pub fn warnings(scenario: &Scenario, outcome: &Outcome) -> Vec<String> {
    let idle = outcome.faults.iter().enumerate().filter(|(_, fault)| fault.fired == 0);
    let mut lines: Vec<String> =
        idle.map(|(index, _)| never_fired(index, &scenario.describe_fault(index))).collect();
    for (number, step) in (1..).zip(&outcome.steps).filter(|(_, step)| step.padded_bytes > 0) {
        let bytes = plural(step.padded_bytes, "byte", "bytes");
        lines.push(format!(
            "step {number}: the drive asked for {bytes} more of data_out, and got zeros"
        ));
    }
    if outcome.silently_lost > 0 {
        let sectors = plural(outcome.silently_lost, "sector", "sectors");
        lines.push(format!("the platters have lost {sectors} that the host was told nothing of"));
    }
    lines
}

/// Why a run failed, a line each.
pub fn failures(outcome: &Outcome) -> Vec<String> {
    let mut lines = Vec::new();
    for (number, step) in (1..).zip(&outcome.steps) {
        lines.extend(step.failures.iter().map(|broken| format!("FAILED step {number}: {broken}")));
    }
    if outcome.timed_out {
        lines.push("FAILED: the run was stopped after a week of simulated time".to_owned());
    }
    lines
}

pub(crate) fn tell(
    scenario: &Scenario,
    entry: &Entry,
    retries: &mut usize,
) -> Option<(String, String)> {
    describe_event(
        entry,
        scenario.rig.model.firmware(),
        |index| scenario.describe_fault(index),
        retries,
    )
}

/// A short label for an event that is worth telling, and the words for it. It counts `retries`.
pub fn describe_event(
    entry: &Entry,
    firmware: Firmware,
    fault: impl Fn(usize) -> String,
    retries: &mut usize,
) -> Option<(String, String)> {
    Some(match entry.what {
        Happening::FaultFired(index) => ("fault".to_owned(), fault(index)),
        Happening::Firmware(Note::Latched(condition)) => match condition.code(firmware) {
            Some(code) => (code.to_string(), condition.meaning()),
            None => ("no code".to_owned(), condition.meaning()),
        },
        Happening::Firmware(Note::Retry(recovery)) => {
            *retries += 1;
            (format!("retry {retries}"), recovery.name().to_owned())
        }
        Happening::Controller(Event::Damaged(place, damage)) => {
            let what = match damage {
                Damage::NoMark => "no address mark",
                Damage::WrongSector => "another sector's header",
                Damage::Header => "wrong bits in the header",
                Damage::Data => "wrong bits in the data",
            };
            ("bad pass".to_owned(), format!("{what} at {place}"))
        }
        Happening::Controller(Event::Reassigned(place)) => {
            ("spared".to_owned(), format!("the track of {place} moves to a spare"))
        }
        _ => return None,
    })
}

fn events(scenario: &Scenario, step: &StepOutcome) -> Vec<String> {
    let mut retries = 0;
    let told = step.tally.events.iter().filter_map(|entry| {
        let (label, mut words) = tell(scenario, entry, &mut retries)?;
        let phase =
            step.tally.phases.iter().rfind(|span| (span.start..span.end).contains(&entry.at));
        if let (Happening::FaultFired(_), Some(span)) = (entry.what, phase) {
            _ = write!(words, " strikes in {}", span.what.name());
        }
        Some(format!("{:>11}  {label:8}  {words}", entry.at - step.start))
    });
    let mut lines: Vec<String> = told.collect();
    if lines.len() > MOST_EVENTS {
        let more = lines.len() - MOST_EVENTS + 1;
        lines.splice(MOST_EVENTS - 1.., [format!("... and {more} more")]);
    }
    lines
}

fn summary(step: &StepOutcome, calm: Option<&StepOutcome>) -> Vec<String> {
    let mut lines = Vec::new();
    let (recovery, latencies) = (&step.tally.recovery, &step.latencies);
    if let Some(last) = recovery.last() {
        let count = plural(recovery.len(), "retry", "retries");
        let result = match step.succeeded() {
            _ if latencies.count() > 0 => count,
            true => format!("retry {} ({}) won", recovery.len(), last.name()),
            false => format!("gave up after {count}"),
        };
        let cost = calm
            .filter(|calm| calm.time() < step.time())
            .map(|calm| format!("; the faults cost {}", step.time() - calm.time()));
        lines.push(result + &cost.unwrap_or_default());
    }
    if step.tally.alignments > 0 {
        lines.push(format!("aligned {}", plural(step.tally.alignments, "head", "heads")));
    }
    if latencies.count() > 0 {
        lines.push(format!(
            "latency: mean {}, p50 {}, p99 {}, max {}",
            latencies.mean(),
            latencies.percentile(50.0),
            latencies.percentile(99.0),
            latencies.max()
        ));
    }
    if let Some(sense) = step.sense() {
        let information = sense.information.map(|value| format!(", information {}", value as i32));
        let code = step.reported_code.map(|code| format!(", code {code}"));
        lines.push(format!(
            "sense: {sense}{}{}",
            information.unwrap_or_default(),
            code.unwrap_or_default()
        ));
    }
    match step.data_in.len() {
        0 => {}
        1..=MOST_BYTES => lines.push(format!("data: {}", Hex(&step.data_in))),
        length => lines.push(format!("data: {} ... ({length} bytes)", Hex(&step.data_in[..16]))),
    }
    lines
}
