//! A campaign's retry histograms and latency distributions, and the colours of all its figures.

use std::collections::BTreeMap;

use spindlesim_algorithms::sort_by_key;
use spindlesim_campaign::{CodeSummary, Summary, Verdict};
use spindlesim_supervisor::Code;
use spindlesim_timeline::DifferenceHistogram;

use crate::figure::palette::{BLUE, EIGHT, GREY, INK, ORANGE, PURPLE, SKY, tint};
use crate::figure::{Axis, Colour, Panel, Series, Style};
use crate::plots::staircase;
use crate::words::rough;
use crate::{Figure, Section, plural};

const LEAST_LOGARITHMIC_MS: f64 = 0.1;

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
        Colour(0x0B, 0x6B, 0x73),
        Colour(0x4A, 0x3B, 0x14),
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
    sort_by_key(&mut codes, |(_, code)| std::cmp::Reverse(code.trials));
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
    sort_by_key(&mut coloured, |(code, ..)| *code);
    coloured
}

/// The bin of a number of retries: one for each up to 8, and then one for each doubling.
fn retry_bin(retries: u32) -> u32 {
    if retries <= MOST_RETRIES { retries } else { MOST_RETRIES + (retries - 1).ilog2() - 2 }
}

fn retry_bin_name(bin: u32) -> String {
    match bin.checked_sub(MOST_RETRIES + 1) {
        Some(doublings) => format!("{}-{}", (8u64 << doublings) + 1, 16u64 << doublings),
        None => bin.to_string(),
    }
}

/// The share of all trials with each number of retries.
fn retries_of_trials(summary: &Summary) -> Panel {
    let mut bins = BTreeMap::<u32, u64>::new();
    summary
        .retries
        .iter()
        .for_each(|(retries, count)| *bins.entry(retry_bin(*retries)).or_default() += count);
    let last = bins.keys().next_back().copied().unwrap_or(0).max(4);
    let share = |count: &u64| *count as f64 / summary.trials as f64;
    let corners = bins.iter().flat_map(|(&bin, count)| {
        [(f64::from(bin) - 0.4, 0.0), (f64::from(bin) + 0.4, 100.0 * share(count))]
    });
    let bars = Series {
        captions: bins.values().map(|count| rough(share(count))).collect(),
        ..Series::new("", BLUE, Style::Bars, corners)
    };
    let names = (0..=last).map(|bin| (bin.into(), retry_bin_name(bin))).collect();
    Panel {
        x: Axis { names, ..Axis::new("Retries in a trial", -0.6, f64::from(last) + 0.6) },
        y: Axis::new("Trials (%)", 0.0, 118.0 * bins.values().map(share).fold(0.0, f64::max)),
        height: 150.0,
        series: vec![bars],
    }
}

/// For each leading code, the share of its trials with each number of retries.
fn retries_of_codes(summary: &Summary) -> Option<Panel> {
    let leading = leading_codes(summary);
    let mut corners = BTreeMap::<u32, Vec<(f64, f64)>>::new();
    for (x, (_, code, _)) in (0..).map(f64::from).zip(&leading) {
        let mut below = 0.0;
        for (retries, count) in &code.retries {
            let above = below + 100.0 * *count as f64 / code.trials as f64;
            corners
                .entry(MOST_RETRIES.min(*retries))
                .or_default()
                .extend([(x - 0.4, below), (x + 0.4, above)]);
            below = above;
        }
    }
    let series = corners.into_iter().map(|(retries, corners)| {
        let (label, colour) = retries_style(retries);
        Series::new(label, colour, Style::Boxes, corners)
    });
    let names =
        (0..).map(f64::from).zip(leading.iter().map(|(code, ..)| code.to_string())).collect();
    let x = Axis {
        names,
        ..Axis::new(
            "The commonest codes, by the retries of the command that met each",
            -0.6,
            leading.len() as f64 - 0.4,
        )
    };
    leading.first().map(|_| Panel {
        x,
        y: Axis::new("Its trials (%)", 0.0, 100.0),
        height: 130.0,
        series: series.collect(),
    })
}

pub(super) fn section(summary: &Summary) -> Section {
    let retries = Figure {
        title: "Retries".to_owned(),
        subtitle: "Attempts after the first".to_owned(),
        panels: [retries_of_trials(summary)].into_iter().chain(retries_of_codes(summary)).collect(),
        ..Figure::default()
    };
    let added = (summary.fired > 0).then(|| added_latency(summary));
    Section::new("Retries and latency").figure(&retries).maybe(added.as_ref(), Section::figure)
}

fn cumulative(added: &DifferenceHistogram) -> Vec<(f64, f64)> {
    staircase(added.iter().map(|(time, count)| (time.millis(), count)), added.count())
}

/// The distribution of the time that faults added.
fn added_latency(summary: &Summary) -> Figure {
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
    let mut x = Axis::new("Added latency (ms)", least * 1.03, most * 1.03);
    // On an even scale, a few long delays would press all the others against the axis.
    if most > 20.0 * added.percentile(75.0).millis().max(LEAST_LOGARITHMIC_MS) {
        let label = "Added latency (ms), on a logarithmic scale that begins with all that are less";
        x = Axis::new(label, LEAST_LOGARITHMIC_MS, most * 1.2).logarithmic();
        series
            .iter_mut()
            .flat_map(|it| &mut it.points)
            .for_each(|point| point.0 = point.0.max(x.least));
    }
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
    Figure { title: "Added latency".to_owned(), subtitle, panels, ..Figure::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_of_retries_is_in_the_bin_that_names_it() {
        let names = [8, 9, 16, 17, 833].map(|retries| retry_bin_name(retry_bin(retries)));
        assert_eq!(names, ["8", "9-16", "9-16", "17-32", "513-1024"]);
    }
}
