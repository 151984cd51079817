//! Two campaigns side by side: text and a page.

use spindlesim_campaign::{Change, ComparedFigure, Comparison, Effect, OutcomeRule};
use spindlesim_input::Result;

use crate::campaign::{OLD_RULE, digits, grouped, tiny};
use crate::figure::palette::{GREY, INK, VERMILION};
use crate::figure::{Axis, Panel, Series, Style};
use crate::{Figure, Page, Section, Table, plain, plural};

/// The groups of figures: their columns' headings, and their own on a page.
const GROUPS: [(&str, &str); 5] = [
    ("outcome", "Outcomes"),
    ("code", "Codes"),
    ("retries", "Retries"),
    ("figure", "Failures, retries and latency"),
    ("probability", "The rare event"),
];
/// The order of the groups, in which the figures that the verdict heeds come first.
const ORDER: [usize; 5] = [4, 3, 0, 1, 2];
/// The most changes that a plot has.
const MOST_PLOTTED: usize = 14;

fn amount(measure: ComparedFigure, value: f64) -> String {
    match measure {
        ComparedFigure::Rare => tiny(value),
        _ if measure.is_share() => digits(value),
        _ => format!("{value:.3}"),
    }
}

fn value(measure: ComparedFigure, value: f64) -> String {
    amount(measure, value) + if measure.is_share() { " %" } else { "" }
}

fn signed(measure: ComparedFigure, value: f64) -> String {
    let sign = match value {
        ..0.0 => "-",
        0.0 => "",
        _ => "+",
    };
    format!("{sign}{}", amount(measure, value.abs()))
}

fn verdict(change: &Change) -> &'static str {
    match (change.is_clear, change.interval) {
        _ if change.effect == Some(Effect::Better) => "better",
        _ if change.effect == Some(Effect::Worse) => "worse",
        (true, [low, _]) if low > 0.0 => "higher",
        (true, _) => "lower",
        (false, [low, high]) if low > 0.0 || high < 0.0 => "unclear",
        _ => "",
    }
}

fn headline(comparison: &Comparison) -> String {
    let news =
        format!("{}: {}.", comparison.verdict().name(), spindlesim_document::reason(comparison));
    let which = match comparison.rules {
        [OutcomeRule::Host, OutcomeRule::Host] => return news,
        [OutcomeRule::Twin, OutcomeRule::Twin] => return format!("{news} Both were {OLD_RULE}."),
        [OutcomeRule::Twin, _] => "first",
        _ => "second",
    };
    format!(
        "{news} The {which} was {OLD_RULE}, so outcomes, codes and added latency are not compared: run it again for those."
    )
}

/// What was compared, and how to read it.
fn notes(comparison: &Comparison, folders: [&str; 2]) -> Vec<String> {
    let side = |at: usize| {
        let (name, trials) = (["first", "second"][at], grouped(comparison.trials[at]));
        plain(&format!(
            "The {name} is {}: {trials} trials of {}.",
            folders[at], comparison.settings[at]
        ))
    };
    if comparison.event.is_some() {
        return vec![
            side(0),
            side(1),
            "Both were steered, so only the rare event is compared.".to_owned(),
        ];
    }
    let pairing = match (comparison.is_paired, comparison.differing) {
        (true, _) if comparison.rules[0] != comparison.rules[1] => {
            "They have the same draws, and are paired by trial.".to_owned()
        }
        (true, None) => {
            "They have the same draws, and no trial differs in outcome, codes or retries."
                .to_owned()
        }
        (true, Some((count, first))) => format!(
            "They have the same draws, and are paired by trial. {} in outcome, codes or retries; \
             the first is trial {first}.",
            plural(count, "differs", "differ")
        ),
        (false, _) => {
            "They are not paired. With the same seed, variables and trials, smaller changes \
                       would show."
                .to_owned()
        }
    };
    let reading = "A change is the second less the first, in points for a share. It is unclear if its own \
                   interval leaves out zero, but chance could do that among so many figures.";
    let warnings = comparison.warnings.iter().map(|line| format!("Take care: {line}."));
    warnings.chain([side(0), side(1), pairing, reading.to_owned()]).collect()
}

fn group(comparison: &Comparison, group: usize) -> Vec<&Change> {
    comparison.changes.iter().filter(|change| change.measure.group() == group).collect()
}

fn table(comparison: &Comparison, index: usize) -> Option<Table> {
    let mut table =
        Table::new(&[GROUPS[index].0, "verdict", ">first", ">second", ">change", ">95 % interval"]);
    for change in group(comparison, index) {
        let Change { measure, values: [first, second], interval, .. } = *change;
        table.push([
            change.names[1].clone(),
            verdict(change).to_owned(),
            value(measure, first),
            value(measure, second),
            signed(measure, second - first),
            interval.map(|end| signed(measure, end)).join(" to "),
        ]);
    }
    (!table.rows.is_empty()).then_some(table)
}

/// For a terminal.
pub fn text(comparison: &Comparison, folders: [&str; 2]) -> String {
    let tables = ORDER.into_iter().filter_map(|index| table(comparison, index));
    let tables: String = tables.map(|table| format!("\n{}", table.to_text())).collect();
    format!("{}\n\n{}\n{tables}", headline(comparison), notes(comparison, folders).join("\n"))
}

/// The greatest changes in a group of shares, with their intervals.
fn panel(comparison: &Comparison, index: usize) -> Option<Panel> {
    let points = |change: &Change| 100.0 * (change.values[1] - change.values[0]);
    let mut changes = group(comparison, index);
    changes.sort_by(|a, b| points(b).abs().total_cmp(&points(a).abs()));
    changes.truncate(MOST_PLOTTED);
    changes.sort_by_key(|change| change.measure);
    let placed = || changes.iter().enumerate().map(|(place, change)| (place as f64, *change));
    let ends = [-0.5, changes.len() as f64 - 0.5];
    let mut series = vec![Series::new("", GREY, Style::Thin, ends.map(|end| (end, 0.0)))];
    for (is_clear, colour, label) in
        [(false, INK, "within chance"), (true, VERMILION, "beyond chance")]
    {
        let own = || placed().filter(move |(_, change)| change.is_clear == is_clear);
        let bars = own()
            .flat_map(|(x, it)| [it.interval[0], it.interval[1], f64::NAN].map(|y| (x, 100.0 * y)));
        let label = if index == 0 { label } else { "" };
        series.push(Series::new("", colour, Style::Line, bars));
        series.push(Series::new(label, colour, Style::Dots, own().map(|(x, it)| (x, points(it)))));
    }
    let ticks = placed().map(|(x, change)| (x, change.names[1].clone())).collect();
    let x = Axis { names: ticks, ..Axis::new(GROUPS[index].1, ends[0], ends[1]) };
    (!changes.is_empty()).then(|| Panel::fitted(&x, "Change (points)", 130.0, series))
}

/// For a browser.
pub fn page(comparison: &Comparison, folders: [&str; 2]) -> Result<Page> {
    let title = format!("From {} to {}", folders[0], folders[1]);
    let mut page = Page::new(&title, &comparison.settings[1], &headline(comparison));
    let figure = Figure {
        title: "Changes in the shares of trials".to_owned(),
        subtitle: "The second less the first, with 95 % intervals".to_owned(),
        panels: (0..3).filter_map(|index| panel(comparison, index)).collect(),
        ..Figure::default()
    };
    let told = notes(comparison, folders)
        .iter()
        .fold(Section::new("What changed"), |section, note| section.text(note));
    page.extend([if figure.panels.is_empty() { told } else { told.figure(&figure)? }]);
    page.extend(
        ORDER
            .into_iter()
            .filter_map(|at| Some(Section::new(GROUPS[at].1).table(&table(comparison, at)?))),
    );
    Ok(page)
}
