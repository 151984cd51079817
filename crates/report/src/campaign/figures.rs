//! A campaign's retry histograms and latency distributions, and the colours of all its figures.

use std::collections::BTreeMap;

use spindlesim_campaign::{CodeSummary, Summary, Verdict};
use spindlesim_supervisor::Code;
use spindlesim_timeline::DifferenceHistogram;

use crate::figure::palette::{BLUE, EIGHT, GREY, INK, ORANGE, PURPLE, SKY, tint};
use crate::figure::{Axis, Colour, Panel, Series, Style};
use crate::plots::staircase;
use crate::{Figure, plural};

/// For each verdict.
pub(super) fn colour_of(verdict: Verdict) -> Colour {
    [tint(GREY, 0.2), tint(SKY, 0.35), BLUE, ORANGE, PURPLE, INK][verdict as usize]
}

/// This many retries and more share a colour.
pub(super) const MOST_RETRIES: u32 = 8;

/// The legend and the colour of a number of retries: the more, the darker.
pub(super) fn retries_style(retries: u32) -> (String, Colour) {
    const SHADES: [Colour; MOST_RETRIES as usize + 1] = [
        Colour(0xE0, 0xE0, 0xE0),
        Colour(0xF2, 0xCF, 0x3B),
        Colour(0xF5, 0x8C, 0x46),
        Colour(0xD8, 0x4C, 0x5B),
        Colour(0x9C, 0x17, 0x9E),
        Colour(0x5C, 0x01, 0xA6),
        Colour(0x1F, 0x4E, 0xA8),
        Colour(0x0B, 0x52, 0x59),
        INK,
    ];
    let label = match retries {
        MOST_RETRIES.. => format!("{MOST_RETRIES} or more"),
        _ => plural(retries, "retry", "retries"),
    };
    (label, SHADES[retries.min(MOST_RETRIES) as usize])
}

/// The commonest codes, in their own order, as many as there are colours.
pub(super) fn leading_codes(summary: &Summary) -> Vec<(Code, &CodeSummary, Colour)> {
    const MORE: [Colour; 4] = [
        Colour(0x88, 0x22, 0x55),
        Colour(0x99, 0x99, 0x33),
        Colour(0x88, 0xCC, 0xBB),
        Colour(0x66, 0x44, 0x22),
    ];
    let mut codes: Vec<(&Code, &CodeSummary)> = summary.codes.iter().collect();
    codes.sort_by_key(|(_, code)| std::cmp::Reverse(code.trials));
    codes.truncate(EIGHT.len() + MORE.len());
    // A seek phase's commonest code has the colour that the phase has in every other plot.
    let mut free: Vec<Option<Colour>> = EIGHT.into_iter().chain(MORE).map(Some).collect();
    let own: Vec<Option<Colour>> =
        codes.iter().map(|(code, _)| free[code.seek_phase()? as usize].take()).collect();
    let mut spare = free.into_iter().flatten();
    let mut coloured: Vec<_> = (codes.into_iter().zip(own))
        .map(|((code, of_code), own)| {
            (*code, of_code, own.or_else(|| spare.next()).unwrap_or(GREY))
        })
        .collect();
    coloured.sort_by_key(|(code, ..)| *code);
    coloured
}

/// How many retries trials took: all of them, and those of each leading code.
pub(super) fn retries(summary: &Summary) -> Figure {
    let most = f64::from(summary.retries.keys().next_back().copied().unwrap_or(0).max(4));
    let x = Axis {
        names: (0..=most as u32)
            .step_by(most as usize / 16 + 1)
            .map(|count| (count.into(), count.to_string()))
            .collect(),
        ..Axis::new("Retries", -0.6, most + 0.6)
    };
    let bars = |label: String, colour, counts: &BTreeMap<u32, u64>, [left, right]: [f64; 2]| {
        let total = counts.values().sum::<u64>() as f64 / 100.0;
        let corners = counts.iter().flat_map(|(&retries, &count)| {
            [(f64::from(retries) + left, 0.0), (f64::from(retries) + right, count as f64 / total)]
        });
        Series::new(label, colour, Style::Boxes, corners)
    };
    let panel = |label: &str, series| Panel {
        x: x.clone(),
        y: Axis::new(label, 0.0, 104.0),
        height: 140.0,
        series,
    };
    let mut panels = vec![panel(
        "Of all trials (%)",
        vec![bars(String::new(), BLUE, &summary.retries, [-0.4, 0.4])],
    )];
    let leading = leading_codes(summary);
    let slot = |place: usize| {
        [place, place + 1].map(|edge| 0.8 * edge as f64 / leading.len() as f64 - 0.4)
    };
    let by_code: Vec<Series> = leading
        .iter()
        .enumerate()
        .map(|(place, (code, of_code, colour))| {
            bars(code.to_string(), *colour, &of_code.retries, slot(place))
        })
        .collect();
    panels.extend((!by_code.is_empty()).then(|| panel("Of each code's (%)", by_code)));
    Figure {
        title: "Retries".to_owned(),
        subtitle: "Attempts after the first: in a whole trial, and below in the command that met each code".to_owned(), footer: summary.settings.to_string(),
        panels,
        ..Figure::default()
    }
}

fn cumulative(added: &DifferenceHistogram) -> Vec<(f64, f64)> {
    staircase(added.iter().map(|(time, count)| (time.millis(), count)), added.count())
}

/// The distribution of the time that faults added.
pub(super) fn added_latency(summary: &Summary) -> Figure {
    let mut series: Vec<Series> = leading_codes(summary)
        .into_iter()
        .map(|(code, of_code, colour)| {
            Series::new(code.to_string(), colour, Style::Line, cumulative(&of_code.added))
        })
        .collect();
    series.push(Series::new(
        "all in which a fault fired",
        INK,
        Style::Dashed,
        cumulative(&summary.added),
    ));
    let added = &summary.added;
    let [least, most] = [added.min().millis().min(0.0), added.max().millis().max(0.0)];
    let x = Axis::new("Added latency (ms)", least * 1.03, most * 1.03);
    let subtitle = format!(
        "Against the same trial without its faults: p50 {}, p99 {}, max {}",
        added.percentile(50.0),
        added.percentile(99.0),
        added.max()
    );
    let panels = vec![Panel {
        x,
        y: Axis::new("Trials at or below (%)", 0.0, 102.0),
        height: 240.0,
        series,
    }];
    Figure {
        title: "Added latency".to_owned(),
        subtitle,
        footer: summary.settings.to_string(),
        panels,
        ..Figure::default()
    }
}
