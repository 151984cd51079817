//! The things that a budget can limit, and how each is measured.

mod read;

use spindlesim_controller::Work;
use spindlesim_drive::{Entry, Happening};
use spindlesim_input::Result;
use spindlesim_scenario::{
    Detail, Histogram, Outcome, Scenario, StepOutcome, Tally, measure_seeks,
};
use spindlesim_servo::Phase;
use spindlesim_supervisor::{Note, Stage};
use spindlesim_timeline::{Duration, Instant};

use crate::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Seek,
    HeadSwitch,
    SpinUp,
    Alignment,
    Latency,
    Throughput,
    Retries,
    RecoveryTime,
}

#[derive(Debug)]
pub(crate) struct Measure {
    kind: Kind,
    /// What the host does, with the faults that apply.
    scenario: Scenario,
    /// For seeks: each distance with its number of pairs, and the one phase to count.
    distances: Vec<(u32, u32)>,
    phase: Option<Phase>,
}

#[derive(Debug, Default)]
pub(crate) struct Measurement {
    pub times: Histogram,
    pub megabytes_per_second: f64,
    pub mean_retries: f64,
    pub most_retries: usize,
    pub parts: Vec<(&'static str, f64)>,
    pub trouble: Option<String>,
}

impl Measure {
    pub(crate) fn unit(&self) -> Unit {
        match self.kind {
            Kind::Throughput => Unit::MegabytesPerSecond,
            Kind::Retries => Unit::Retries,
            _ => Unit::Milliseconds,
        }
    }

    pub(crate) fn take(&self) -> Result<Measurement> {
        let mut measured = if self.kind == Kind::Seek { self.seeks() } else { self.steps() }?;
        // A figure of nothing is zero, which would hold against any limit. No recovery is a result.
        if self.kind != Kind::RecoveryTime && measured.times.count() == 0 {
            measured.trouble.get_or_insert_with(|| "there was nothing to measure".to_owned());
        }
        Ok(measured)
    }

    fn steps(&self) -> Result<Measurement> {
        let outcome = self.scenario.run(Detail::Story)?;
        let mut measured = of_commands(&outcome);
        match self.kind {
            Kind::HeadSwitch => {
                measured.times = outcome.steps[1..]
                    .iter()
                    .map(|step| {
                        step.tally.work[Work::Positioning as usize]
                            + step.tally.work[Work::Recovery as usize]
                    })
                    .collect()
            }
            Kind::RecoveryTime => {
                measured.times = merged(outcome.steps.iter().map(|step| &step.recovery_times))
            }
            Kind::SpinUp => (measured.times, measured.parts) = of_start_up(&outcome),
            Kind::Alignment => {
                (measured.times, measured.parts) = (alignments(&outcome), Vec::new())
            }
            _ => {}
        }
        // A command that gives up still shows how long and how often the drive tried.
        let measures_trying = matches!(self.kind, Kind::Retries | Kind::RecoveryTime);
        let failure = outcome.steps.iter().find(|step| !step.succeeded());
        measured.trouble = failure.filter(|_| !measures_trying).map(|step| {
            step.sense().map_or_else(
                || format!("a command ended in {}", step.status.name()),
                |sense| format!("a command failed: {sense}"),
            )
        });
        let broken = || outcome.steps.iter().flat_map(|step| &step.failures).next().cloned();
        let fired = outcome.faults.iter().map(|fault| fault.fired);
        measured.trouble = measured.trouble.or_else(broken).or_else(|| idle_faults(fired));
        Ok(measured)
    }

    fn seeks(&self) -> Result<Measurement> {
        let mut drive = self.scenario.rig.ready(self.scenario.seed)?;
        self.scenario.faults().for_each(|fault| _ = drive.add_fault(fault.clone()));
        let points = self
            .distances
            .iter()
            .map(|&(distance, pairs)| measure_seeks(&mut drive, distance, pairs))
            .collect::<Result<Vec<_>>>()?;
        let phases = Phase::ALL
            .map(|phase| merged(points.iter().map(|point| &point.phases[phase as usize])));
        let failed: u32 = points.iter().map(|point| point.failed).sum();
        let fired = (0..self.scenario.faults().count()).map(|index| drive.times_fired(index));
        Ok(Measurement {
            times: self.phase.map_or_else(
                || merged(points.iter().map(|point| &point.times)),
                |phase| phases[phase as usize].clone(),
            ),
            parts: Phase::ALL
                .into_iter()
                .filter(|phase| self.phase.is_none_or(|only| only == *phase))
                .map(|phase| (phase.name(), phases[phase as usize].mean().millis()))
                .collect(),
            trouble: (failed > 0)
                .then(|| format!("{failed} of the seeks failed"))
                .or_else(|| idle_faults(fired)),
            ..Measurement::default()
        })
    }
}

/// A limit that is meant to hold under faults says nothing if none of them fired.
fn idle_faults(fired: impl Iterator<Item = u32>) -> Option<String> {
    (fired.max() == Some(0))
        .then(|| "no fault fired; if none should, add faults = false".to_owned())
}

fn merged<'a>(parts: impl Iterator<Item = &'a Histogram>) -> Histogram {
    let mut all = Histogram::default();
    parts.for_each(|part| all.merge(part));
    all
}

/// What the commands of a run came to, whether they were a workload's or single steps.
fn of_commands(outcome: &Outcome) -> Measurement {
    let is_command =
        |step: &&StepOutcome| step.tally.work.iter().any(|time| *time > Duration::ZERO);
    let steps = || outcome.steps.iter().filter(is_command);
    let mut times = merged(steps().map(|step| &step.latencies));
    steps().filter(|step| step.latencies.count() == 0).for_each(|step| times.add(step.time()));
    let commands = times.count().max(1) as f64;
    let mut total = Tally::default();
    steps().for_each(|step| total.add_times(step.tally.work, step.tally.seeking));
    Measurement {
        megabytes_per_second: steps().map(|step| step.bytes_moved).sum::<u64>() as f64
            / 1e6
            / outcome.time().secs().max(1e-9),
        mean_retries: outcome.retries() as f64 / commands,
        most_retries: steps().map(|step| step.most_retries).max().unwrap_or(0),
        parts: total
            .breakdown()
            .into_iter()
            .map(|(name, time)| (name, time.millis() / commands))
            .collect(),
        trouble: None,
        times,
    }
}

fn events(outcome: &Outcome) -> impl DoubleEndedIterator<Item = &Entry> {
    outcome.steps.iter().flat_map(|step| &step.tally.events)
}

/// The time from power-on to ready, and its parts.
fn of_start_up(outcome: &Outcome) -> (Histogram, Vec<(&'static str, f64)>) {
    const ENDS: [(&str, &str); 4] = [
        ("tests", "spin-up"),
        ("accelerating", "pll-lock"),
        ("aligning", "write-read-test"),
        ("write-read-test", "ready"),
    ];
    let at = |name: &str| {
        let entry = events(outcome).rfind(|entry| entry.what.moment() == Some(name));
        entry.map(|entry| entry.at - Instant::ZERO)
    };
    let mut last = Duration::ZERO;
    let parts = ENDS.map(|(name, moment)| {
        let end = at(moment).unwrap_or(last);
        (name, (end - std::mem::replace(&mut last, end)).millis())
    });
    ([at("ready").unwrap_or(outcome.time())].into_iter().collect(), parts.to_vec())
}

/// The time that each head's alignment took.
fn alignments(outcome: &Outcome) -> Histogram {
    let mut began = Instant::ZERO;
    let times = events(outcome).filter_map(|entry| match entry.what {
        Happening::Firmware(Note::Began(Stage::Alignment(_))) => {
            began = entry.at;
            None
        }
        Happening::Firmware(Note::Aligned(..)) => Some(entry.at - began),
        _ => None,
    });
    times.collect()
}
