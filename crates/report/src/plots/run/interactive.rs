//! A whole run as data for a page's script to draw.
//!
//! A channel is rounded to whole steps and differenced, which leaves small numbers that deflate well.
use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde_json::{Value, json};
use spindlesim_controller::ControllerEvent;
use spindlesim_drive::{DriveEvent, JournalEntry, Sample};
use spindlesim_input::{Error, Result};
use spindlesim_scenario::{Outcome, Scenario};
use spindlesim_supervisor::SupervisorEvent;

use super::{Choice, PanelKind, TAIL, View, Window, ending};
use crate::figure::Colour;
use crate::figure::palette::{BLUE, EIGHT, INK, ORANGE, VERMILION};
use crate::plain;
use crate::story::tell;

/// The most lines of the story, and spans of a lane.
const MOST_LINES: usize = 5_000;
const MOST_SPANS: usize = 400_000;
const MOST_LANES: usize = 16;

/// A trace that can be zoomed and read, for a page.
#[derive(Clone, Debug)]
pub struct Interactive {
    pub(crate) data: Value,
    /// Each line of the story, with the milliseconds that it is about.
    pub(crate) story: Vec<([f64; 2], String)>,
    pub(crate) note: String,
}

/// From, to, name and colour.
type LaneSpan = (f64, f64, String, Colour);

fn css(Colour(r, g, b): Colour) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

/// `values` in whole `step`s, as their first or second differences, in zigzag varints, deflated.
fn packed(values: impl Iterator<Item = f64>, step: f64) -> Value {
    let differences = |values: &[i64]| -> Vec<i64> {
        [&0].into_iter()
            .chain(values)
            .zip(values)
            .map(|(last, value)| value.wrapping_sub(*last))
            .collect()
    };
    let first = differences(
        &values.map(|value| (value / step).round().clamp(-1e15, 1e15) as i64).collect::<Vec<_>>(),
    );
    let second = differences(&first);
    let bits = |all: &[i64]| {
        all.iter().map(|it| u64::from(64 - it.unsigned_abs().leading_zeros())).sum::<u64>()
    };
    let (order, numbers) = if bits(&second) < bits(&first) { (2, second) } else { (1, first) };
    let mut bytes = Vec::with_capacity(numbers.len());
    for number in &numbers {
        let mut zigzag = (number << 1 ^ number >> 63) as u64;
        while zigzag >= 0x80 {
            bytes.push(zigzag as u8 | 0x80);
            zigzag >>= 7;
        }
        bytes.push(zigzag as u8);
    }
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(4));
    // Writing to memory cannot fail.
    let deflated = encoder.write_all(&bytes).and_then(|()| encoder.finish()).unwrap_or_default();
    json!({ "count": numbers.len(), "step": step, "order": order, "bytes": BASE64_STANDARD.encode(deflated) })
}

fn lane(name: &str, mut spans: Vec<LaneSpan>) -> Value {
    spans.truncate(MOST_SPANS);
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut kinds: Vec<(&str, Colour)> = Vec::new();
    let mut indices = Vec::with_capacity(spans.len());
    for (_, _, label, colour) in &spans {
        let known = kinds.iter().position(|(other, _)| other == label);
        indices.push(known.unwrap_or(kinds.len()) as f64);
        kinds.extend(known.is_none().then_some((label.as_str(), *colour)));
    }
    json!({
        "name": name,
        "kinds": kinds.into_iter().map(|(label, colour)| json!([plain(label), css(colour)])).collect::<Value>(),
        "starts": packed(spans.iter().map(|span| span.0), 1e-4),
        "lengths": packed(spans.iter().map(|span| span.1 - span.0), 1e-4),
        "indices": packed(indices.into_iter(), 1.0),
    })
}

impl Window<'_> {
    /// Each event worth telling, with its label and its words. Retries count from each step's start.
    fn told(&self) -> impl Iterator<Item = (&JournalEntry, String, String)> {
        let mut retries = 0;
        self.probes.journal.iter().filter_map(move |entry| {
            retries *= usize::from(!matches!(entry.what, DriveEvent::Step(_)));
            tell(self.scenario, entry, &mut retries).map(|(label, words)| (entry, label, words))
        })
    }

    fn lanes_as_data(&self) -> Value {
        let phases = self
            .servo_bands()
            .into_iter()
            .map(|band| (band.from, band.to, band.label, band.colour));
        let (mut codes, mut retries) = (Vec::new(), Vec::new());
        for (entry, label, words) in self.told() {
            let x = self.x(entry.at);
            match entry.what {
                DriveEvent::Firmware(SupervisorEvent::Latched(_)) => codes.push((x, x, label, INK)),
                DriveEvent::Firmware(SupervisorEvent::Retry(_)) => {
                    retries.push((x, x, words, BLUE))
                }
                _ => {}
            }
        }
        let bus = self.probes.journal.iter().filter_map(|entry| {
            let DriveEvent::Controller(ControllerEvent::Bus(phase, start)) = entry.what else {
                return None;
            };
            Some((
                self.x(start),
                self.x(entry.at),
                phase.name().to_owned(),
                EIGHT[phase as usize % 8],
            ))
        });
        let own = self.lanes().into_iter().take(MOST_LANES).map(|it| {
            let spans = it
                .spans
                .iter()
                .map(|span| (self.x(span.start), self.x(span.end), it.meaning.clone(), it.colour));
            lane(&it.name, spans.collect())
        });
        let fixed = [("codes", codes), ("retries", retries), ("bus", bus.collect())]
            .map(|(name, spans)| lane(name, spans));
        [lane("phase", phases.collect())].into_iter().chain(own).chain(fixed).collect()
    }

    fn panel_as_data(&self, signals: PanelKind) -> Value {
        let own = signals.channels().iter().zip([BLUE, VERMILION]).map(|(&(name, step, read), colour)| {
            json!({ "name": name, "colour": css(colour), "values": packed(self.samples().iter().map(read), step) })
        });
        let (_, step, read) = signals.channels()[0];
        let second = self.versus.iter().map(|(name, other)| {
            // The second run is resampled at the nearest times, since a page has one time axis.
            let (theirs, half) = (&other.probes.samples, other.scenario.built.model.sample_period() / 2);
            let nearest = |own: &Sample| {
                let at = other.origin + (own.at - self.origin) - (self.origin - own.at) - half;
                theirs.get(theirs.partition_point(|it| it.at < at)).or(theirs.last()).map_or(0.0, read)
            };
            json!({ "name": plain(name), "colour": css(ORANGE), "values": packed(self.samples().iter().map(nearest), step) })
        });
        let settle = self.scenario.built.model.params().settle;
        let [read, write] = [settle.read_window_tracks, settle.write_window_tracks];
        let levels = if matches!(signals, PanelKind::Error | PanelKind::OffTrack) {
            vec![read, -read, write, -write]
        } else {
            Vec::new()
        };
        json!({ "name": signals.axis().0, "levels": levels, "series": own.chain(second).collect::<Value>() })
    }

    fn story(&self) -> Vec<([f64; 2], String)> {
        let steps = self.outcome.steps.iter().enumerate().take(MOST_LINES).map(|(index, step)| {
            let words = format!(
                "step {}: {}: {}",
                index + 1,
                self.scenario.describe_step(index),
                ending(step)
            );
            ([step.start, step.end + TAIL].map(|at| self.x(at)), words)
        });
        let events = self
            .told()
            .take(MOST_LINES)
            .map(|(entry, label, words)| ([self.x(entry.at); 2], format!("{label}: {words}")));
        let mut lines: Vec<_> = steps.chain(events).collect();
        lines.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
        lines
    }
}

/// All of a traced run. What `choice` would plot is where it opens.
pub fn interactive(
    scenario: &Scenario,
    outcome: &Outcome,
    choice: &Choice<'_>,
) -> Result<Interactive> {
    let mut window = Window::new(scenario, outcome, choice)?;
    if matches!(window.view, View::PhasePlane | View::Spectrum | View::Alignment) {
        return Err(Error::new("a page shows signals against time, and this view is another")
            .help("end the plot's name with .svg or .png"));
    }
    let counts_from_step =
        choice.step.is_some() || choice.window.is_some() || choice.versus.is_some();
    let shown = std::mem::replace(
        &mut window.time,
        outcome.start()..outcome.start() + outcome.time() + TAIL,
    );
    window.unit = ("ms", 1e-3);
    if !counts_from_step {
        window.origin = outcome.start();
    }
    let is_slow = |it: &PanelKind| matches!(it, PanelKind::Spindle | PanelKind::Motor);
    let mut panels =
        if choice.panels.is_empty() { PanelKind::ALL.to_vec() } else { choice.panels.clone() };
    panels.sort_by_key(|it| window.view == View::PowerOn && !is_slow(it));
    let period = scenario.built.model.sample_period();
    let data = json!({
        "period": period.millis(),
        "whole": [window.x(window.time.start), window.x(window.time.end)],
        "shown": [window.x(shown.start), window.x(shown.end)],
        "times": packed(window.samples().iter().map(|it| window.x(it.at)), 1e-6),
        "lanes": window.lanes_as_data(),
        "panels": panels.into_iter().map(|it| window.panel_as_data(it)).collect::<Value>(),
    });
    let origin = if counts_from_step && !window.is_whole {
        format!("step {}", window.step + 1)
    } else {
        "the run".to_owned()
    };
    let note = format!(
        "Times count from the start of {origin}. Drag or use the wheel with Ctrl to zoom, drag with Shift to pan, and double-click for the whole run."
    );
    Ok(Interactive { data, story: window.story(), note })
}
