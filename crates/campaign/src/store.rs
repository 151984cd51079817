//! The trial store's record types. Stored files must always open, so these never change; a new
//! format gets new types beside them.

mod measured;

use std::io::{self, Read};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use spindlesim_input::{RecordFormat, Result};
use spindlesim_scenario::Judgement;
use spindlesim_supervisor::{Code, Firmware};
use spindlesim_timeline::{Duration, TimeDifference};

use self::measured::{CommandsV3, TakenV3};
use crate::steering::{Lean, Mixture, Uncovered, Way};
use crate::{OutcomeRule, Steering, Trial, Verdict};

/// The first frame is a manifest, and each later one a batch of trials. Each version has the
/// records of the one before, followed by more. Trials of versions 1 and 2 were judged by
/// [`OutcomeRule::Twin`].
pub(crate) const FORMAT: RecordFormat =
    RecordFormat { magic: *b"SPNDTRLS", version: 3, noun: "spindlesim trial store" };

/// What was run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ManifestV1 {
    pub fingerprint: u64,
    /// The campaign's file name and text, and the folder that its model's path is taken from.
    pub file: String,
    pub text: String,
    pub folder: String,
    pub trials: u64,
    pub seed: u64,
    /// This shard, and how many there are.
    pub shard: [u32; 2],
    /// What the command line overrode.
    pub model: Option<String>,
    pub firmware: Option<String>,
    pub set: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ManifestV2 {
    /// The edition of the physics.
    pub physics: u32,
    /// The drive as it was run.
    pub model: String,
    pub firmware: String,
    pub set: Vec<(String, String)>,
    pub steering: Option<SteeringV2>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ManifestV3 {
    /// Of a steered campaign: each variable that was not tried throughout, and what it could hide.
    pub uncovered: Vec<(u32, f64)>,
}

/// One component of the importance-sampling mixture: its share of the trials, and for each draw the
/// chance of a wide distribution, and else the centre and the scale of a logistic one.
type WayV2 = (f64, Vec<(f64, Option<[f64; 2]>)>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SteeringV2 {
    event: String,
    search_trials: u64,
    first_estimate: f64,
    ways: Vec<WayV2>,
}

impl From<&Steering> for SteeringV2 {
    fn from(steering: &Steering) -> Self {
        let draw =
            |&(roams, lean): &(f64, Option<Lean>)| (roams, lean.map(|it| [it.centre, it.scale]));
        let way = |way: &Way| (way.share, way.draws.iter().map(draw).collect());
        Self {
            event: steering.event.to_string(),
            search_trials: steering.search_trials,
            first_estimate: steering.first_estimate,
            ways: steering.mixture.0.iter().map(way).collect(),
        }
    }
}

impl From<&Steering> for ManifestV3 {
    fn from(steering: &Steering) -> Self {
        let record = |it: &Uncovered| (it.variable as u32, it.unseen_below);
        Self { uncovered: steering.uncovered.iter().map(record).collect() }
    }
}

impl SteeringV2 {
    /// `None` if it names no event.
    fn read(&self, more: &ManifestV3) -> Option<Steering> {
        let uncovered = |&(index, unseen_below): &(u32, f64)| Uncovered {
            variable: index as usize,
            unseen_below,
        };
        let draw = |&(roams, lean): &(f64, Option<[f64; 2]>)| {
            (roams, lean.map(|[centre, scale]| Lean { centre, scale }))
        };
        let way =
            |(share, draws): &WayV2| Way { share: *share, draws: draws.iter().map(draw).collect() };
        Some(Steering {
            event: self.event.parse().ok()?,
            search_trials: self.search_trials,
            first_estimate: self.first_estimate,
            mixture: Mixture(self.ways.iter().map(way).collect()),
            uncovered: more.uncovered.iter().map(uncovered).collect(),
        })
    }
}

/// A manifest of any version.
#[derive(Clone, Debug)]
pub(crate) struct Manifest {
    pub version: u32,
    pub run: ManifestV1,
    pub drive: Option<ManifestV2>,
    pub search: ManifestV3,
}

#[derive(Debug, Serialize, Deserialize)]
struct TrialV3 {
    /// The verdict with the faults taken out, and the codes that are latched then too.
    without_faults: u8,
    codes_without_faults: Vec<u16>,
    /// 0 for the early firmware and 1 for the late.
    firmware: Option<u8>,
    /// The faults made the trial shorter by `added_ns`, and not longer.
    is_shortened: bool,
    commands: CommandsV3,
    /// For each limit.
    taken: Vec<TakenV3>,
}

#[derive(Debug, Serialize, Deserialize)]
struct TrialV2 {
    failed: bool,
    hung: bool,
    idle_faults: Vec<u16>,
    /// For each code.
    retries: Vec<u32>,
    unchecked_sectors: u32,
}

#[derive(Debug, Serialize, Deserialize)]
struct TrialV1 {
    index: u64,
    /// Of the variables that it has.
    values: Vec<f64>,
    /// From 0: never fired, masked, recovered, reported failure, hang, silent corruption.
    verdict: u8,
    causes: String,
    /// A device error, or a self-test's class and detail as one word.
    codes: Vec<u16>,
    sense: Option<[u8; 2]>,
    retries: u32,
    time_ns: u64,
    added_ns: u64,
    passed: bool,
    samples: u64,
}

impl From<&Trial> for TrialV1 {
    fn from(trial: &Trial) -> Self {
        Self {
            index: trial.index,
            values: trial.values.iter().copied().filter(|value| !value.is_nan()).collect(),
            verdict: trial.judgement.verdict as u8,
            causes: trial.causes.clone(),
            codes: trial.codes.iter().map(|(code, _)| code.word()).collect(),
            sense: trial.judgement.sense,
            retries: trial.retries,
            time_ns: trial.time.nanos(),
            added_ns: trial.added.nanos().unsigned_abs(),
            passed: trial.passed,
            samples: trial.samples,
        }
    }
}

impl From<&Trial> for TrialV2 {
    fn from(trial: &Trial) -> Self {
        Self {
            failed: trial.judgement.failed,
            hung: trial.judgement.hung,
            idle_faults: trial.idle_faults.clone(),
            retries: trial.codes.iter().map(|(_, retries)| *retries).collect(),
            unchecked_sectors: trial.unchecked_sectors,
        }
    }
}

impl From<&Trial> for TrialV3 {
    fn from(trial: &Trial) -> Self {
        Self {
            without_faults: trial.without_faults.map_or(u8::MAX, |verdict| verdict as u8),
            codes_without_faults: trial.codes_without_faults.iter().map(|it| it.word()).collect(),
            firmware: trial.firmware.map(|firmware| firmware as u8),
            is_shortened: trial.added.nanos() < 0,
            commands: CommandsV3::of(trial.commands.clone().unwrap_or_default()),
            taken: trial.taken.iter().map(TakenV3::of).collect(),
        }
    }
}

impl TrialV1 {
    /// With what can be told of the rest. It has retries only for the whole trial.
    fn completed(self) -> (Self, TrialV2) {
        let more = TrialV2 {
            failed: self.verdict == Verdict::ReportedFailure as u8 || self.sense.is_some(),
            hung: self.verdict == Verdict::Hang as u8,
            idle_faults: Vec::new(),
            retries: vec![self.retries; self.codes.len()],
            unchecked_sectors: 0,
        };
        (self, more)
    }
}

/// The trial, unless the record cannot be one.
fn trial_of((first, more): (TrialV1, TrialV2)) -> Option<Trial> {
    let verdict = *Verdict::ALL.get(usize::from(first.verdict))?;
    Some(Trial {
        index: first.index,
        values: first.values,
        judgement: Judgement { verdict, failed: more.failed, hung: more.hung, sense: first.sense },
        without_faults: None,
        firmware: None,
        codes_without_faults: Vec::new(),
        causes: first.causes,
        idle_faults: more.idle_faults,
        codes: first.codes.into_iter().map(Code::from_word).zip(more.retries).collect(),
        retries: first.retries,
        unchecked_sectors: more.unchecked_sectors,
        time: Duration::from_nanos(first.time_ns),
        added: Duration::from_nanos(first.added_ns).into(),
        passed: first.passed,
        samples: first.samples,
        commands: None,
        taken: Vec::new(),
    })
}

/// The trial of a record of version 3, unless the record cannot be one.
fn blamed_trial_of((first, second, third): (TrialV1, TrialV2, TrialV3)) -> Option<Trial> {
    let trial = trial_of((first, second))?;
    let sign = if third.is_shortened { -1 } else { 1 };
    Some(Trial {
        without_faults: Some(*Verdict::ALL.get(usize::from(third.without_faults))?),
        codes_without_faults: third.codes_without_faults.into_iter().map(Code::from_word).collect(),
        firmware: third.firmware.and_then(|index| Firmware::ALL.get(usize::from(index)).copied()),
        added: TimeDifference::from_nanos(sign * trial.added.nanos()),
        commands: Some(third.commands.read()?),
        taken: third.taken.into_iter().map(TakenV3::read).collect::<Option<_>>()?,
        ..trial
    })
}

/// A batch's trials and its size in the file. A record that makes no sense is `None`.
type Batch = (Vec<Option<Trial>>, u64);

fn read_batch<Record: DeserializeOwned>(
    input: &mut impl Read,
    trial: impl Fn(Record) -> Option<Trial>,
) -> io::Result<Option<Batch>> {
    let records = FORMAT.read_frame::<Vec<Record>>(input)?.whole();
    Ok(records.map(|(records, size)| (records.into_iter().map(trial).collect(), size)))
}

impl Manifest {
    /// Reads the first frame of a store of `version`, if it is whole.
    pub(crate) fn read(input: &mut impl Read, version: u32) -> io::Result<Option<Self>> {
        let of = |run, drive, search| Self { version, run, drive, search };
        let none = ManifestV3::default;
        Ok(match version {
            1 => FORMAT.read_frame(input)?.whole().map(|(run, _)| of(run, None, none())),
            2 => FORMAT
                .read_frame(input)?
                .whole()
                .map(|((run, drive), _)| of(run, Some(drive), none())),
            _ => FORMAT
                .read_frame(input)?
                .whole()
                .map(|((run, drive, search), _)| of(run, Some(drive), search)),
        })
    }

    /// How its trials were steered, if they were. The inner value is `None` if that makes no sense.
    pub(crate) fn steering(&self) -> Option<Option<Steering>> {
        Some(self.drive.as_ref()?.steering.as_ref()?.read(&self.search))
    }

    /// The edition of the physics that made its trials.
    pub(crate) fn physics(&self) -> u32 {
        self.drive.as_ref().map_or(1, |drive| drive.physics)
    }

    pub(crate) fn rule(&self) -> OutcomeRule {
        if self.version < 3 { OutcomeRule::Twin } else { OutcomeRule::Host }
    }

    /// The start of its store. Trials stay in the version in which they were made.
    pub(crate) fn file_start(&self) -> Result<Vec<u8>> {
        let format = RecordFormat { version: self.version, ..FORMAT };
        match &self.drive {
            None => format.file_start(&self.run),
            Some(drive) if self.version == 2 => format.file_start(&(&self.run, drive)),
            Some(drive) => format.file_start(&(&self.run, drive, &self.search)),
        }
    }

    pub(crate) fn frame_of(&self, trials: &[Trial]) -> Result<Vec<u8>> {
        let second = |trial| (TrialV1::from(trial), TrialV2::from(trial));
        let third = |trial| (TrialV1::from(trial), TrialV2::from(trial), TrialV3::from(trial));
        match self.version {
            1 => FORMAT.frame(&Vec::from_iter(trials.iter().map(TrialV1::from))),
            2 => FORMAT.frame(&Vec::from_iter(trials.iter().map(second))),
            _ => FORMAT.frame(&Vec::from_iter(trials.iter().map(third))),
        }
    }

    /// The next batch, if it is whole.
    pub(crate) fn read_batch(&self, input: &mut impl Read) -> io::Result<Option<Batch>> {
        match self.version {
            1 => read_batch(input, |record: TrialV1| trial_of(record.completed())),
            2 => read_batch(input, trial_of),
            _ => read_batch(input, blamed_trial_of),
        }
    }
}
