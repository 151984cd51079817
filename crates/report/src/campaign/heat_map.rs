//! A campaign's outcomes, codes and retries, drawn over two of its variables.

use std::collections::BTreeMap;

use spindlesim_campaign::{Cell, Design, Summary, Verdict};
use spindlesim_supervisor::Code;

use super::axis::axis_of;
use super::figures::{MOST_RETRIES, colour_of, leading_codes, retries_style};
use crate::Figure;
use crate::figure::palette::{GREY, tint};
use crate::figure::{Axis, Colour, Panel, Series, Style};
use crate::words::outcome_words;

fn axis(design: &Design, summary: &Summary, number: usize) -> Axis {
    match summary.heat_map.axes.get(number) {
        Some(&axis) => axis_of(design, axis, number == 0),
        None => Axis { names: vec![(0.5, String::new())], ..Axis::new("", 0.0, 1.0) },
    }
}

/// A harm takes at least this share of the map's width in its cell, which is a pixel or two, but for
/// that no more than this share of the cell.
const LEAST_OF_MAP: f64 = 1.0 / 600.0;
const MOST_OF_CELL: f64 = 0.1;

/// How many of a cell's trials are of each class, from left to right.
type Split<K> = Vec<(K, u64)>;

/// The corners of each class's boxes. A cell is divided by its shares, and equal neighbours in a
/// column make one box. A class that `stands_out` stays visible, however rare it is.
fn stripes<K: Ord + Copy>(
    design: &Design,
    summary: &Summary,
    split: impl Fn(&Cell) -> Split<K>,
    stands_out: fn(K) -> bool,
) -> BTreeMap<K, Vec<(f64, f64)>> {
    let (map, x_axis) = (&summary.heat_map, axis(design, summary, 0));
    let least = (LEAST_OF_MAP * map.axes[0].bins as f64).min(MOST_OF_CELL);
    let widths = |cell: &Cell| {
        let share = |(class, count): (K, u64)| {
            (
                class,
                (count as f64 / cell.trials() as f64).max(if stands_out(class) {
                    least
                } else {
                    0.0
                }),
            )
        };
        Vec::from_iter(split(cell).into_iter().filter(|(_, count)| *count > 0).map(share))
    };
    let edges = |axis: usize, bin: usize| {
        map.axes.get(axis).map_or([0.0, 1.0], |axis| axis.edges(&design.variables, bin))
    };
    let cells = Vec::from_iter(map.cells.iter().map(|(&place, cell)| (place, widths(cell))));
    let mut corners = BTreeMap::<K, Vec<(f64, f64)>>::new();
    for run in cells.chunk_by(|a, b| a.1 == b.1 && [a.0[0], a.0[1] + 1] == b.0) {
        let ([left, right], widths) =
            (edges(0, run[0].0[0]).map(|edge| x_axis.share(edge)), &run[0].1);
        let [bottom, top] = [edges(1, run[0].0[1])[0], edges(1, run[run.len() - 1].0[1])[1]];
        // A gap shows where the cells end, if they are few.
        let gap = if map.axes[0].bins <= 30 { 0.002 } else { 0.0 };
        let (mut from, scale) =
            (left + gap, (right - left - 2.0 * gap) / widths.iter().map(|it| it.1).sum::<f64>());
        for &(class, width) in widths {
            let to = from + width * scale;
            corners
                .entry(class)
                .or_default()
                .extend([(x_axis.at(from), bottom), (x_axis.at(to), top)]);
            from = to;
        }
    }
    corners
}

fn series<K>(
    corners: BTreeMap<K, Vec<(f64, f64)>>,
    style: impl Fn(K) -> (String, Colour),
) -> Vec<Series> {
    let one = |(class, corners)| {
        let (label, colour) = style(class);
        Series::new(label, colour, Style::Boxes, corners)
    };
    corners.into_iter().map(one).collect()
}

fn by_outcome(design: &Design, summary: &Summary) -> Vec<Series> {
    let split = |cell: &Cell| Verdict::ALL.into_iter().zip(cell.verdicts).collect();
    series(stripes(design, summary, split, |it| it > Verdict::Recovered), |it| {
        (outcome_words(it), colour_of(it))
    })
}

/// `counts` with those of one `class` added up.
fn gathered<T, K: Ord>(counts: &BTreeMap<T, u64>, class: impl Fn(&T) -> K) -> Split<K> {
    let mut sums = BTreeMap::<K, u64>::new();
    counts.iter().for_each(|(key, count)| *sums.entry(class(key)).or_default() += count);
    sums.into_iter().collect()
}

fn by_first_code(design: &Design, summary: &Summary) -> Vec<Series> {
    let leading = leading_codes(summary);
    let place = |code: &Option<Code>| {
        code.map(|code| leading.iter().position(|it| it.0 == code).unwrap_or(leading.len()))
    };
    let style = |place: Option<usize>| match place.map(|place| leading.get(place)) {
        None => ("no code".to_owned(), tint(GREY, 0.2)),
        Some(Some((code, _, colour))) => (
            code.seek_phase()
                .map_or_else(|| code.to_string(), |phase| format!("{code} {}", phase.name())),
            *colour,
        ),
        Some(None) => ("another code".to_owned(), GREY),
    };
    series(stripes(design, summary, |cell| gathered(&cell.first_codes, place), |_| false), style)
}

fn by_retries(design: &Design, summary: &Summary) -> Vec<Series> {
    let split = |cell: &Cell| gathered(&cell.retries, |retries| MOST_RETRIES.min(*retries));
    series(stripes(design, summary, split, |_| false), retries_style)
}

/// Outcomes, codes and retries over two variables. `None` if the campaign has no variable.
pub fn heat_map(design: &Design, summary: &Summary) -> Option<Figure> {
    summary.heat_map.axes.first()?;
    let height = summary
        .heat_map
        .axes
        .get(1)
        .map_or(50.0, |axis| (30.0 * axis.bins as f64).clamp(120.0, 260.0));
    let panel =
        |series| Panel { x: axis(design, summary, 0), y: axis(design, summary, 1), height, series };
    // One retry or none would only repeat the outcomes.
    let has_retries =
        summary.retries.range(2..).map(|(_, count)| count).sum::<u64>() * 50 > summary.trials;
    let others = [
        (!summary.codes.is_empty())
            .then(|| (" then by first code", by_first_code(design, summary))),
        has_retries.then(|| (" then by retries", by_retries(design, summary))),
    ];
    let (words, others): (Vec<_>, Vec<_>) = others.into_iter().flatten().unzip();
    let map = &summary.heat_map;
    let has_gaps = map.cells.len() < map.axes.iter().map(|axis| axis.bins).product();
    let subtitle = format!(
        "Each cell is divided in proportion to its trials: by outcome{}. A rare failure is widened until it can be seen.{}",
        String::from_iter(words.into_iter().map(|it| format!(",{it}"))),
        if has_gaps { " A blank cell has no trial." } else { "" }
    );
    Some(Figure {
        title: design.name.clone(),
        subtitle,
        footer: summary.settings.to_string(),
        panels: [by_outcome(design, summary)].into_iter().chain(others).map(panel).collect(),
        ..Figure::default()
    })
}
