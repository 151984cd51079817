//! A campaign's results: `summary.json`, the terminal's text, CSV rows and the report's sections.

mod axis;
mod causes;
mod csv;
mod figures;
mod headline;
mod heat_map;
mod rare;
mod responses;
mod sections;

use spindlesim_campaign::{CodeSummary, Design, Summary, Verdict, wilson_interval};
use spindlesim_scsi::{Sense, SenseKey};
use spindlesim_supervisor::Code;

use self::causes::likely_causes;
pub use self::csv::{csv_headings, csv_row};
pub(crate) use self::headline::OLD_RULE;
pub use self::headline::headline;
pub use self::heat_map::heat_map;
pub(crate) use self::rare::tiny;
pub use self::sections::sections;
use crate::{Table, plain};

/// `count` with commas between its thousands.
pub(crate) fn grouped(count: u64) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", grouped(count / 1000), count % 1000)
    }
}

/// `share` in percent, with two decimals or else as many as keep two significant digits: one trial
/// in a million must read neither as none, nor its opposite as all.
pub(crate) fn digits(share: f64) -> String {
    let margin = 100.0 * share.min(1.0 - share);
    let decimals = if margin > 0.0 { (1.0 - libm::log10(margin).floor()).max(2.0) } else { 2.0 };
    format!("{:.1$}", 100.0 * share, decimals as usize)
}

/// `share` in whole percent, or with as many decimals as keep it from reading as none or as all.
pub(crate) fn rough(share: f64) -> String {
    let margin = 100.0 * share.min(1.0 - share);
    let decimals = if margin > 0.0 { (-libm::log10(margin).floor()).max(0.0) } else { 0.0 };
    format!("{:.1$}", 100.0 * share, decimals as usize)
}

fn percent(count: u64, total: u64) -> String {
    format!("{} %", digits(count as f64 / total.max(1) as f64))
}

fn interval(count: u64, total: u64) -> String {
    let [low, high] = wilson_interval(count, total).map(digits);
    format!("{low} to {high} %")
}

fn code_table(design: &Design, summary: &Summary, with_causes: bool) -> Table {
    let mut headings = vec!["code", ">trials", ">share", ">95 % interval", ">failed", ">corrupted"];
    headings.extend([">retries", ">added p50 (ms)", ">p99", ">max", "meaning"]);
    headings.extend(with_causes.then_some("likely causes"));
    let mut table = Table::new(&headings).filterable();
    for (&code, of_code) in &summary.codes {
        let retries = match (of_code.retries.keys().min(), of_code.retries.keys().max()) {
            (Some(least), Some(most)) if least < most => format!("{least} to {most}"),
            (only, _) => only.map(u32::to_string).unwrap_or_default(),
        };

        let mut row = vec![
            code.to_string(),
            of_code.trials.to_string(),
            percent(of_code.trials, summary.trials),
            interval(of_code.trials, summary.trials),
            of_code.failed.to_string(),
            of_code.verdicts[Verdict::SilentCorruption as usize].to_string(),
            retries,
        ];
        let added = |percent: f64| format!("{:.1}", of_code.added.percentile(percent).millis());
        row.extend([50.0, 99.0, 100.0].map(added));
        row.push(meaning(code, of_code));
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

/// What `code` means. If two firmwares latched it and differ on that, each has its say.
fn meaning(code: Code, of_code: &CodeSummary) -> String {
    let mut meanings = Vec::from_iter(of_code.meanings(code));
    meanings.dedup_by(|(_, one), (_, other)| one == other);
    let is_shared = meanings.len() > 1;
    let told = meanings.into_iter().map(|(firmware, meaning)| match is_shared {
        true => format!("{} firmware: {meaning}", firmware.name()),
        false => meaning,
    });
    Vec::from_iter(told).join("; ")
}

fn outcome_table(summary: &Summary) -> Table {
    let shows_blame = summary.fired > 0 && summary.without_faults[1..] != [0; 5];
    let mut headings = vec!["outcome", ">trials", ">share", ">95 % interval", ">first trial"];
    headings.extend(shows_blame.then_some(">without faults"));
    let mut table = Table::new(&headings);
    for verdict in Verdict::ALL {
        let (count, example) =
            (summary.verdicts[verdict as usize], summary.examples[verdict as usize]);
        let mut row = vec![
            verdict.name().to_owned(),
            count.to_string(),
            percent(count, summary.trials),
            interval(count, summary.trials),
            example.map(|index| index.to_string()).unwrap_or_default(),
        ];
        row.extend(shows_blame.then(|| summary.without_faults[verdict as usize].to_string()));
        table.push(row);
    }
    table
}

/// The summary for a terminal.
pub fn text(design: &Design, summary: &Summary) -> String {
    if let Some(estimate) = &summary.rare {
        return rare::text(design, summary, estimate);
    }
    let codes = (!summary.codes.is_empty())
        .then(|| format!("\n{}", code_table(design, summary, false).to_text()));
    let senses =
        (!summary.senses.is_empty()).then(|| format!("\n{}", sense_table(summary).to_text()));
    let added = &summary.added;
    let latency = (added.count() > 0).then(|| {
        let [p50, p99] = [50.0, 99.0].map(|percent| added.percentile(percent));
        format!("\nadded latency: min {}, p50 {p50}, p99 {p99}, max {}\n", added.min(), added.max())
    });
    let commands = spindlesim_document::commands_in_words(&(&summary.commands).into());
    let latency =
        latency.unwrap_or_default() + &commands.map(|it| format!("\n{it}\n")).unwrap_or_default();
    format!(
        "{}\n{}\n{}\n\n{}{}{}{}{latency}",
        plain(&design.name),
        plain(&summary.settings.to_string()),
        headline(summary),
        outcome_table(summary).to_text(),
        codes.unwrap_or_default(),
        senses.unwrap_or_default(),
        responses::text(design, summary).map(|table| format!("\n{table}")).unwrap_or_default()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_shares_keep_two_digits() {
        assert_eq!(
            [12, 399_988, 0].map(|count| percent(count, 400_000)),
            ["0.0030 %", "99.9970 %", "0.00 %"]
        );
        // Wilson's bounds are 1.716e-5 and 5.244e-5, and 9.60e-6 above none.
        assert_eq!(
            [12, 0].map(|count| interval(count, 400_000)),
            ["0.0017 to 0.0052 %", "0.00 to 0.00096 %"]
        );
    }
}
