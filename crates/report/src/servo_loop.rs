//! The tracking loop's analysis as text and as a Bode plot.
use spindlesim_document::{Bode, Loop, LoopAnalysis};
use spindlesim_drive::Settings;

use crate::figure::palette::{BLUE, GREY, INK, ORANGE, VERMILION};
use crate::figure::{Axis, Panel, PlotMark, Series, Style};
use crate::{Figure, Table, plain};

const POLES_SHOWN: usize = 4;

fn figure_or_none(value: Option<f64>, decimals: usize, unit: &str) -> String {
    value.map_or("none".to_owned(), |value| format!("{value:.decimals$} {unit}"))
}

fn figures(found: &Loop) -> [(&'static str, String); 5] {
    let at = |hz: Option<f64>| hz.map(|hz| format!(" at {hz:.0} Hz")).unwrap_or_default();
    [
        ("stable", if found.stable { "yes" } else { "NO" }.to_owned()),
        ("crossover", figure_or_none(found.crossover_hz, 0, "Hz")),
        ("phase margin", figure_or_none(found.phase_margin_deg, 1, "deg")),
        ("gain margin", figure_or_none(found.gain_margin_db, 1, "dB") + &at(found.gain_margin_hz)),
        (
            "sensitivity peak",
            format!("{:.1} dB{}", found.sensitivity_peak_db, at(Some(found.sensitivity_peak_hz))),
        ),
    ]
}

/// The margins, the least damped poles and the position error.
pub fn text(analysis: &LoopAnalysis, settings: &Settings) -> String {
    let mut text = format!("The tracking loop of {}\n\n", plain(&settings.to_string()));
    let Some(unit) = &analysis.unit else {
        return text + "Its control law is code, so it can only be measured.\n";
    };
    let mut margins = Table::new(if analysis.design.is_some() {
        &["", "this unit", "the design"]
    } else {
        &["", "this unit"]
    });
    for (row, (name, value)) in figures(unit).into_iter().enumerate() {
        let designed = analysis.design.iter().map(|design| figures(design)[row].1.clone());
        margins.push([name.to_owned(), value].into_iter().chain(designed));
    }
    let mut poles = Table::new(&[">least damped poles", ">damping"]);
    for pole in unit.poles.iter().take(POLES_SHOWN) {
        poles.push([
            format!("{:.0} Hz", pole.frequency_hz),
            format!("{:.1} %", 100.0 * pole.damping),
        ]);
    }
    text += &format!("{}\n{}", margins.to_text(), poles.to_text());
    if unit.stable {
        let mut errors = Table::new(&["source of error", ">3 sigma (tracks)"]);
        unit.three_sigma_tracks
            .iter()
            .for_each(|(name, size)| errors.push([name, &format!("{size:.4}")]));
        text += &format!("\n{}", errors.to_text());
    }
    let unmeasured =
        analysis.not_ready.iter().map(|why| format!("\nNo sines were injected: {}.\n", plain(why)));
    text + &unmeasured.collect::<String>()
}

/// A curve's points, with a break wherever it leaps, as a phase does when it wraps.
fn points(bode: &Bode, column: fn(&Bode) -> &[f64]) -> Vec<(f64, f64)> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for (&hz, &value) in bode.frequency_hz.iter().zip(column(bode)) {
        let wraps = points.last().is_some_and(|last| (last.1 - value).abs() > 270.0);
        points.extend(wraps.then_some((hz, f64::NAN)).into_iter().chain([(hz, value)]));
    }
    points
}

fn marks(found: &Loop) -> impl Iterator<Item = PlotMark> {
    let marked = [(found.crossover_hz, "crossover"), (found.gain_margin_hz, "gain margin")];
    marked
        .into_iter()
        .filter_map(|(hz, label)| Some(PlotMark { at: hz?, label: label.to_owned(), colour: INK }))
}

/// The open loop's gain and phase, and the sensitivity.
pub fn figure(analysis: &LoopAnalysis, settings: &Settings) -> Figure {
    let curves = [
        (analysis.design.as_ref().map(|it| &it.bode), "the design", ORANGE, Style::Dashed),
        (analysis.unit.as_ref().map(|it| &it.bode), "this unit", BLUE, Style::Line),
        (
            Some(&analysis.measured).filter(|it| !it.gain_db.is_empty()),
            "injected sines",
            VERMILION,
            Style::Dots,
        ),
    ];
    let curves = || {
        curves
            .iter()
            .filter_map(|&(bode, label, colour, style)| Some((bode?, label, colour, style)))
    };
    let top =
        curves().flat_map(|(bode, ..)| bode.frequency_hz.last()).fold(100.0, |top, hz| hz.max(top));
    let x = Axis::new("Frequency (Hz)", 10.0, top).logarithmic();
    let panel = |label: &str, level: f64, column: fn(&Bode) -> &[f64]| {
        let mut series =
            vec![Series::new("", GREY, Style::Thin, [(x.least, level), (x.most, level)])];
        series.extend(curves().map(|(bode, name, colour, style)| {
            Series::new(
                if label.starts_with("Open") { name } else { "" },
                colour,
                style,
                points(bode, column),
            )
        }));
        Panel::fitted(&x, label, 190.0, series)
    };
    let mut phase = panel("Phase (degrees)", -180.0, |bode| &bode.phase_deg);
    let names = (0..=4)
        .map(|quarter| (-90.0 * f64::from(quarter), (-90 * quarter).to_string().replace('-', "−")));
    phase.y = Axis { names: names.collect(), ..Axis::new(&phase.y.label, -370.0, 10.0) };
    let said =
        analysis.unit.iter().flat_map(figures).map(|(name, value)| format!("{name} {value}"));
    Figure {
        title: "The tracking loop".to_owned(),
        subtitle: said.collect::<Vec<_>>().join("; "),
        footer: settings.to_string(),
        marks: analysis.unit.iter().flat_map(marks).collect(),
        panels: vec![
            panel("Open loop (dB)", 0.0, |bode| &bode.gain_db),
            phase,
            panel("Sensitivity (dB)", 0.0, |bode| &bode.sensitivity_db),
        ],
        ..Figure::default()
    }
}
