//! Taking a measure.

mod read;
mod servo;
mod trouble;

pub use self::read::{describe_procedure, has_own_run};

use std::collections::BTreeMap;

use spindlesim_controller::Work;
use spindlesim_drive::{DriveEvent, JournalEntry, watch_seeks};
use spindlesim_input::{Error, Result};
use spindlesim_scenario::{
    Commands, Detail, Done, MeasureKind, Method, Outcome, Reading, Rig, Scenario, Subject, Tally,
};
use spindlesim_servo::Phase;
use spindlesim_supervisor::{Stage, SupervisorEvent};
use spindlesim_timeline::{Duration, Histogram, Instant};

use self::trouble::nothing_measured;
use crate::parts::{Parts, Profile, scaled};

/// How one limit of a file is measured.
#[derive(Clone, Debug)]
pub struct Procedure {
    /// Its measure.
    pub kind: &'static MeasureKind,
    /// What the host does, with the faults that apply. A measure of the drive itself has a run for each
    /// drive, alone on its bus.
    runs: Vec<Scenario>,
    /// The place of the listed drive whose commands it measures, unless it measures all.
    place: Option<usize>,
    /// Whether that differs from the file's own steps and faults.
    pub has_own_run: bool,
    /// For seeks: each run's distances, each with its number of pairs, and the one phase to count.
    distances: Vec<Vec<(u32, u32)>>,
    phase: Option<Phase>,
}

/// What a procedure has found.
#[derive(Debug)]
pub struct Measurement {
    /// Its figures.
    pub reading: Reading,
    breakdown: Breakdown,
    /// Why the reading cannot be trusted.
    pub trouble: Option<String>,
    /// Whether any fault fired, if the run had faults.
    pub fired: Option<bool>,
}

/// Where the parts of a measurement's figures come from.
#[derive(Debug)]
enum Breakdown {
    /// It is of no time, and has no parts.
    Nothing,
    Own(Profile),
    /// Each figure has the parts of the drive that gave it.
    OfDrives(Vec<Measurement>),
}

/// Times, each with its parts.
#[derive(Default)]
struct Timings(Histogram, Profile);

impl Procedure {
    /// This procedure with its seed moved on by `offset`.
    pub fn reseeded(&self, offset: u64) -> Self {
        let mut copy = self.clone();
        copy.runs.iter_mut().for_each(|run| run.seed = run.seed.wrapping_add(offset));
        copy
    }

    /// The length in cylinders of the middle one of the seeks that it times, if it times any.
    pub fn typical_seek(&self) -> Option<u32> {
        let distances = self.distances.first()?;
        distances.get(distances.len() / 2).map(|(distance, _)| *distance)
    }

    /// Its reading of `outcome`, if it is of the commands of one drive.
    pub fn reading_of_drive(&self, outcome: &Outcome) -> Option<Reading> {
        let Method::Commands(_, read) = self.kind.method else { return None };
        Some(read(&outcome.drives[self.place?].commands))
    }

    /// Takes the measure. Of several runs, the worst in each statistic counts.
    pub fn take(&self) -> Result<Measurement> {
        if self.runs.len() == 1 {
            return self.take_run(0);
        }
        let of_drives =
            (0..self.runs.len()).map(|index| self.take_run(index)).collect::<Result<Vec<_>>>()?;
        Ok(Measurement {
            reading: Reading::worst_of(&Vec::from_iter(of_drives.iter().map(|it| &it.reading))),
            trouble: of_drives.iter().find_map(|it| it.trouble.clone()),
            fired: of_drives.iter().filter_map(|it| it.fired).max(),
            breakdown: Breakdown::OfDrives(of_drives),
        })
    }

    fn take_run(&self, index: usize) -> Result<Measurement> {
        let scenario = &self.runs[index];
        let timed = |time: fn(&Outcome) -> Timings| {
            let outcome = scenario.run(Detail::Story)?;
            Ok(time(&outcome).measured(self.trouble_in(&outcome), has_fired(&outcome)))
        };
        match self.kind.method {
            Method::Commands(subject, read) => self.of_commands(scenario, subject, read),
            Method::Trials => Err(Error::new("a share is of many trials, and this is one")),
            Method::Rig(Rig::Seek) => self.seeks(scenario, &self.distances[index]),
            Method::Rig(Rig::HeadSwitch) => timed(of_head_switches),
            Method::Rig(Rig::SpinUp) => timed(of_start_up),
            Method::Rig(Rig::Alignment) => timed(of_alignments),
            Method::Rig(Rig::PhaseMargin) => Ok(servo::margin(scenario, |it| it.phase_margin_deg)),
            Method::Rig(Rig::GainMargin) => Ok(servo::margin(scenario, servo::gain_margin_db)),
            Method::Rig(Rig::Sensitivity) => {
                Ok(servo::margin(scenario, |it| Some(it.sensitivity_peak_db)))
            }
            Method::Rig(Rig::PositionError) => servo::position_error(scenario),
        }
    }

    fn seeks(&self, scenario: &Scenario, distances: &[(u32, u32)]) -> Result<Measurement> {
        let mut timings = Timings::default();
        let mut drive = match scenario.built.ready(scenario.seed) {
            Err(why) if scenario.is_trial() => {
                return Ok(timings.measured(Some(why.message().to_owned()), None));
            }
            drive => drive?,
        };
        scenario.faults().for_each(|fault| _ = drive.add_fault(fault.clone()));
        let mut add = |time: Duration, phases: [Duration; 8]| match self.phase {
            Some(only) => timings.add(phases[only as usize], &[], only.name()),
            None => timings.add(
                time,
                &Phase::ALL.map(|phase| (phase.name(), phases[phase as usize])),
                "retries",
            ),
        };
        let mut failed = 0;
        for &(distance, pairs) in distances {
            failed += watch_seeks(&mut drive, distance, pairs, &mut add)?.failed;
        }
        let fired = (0..scenario.faults().count()).map(|index| drive.times_fired(index));
        let trouble = (failed > 0).then(|| format!("{failed} of the seeks failed"));
        Ok(timings.measured(trouble, fired.max().map(|most| most > 0)))
    }

    fn of_commands(
        &self,
        scenario: &Scenario,
        subject: Subject,
        read: fn(&Commands) -> Reading,
    ) -> Result<Measurement> {
        let mut by_step = BTreeMap::<u32, Profile>::new();
        let mut add = |done: &Done| {
            let (profile, tally) = (by_step.entry(done.step).or_default(), &done.tally);
            match subject {
                Subject::EachRecovery if tally.recovery.is_empty() => {}
                Subject::EachRecovery => {
                    profile.add(tally.work[Work::Recovery as usize], &[], "retries")
                }
                _ => profile.add(done.latency(), &tally.breakdown(), "queueing"),
            }
        };
        let outcome = scenario.run_watching(Detail::Story, &mut |done| match self.place {
            None => add(done),
            place => done.of_drives().iter().filter(|it| it.place == place).for_each(&mut add),
        })?;
        let of_drive = self.place.map(|place| outcome.drives[place].commands.clone());
        let (commands, mut profile) =
            (of_drive.unwrap_or_else(|| Commands::of(&outcome.steps)), Profile::default());
        match subject {
            Subject::EachCommand if self.place.is_none() => {
                profile = latency_profile(&outcome, by_step)
            }
            _ if self.place.is_some() => by_step.into_values().for_each(|step| profile.merge(step)),
            Subject::EachRecovery => by_step.into_values().for_each(|step| profile.merge(step)),
            _ => profile = share_of_run(&outcome, commands.count().max(1)),
        }
        let trouble = self.trouble_in(&outcome).or(nothing_measured(commands.count()));
        Ok(Measurement {
            reading: read(&commands),
            breakdown: Breakdown::Own(profile),
            trouble,
            fired: has_fired(&outcome),
        })
    }
}

/// Whether any of the run's faults fired, if it has any.
pub fn has_fired(outcome: &Outcome) -> Option<bool> {
    (!outcome.faults.is_empty()).then(|| outcome.has_fired())
}

impl Measurement {
    /// The parts of a statistic that has `value`. A time's parts sum to it, and a percentile's are in
    /// the proportions of its tail.
    pub fn parts(&self, statistic: &str, value: f64) -> Parts {
        let profile = match &self.breakdown {
            Breakdown::Nothing => return Parts::default(),
            Breakdown::Own(profile) => profile,
            Breakdown::OfDrives(all) => {
                let figure = self.reading.figure(statistic);
                let worst = all.iter().find(|it| it.reading.figure(statistic) == figure);
                return worst.map(|it| it.parts(statistic, value)).unwrap_or_default();
            }
        };
        let parts = profile.mean_from(self.reading.percentile(statistic).unwrap_or_default());
        if let Reading::Times(_) = self.reading { scaled(parts, value) } else { parts }
    }
}

impl Timings {
    fn add(&mut self, time: Duration, parts: &[(&'static str, Duration)], rest: &'static str) {
        self.0.add(time);
        self.1.add(time, parts, rest);
    }

    fn measured(self, trouble: Option<String>, fired: Option<bool>) -> Measurement {
        let trouble = trouble.or(nothing_measured(self.0.count()));
        Measurement {
            reading: Reading::Times(self.0),
            breakdown: Breakdown::Own(self.1),
            trouble,
            fired,
        }
    }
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

/// One sample, whose parts are each command's share of the run.
fn share_of_run(outcome: &Outcome, commands: u64) -> Profile {
    let (mut total, mut profile) = (Tally::default(), Profile::default());
    let steps = outcome.steps.iter().filter(|step| step.sends_commands);
    steps.for_each(|step| total.add_times(step.tally.work, step.tally.seeking));
    let shares: Vec<_> =
        total.breakdown().into_iter().map(|(name, time)| (name, time / commands)).collect();
    profile.add(outcome.time() / commands, &shares, "idle");
    profile
}

fn of_head_switches(outcome: &Outcome) -> Timings {
    let mut timings = Timings::default();
    for work in outcome.steps[1..].iter().map(|step| step.tally.work) {
        let [switch, retries] = [Work::Positioning, Work::Recovery].map(|kind| work[kind as usize]);
        timings.add(switch + retries, &[("head-switch", switch)], "retries");
    }
    timings
}

fn events(outcome: &Outcome) -> impl DoubleEndedIterator<Item = &JournalEntry> {
    outcome.steps.iter().flat_map(|step| &step.tally.events)
}

/// The time from power-on to ready, and its parts.
fn of_start_up(outcome: &Outcome) -> Timings {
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
    let mut timings = Timings::default();
    timings.add(at("ready").unwrap_or(outcome.time()), &parts, "write-read-test");
    timings
}

/// The time that each head's alignment took.
fn of_alignments(outcome: &Outcome) -> Timings {
    let (mut began, mut timings) = (Instant::ZERO, Timings::default());
    for entry in events(outcome) {
        match entry.what {
            DriveEvent::Firmware(SupervisorEvent::Began(Stage::Alignment(_))) => began = entry.at,
            DriveEvent::Firmware(SupervisorEvent::Aligned(..)) => {
                timings.add(entry.at - began, &[], "aligning")
            }
            _ => {}
        }
    }
    timings
}
