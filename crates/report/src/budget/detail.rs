//! What corners and units show of limits: the margins, the distribution, and what matters most.

use spindlesim_algorithms::sort_by;
use spindlesim_document::{InfluenceResult, LimitResult, limit_amount, limit_margin};

use crate::figure::palette::{BLUE, INK, VERMILION};
use crate::figure::{Axis, Panel, PlotMark, Series, Style};
use crate::page::BarRow;
use crate::words::{capitalised, trials};
use crate::{Figure, Section, Table, plain};

/// A table of more corners has only those with the least margins.
const MOST_CORNERS: usize = 200;
const MOST_INFLUENCES: usize = 8;

/// The margin of each limit at each corner, if there are corners.
pub(super) fn corners(limits: &[LimitResult]) -> Option<Section> {
    let first = limits.first().filter(|limit| !limit.corners.is_empty())?;
    let names =
        first.worst_corner.keys().map(|name| plain(name.strip_prefix("set.").unwrap_or(name)));
    let headings = Vec::from_iter(
        names.chain(limits.iter().map(|it| plain(&format!(">{}, {}", it.name, it.statistic)))),
    );
    let mut table = Table::new(&Vec::from_iter(headings.iter().map(String::as_str)));
    let badness = |&corner: &usize| {
        let missed = limits.iter().filter(|it| !it.corners[corner].passed).count();
        let slacks = limits
            .iter()
            .map(|it| it.corners[corner].margin / it.limit.abs().max(f64::MIN_POSITIVE));
        (-(missed as f64), slacks.fold(f64::INFINITY, f64::min))
    };
    let mut order = Vec::from_iter(0..first.corners.len());
    sort_by(&mut order, |a, b| {
        badness(a).partial_cmp(&badness(b)).unwrap_or(std::cmp::Ordering::Equal)
    });
    for &corner in order.iter().take(MOST_CORNERS) {
        let cell = |limit: &LimitResult| {
            let it = &limit.corners[corner];
            let share = it
                .r#yield
                .map(|share| format!(", yield {:.2} %", 100.0 * share))
                .unwrap_or_default();
            let (margin, sign) =
                (limit_margin(limit, it.margin), if it.passed { "✓" } else { "✕ missed" });
            format!("{margin} {sign} ({} {}{share})", limit_amount(it.value), limit.unit)
        };
        table.push(first.corners[corner].values.values().cloned().chain(limits.iter().map(cell)));
    }
    let which = match order.len() {
        ..=MOST_CORNERS => "Margins at each corner, the worst first".to_owned(),
        count => format!("Margins at the worst {MOST_CORNERS} of {count} corners"),
    };
    Some(Section::new(&which).table(&table))
}

fn effect(limit: &LimitResult, influence: &InfluenceResult) -> String {
    format!(
        "{} {}; it is worst when {}",
        limit_amount(influence.effect),
        limit.unit,
        influence.worst_when
    )
}

pub(super) fn what_matters_most(limit: &LimitResult) -> Option<String> {
    let most = limit.influences.first()?;
    Some(format!(
        "What matters most to {} is {}, which moves it by {}.",
        limit.name,
        most.variable,
        effect(limit, most)
    ))
}

/// The trials' figures, with the limit drawn in.
fn spread(limit: &LimitResult) -> Option<Figure> {
    let (first, last) = (limit.spread.first()?.range[0], limit.spread.last()?.range[1]);
    let counted: u64 = limit.spread.iter().map(|bin| bin.trials).sum();
    (counted > 1).then_some(())?;
    let label = format!("{}, {} ({})", limit.name, limit.statistic, limit.unit);
    let x = Axis::around(&label, [first, last, limit.limit].into_iter());
    let is_floor = limit.statistic == "min";
    let bars = |is_beyond: bool, label: &str, colour| {
        let lies_beyond = |range: [f64; 2]| {
            if is_floor { range[0] < limit.limit } else { range[1] > limit.limit }
        };
        let bins =
            limit.spread.iter().filter(|bin| bin.trials > 0 && lies_beyond(bin.range) == is_beyond);
        let least_half = (x.most - x.least) / 400.0;
        let corners = bins.flat_map(|bin| {
            let (middle, half) = (
                (bin.range[0] + bin.range[1]) / 2.0,
                (0.46 * (bin.range[1] - bin.range[0])).max(least_half),
            );
            [(middle - half, 0.0), (middle + half, bin.trials as f64)]
        });
        Some(Series::new(label, colour, Style::Bars, corners)).filter(|it| !it.points.is_empty())
    };
    let top = 1.08 * limit.spread.iter().map(|bin| bin.trials).max()? as f64;
    let line = Series::new("", INK, Style::Line, [(limit.limit, 0.0), (limit.limit, top)]);
    let series = [
        bars(false, "within the limit", BLUE),
        bars(true, "at the limit or beyond it", VERMILION),
        Some(line),
    ];
    let place = if limit.corners.is_empty() { "" } else { " at the worst corner" };
    let troubled = limit.trials.map(|all| all - counted).filter(|count| *count > 0);
    Some(Figure {
        title: format!("The figures of {}{place}", trials(counted)),
        notes: Vec::from_iter(
            troubled.map(|count| format!("{} had trouble and no figure.", trials(count))),
        ),
        marks: vec![PlotMark {
            at: limit.limit,
            label: format!("limit {} {}", limit.limit, limit.unit),
            colour: INK,
        }],
        panels: vec![Panel {
            y: Axis::new("Trials", 0.0, top),
            height: 170.0,
            series: series.into_iter().flatten().collect(),
            x,
        }],
        ..Figure::default()
    })
}

pub(super) fn of_limit(limit: &LimitResult) -> Section {
    let sentences = Vec::from_iter(limit.notes.iter().map(|note| match note.split(' ').next() {
        Some(word) if word.contains('.') => format!("{note}."),
        _ => capitalised(note) + ".",
    }));
    let influences = limit.influences.first().map(|most| {
        let bar = |it: &InfluenceResult| BarRow { label: it.variable.clone(), parts: vec![(it.effect / most.effect, BLUE)], words: effect(limit, it) };
        Section::new("What moves the figure")
            .bars(&[], &Vec::from_iter(limit.influences.iter().take(MOST_INFLUENCES).map(bar)))
            .hint("A sweep counts from its best value to its worst, and a draw over four of its standard deviations.")
    });
    Section::new(&format!("{}, {}: {}", limit.name, limit.statistic, limit.verdict))
        .text(&sentences.join(" "))
        .maybe(limit.repeat.as_ref(), |section, command| {
            section.command("To repeat the worst:", command)
        })
        .maybe(spread(limit).as_ref(), Section::figure)
        .maybe(influences, Section::part)
}
