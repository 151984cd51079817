//! The codes that a campaign's trials latched, and the sense data that their hosts saw.

use spindlesim_algorithms::{sort_by, sort_by_key};
use spindlesim_campaign::{CodeSummary, Summary, Verdict};
use spindlesim_document::{CampaignSummary, CodeCause, CodeDetails};
use spindlesim_scsi::{Sense, SenseKey};
use spindlesim_supervisor::Code;

use crate::words::{grouped, interval, percent, rough};
use crate::{Section, Table};

/// A terminal lists this many of the commonest codes, and of the commonest senses.
const MOST_IN_TERMINAL: usize = 12;
const MOST_CAUSES: usize = 3;
const MOST_TENDENCIES: usize = 2;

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

/// The kinds of fault that fired, each with its share, and what sets the commonest one's trials apart.
fn causes(code: &CodeDetails, trials: u64) -> String {
    let kind = |cause: &CodeCause| {
        let kinds = if cause.faults.is_empty() { "no fault" } else { &cause.faults };
        match cause.trials < trials {
            true => format!("{kinds} ({} %)", rough(cause.trials as f64 / trials as f64)),
            false => kinds.to_owned(),
        }
    };
    let Some(commonest) = code.causes.first() else { return String::new() };
    // Causes of many faults each differ in little, and would fill the page.
    let shown = if commonest.faults.matches('+').count() > 1 { 1 } else { MOST_CAUSES };
    let mut words = Vec::from_iter(code.causes.iter().take(shown).map(kind));
    let own = format!("{} ", commonest.faults.replace('-', " "));
    let tendencies = commonest
        .tendencies
        .iter()
        .take(MOST_TENDENCIES)
        .map(|it| it.strip_prefix(&own).unwrap_or(it));
    if let tendencies @ [_, ..] = &Vec::from_iter(tendencies)[..] {
        words[0] += &format!(", with {}", tendencies.join(" and "));
    }
    words.join("; ")
}

fn code_table<'a>(
    summary: &Summary,
    codes: impl Iterator<Item = (&'a Code, &'a CodeSummary)>,
    details: Option<&CampaignSummary>,
) -> Table {
    let mut headings = vec![
        "code",
        ">trials",
        ">share",
        ">failed",
        ">corrupted",
        ">retries",
        ">added p50 (ms)",
        ">added max (ms)",
        "meaning",
    ];
    headings.extend(details.map(|_| "faults that fired"));
    let mut table = Table::new(&headings).filterable();
    for (&code, of_code) in codes {
        let retries = match (of_code.retries.keys().min(), of_code.retries.keys().max()) {
            (Some(least), Some(most)) if least < most => format!("{least} to {most}"),
            (only, _) => only.map(u32::to_string).unwrap_or_default(),
        };
        let interval = details.map(|_| format!(" ({})", interval(of_code.trials, summary.trials)));
        let share = percent(of_code.trials, summary.trials) + &interval.unwrap_or_default();
        let corrupted = of_code.verdicts[Verdict::SilentCorruption as usize];
        let mut row = vec![
            code.to_string(),
            of_code.trials.to_string(),
            share,
            of_code.failed.to_string(),
            corrupted.to_string(),
            retries,
        ];
        row.extend(
            [50.0, 100.0]
                .map(|percent| format!("{:.1}", of_code.added.percentile(percent).millis())),
        );
        row.push(meaning(code, of_code));
        row.extend(
            details.map(|result| causes(&result.code_details[&code.to_string()], of_code.trials)),
        );
        table.push(row);
    }
    table
}

fn sense_table<'a>(
    summary: &Summary,
    senses: impl Iterator<Item = (&'a [u8; 2], &'a u64)>,
) -> Table {
    let mut table = Table::new(&["sense", ">trials", ">share", ">95 % interval"]);
    for (&[key, asc], &count) in senses {
        table.push([
            Sense::new(SenseKey(key), asc).to_string(),
            count.to_string(),
            percent(count, summary.trials),
            interval(count, summary.trials),
        ]);
    }
    table
}

/// The commonest of `rows` in their own order, and a line on the rest.
fn commonest<K: Ord, V>(
    rows: impl Iterator<Item = (K, V)>,
    count: impl Fn(&V) -> u64,
) -> (Vec<(K, V)>, String) {
    let mut rows = Vec::from_iter(rows);
    sort_by_key(&mut rows, |(_, row)| std::cmp::Reverse(count(row)));
    let rest = rows.split_off(rows.len().min(MOST_IN_TERMINAL));
    sort_by(&mut rows, |a, b| a.0.cmp(&b.0));
    let more = rest.first().map(|(_, most)| {
        format!(
            "... and {} more, each in {} trials or fewer. The page has them all.\n",
            rest.len(),
            grouped(count(most))
        )
    });
    (rows, more.unwrap_or_default())
}

/// For a terminal: a table of the commonest codes, and one of the commonest senses.
pub(super) fn text(summary: &Summary) -> Vec<String> {
    let (codes, more_codes) = commonest(summary.codes.iter(), |code| code.trials);
    let (senses, more_senses) = commonest(summary.senses.iter(), |count| **count);
    let tables = [
        (code_table(summary, codes.into_iter(), None), more_codes),
        (sense_table(summary, senses.into_iter()), more_senses),
    ];
    tables
        .into_iter()
        .filter(|(table, _)| !table.rows.is_empty())
        .map(|(table, more)| table.to_text() + &more)
        .collect()
}

pub(super) fn section(summary: &Summary, result: &CampaignSummary) -> Vec<Section> {
    let codes = summary.codes.first_key_value().map(|_| {
        let hint = "A trial counts under each code that it latched, with the most retries of a command that met \
            the code. A value is named beside a fault only if it sets these trials apart by more than chance.";
        Section::new("Codes").hint(hint).table(&code_table(summary, summary.codes.iter(), Some(result)))
    });
    let senses = summary.senses.first_key_value().map(|_| {
        let hint = "The sense data of the first command that failed in each trial.";
        Section::new("What the host saw")
            .hint(hint)
            .table(&sense_table(summary, summary.senses.iter()))
    });
    codes.into_iter().chain(senses).collect()
}
