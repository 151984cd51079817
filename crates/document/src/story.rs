//! A scenario's outcome in words: what fired, when, which code, which retry won and what it cost.

use std::fmt::Write;

use spindlesim_algorithms::sort_by_key;
use spindlesim_controller::{ControllerEvent, Damage};
use spindlesim_drive::{DriveEvent, FailedStart, JournalEntry};
use spindlesim_scenario::{Outcome, Remedy, Scenario, StepOutcome, Tally};
use spindlesim_scsi::{Hex, INITIATORS, Status};
use spindlesim_supervisor::{Firmware, Stage, SupervisorEvent};
use spindlesim_timeline::{Duration, Instant};

use crate::event_counts::event_counts;
use crate::losses::{blocks, losses};
use crate::{drives_in_words, plain, plural};

/// The most lines of events and bytes of data that one step shows.
const MOST_EVENTS: usize = 40;
const MOST_BYTES: usize = 48;
/// A step with more events shows this many, and then counts them all.
const FIRST_EVENTS: usize = 8;

/// The story of a run. `unfaulted` is the same scenario's outcome without its faults.
pub fn story(scenario: &Scenario, outcome: &Outcome, unfaulted: Option<&Outcome>) -> String {
    let mut text = format!("{}\n", plain(&scenario.name));
    _ = writeln!(
        text,
        "  {}, seed {}",
        plain(&scenario.drives.settings().to_string()),
        scenario.seed
    );
    // Overlapping steps share one clock, so that their lines can be compared.
    let origin = outcome.has_overlaps().then(|| outcome.start());
    for (index, step) in outcome.steps.iter().enumerate() {
        let (doing, status) = (scenario.describe_step(index), status_words(step.status));
        _ = write!(text, "  step {}: {doing}: {status} in {}", index + 1, step.time());
        _ = match origin {
            Some(origin) => {
                writeln!(text, ", from {} to {}", step.start - origin, step.end - origin)
            }
            None => writeln!(text),
        };
        let calm = unfaulted.and_then(|calm| calm.steps.get(index));
        let events = events(scenario, step, origin.unwrap_or(step.start));
        for line in events.into_iter().chain(summary(step, calm)) {
            _ = writeln!(text, "    {}", plain(&line));
        }
    }
    if origin.is_some() {
        _ = writeln!(text, "  the steps ended in the order {}", order_of_completion(outcome));
    }
    for line in drives_in_words(scenario, outcome) {
        _ = writeln!(text, "  {line}");
    }
    for line in warnings(scenario, outcome) {
        _ = writeln!(text, "  warning: {line}");
    }
    failures(outcome).iter().fold(text, |text, line| text + "  " + line + "\n")
}

/// A status as the standard writes it.
pub fn status_words(status: Status) -> String {
    status.name().to_uppercase().replace('-', " ")
}

/// The warning for the fault with `index`, from 0, which is `described` so.
pub fn never_fired(index: usize, described: &str) -> String {
    format!("fault {}, {}, never fired", index + 1, plain(described))
}

fn not_ready(whose: &str, start: &FailedStart, firmware: Firmware) -> String {
    let cause = start.conditions.first().map(|first| match first.code(firmware) {
        Some(code) => format!(": {code}, {}", first.meaning()),
        None => format!(": {}", first.meaning()),
    });
    format!("{whose} did not become ready{}", cause.unwrap_or_default())
}

/// What was amiss in a run without failing it, a line each.
pub fn warnings(scenario: &Scenario, outcome: &Outcome) -> Vec<String> {
    let idle = outcome.faults.iter().enumerate().filter(|(_, fault)| fault.fired == 0);
    let mut lines: Vec<String> = scenario.warnings().collect();
    let of_only = outcome.failed_start.iter().filter(|_| outcome.drives.is_empty());
    lines.extend(of_only.map(|start| not_ready("the drive", start, outcome.firmware)));
    lines.extend(outcome.drives.iter().filter_map(|it| {
        Some(not_ready(&format!("drive {}", it.id), it.failed_start.as_ref()?, it.firmware))
    }));
    lines.extend(idle.map(|(index, _)| never_fired(index, &scenario.describe_fault(index))));
    for (number, step) in (1..).zip(&outcome.steps).filter(|(_, step)| step.padded_bytes > 0) {
        let bytes = plural(step.padded_bytes, "byte", "bytes");
        lines.push(format!(
            "step {number}: the drive asked for {bytes} more of data_out, and got zeros"
        ));
    }
    for (number, _) in (1..).zip(&outcome.steps).filter(|(_, step)| step.was_overdue) {
        lines.push(format!(
            "step {number}: a command outlasted the time-out, which counts as a hang"
        ));
    }
    for sense in &outcome.uncollected {
        let block = sense.information.map(|block| format!(" at block {block}")).unwrap_or_default();
        lines.push(format!(
            "a cached write failed{block}, and no command collected its error: {sense}"
        ));
    }
    lines.extend(losses(
        &outcome.findings,
        outcome.start(),
        ("step", !outcome.drives.is_empty()),
        |index| scenario.describe_fault(index),
    ));
    lines.extend(crate::violations::violation_lines(outcome));
    lines
}

/// Why a run failed, a line each.
pub fn failures(outcome: &Outcome) -> Vec<String> {
    let mut lines = Vec::new();
    for (number, step) in (1..).zip(&outcome.steps) {
        lines.extend(step.failures.iter().map(|broken| format!("FAILED step {number}: {broken}")));
    }
    lines.extend(outcome.failures.iter().map(|broken| format!("FAILED: {broken}")));
    if outcome.timed_out {
        lines.push("FAILED: the run was stopped after a week of simulated time".to_owned());
    }
    lines
}

/// Describes an event of `scenario`, as [`describe_event`] does.
pub fn tell(
    scenario: &Scenario,
    entry: &JournalEntry,
    retries: &mut usize,
) -> Option<(String, String)> {
    let drive = &scenario.drives.all()[scenario.drives.place_of(entry.drive).unwrap_or(0)];
    describe_event(
        entry,
        drive.built.model.firmware(),
        |index| scenario.describe_fault(index),
        retries,
    )
}

/// A short label for an event that is worth telling, and the words for it. It counts `retries`.
pub fn describe_event(
    entry: &JournalEntry,
    firmware: Firmware,
    fault: impl Fn(usize) -> String,
    retries: &mut usize,
) -> Option<(String, String)> {
    Some(match entry.what {
        DriveEvent::FaultFired(index) => ("fault".to_owned(), fault(index)),
        DriveEvent::Firmware(SupervisorEvent::Latched(condition)) => match condition.code(firmware)
        {
            Some(code) => (code.to_string(), condition.meaning()),
            None => ("no code".to_owned(), condition.meaning()),
        },
        DriveEvent::Firmware(SupervisorEvent::Began(Stage::Restart)) => {
            ("spindle".to_owned(), "the motor is started again".to_owned())
        }
        DriveEvent::Controller(ControllerEvent::WriteLost(first, count)) => {
            let blocks = blocks(&(first.0..first.0 + count));
            ("lost".to_owned(), format!("the cached write of {blocks} has failed"))
        }
        DriveEvent::Firmware(SupervisorEvent::Retry(recovery)) if !recovery.is_retry() => {
            ("mend".to_owned(), recovery.name().to_owned())
        }
        DriveEvent::Firmware(SupervisorEvent::Retry(recovery)) => {
            *retries += 1;
            (format!("retry {retries}"), recovery.name().to_owned())
        }
        DriveEvent::Controller(ControllerEvent::Damaged(place, damage)) => {
            ("bad pass".to_owned(), format!("{} at {place}", damage_words(damage)))
        }
        DriveEvent::Controller(ControllerEvent::Reassigned(place)) => {
            ("spared".to_owned(), format!("the track of {place} moves to a spare"))
        }
        _ => return None,
    })
}

fn order_of_completion(outcome: &Outcome) -> String {
    let mut ends: Vec<_> = outcome.steps.iter().map(|step| step.end).zip(1..).collect();
    ends.sort_unstable();
    let numbers = ends.iter().map(|(_, number): &(_, usize)| number.to_string());
    shortened(numbers.collect()).join(", ")
}

fn shortened(mut items: Vec<String>) -> Vec<String> {
    if items.len() > MOST_EVENTS {
        let more = items.len() - MOST_EVENTS + 1;
        items.splice(MOST_EVENTS - 1.., [format!("... and {more} more")]);
    }
    items
}

/// What goes before the words of `entry`, to say which drive it is of.
fn whose(scenario: &Scenario, entry: &JournalEntry) -> String {
    if scenario.drives.listed().is_empty() {
        String::new()
    } else {
        format!("drive {}: ", entry.drive)
    }
}

fn remedy_words(remedy: Remedy) -> String {
    match remedy {
        Remedy::Abort => "the time is up, and the host aborts the command".to_owned(),
        Remedy::DeviceReset => "the abort has not worked, and the host resets the drive".to_owned(),
        Remedy::BusReset => "nor has that, and the host resets the bus".to_owned(),
        Remedy::OtherCopy(id) => format!("the read has failed, and the host asks drive {id}"),
        Remedy::Rewrite(id) => format!("the host writes the blocks back to drive {id}"),
        Remedy::Drop(id) => format!("drive {id} has missed a write, and leaves the mirror"),
    }
}

/// What is worth telling of `tally`, each with its time and label.
fn told(scenario: &Scenario, tally: &Tally, aside: &str) -> Vec<(Instant, String, String)> {
    let mut retries = [0; INITIATORS];
    let tell = |entry: &JournalEntry| {
        let (label, mut words) = tell(scenario, entry, &mut retries[usize::from(entry.drive)])?;
        let mut phases = tally.phases.iter().filter(|span| span.drive == entry.drive);
        let phase = phases.rfind(|span| (span.start..span.end).contains(&entry.at));
        if let (DriveEvent::FaultFired(_), Some(span)) = (entry.what, phase) {
            _ = write!(words, " strikes in {}", span.what.name());
        }
        Some((entry.at, label, whose(scenario, entry) + &words + aside))
    };
    tally.events.iter().filter_map(tell).collect()
}

fn events(scenario: &Scenario, step: &StepOutcome, origin: Instant) -> Vec<String> {
    let mut all = told(scenario, &step.tally, "");
    all.extend(told(scenario, &step.background, " (in the background)"));
    all.extend(step.remedies.iter().map(|&(at, it)| (at, "host".to_owned(), remedy_words(it))));
    sort_by_key(&mut all, |(at, ..)| *at);
    let line = |(at, label, words)| format!("{:>11}  {label:8}  {words}", at - origin);
    if all.len() <= MOST_EVENTS {
        return all.into_iter().map(line).collect();
    }
    let entries = step.tally.events.iter().chain(&step.background.events);
    let counts = event_counts(entries, |entry| {
        tell_its_kind(scenario, entry)
            .map(|(label, words)| (label, whose(scenario, entry) + &words))
    })
    .to_text();
    let heading =
        format!("... and {} more. All of them, by kind and place:", all.len() - FIRST_EVENTS);
    let first = all.into_iter().take(FIRST_EVENTS).map(line);
    first.chain([heading]).chain(counts.lines().map(|row| format!("  {row}"))).collect()
}

/// The label and the words of an event, without its place or its number.
fn tell_its_kind(scenario: &Scenario, entry: &JournalEntry) -> Option<(String, String)> {
    let (label, words) = tell(scenario, entry, &mut 0)?;
    Some(match entry.what {
        DriveEvent::Firmware(SupervisorEvent::Retry(it)) if it.is_retry() => {
            ("retry".to_owned(), words)
        }
        DriveEvent::Controller(ControllerEvent::Damaged(_, damage)) => {
            (label, damage_words(damage).to_owned())
        }
        DriveEvent::Controller(ControllerEvent::Reassigned(_)) => {
            (label, "a track moves to a spare".to_owned())
        }
        DriveEvent::Controller(ControllerEvent::WriteLost(..)) => {
            (label, "a cached write has failed".to_owned())
        }
        _ => (label, words),
    })
}

fn damage_words(damage: Damage) -> &'static str {
    match damage {
        Damage::NoMark => "no address mark",
        Damage::WrongSector => "another sector's header",
        Damage::Header => "wrong bits in the header",
        Damage::Data => "wrong bits in the data",
    }
}

/// That the host had to send commands again so many `times`.
pub fn requeued(times: u64) -> String {
    format!("{} sent again after QUEUE FULL or BUSY", plural(times, "command", "commands"))
}

/// How the step's retries ended, if it had any.
fn result_of_recovery(step: &StepOutcome) -> Option<String> {
    let (tally, last) = (&step.tally, step.tally.recovery.last()?);
    let count = plural(tally.retries(), "retry", "retries");
    let has_commands = tally.work.iter().any(|time| *time > Duration::ZERO);
    Some(match step.succeeded() {
        _ if step.latencies.count() > 0 => count,
        true if step.remedies.iter().any(|(_, it)| matches!(it, Remedy::OtherCopy(_))) => {
            format!("the other copy won after {count}")
        }
        _ if !tally.lost_writes.is_empty() => format!("gave up after {count}"),
        true if !has_commands => count,
        true if last.is_retry() => format!("retry {} ({}) won", tally.retries(), last.name()),
        true => format!("{} won after {count}", last.name()),
        false if step.status.byte().is_none() => format!("cut short after {count}"),
        false => format!("gave up after {count}"),
    })
}

fn summary(step: &StepOutcome, calm: Option<&StepOutcome>) -> Vec<String> {
    let (mut lines, latencies) = (Vec::new(), &step.latencies);
    if let Some(result) = result_of_recovery(step) {
        let cost = calm
            .filter(|calm| calm.time() < step.time())
            .map(|calm| format!("; the faults cost {}", step.time() - calm.time()));
        lines.push(result + &cost.unwrap_or_default());
    }
    if step.alignments() > 0 {
        lines.push(format!("aligned {}", plural(step.alignments(), "head", "heads")));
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
    if latencies.count() > 0 && step.setbacks != Default::default() {
        let spindlesim_scenario::Setbacks { failed, timed_out, late } = step.setbacks;
        let all = plural(latencies.count(), "command", "commands");
        lines.push(format!(
            "of {all}, {failed} failed, {timed_out} timed out and {late} missed a deadline"
        ));
    }
    lines.extend((step.requeued > 0).then(|| requeued(step.requeued)));
    if let Some(sense) = step.sense() {
        let information = sense.information.map(|value| format!(", information {}", value as i32));
        let code = step.reported_code.map(|code| format!(", code {code}"));
        lines.push(format!(
            "sense: {}{sense}{}{}",
            if sense.deferred { "deferred, " } else { "" },
            information.unwrap_or_default(),
            code.unwrap_or_default()
        ));
    }
    match step.data_length {
        0 => {}
        1..=MOST_BYTES => lines.push(format!("data: {}", Hex(&step.data_in))),
        length => lines.push(format!("data: {} ... ({length} bytes)", Hex(&step.data_in[..16]))),
    }
    lines
}
