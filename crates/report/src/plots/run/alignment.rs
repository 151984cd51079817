//! The view of a warm-up: temperature, head offsets and alignments.

use spindlesim_drive::{DriveEvent, JournalEntry};
use spindlesim_supervisor::SupervisorEvent;
use spindlesim_timeline::Instant;

use super::Window;
use crate::Figure;
use crate::figure::palette::{BLUE, GREEN, GREY, VERMILION};
use crate::figure::{Axis, Panel, Series, Style};

const POINTS: u64 = 1000;

/// The truth at one time.
struct State {
    at: Instant,
    temperature_c: f64,
    /// Each head's constant misalignment, in tracks.
    offsets: Vec<f64>,
}

/// One alignment of one head.
struct Aligned {
    at: Instant,
    head: usize,
    correction_tracks: f64,
}

impl Aligned {
    fn of(entry: &JournalEntry) -> Option<Self> {
        let DriveEvent::Firmware(SupervisorEvent::Aligned(head, [dc, ..])) = entry.what else {
            return None;
        };
        Some(Self { at: entry.at, head: head.0.into(), correction_tracks: dc })
    }
}

impl Window<'_> {
    pub(super) fn alignment(&self) -> Figure {
        let (x, heads, states) = (self.axis(), self.scenario.built.model.heads(), self.states());
        let aligned: Vec<Aligned> = self.probes.journal.iter().filter_map(Aligned::of).collect();
        // A drive that starts ready has been aligned before the run.
        let at_start = states.first().filter(|_| !self.scenario.starts_off());
        let uncorrected = |state: &State, head: usize| {
            let last = aligned.iter().rfind(|event| event.head == head && event.at <= state.at);
            let correction = last.map(|event| event.correction_tracks);
            let correction = correction.or(at_start.map(|first| -first.offsets[head]));
            state.offsets[head] + correction.unwrap_or(f64::NAN)
        };
        let temperatures = states.iter().map(|state| (self.x(state.at), state.temperature_c));
        let temperatures = vec![Series::new("", BLUE, Style::Line, temperatures)];
        let offsets = self.head_lines(&states, |state, head| state.offsets[head]);
        let shown = aligned.iter().filter(|event| self.time.contains(&event.at));
        let dots = shown.map(|event| (self.x(event.at), event.head as f64));
        let series = vec![Series::new("an alignment", GREEN, Style::Dots, dots)];
        let panels = vec![
            Panel::fitted(&x, "Drive (°C)", 110.0, temperatures),
            Panel::fitted(&x, "DC offset (tracks)", 170.0, offsets),
            Panel::fitted(&x, "Uncorrected (tracks)", 170.0, self.head_lines(&states, uncorrected)),
            Panel { x, y: Axis::new("Head", -1.0, heads.into()), height: 120.0, series },
        ];
        Figure { marks: self.marks(), panels, ..Figure::default() }
    }

    fn states(&self) -> Vec<State> {
        let state = |n: u64| {
            let at = self.time.start + (self.time.end - self.time.start) * n / POINTS;
            let (temperature_c, offsets) = self.probes.drive.thermal_state(at)?;
            Some(State { at, temperature_c, offsets })
        };
        (0..=POINTS).filter_map(state).collect()
    }

    /// A line of `value` for each head. The two at the ends of the stack stand out.
    fn head_lines(&self, states: &[State], value: impl Fn(&State, usize) -> f64) -> Vec<Series> {
        let heads = usize::from(self.scenario.built.model.heads());
        let line = |head: usize| {
            let (label, colour, style) = match head {
                0 => ("head 0".to_owned(), BLUE, Style::Line),
                _ if head == heads - 1 => (format!("head {head}"), VERMILION, Style::Line),
                1 => ("the others".to_owned(), GREY, Style::Thin),
                _ => (String::new(), GREY, Style::Thin),
            };
            let points = states.iter().map(|state| (self.x(state.at), value(state, head)));
            Series::new(label, colour, style, points)
        };
        (1..heads).chain([0]).map(line).collect()
    }
}
