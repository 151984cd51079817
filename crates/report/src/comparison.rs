//! Two campaigns side by side, as text and as a page: the verdict, the two sides, and what changed.

use spindlesim_algorithms::{sort_by, sort_by_key};
use spindlesim_campaign::{Change, ComparedFigure, Comparison, Effect, FigureGroup, OutcomeRule};
use spindlesim_document::{changes_in_words, reason};

use crate::campaign::{OLD_RULE, tiny};
use crate::figure::palette::{GREY, INK, VERMILION};
use crate::figure::{Axis, Panel, Series, Style};
use crate::words::{capitalised, digits, trials};
use crate::{Figure, Page, Section, Table, Tone, plain, plural};

/// The most changes that the verdict does not heed, but that a terminal lists.
const MOST_UNHEEDED: usize = 10;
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

/// A figure's name in a table that has figures of every group.
fn name(change: &Change) -> String {
    let name = &change.names[1];
    match change.measure.group() {
        FigureGroup::Outcomes => format!("outcome {name}"),
        FigureGroup::Codes => format!("trials with code {name}"),
        FigureGroup::Retries => format!("trials with {name}"),
        _ => name.clone(),
    }
}

/// Why the verdict may mislead, a sentence each.
fn cautions(comparison: &Comparison) -> Vec<String> {
    let old = match comparison.rules {
        [OutcomeRule::Host, OutcomeRule::Host] => None,
        [OutcomeRule::Twin, OutcomeRule::Twin] => Some(format!("both were {OLD_RULE}")),
        [first, _] => Some(format!(
            "the {} was {OLD_RULE}, so outcomes, codes and added latency are not compared: run it again for those",
            if first == OutcomeRule::Twin { "first" } else { "second" }
        )),
    };
    comparison
        .warnings
        .iter()
        .cloned()
        .chain(old)
        .map(|line| format!("Take care: {line}."))
        .collect()
}

/// Each side's folder, and what it holds.
fn sides(comparison: &Comparison, folders: [&str; 2]) -> [(String, String); 2] {
    [0, 1].map(|at| {
        let (name, settings) = (&comparison.names[at], &comparison.settings[at]);
        let lead = format!("The {} is “{}”:", ["first", "second"][at], folders[at]);
        (lead, format!("{} of “{name}” on {settings}.", trials(comparison.trials[at])))
    })
}

fn method(comparison: &Comparison) -> String {
    match (comparison.is_paired, comparison.differing) {
        _ if comparison.event.is_some() => "Both were steered, so only the rare event is compared.".to_owned(),
        (true, _) if comparison.rules[0] != comparison.rules[1] => "They have the same draws, and are paired by trial.".to_owned(),
        (true, None) => "They have the same draws, and no trial differs in outcome, codes or retries.".to_owned(),
        (true, Some((count, first))) => format!(
            "They have the same draws, and are paired by trial. {} in outcome, codes or retries; the first is trial {first}.",
            plural(count, "differs", "differ")
        ),
        (false, _) => "They are not paired. With the same seed, variables and trials, smaller changes would show.".to_owned(),
    }
}

/// The changes that sway the verdict, with the worse first; those that are beyond chance but neither
/// good nor bad, with the greatest first; and the rest.
fn sorted(comparison: &Comparison) -> [Vec<&Change>; 3] {
    let mut classes: [Vec<&Change>; 3] = Default::default();
    for change in &comparison.changes {
        let class = match change.effect {
            Some(Effect::Better | Effect::Worse) => 0,
            _ if change.is_clear => 1,
            _ => 2,
        };
        classes[class].push(change);
    }
    sort_by_key(&mut classes[0], |change| change.effect != Some(Effect::Worse));
    sort_by(&mut classes[1], |a, b| {
        a.measure.group().cmp(&b.measure.group()).then(points(b).abs().total_cmp(&points(a).abs()))
    });
    sort_by_key(&mut classes[2], |change| change.measure.group());
    classes
}

/// The change in a share, in percentage points.
fn points(change: &Change) -> f64 {
    if change.measure.is_share() { 100.0 * (change.values[1] - change.values[0]) } else { 0.0 }
}

fn table(changes: &[&Change]) -> Option<Table> {
    let mut table =
        Table::new(&["figure", "verdict", ">first", ">second", ">change", ">95 % interval"]);
    for &change in changes {
        let Change { measure, values: [first, second], interval, .. } = *change;
        table.push([
            name(change),
            verdict(change).to_owned(),
            value(measure, first),
            value(measure, second),
            signed(measure, second - first),
            interval.map(|end| signed(measure, end)).join(" to "),
        ]);
    }
    changes.first().map(|_| table)
}

/// For a terminal.
pub fn text(comparison: &Comparison, folders: [&str; 2]) -> String {
    let [heeded, unheeded, rest] = sorted(comparison);
    let (shown, left_out) = unheeded.split_at(unheeded.len().min(MOST_UNHEEDED));
    let sides = sides(comparison, folders).map(|(lead, rest)| format!("{lead} {rest}"));
    let notes = cautions(comparison).into_iter().chain(sides).chain([method(comparison)]);
    let mut parts = vec![
        format!("{}: {}.\n", comparison.verdict().name(), reason(comparison)),
        notes.map(|line| plain(&line) + "\n").collect(),
    ];
    parts.extend(table(&[&heeded, shown].concat()).map(|table| table.to_text()));
    let more = left_out.first().map(|_| format!("{} more changed by less. ", left_out.len()));
    let same = plural(rest.len(), "other figure", "other figures");
    parts.push(format!(
        "{}{same} did not change by more than chance. --json and --out give them all.\n",
        more.unwrap_or_default()
    ));
    parts.join("\n")
}

/// The greatest changes in shares, with their intervals. With none beyond chance, those of the outcomes.
fn figure(comparison: &Comparison) -> Option<Figure> {
    let is_shown = |it: &&Change| {
        it.measure.is_share() && (it.is_clear || it.measure.group() == FigureGroup::Outcomes)
    };
    let mut changes = Vec::from_iter(comparison.changes.iter().filter(is_shown));
    sort_by(&mut changes, |a, b| points(b).abs().total_cmp(&points(a).abs()));
    changes.truncate(MOST_PLOTTED);
    sort_by_key(&mut changes, |change| (change.measure.group(), change.measure));
    let placed = || changes.iter().enumerate().map(|(place, change)| (-(place as f64), *change));
    let ends = [0.5 - changes.len() as f64, 0.5];
    let mut series = vec![Series::new("", GREY, Style::Thin, ends.map(|end| (0.0, end)))];
    for (is_clear, colour, label, style) in [
        (false, INK, "within chance", Style::Rings),
        (true, VERMILION, "beyond chance", Style::Dots),
    ] {
        let own = || placed().filter(move |(_, change)| change.is_clear == is_clear);
        let bars = own().flat_map(|(y, it)| {
            [(100.0 * it.interval[0], y), (100.0 * it.interval[1], y), (0.0, f64::NAN)]
        });
        series.push(Series::new("", colour, Style::Line, bars));
        series.push(Series::new(label, colour, style, own().map(|(y, it)| (points(it), y))));
    }
    let x = Axis::around(
        "Change (percentage points)",
        series.iter().flat_map(|it| &it.points).map(|point| point.0),
    );
    let y = Axis {
        names: placed().map(|(y, change)| (y, name(change))).collect(),
        ..Axis::new("", ends[0], ends[1])
    };
    changes.first().map(|_| Figure {
        title: "Changes in the shares of trials".to_owned(),
        subtitle: "The second less the first, with 95 % intervals".to_owned(),
        panels: vec![Panel { x, y, height: 22.0 * changes.len() as f64, series }],
        ..Figure::default()
    })
}

/// For a browser.
pub fn page(comparison: &Comparison, folders: [&str; 2]) -> Page {
    const READING: &str = "A change is the second less the first, in points for a share. It is unclear if its own \
        interval leaves out zero, but chance could do that among so many figures.";
    let ([heeded, unheeded, rest], effect) = (sorted(comparison), comparison.verdict());
    let [first, second] = folders;
    let (tone, meaning) = match effect {
        Effect::Better => (Tone::Good, format!("“{second}” improves on “{first}”")),
        Effect::Worse => (Tone::Bad, format!("“{second}” falls short of “{first}”")),
        Effect::Mixed => {
            (Tone::Mixed, format!("“{second}” gains on “{first}” in some ways and loses in others"))
        }
        Effect::Same => {
            (Tone::Neutral, "nothing that counts has changed by more than chance".to_owned())
        }
    };
    let (cautions, doubt) =
        (cautions(comparison), comparison.warnings.first().map(|_| ", if they can be compared"));
    let changes = [Effect::Worse, Effect::Better].into_iter().filter_map(|effect| {
        Some((capitalised(effect.name()) + ":", changes_in_words(comparison, effect)? + "."))
    });
    let findings = cautions.iter().map(|line| (line.clone(), String::new())).chain(changes);
    let answer = Section::new(&format!(
        "{}{}: {meaning}.",
        capitalised(effect.name()),
        doubt.unwrap_or_default()
    ))
    .list(&Vec::from_iter(findings))
    .part(Section::new("The two sides").list(&sides(comparison, folders)));
    let folded = |heading: &str, changes: &[&Change]| {
        table(changes).map(|it| Section::new(&format!("{heading} ({})", changes.len())).table(&it))
    };
    let changed = Section::new("What changed")
        .maybe(table(&heeded).as_ref(), Section::table)
        .maybe(figure(comparison).as_ref(), Section::figure)
        .maybe(
            folded("Changes that are neither good nor bad in themselves", &unheeded),
            |it, more| it.fold(more, heeded.is_empty()),
        )
        .maybe(folded("Figures that did not change by more than chance", &rest), |it, more| {
            it.fold(more, false)
        })
        .hint(&format!("{} {READING}", method(comparison)));
    let tone = if cautions.is_empty() || tone == Tone::Bad { tone } else { Tone::Mixed };
    Page::new(&format!("From {} to {}", folders[0], folders[1]), "", tone, answer).with([changed])
}
