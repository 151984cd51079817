//! The things that a budget can limit, and how each is measured.

mod read;
mod servo;

use std::collections::BTreeMap;

use spindlesim_controller::Work;
use spindlesim_drive::{DriveEvent, JournalEntry, watch_seeks};
use spindlesim_input::Result;
use spindlesim_scenario::{Detail, Outcome, Scenario, Tally};
use spindlesim_servo::Phase;
use spindlesim_supervisor::{Stage, SupervisorEvent};
use spindlesim_timeline::{Duration, Histogram, Instant};

use crate::Unit;
use crate::parts::Profile;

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
    PhaseMargin,
    GainMargin,
    Sensitivity,
    PositionError,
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
    /// A margin, the sensitivity's peak, or the largest position error.
    pub servo_figure: f64,
    pub three_sigma_tracks: f64,
    pub profile: Profile,
    pub trouble: Option<String>,
}

impl Measure {
    pub(crate) fn unit(&self) -> Unit {
        match self.kind {
            Kind::Throughput => Unit::MegabytesPerSecond,
            Kind::Retries => Unit::Retries,
            Kind::PhaseMargin => Unit::Degrees,
            Kind::GainMargin | Kind::Sensitivity => Unit::Decibels,
            Kind::PositionError => Unit::Tracks,
            _ => Unit::Milliseconds,
        }
    }

    /// Measures it, with the seed moved on by `reseeding`.
    pub(crate) fn take(&self, reseeding: u64) -> Result<Measurement> {
        let mut scenario = self.scenario.clone();
        scenario.seed = scenario.seed.wrapping_add(reseeding);
        let mut measured = match self.kind {
            Kind::PositionError => return self.position_error(&scenario),
            Kind::PhaseMargin | Kind::GainMargin | Kind::Sensitivity => return Ok(self.margin()),
            Kind::Seek => self.seeks(&scenario),
            _ => self.steps(&scenario),
        }?;
        // A figure of nothing is zero, which would hold against any limit. No recovery is a result.
        if self.kind != Kind::RecoveryTime && measured.times.count() == 0 {
            measured.trouble.get_or_insert_with(|| "there was nothing to measure".to_owned());
        }
        Ok(measured)
    }

    fn steps(&self, scenario: &Scenario) -> Result<Measurement> {
        let mut by_step = BTreeMap::<u32, Profile>::new();
        let outcome = scenario.run_watching(Detail::Story, &mut |done| {
            let (profile, recovery) =
                (by_step.entry(done.step).or_default(), done.tally.work[Work::Recovery as usize]);
            match self.kind {
                Kind::RecoveryTime if done.tally.recovery.is_empty() => {}
                Kind::RecoveryTime => profile.add(recovery, &[], "retries"),
                _ => profile.add(done.completion.latency(), &done.tally.breakdown(), "queueing"),
            }
        })?;
        let mut measured = of_commands(&outcome);
        match self.kind {
            Kind::Latency => measured.profile = latency_profile(&outcome, by_step),
            Kind::HeadSwitch => {
                measured = Measurement::default();
                for work in outcome.steps[1..].iter().map(|step| step.tally.work) {
                    let [switch, retries] =
                        [Work::Positioning, Work::Recovery].map(|kind| work[kind as usize]);
                    measured.add(switch + retries, &[("head-switch", switch)], "retries");
                }
            }
            Kind::RecoveryTime => {
                measured = Measurement {
                    times: merged(outcome.steps.iter().map(|step| &step.recovery_times)),
                    ..Measurement::default()
                };
                by_step.into_values().for_each(|profile| measured.profile.merge(profile));
            }
            Kind::SpinUp => measured = of_start_up(&outcome),
            Kind::Alignment => measured = of_alignments(&outcome),
            _ => {}
        }
        Ok(Measurement { trouble: self.trouble_in(&outcome), ..measured })
    }

    fn trouble_in(&self, outcome: &Outcome) -> Option<String> {
        // A command that gives up still shows how long and how often the drive tried.
        let measures_trying = matches!(self.kind, Kind::Retries | Kind::RecoveryTime);
        let failure = outcome.steps.iter().find(|step| !step.succeeded());
        let failure = failure.filter(|_| !measures_trying).map(|step| {
            step.sense().map_or_else(
                || format!("a command ended in {}", step.status.name()),
                |sense| format!("a command failed: {sense}"),
            )
        });
        let broken = || {
            outcome
                .steps
                .iter()
                .flat_map(|step| &step.failures)
                .chain(&outcome.failures)
                .next()
                .cloned()
        };
        let lost = outcome.tallies().any(|tally| !tally.lost_writes.is_empty()) && !measures_trying;
        let failure = failure.or(lost.then(|| "a cached write failed".to_owned()));
        let fired = outcome.faults.iter().map(|fault| fault.fired);
        failure.or_else(broken).or_else(|| idle_faults(fired))
    }

    fn seeks(&self, scenario: &Scenario) -> Result<Measurement> {
        let (mut drive, mut measured) =
            (scenario.built.ready(scenario.seed)?, Measurement::default());
        scenario.faults().for_each(|fault| _ = drive.add_fault(fault.clone()));
        let mut add = |time: Duration, phases: [Duration; 8]| match self.phase {
            Some(only) => measured.add(phases[only as usize], &[], only.name()),
            None => measured.add(
                time,
                &Phase::ALL.map(|phase| (phase.name(), phases[phase as usize])),
                "retries",
            ),
        };
        let mut failed = 0;
        for &(distance, pairs) in &self.distances {
            failed += watch_seeks(&mut drive, distance, pairs, &mut add)?.failed;
        }
        let fired = (0..scenario.faults().count()).map(|index| drive.times_fired(index));
        measured.trouble = (failed > 0)
            .then(|| format!("{failed} of the seeks failed"))
            .or_else(|| idle_faults(fired));
        Ok(measured)
    }
}

impl Measurement {
    fn add(&mut self, time: Duration, parts: &[(&'static str, Duration)], rest: &'static str) {
        self.times.add(time);
        self.profile.add(time, parts, rest);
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

/// A workload's commands are a sample each, and any other step is one.
fn latency_profile(outcome: &Outcome, mut by_step: BTreeMap<u32, Profile>) -> Profile {
    let mut profile = Profile::default();
    for (number, step) in (1..).zip(&outcome.steps).filter(|(_, step)| step.sends_commands) {
        match by_step.remove(&number).filter(|_| step.latencies.count() > 0) {
            Some(commands) => profile.merge(commands),
            None => profile.add(step.time(), &step.tally.breakdown(), "queueing"),
        }
    }
    profile
}

/// What the commands of a run came to. Its one sample of parts is each command's share of the run.
fn of_commands(outcome: &Outcome) -> Measurement {
    let steps = || outcome.steps.iter().filter(|step| step.sends_commands);
    let mut times = merged(steps().map(|step| &step.latencies));
    steps().filter(|step| step.latencies.count() == 0).for_each(|step| times.add(step.time()));
    let (commands, mut total, mut profile) =
        (times.count().max(1), Tally::default(), Profile::default());
    steps().for_each(|step| total.add_times(step.tally.work, step.tally.seeking));
    let shares: Vec<_> =
        total.breakdown().into_iter().map(|(name, time)| (name, time / commands)).collect();
    profile.add(outcome.time() / commands, &shares, "idle");
    let bytes: u64 = steps().map(|step| step.bytes_moved).sum();
    Measurement {
        megabytes_per_second: bytes as f64 / 1e6 / outcome.time().secs().max(1e-9),
        mean_retries: outcome.retries() as f64 / commands as f64,
        most_retries: steps().map(|step| step.most_retries).max().unwrap_or(0),
        profile,
        times,
        ..Measurement::default()
    }
}

fn events(outcome: &Outcome) -> impl DoubleEndedIterator<Item = &JournalEntry> {
    outcome.steps.iter().flat_map(|step| &step.tally.events)
}

/// The time from power-on to ready, and its parts.
fn of_start_up(outcome: &Outcome) -> Measurement {
    const ENDS: [(&str, &str); 3] =
        [("tests", "spin-up"), ("accelerating", "pll-lock"), ("aligning", "write-read-test")];
    let at = |name: &str| {
        let entry = events(outcome).rfind(|entry| entry.what.moment() == Some(name));
        entry.map(|entry| entry.at - Instant::ZERO)
    };
    let mut last = Duration::ZERO;
    let parts = ENDS.map(|(name, moment)| {
        let end = at(moment).unwrap_or(last);
        (name, end - std::mem::replace(&mut last, end))
    });
    let mut measured = Measurement::default();
    measured.add(at("ready").unwrap_or(outcome.time()), &parts, "write-read-test");
    measured
}

/// The time that each head's alignment took.
fn of_alignments(outcome: &Outcome) -> Measurement {
    let (mut began, mut measured) = (Instant::ZERO, Measurement::default());
    for entry in events(outcome) {
        match entry.what {
            DriveEvent::Firmware(SupervisorEvent::Began(Stage::Alignment(_))) => began = entry.at,
            DriveEvent::Firmware(SupervisorEvent::Aligned(..)) => {
                measured.add(entry.at - began, &[], "aligning")
            }
            _ => {}
        }
    }
    measured
}
