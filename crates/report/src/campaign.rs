//! A campaign's results: `summary.json`, the terminal's text, CSV rows and the report's sections.

mod causes;
mod csv;
mod figures;
mod heat_map;
mod json;
mod sections;

use spindlesim_campaign::{Design, Summary, Verdict, wilson_interval};
use spindlesim_scsi::{Sense, SenseKey};
use spindlesim_supervisor::{Code, Firmware};

use self::causes::likely_causes;
pub use self::csv::{csv_headings, csv_row};
pub use self::heat_map::heat_map;
pub use self::json::json;
pub use self::sections::sections;
use crate::{Table, plain};

/// `count` with commas between its thousands.
fn grouped(count: u64) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", grouped(count / 1000), count % 1000)
    }
}

fn percent(count: u64, total: u64) -> String {
    match 100.0 * count as f64 / total.max(1) as f64 {
        // One trial in a million must not read as none.
        share if count > 0 && share < 0.01 => {
            format!("{share:.0$} %", (1.0 - libm::log10(share).floor()) as usize)
        }
        share => format!("{share:.2} %"),
    }
}

fn interval(count: u64, total: u64) -> String {
    let [low, high] = wilson_interval(count, total).map(|share| 100.0 * share);
    format!("{low:.2} to {high:.2} %")
}

/// How the campaign went, with the worst news first.
pub fn headline(summary: &Summary) -> String {
    let count = |verdict: Verdict| summary.verdicts[verdict as usize];
    let trials =
        |count: u64| format!("{} trial{}", grouped(count), if count == 1 { "" } else { "s" });
    let share = |verdict: Verdict| match count(verdict) {
        0 => "none".to_owned(),
        count => percent(count, summary.trials),
    };
    let usual = format!(
        "Of {}, the drive rode out {}, recovered from {} and reported a failure in {}.",
        trials(summary.trials),
        share(Verdict::Masked),
        share(Verdict::Recovered),
        share(Verdict::ReportedFailure)
    );
    match (count(Verdict::SilentCorruption), count(Verdict::Hang)) {
        _ if count(Verdict::NeverFired) == summary.trials => {
            format!("No fault fired in {}.", trials(summary.trials))
        }
        (0, 0) => format!("{usual} It never hung, and never corrupted data silently."),
        (0, hung) => format!("{} hung. {usual} It never corrupted data silently.", trials(hung)),
        (silent, 0) => format!("{} corrupted data silently. {usual}", trials(silent)),
        (silent, hung) => {
            format!(
                "{} corrupted data silently, and {} hung. {usual}",
                trials(silent),
                grouped(hung)
            )
        }
    }
}

fn code_table(
    design: &Design,
    summary: &Summary,
    firmware: Option<Firmware>,
    with_causes: bool,
) -> Table {
    let mut headings = vec!["code", ">trials", ">share", ">95 % interval", ">failed", ">retries"];
    headings.extend([">added p50 (ms)", ">p99", ">max", "meaning"]);
    headings.extend(with_causes.then_some("likely causes"));
    let mut table = Table::new(&headings).filterable();
    for (&code, of_code) in &summary.codes {
        let retries = match (of_code.retries.keys().min(), of_code.retries.keys().max()) {
            (Some(least), Some(most)) if least < most => format!("{least} to {most}"),
            (only, _) => only.map(u32::to_string).unwrap_or_default(),
        };
        let failed: u64 = of_code.verdicts[Verdict::ReportedFailure as usize..].iter().sum();
        let mut row = vec![
            code.to_string(),
            of_code.trials.to_string(),
            percent(of_code.trials, summary.trials),
            interval(of_code.trials, summary.trials),
            failed.to_string(),
            retries,
        ];
        let added = |percent: f64| format!("{:.1}", of_code.added.percentile(percent).millis());
        row.extend([50.0, 99.0, 100.0].map(added));
        row.push(meaning(code, firmware));
        row.extend(with_causes.then(|| likely_causes(design, of_code)));
        table.push(row);
    }
    table
}

fn sense_table(summary: &Summary) -> Table {
    let mut table = Table::new(&["sense", ">trials", ">share", ">95 % interval"]);
    for (&[key, asc], &count) in &summary.senses {
        table.push([
            Sense::new(SenseKey(key), asc).to_string(),
            count.to_string(),
            percent(count, summary.trials),
            interval(count, summary.trials),
        ]);
    }
    table
}

fn meaning(code: Code, firmware: Option<Firmware>) -> String {
    firmware
        .into_iter()
        .chain([Firmware::Late, Firmware::Early])
        .find_map(|firmware| firmware.look_up(code))
        .map(|entry| entry.meaning)
        .unwrap_or_default()
}

/// The summary for a terminal.
pub fn text(design: &Design, summary: &Summary, firmware: Option<Firmware>) -> String {
    let mut outcomes =
        Table::new(&["outcome", ">trials", ">share", ">95 % interval", ">first trial"]);
    for ((verdict, count), example) in
        Verdict::ALL.into_iter().zip(summary.verdicts).zip(summary.examples)
    {
        let example = example.map(|index| index.to_string()).unwrap_or_default();
        outcomes.push([
            verdict.name().to_owned(),
            count.to_string(),
            percent(count, summary.trials),
            interval(count, summary.trials),
            example,
        ]);
    }
    let codes = (!summary.codes.is_empty())
        .then(|| format!("\n{}", code_table(design, summary, firmware, false).to_text()));
    let senses =
        (!summary.senses.is_empty()).then(|| format!("\n{}", sense_table(summary).to_text()));
    let added = &summary.added;
    let latency = format!(
        "added latency: p50 {}, p99 {}, max {}",
        added.percentile(50.0),
        added.percentile(99.0),
        added.max()
    );
    format!(
        "{}\n{}\n\n{}{}{}\n{latency}\n",
        plain(&design.name),
        headline(summary),
        outcomes.to_text(),
        codes.unwrap_or_default(),
        senses.unwrap_or_default()
    )
}
