//! Four views of a traced run: a seek, its phase plane, a start-up, and a warm-up.

mod alignment;
mod phase_plane;
mod signals;

use std::ops::Range;

use spindlesim_drive::{Entry, Happening, Sample};
use spindlesim_input::{Error, Result};
use spindlesim_scenario::{Outcome, Probes, Scenario, StepOutcome};
use spindlesim_supervisor::{Note, Stage};
use spindlesim_timeline::{Duration, Instant};

use crate::figure::palette::{BLUE, INK, VERMILION};
use crate::figure::{Axis, Band, Colour, Mark, Series, Style};
use crate::story::{status_words, tell};
use crate::{Figure, plural};

/// How much is shown after a step has ended.
const TAIL: Duration = Duration::from_micros(800);

/// A way to look at a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// The servo's signals against time.
    Seek,
    /// Velocity against the distance left.
    PhasePlane,
    /// The spindle and the power-on sequence.
    PowerOn,
    /// Temperature, head offsets and alignments.
    Alignment,
}

/// The stretch of a run that a plot shows.
struct Window<'a> {
    scenario: &'a Scenario,
    probes: &'a Probes,
    time: Range<Instant>,
    /// The unit of the time axis, and its length in seconds.
    unit: (&'static str, f64),
}

/// Plots a traced run. By default it shows the first step in which anything went wrong, or else
/// the last in which the heads moved, in the view that suits it. `step` counts from 1.
pub fn run(
    scenario: &Scenario,
    outcome: &Outcome,
    view: Option<View>,
    step: Option<usize>,
) -> Result<Figure> {
    let (Some(probes), steps @ [first, ..]) = (&outcome.probes, &outcome.steps[..]) else {
        return Err(Error::new("the run was not traced"));
    };
    let index = step.map_or_else(|| most_telling(steps), |number| number.wrapping_sub(1));
    let shown = steps.get(index).ok_or_else(|| {
        Error::new("there is no such step to plot")
            .help(format!("use a step from 1 to {}", steps.len()))
    })?;
    let power_on = Happening::Firmware(Note::Began(Stage::PowerOn));
    let starts = shown.tally.events.iter().any(|entry| entry.what == power_on);
    let view = view.unwrap_or(if starts { View::PowerOn } else { View::Seek });

    let whole = step.is_none() && (view == View::Alignment || view == View::PowerOn && !starts);
    let time = if whole {
        first.start..first.start + outcome.time()
    } else {
        shown.start..shown.end + TAIL
    };
    let unit = match (time.end - time.start).secs() {
        seconds if seconds > 300.0 => ("min", 60.0),
        seconds if seconds > 2.0 => ("s", 1.0),
        _ => ("ms", 1e-3),
    };
    let window = Window { scenario, probes, time, unit };
    if view != View::Alignment && window.samples().is_empty() {
        return Err(Error::new("the trace was full before this step began")
            .help("move the step to a shorter scenario"));
    }
    let subtitle = match whole {
        true => "The whole run".to_owned(),
        false => {
            format!("Step {}, {}: {}", index + 1, scenario.describe_step(index), ending(shown))
        }
    };
    let footer = format!("{}, seed {}", scenario.rig.model.settings(), scenario.seed);
    let figure = match view {
        View::Seek => window.seek(),
        View::PhasePlane => window.phase_plane(shown)?,
        View::PowerOn => window.power_on(),
        View::Alignment => window.alignment(),
    };
    Ok(Figure { title: scenario.name.clone(), subtitle, footer, ..figure })
}

/// The index of the step to show if none is asked for.
fn most_telling(steps: &[StepOutcome]) -> usize {
    let eventful = |step: &StepOutcome| {
        !step.tally.recovery.is_empty() || step.tally.detections > 0 && step.time() > Duration::ZERO
    };
    let struck = |step: &StepOutcome| {
        step.tally.events.iter().any(|entry| matches!(entry.what, Happening::FaultFired(_)))
    };
    let moved = steps.iter().rposition(|step| !step.tally.phases.is_empty());
    let troubled = steps.iter().position(eventful).or(steps.iter().position(struck));
    troubled.or(moved).unwrap_or(steps.len() - 1)
}

fn ending(step: &StepOutcome) -> String {
    let ending = format!("{} in {}", status_words(step.status), step.time());
    match step.tally.retries() {
        0 => ending,
        retries => format!("{ending} after {}", plural(retries, "retry", "retries")),
    }
}

impl Window<'_> {
    fn x(&self, at: Instant) -> f64 {
        (at - self.time.start).secs() / self.unit.1
    }

    fn axis(&self) -> Axis {
        Axis::new(&format!("Time ({})", self.unit.0), 0.0, self.x(self.time.end))
    }

    fn samples_in(&self, time: Range<Instant>) -> &[Sample] {
        let all = &self.probes.samples;
        &all[all.partition_point(|sample| sample.at < time.start)
            ..all.partition_point(|sample| sample.at <= time.end)]
    }

    fn samples(&self) -> &[Sample] {
        self.samples_in(self.time.clone())
    }

    fn line(
        &self,
        label: &str,
        colour: Colour,
        style: Style,
        read: impl Fn(&Sample) -> f64,
    ) -> Series {
        Series::new(
            label,
            colour,
            style,
            self.samples().iter().map(|sample| (self.x(sample.at), read(sample))),
        )
    }

    /// Bands from each happening that `classify` knows to the next. `Some(None)` only ends a band.
    fn bands(
        &self,
        classify: impl Fn(&Happening) -> Option<Option<(&'static str, Colour)>>,
    ) -> Vec<Band> {
        let mut changes: Vec<_> = self
            .probes
            .journal
            .iter()
            .filter_map(|entry| Some((entry.at, classify(&entry.what)?)))
            .collect();
        changes.dedup_by_key(|(_, band)| *band);
        changes.push((self.time.end, None));
        let shown = changes.windows(2).filter(|pair| {
            pair[1].0 > self.time.start && pair[0].0 < self.time.end && pair[1].0 > pair[0].0
        });
        shown
            .filter_map(|pair| {
                pair[0].1.map(|(label, colour)| Band {
                    from: self.x(pair[0].0),
                    to: self.x(pair[1].0),
                    label: label.to_owned(),
                    colour,
                })
            })
            .collect()
    }

    fn marks(&self) -> Vec<Mark> {
        let mut retries = 0;
        let entries = self.probes.journal.iter().filter(|entry| self.time.contains(&entry.at));
        let mark = |entry: &Entry| {
            let (label, words) = tell(self.scenario, entry, &mut retries)?;
            let (label, colour) = match entry.what {
                Happening::FaultFired(index) => {
                    (self.scenario.faults().nth(index)?.kind().to_owned(), VERMILION)
                }
                Happening::Firmware(Note::Retry(_)) => (format!("{label}: {words}"), BLUE),
                _ => (label, INK),
            };
            Some(Mark { at: self.x(entry.at), label, colour })
        };
        entries.filter_map(mark).collect()
    }
}
