//! A campaign's outcomes and codes, drawn over two of its variables.

use std::collections::BTreeMap;

use spindlesim_campaign::{Cell, Design, MapAxis, Summary, Verdict};

use super::figures::{colour_of, leading_codes};
use crate::Figure;
use crate::figure::palette::{GREY, tint};
use crate::figure::{Axis, Colour, Panel, Series, Style};

fn axis(design: &Design, summary: &Summary, number: usize) -> Axis {
    const MOST_NAMES: usize = 8;
    let Some(&MapAxis { variable, bins, centred }) = summary.heat_map.axes.get(number) else {
        return Axis { names: vec![(0.5, String::new())], ..Axis::new("", 0.0, 1.0) };
    };
    let variable = &design.variables[variable];
    let label = if variable.unit().is_empty() {
        variable.name.clone()
    } else {
        format!("{} ({})", variable.name, variable.unit())
    };
    let axis = Axis::new(
        &label,
        summary.heat_map.edges(design, number, 0)[0],
        summary.heat_map.edges(design, number, bins - 1)[1],
    );
    let picks = (0..=variable.range[1] as usize)
        .step_by((variable.range[1] as usize + 1).div_ceil(MOST_NAMES));
    let room = if number == 0 { 16 } else { 7 };
    match (variable.is_list(), variable.logarithmic) {
        (true, _) => Axis {
            names: picks
                .map(|pick| (pick as f64, variable.label(pick as f64).chars().take(room).collect()))
                .collect(),
            ..axis
        },
        (_, true) => axis.logarithmic(),
        // Round ticks would fall between so few values.
        _ if centred && bins <= MOST_NAMES && variable.unit().is_empty() => {
            let values = (0..bins).map(|bin| variable.along(bin as f64 / (bins - 1).max(1) as f64));
            let name = |value: f64| (value, variable.label(value));
            Axis { names: values.map(name).collect(), ..axis }
        }
        _ => axis,
    }
}

/// One series of boxes for each label that `classify` gives a cell. Equal neighbours make one box.
fn boxes<K: Ord + Copy>(
    design: &Design,
    summary: &Summary,
    classify: impl Fn(&Cell) -> K,
    style: impl Fn(K) -> (String, Colour),
) -> Vec<Series> {
    let (map, mut corners) = (&summary.heat_map, BTreeMap::<K, Vec<(f64, f64)>>::new());
    let cells: Vec<([usize; 2], K)> =
        map.cells.iter().map(|(&place, cell)| (place, classify(cell))).collect();
    let edges = |axis: usize, bin: usize| {
        if axis < map.axes.len() { map.edges(design, axis, bin) } else { [0.0, 1.0] }
    };
    let mut columns: Vec<((K, usize, usize), usize)> = cells
        .chunk_by(|a, b| a.1 == b.1 && [a.0[0], a.0[1] + 1] == b.0)
        .map(|run| ((run[0].1, run[0].0[1], run[run.len() - 1].0[1]), run[0].0[0]))
        .collect();
    columns.sort_unstable();
    for run in columns.chunk_by(|a, b| a.0 == b.0 && a.1 + 1 == b.1) {
        let (((class, bottom, top), left), right) = (run[0], run[run.len() - 1].1);
        corners.entry(class).or_default().extend([
            (edges(0, left)[0], edges(1, bottom)[0]),
            (edges(0, right)[1], edges(1, top)[1]),
        ]);
    }
    corners
        .into_iter()
        .map(|(class, corners)| Series::new(style(class).0, style(class).1, Style::Boxes, corners))
        .collect()
}

/// Outcomes and codes over two variables. `None` if the campaign has no variable.
pub fn heat_map(design: &Design, summary: &Summary) -> Option<Figure> {
    summary.heat_map.axes.first()?;
    let panel = |series| Panel {
        x: axis(design, summary, 0),
        y: axis(design, summary, 1),
        height: if summary.heat_map.axes.len() > 1 { 260.0 } else { 50.0 },
        series,
    };
    // A cell shows any hang or corruption in it, however rare, and otherwise what is commonest.
    let verdict = |cell: &Cell| {
        let grave = Verdict::ALL
            .into_iter()
            .rfind(|&verdict| verdict >= Verdict::Hang && cell.verdicts[verdict as usize] > 0);
        grave
            .or(Verdict::ALL.into_iter().max_by_key(|&verdict| cell.verdicts[verdict as usize]))
            .unwrap_or(Verdict::NeverFired)
    };
    let mut panels = vec![panel(boxes(design, summary, verdict, |verdict| {
        (verdict.name().replace('-', " "), colour_of(verdict))
    }))];

    let leading = leading_codes(summary);
    let place = |cell: &Cell| {
        let code =
            cell.first_codes.iter().max_by_key(|(_, count)| **count).and_then(|(code, _)| *code);
        code.map(|code| {
            leading.iter().position(|(other, ..)| *other == code).unwrap_or(leading.len())
        })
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
    panels.extend((!leading.is_empty()).then(|| panel(boxes(design, summary, place, style))));
    let below = if leading.is_empty() { "" } else { "; below, its commonest first code" };
    let subtitle =
        format!("A cell shows its commonest outcome, or any hang or corruption in it{below}");
    Some(Figure {
        title: design.name.clone(),
        subtitle,
        footer: summary.settings.to_string(),
        panels,
        ..Figure::default()
    })
}
