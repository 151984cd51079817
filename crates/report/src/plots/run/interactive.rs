//! A whole run as data for a page's script to draw.

use std::borrow::Cow;
use std::ops::Range;

use serde_json::{Value, json};
use spindlesim_algorithms::{sort_by, sort_by_key};
use spindlesim_document::{activities, activity_name};
use spindlesim_drive::{DriveEvent, JournalEntry, Sample, Thinned};
use spindlesim_input::{Error, Result};
use spindlesim_scenario::{Outcome, Scenario};
use spindlesim_servo::Activity;
use spindlesim_supervisor::SupervisorEvent;

use spindlesim_timeline::{Duration, Instant};

use super::packing::packed;
use spindlesim_scsi::bus::BusPhase;

use super::bus::bus_phases;
use super::{Choice, PanelKind, TAIL, View, Window, ending, on_one_drive, thinning_note, within};
use crate::figure::Colour;
use crate::figure::palette::{BLUE, EIGHT, GREEN, GREY, INK, PURPLE, VERMILION, css, tint};
use crate::plain;
use crate::story::tell;

/// The most lines of the story, and spans of a lane.
const MOST_LINES: usize = 5_000;
const MOST_SPANS: usize = 400_000;
/// The most samples, twice over, that a thinned trace keeps whole.
const MOST_WHOLE: usize = 200_000;
const MOST_LANES: usize = 10;
/// What a thinned trace keeps whole begins this long before the first event.
const LEAD: Duration = Duration::from_millis(20);

/// A trace that can be zoomed and read, for a page.
#[derive(Clone, Debug)]
pub struct Interactive {
    pub(crate) data: Value,
    /// Each line of the story, with the milliseconds that it is about.
    pub(crate) story: Vec<([f64; 2], String)>,
    pub(crate) notes: Vec<String>,
}

/// From, to, name and colour.
type LaneSpan = (f64, f64, String, Colour);

fn lane(name: &str, mut spans: Vec<LaneSpan>) -> Value {
    sort_by(&mut spans, |a, b| a.0.total_cmp(&b.0));
    // A lane of more spans keeps an even sample of them, so that it still covers the whole run.
    let stride = spans.len().div_ceil(MOST_SPANS).max(1);
    let spans = Vec::from_iter(spans.into_iter().step_by(stride));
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
        // The readout names the phase at any time, so this lane has those that a still plot leaves blank.
        let look = |activity: Option<Activity>| match activity {
            Some(Activity::Seek(phase)) => (phase.name(), EIGHT[phase as usize]),
            Some(Activity::Tracking) => (activity_name(activity), tint(GREY, 0.4)),
            _ => (activity_name(activity), GREY),
        };
        let changes =
            activities(self.scenario, self.probes).into_iter().map(|(at, it)| (at, Some(look(it))));
        let phases = self
            .bands(changes)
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
        let journals = self.journals();
        let bus = journals.iter().map(|(id, journal)| {
            let span = |(time, phase): (Range<Instant>, BusPhase)| {
                (
                    self.x(time.start),
                    self.x(time.end),
                    phase.name().to_owned(),
                    EIGHT[phase as usize % 8],
                )
            };
            let name = if journals.len() > 1 { format!("bus {id}") } else { "bus".to_owned() };
            lane(&name, bus_phases(journal).map(span).collect())
        });
        let own = self.lanes().into_iter().take(MOST_LANES).map(|it| {
            let spans = it
                .spans
                .iter()
                .map(|span| (self.x(span.start), self.x(span.end), it.meaning.clone(), it.colour));
            lane(&it.name, spans.collect())
        });
        let fixed = [("codes", codes), ("retries", retries)].map(|(name, spans)| lane(name, spans));
        [lane("phase", phases.collect())].into_iter().chain(own).chain(fixed).chain(bus).collect()
    }

    fn panel_as_data(&self, signals: PanelKind, samples: &[Sample]) -> Value {
        let line = |name: &str, colour, values: &mut dyn Iterator<Item = f64>, step| json!({ "name": plain(name), "colour": css(colour), "values": packed(values, step) });
        let (_, step, read) = signals.channels()[0];
        let mut series = Vec::new();
        if self.versus.is_empty() {
            for (&(name, step, read), colour) in signals.channels().iter().zip([BLUE, VERMILION]) {
                series.push(line(name, colour, &mut samples.iter().map(read), step));
            }
        } else {
            series.push(line(self.name, BLUE, &mut samples.iter().map(read), step));
        }
        for (other, colour) in self.others() {
            // A page has one time axis, so other runs are resampled, with the plotted steps side by side.
            let (theirs, half) =
                (&other.probes.samples, other.scenario.built.model.sample_period() / 2);
            let [here, there] = [self, other].map(Self::start_of_step);
            let nearest = |own: &Sample| {
                let at = there + (own.at - here) - (here - own.at) - half;
                theirs
                    .get(theirs.partition_point(|it| it.at < at))
                    .or(theirs.last())
                    .map_or(0.0, read)
            };
            series.push(line(other.name, colour, &mut samples.iter().map(nearest), step));
        }
        let settle = self.scenario.built.model.params().settle;
        let windows = [
            ("read window", GREEN, settle.read_window_tracks),
            ("write window", PURPLE, settle.write_window_tracks),
        ];
        let levels = windows
            .into_iter()
            .filter(|_| matches!(signals, PanelKind::Error | PanelKind::OffTrack));
        let levels = levels.map(|(name, colour, tracks)| json!({ "name": name, "colour": css(colour), "tracks": tracks }));
        json!({ "name": signals.axis().0, "levels": levels.collect::<Value>(), "series": series })
    }

    fn start_of_step(&self) -> Instant {
        self.outcome.steps[self.step].start
    }

    /// The samples of the whole run. If they are more than `most`, they are thinned, but for some
    /// from a little before the first event that is `shown`.
    fn samples_for_page(
        &self,
        shown: &Range<Instant>,
        most: usize,
    ) -> (Cow<'_, [Sample]>, Option<Thinned>) {
        let all = &self.probes.samples;
        let thinned = match self.thinned() {
            Some(thinned) => thinned.within(most / 4),
            None if all.len() > most => Thinned::of(all, most / 4),
            None => return (Cow::Borrowed(all), None),
        };
        let event = self.told().map(|(entry, ..)| entry.at).find(|at| shown.contains(at));
        let whole = within(all, &(event.map_or(shown.start, |at| at - LEAD)..Instant::NEVER));
        let whole = &whole[..whole.len().min(most.min(MOST_WHOLE) / 2)];
        let [from, to] =
            [whole.first(), whole.last()].map(|it| it.map_or(Instant::NEVER, |it| it.at));
        let (before, after) = (
            thinned.samples().iter().filter(|it| it.at < from),
            thinned.samples().iter().filter(|it| it.at > to),
        );
        (before.chain(whole).chain(after).copied().collect(), Some(thinned))
    }

    fn story(&self, most_lines: usize) -> Vec<([f64; 2], String)> {
        let steps = self.outcome.steps.iter().enumerate().take(most_lines).map(|(index, step)| {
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
            .take(most_lines)
            .map(|(entry, label, words)| ([self.x(entry.at); 2], format!("{label}: {words}")));
        let mut lines: Vec<_> = steps.chain(events).collect();
        sort_by(&mut lines, |a, b| a.0[0].total_cmp(&b.0[0]));
        lines
    }
}

/// All of a traced run, in `most_samples` or fewer. What `choice` would plot is where it opens.
pub fn interactive(
    scenario: &Scenario,
    outcome: &Outcome,
    choice: &Choice<'_>,
    most_samples: usize,
) -> Result<Interactive> {
    on_one_drive(scenario, outcome, choice, |scenario, outcome, choice| {
        of_drive(scenario, outcome, choice, most_samples)
    })
}

fn of_drive(
    scenario: &Scenario,
    outcome: &Outcome,
    choice: &Choice<'_>,
    most_samples: usize,
) -> Result<Interactive> {
    let mut window = Window::new(scenario, outcome, choice)?;
    if !matches!(window.view, View::Seek | View::Settle | View::PowerOn) {
        return Err(Error::new("a page shows signals against time, and this view is another")
            .help("end the plot's name with .svg or .png"));
    }
    let whole = outcome.start()..outcome.start() + outcome.time() + TAIL;
    let shown = std::mem::replace(&mut window.time, whole);
    (window.origin, window.unit) = (outcome.start(), ("ms", 1e-3));
    let (mut panels, mut notes) = window.worth_showing(&choice.panels, &PanelKind::ALL);
    let is_slow = |it: &PanelKind| matches!(it, PanelKind::Spindle | PanelKind::Motor);
    sort_by_key(&mut panels, |it| window.view == View::PowerOn && !is_slow(it));
    let (period, (samples, thinned)) =
        (scenario.built.model.sample_period(), window.samples_for_page(&shown, most_samples));
    let data = json!({
        "period": period.millis(),
        "gap": 2.0 * thinned.as_ref().map_or(period, Thinned::stretch).max(period).millis(),
        "whole": [window.x(window.time.start), window.x(window.time.end)],
        "shown": [window.x(shown.start), window.x(shown.end)],
        "times": packed(samples.iter().map(|it| window.x(it.at)), 1e-6),
        "lanes": window.lanes_as_data(),
        "panels": panels.into_iter().map(|it| window.panel_as_data(it, &samples)).collect::<Value>(),
    });
    let most_lines = MOST_LINES.min(most_samples / 100);
    notes.extend(
        thinned.map(|it| thinning_note(&it) + " Near its first event it has every sample."),
    );
    notes.extend(
        window
            .told()
            .nth(most_lines)
            .map(|_| format!("The story has only the first {most_lines} events.")),
    );
    notes.extend(
        window
            .versus
            .first()
            .map(|_| format!("The runs are lined up at the start of step {}.", window.step + 1)),
    );
    notes.extend(choice.drive.map(|id| {
        format!("The signals are those of drive {id}, and each drive has a lane of the bus.")
    }));
    notes.push(HOW_TO_READ.to_owned());
    Ok(Interactive { data, story: window.story(most_lines), notes })
}

const HOW_TO_READ: &str = "Times count from the start of the run, as in its CSV. A gap is a time of \
    steady tracking that was leapt over. Drag to zoom, drag with Shift to pan, and double-click for \
    the whole run. On the signals, the arrow keys move the cursor, and + and - zoom.";
