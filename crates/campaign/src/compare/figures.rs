//! The figures by which campaigns are compared, and what each trial adds to them.

use std::collections::{BTreeMap, BTreeSet};

use spindlesim_scenario::{Bound, MEASURES, Method, Subject};
use spindlesim_supervisor::Code;

use crate::{Design, DriveTrial, Goal, Limit, Trial, Verdict};

/// The outcomes that count against a design, the worst first.
pub(super) const HARMS: [Verdict; 3] =
    [Verdict::SilentCorruption, Verdict::Hang, Verdict::ReportedFailure];

/// A figure of a campaign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ComparedFigure {
    /// The share of the trials with this outcome.
    Outcome(Verdict),
    /// The share that latched this code.
    Code(Code),
    /// The share with so many retries.
    Retries(u32),
    /// The share that had this harm, if only beside a worse one.
    Harm(Verdict),
    /// The share that missed a limit with a run of its own, by its place among those that both have.
    Missed(usize),
    /// A trial's mean figure for that limit.
    Limit(usize),
    /// A trial's mean figure for the measure of commands with this place in the table.
    Measured(usize),
    /// The latency of all the commands, at so many parts in a thousand.
    Tail(u16),
    /// The share of the trials in which the drive with this ID had any harm.
    DriveHarmed(u8),
    /// A trial's mean latency of that drive's commands.
    DriveLatency(u8),
    /// The retries of a trial, on average.
    MeanRetries,
    /// A trial's mean time, in milliseconds.
    MeanTime,
    /// The mean time that its faults added, in milliseconds.
    MeanAdded,
    /// This percentile of that time.
    Added(u8),
    /// The probability of the event that both were steered towards.
    Rare,
}

/// The groups of figures, with those that the verdict heeds first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FigureGroup {
    /// The probability of a rare event.
    Rare,
    /// Harms, limits, means and latencies.
    Figures,
    /// The share of each outcome.
    Outcomes,
    /// The share of each code.
    Codes,
    /// The share of each number of retries.
    Retries,
}

impl ComparedFigure {
    /// Whether it is a share of the trials.
    pub fn is_share(self) -> bool {
        matches!(
            self,
            Self::Outcome(_)
                | Self::Code(_)
                | Self::Retries(_)
                | Self::Harm(_)
                | Self::Missed(_)
                | Self::DriveHarmed(_)
        )
    }

    /// The group that it is shown in.
    pub fn group(self) -> FigureGroup {
        match self {
            Self::Outcome(_) => FigureGroup::Outcomes,
            Self::Code(_) => FigureGroup::Codes,
            Self::Retries(_) => FigureGroup::Retries,
            Self::Rare => FigureGroup::Rare,
            _ => FigureGroup::Figures,
        }
    }

    /// Whether it means one thing under both rules of outcomes.
    pub(super) fn is_the_same_under_any_rule(self) -> bool {
        matches!(self, Self::Retries(_) | Self::MeanRetries | Self::MeanTime)
    }
}

/// What two campaigns can be compared by.
pub(super) struct Scope<'a> {
    /// Each bound of a limit with a reading of its own that both have, with that limit's place in each.
    limits: Vec<(&'a Limit, Bound, [usize; 2])>,
    /// Whether both have kept their commands.
    pub has_commands: bool,
    pub event: Option<Goal>,
}

/// What one trial adds: the shares that it counts towards, and its amount of each mean.
pub(super) struct Contribution {
    pub marks: BTreeSet<ComparedFigure>,
    pub amounts: BTreeMap<ComparedFigure, f64>,
}

impl<'a> Scope<'a> {
    pub(super) fn of([first, second]: [&'a Design; 2], has_commands: bool) -> Self {
        let mut limits = Vec::new();
        for (at, limit) in first.limits.iter().enumerate() {
            let is_twin =
                |other: &Limit| (&other.name, other.kind.name) == (&limit.name, limit.kind.name);
            let has_reading = limit.has_own_run() || limit.drive.is_some();
            let other = second.limits.iter().position(is_twin).filter(|_| has_reading);
            limits.extend(other.iter().flat_map(|&other| {
                limit.bounds.iter().map(move |bound| (limit, *bound, [at, other]))
            }));
        }
        Self { limits, has_commands, event: first.steering.as_ref().map(|it| it.event) }
    }

    pub(super) fn contribution(&self, side: usize, trial: &Trial) -> Contribution {
        use ComparedFigure::{
            Code, Harm, Limit, MeanAdded, MeanRetries, MeanTime, Measured, Missed, Outcome, Retries,
        };
        let mut marks = BTreeSet::from([Outcome(trial.judgement.verdict), Retries(trial.retries)]);
        marks.extend(trial.codes.iter().map(|(code, _)| Code(*code)));
        marks.extend(HARMS.into_iter().filter(|harm| trial.judgement.has(*harm)).map(Harm));
        let mut amounts = BTreeMap::from([
            (MeanRetries, trial.retries.into()),
            (MeanTime, trial.time.millis()),
            (MeanAdded, trial.added.millis()),
        ]);
        let commands =
            trial.commands.as_ref().filter(|_| self.has_commands).map(|it| it.unpacked());
        for (at, measure) in MEASURES.iter().enumerate() {
            if let (Method::Commands(_, read), Some(commands)) = (measure.method, &commands)
                && commands.count() > 0
            {
                amounts.insert(Measured(at), read(commands).figure(measure.statistics[0]));
            }
        }
        for (at, (limit, bound, places)) in self.limits.iter().enumerate() {
            let taken = trial.taken.get(places[side]).filter(|taken| taken.trouble.is_none());
            let reading = taken.and_then(|_| limit.reading_in(places[side], trial));
            let value = reading.map(|it| it.figure(bound.statistic));
            amounts.extend(value.map(|value| (Limit(at), value)));
            marks.extend((!value.is_some_and(|value| bound.admits(value))).then_some(Missed(at)));
        }
        for DriveTrial { id, judgement, commands, .. } in &trial.drives {
            marks.extend(
                HARMS.contains(&judgement.verdict).then_some(ComparedFigure::DriveHarmed(*id)),
            );
            let times = commands.unpacked().latencies;
            amounts.extend(
                (times.count() > 0)
                    .then(|| (ComparedFigure::DriveLatency(*id), times.mean().millis())),
            );
        }
        Contribution { marks, amounts }
    }

    /// Whether more of `figure` is better, if the verdict heeds it. A rise or a fall in an outcome such
    /// as `recovered` is in itself neither, since it may come from either side.
    pub(super) fn is_more_better(&self, figure: ComparedFigure) -> Option<bool> {
        use ComparedFigure::{Harm, Limit, MeanRetries, MeanTime, Measured, Missed, Rare, Tail};
        match figure {
            Harm(_) | Missed(_) | Tail(_) | MeanRetries => Some(false),
            MeanTime => (!self.has_commands).then_some(false),
            Limit(at) => Some(self.limits[at].1.is_floor()),
            // The others say again what latency and retries say.
            Measured(at) => {
                let is_latency =
                    matches!(MEASURES[at].method, Method::Commands(Subject::EachCommand, _));
                (is_latency || MEASURES[at].unit.symbol == "%").then_some(false)
            }
            Rare => (!matches!(self.event, Some(Goal::Outcome(it)) if it <= Verdict::Recovered))
                .then_some(false),
            _ => None,
        }
    }

    /// The key of `figure` in the JSON, and its name for people.
    pub(super) fn names(&self, figure: ComparedFigure) -> [String; 2] {
        let of_limit =
            |at: usize| format!("{}, {}", self.limits[at].0.name, self.limits[at].1.statistic);
        let both = |key: &str, title: &str| [key.to_owned(), title.to_owned()];
        match figure {
            ComparedFigure::Outcome(verdict) => both(verdict.name(), verdict.name()),
            ComparedFigure::Code(code) => [(); 2].map(|()| code.to_string()),
            ComparedFigure::Retries(1) => both("1", "1 retry"),
            ComparedFigure::Retries(count) => [count.to_string(), format!("{count} retries")],
            ComparedFigure::Harm(Verdict::SilentCorruption) => {
                both("corrupted_trials", "trials with silent corruption")
            }
            ComparedFigure::Harm(Verdict::Hang) => both("hung_trials", "trials with a hang"),
            ComparedFigure::Harm(_) => both("failed_trials", "trials with a failure"),
            ComparedFigure::Missed(at) => {
                [(); 2].map(|()| format!("trials that miss {}", of_limit(at)))
            }
            ComparedFigure::Limit(at) => [(); 2]
                .map(|()| format!("{} ({})", of_limit(at), self.limits[at].0.kind.unit.symbol)),
            ComparedFigure::Measured(at) => match (MEASURES[at].name, MEASURES[at].unit.symbol) {
                (name, "%") => {
                    [format!("{}_percent", name.replace('-', "_")), format!("{name} commands (%)")]
                }
                (name, unit) => [
                    format!("command_{}", name.replace('-', "_")),
                    format!("mean {name} of commands ({unit})"),
                ],
            },
            ComparedFigure::Tail(parts) => {
                let percent = f64::from(parts) / 10.0;
                [
                    format!("p{}_latency_ms", percent.to_string().replace('.', "")),
                    format!("p{percent} latency (ms)"),
                ]
            }
            ComparedFigure::DriveHarmed(id) => {
                [format!("drive_{id}_harmed_trials"), format!("trials with harm on drive {id}")]
            }
            ComparedFigure::DriveLatency(id) => {
                [format!("drive_{id}_latency_ms"), format!("mean latency on drive {id} (ms)")]
            }
            ComparedFigure::MeanRetries => both("mean_retries", "mean retries"),
            ComparedFigure::MeanTime => both("mean_time_ms", "mean time (ms)"),
            ComparedFigure::MeanAdded => both("mean_added_ms", "mean added latency (ms)"),
            ComparedFigure::Added(at) => {
                [format!("p{at}_added_ms"), format!("p{at} added latency (ms)")]
            }
            ComparedFigure::Rare => {
                [(); 2].map(|()| self.event.map(|it| it.to_string()).unwrap_or_default())
            }
        }
    }
}
