//! What differs between the results of two campaigns.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use spindlesim_drive::Settings;
use spindlesim_input::{Error, Result};
use spindlesim_supervisor::Code;
use spindlesim_timeline::{DifferenceHistogram, normal_quantile};

use crate::intervals::{Mean, Z_95, of_difference, of_paired_shares, wilson};
use crate::{Design, Estimate, Goal, OutcomeRule, Summary, Trial, Verdict};

const PERCENTILES: [u8; 3] = [50, 90, 99];
/// A percentile's interval needs this many trials beyond it.
const LEAST_BEYOND: f64 = 10.0;

/// The trials of a campaign that has been run, whether they are stored or in memory.
pub trait Finished {
    /// What messages call them.
    fn name(&self) -> String;
    /// Their campaign's plan.
    fn design(&self) -> &Design;
    /// Which of its trials they are.
    fn indices(&self) -> Range<u64>;
    /// The drive that they are of.
    fn settings(&self) -> Settings;
    /// How their outcomes were decided.
    fn rule(&self) -> OutcomeRule;
    /// Whether this release has the physics that made them.
    fn have_present_physics(&self) -> bool;
    /// Each of them in order, and then an error if any is missing.
    fn trials(&self) -> Result<Box<dyn Iterator<Item = Result<Trial>> + '_>>;
    /// What they add up to.
    fn summary(&self) -> Result<Summary>;
}

/// A figure of a campaign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ComparedFigure {
    /// The share of the trials with this outcome.
    Outcome(Verdict),
    /// The share that latched this code.
    Code(Code),
    /// The share with so many retries.
    Retries(u32),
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

impl ComparedFigure {
    /// Whether it means one thing under both rules of outcomes.
    fn is_the_same_under_any_rule(self) -> bool {
        matches!(self, Self::Retries(_) | Self::MeanRetries | Self::MeanTime)
    }
}

const MEANS: [ComparedFigure; 3] =
    [ComparedFigure::MeanRetries, ComparedFigure::MeanTime, ComparedFigure::MeanAdded];

/// How one figure differs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    /// Which figure.
    pub measure: ComparedFigure,
    /// Its value in each campaign.
    pub values: [f64; 2],
    /// The 95 % interval of the second less the first.
    pub interval: [f64; 2],
    /// Whether it is beyond chance, even with so many figures to choose from.
    pub is_clear: bool,
}

/// Two campaigns' results side by side.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// Their drives.
    pub settings: [Settings; 2],
    /// How each was judged. If by different rules, only retries and times are compared.
    pub rules: [OutcomeRule; 2],
    /// How many trials each has.
    pub trials: [u64; 2],
    /// Whether they have the same draws, and so were compared trial by trial.
    pub is_paired: bool,
    /// If so, how many trials differ in outcome, codes or retries, and the first of them.
    pub differing: Option<(u64, u64)>,
    /// The rare event, if they were steered.
    pub event: Option<Goal>,
    /// Every figure, in the order of [`ComparedFigure`].
    pub changes: Vec<Change>,
}

/// One campaign's trials.
#[derive(Default)]
struct Side {
    trials: u64,
    counts: BTreeMap<ComparedFigure, u64>,
    means: [Mean; 3],
    added: DifferenceHistogram,
}

/// What the trials with the same index have in common.
#[derive(Default)]
struct TrialPairs {
    both: BTreeMap<ComparedFigure, u64>,
    differences: [Mean; 3],
    differing: Option<(u64, u64)>,
}

fn marks(trial: &Trial) -> BTreeSet<ComparedFigure> {
    let codes = trial.codes.iter().map(|(code, _)| ComparedFigure::Code(*code));
    codes
        .chain([
            ComparedFigure::Outcome(trial.judgement.verdict),
            ComparedFigure::Retries(trial.retries),
        ])
        .collect()
}

/// In the order of [`MEANS`].
fn amounts(trial: &Trial) -> [f64; 3] {
    [trial.retries.into(), trial.time.millis(), trial.added.millis()]
}

impl Side {
    fn add(&mut self, trial: &Trial) {
        self.trials += 1;
        marks(trial).into_iter().for_each(|mark| *self.counts.entry(mark).or_default() += 1);
        self.means.iter_mut().zip(amounts(trial)).for_each(|(mean, amount)| mean.add(amount));
        self.added.add(trial.added);
    }

    fn count(&self, measure: ComparedFigure) -> u64 {
        self.counts.get(&measure).copied().unwrap_or(0)
    }

    /// A figure with its interval of `z` standard errors.
    fn figure(&self, measure: ComparedFigure, z: f64) -> (f64, [f64; 2]) {
        let trials = self.trials.max(1) as f64;
        if let Some(mean) = MEANS.iter().position(|mean| *mean == measure).map(|at| self.means[at])
        {
            return (mean.value, mean.interval(z));
        }
        let ComparedFigure::Added(percent) = measure else {
            return (
                self.count(measure) as f64 / trials,
                wilson(self.count(measure), self.trials, z),
            );
        };
        let (share, at) = (f64::from(percent) / 100.0, |share: f64| {
            self.added.percentile(100.0 * share).millis()
        });
        let reach = z * (share * (1.0 - share) / trials).sqrt() + 1.0 / trials;
        (at(share), [at(share - reach), at(share + reach)])
    }
}

impl TrialPairs {
    fn add(&mut self, first: &Trial, second: &Trial) {
        let (before, after) = (marks(first), marks(second));
        before.intersection(&after).for_each(|mark| *self.both.entry(*mark).or_default() += 1);
        if before != after {
            self.differing.get_or_insert((0, first.index)).0 += 1;
        }
        let differences = amounts(second).into_iter().zip(amounts(first)).map(|(b, a)| b - a);
        self.differences.iter_mut().zip(differences).for_each(|(mean, change)| mean.add(change));
    }

    /// A percentile has no interval from pairs.
    fn interval(&self, sides: &[Side; 2], measure: ComparedFigure, z: f64) -> Option<[f64; 2]> {
        if let Some(at) = MEANS.iter().position(|mean| *mean == measure) {
            return Some(self.differences[at].interval(z));
        }
        let both = self.both.get(&measure).copied().unwrap_or(0);
        let alone = sides.each_ref().map(|side| side.count(measure) - both);
        (!matches!(measure, ComparedFigure::Added(_)))
            .then(|| of_paired_shares(alone, sides[0].trials, z))
    }
}

fn have_same_draws([first, second]: [&dyn Finished; 2]) -> bool {
    let key = |results: &dyn Finished| {
        let design = results.design();
        let names = Vec::from_iter(design.variables.iter().map(|it| it.name.clone()));
        (design.seed, results.indices(), names)
    };
    key(first) == key(second)
}

fn excludes_zero([low, high]: [f64; 2]) -> bool {
    low > 0.0 || high < 0.0
}

/// Compares two campaigns' results, in memory that does not grow with them.
pub fn compare(results: [&dyn Finished; 2]) -> Result<Comparison> {
    if results.iter().any(|results| results.design().steering.is_some()) {
        return compare_rare(results);
    }
    let (mut sides, mut pairs) =
        (<[Side; 2]>::default(), have_same_draws(results).then(TrialPairs::default));
    let mut seconds = results[1].trials()?;
    for first in results[0].trials()? {
        let (first, second) = (first?, seconds.next().transpose()?);
        sides[0].add(&first);
        if let Some(second) = &second {
            sides[1].add(second);
            pairs.iter_mut().for_each(|pairs| pairs.add(&first, second));
        }
    }
    seconds.try_for_each(|trial| trial.map(|trial| sides[1].add(&trial)))?;
    let (rules, mut changes) = (results.map(Finished::rule), changes(&sides, pairs.as_ref()));
    let has_one_rule = rules[0] == rules[1];
    changes.retain(|change| has_one_rule || change.measure.is_the_same_under_any_rule());
    Ok(Comparison {
        settings: results.map(Finished::settings),
        rules,
        trials: sides.each_ref().map(|side| side.trials),
        is_paired: pairs.is_some(),
        differing: pairs.as_ref().and_then(|pairs| pairs.differing).filter(|_| has_one_rule),
        event: None,
        changes,
    })
}

fn changes(sides: &[Side; 2], pairs: Option<&TrialPairs>) -> Vec<Change> {
    let fewest = sides[0].trials.min(sides[1].trials) as f64;
    let has_room = |percent: &u8| fewest * f64::from(100 - percent) / 100.0 >= LEAST_BEYOND;
    let mut measures: BTreeSet<ComparedFigure> =
        sides.iter().flat_map(|side| side.counts.keys().copied()).collect();
    measures.extend(MEANS.into_iter().filter(|_| fewest >= LEAST_BEYOND));
    measures.extend(PERCENTILES.into_iter().filter(has_room).map(ComparedFigure::Added));
    // Bonferroni's: chance alone makes any of them clear less than once in twenty comparisons.
    let strict = normal_quantile(1.0 - 0.025 / measures.len().max(1) as f64);
    measures.extend(Verdict::ALL.map(ComparedFigure::Outcome));
    let change = |measure: ComparedFigure| {
        let figures = |z| sides.each_ref().map(|side| side.figure(measure, z));
        let interval = |z| {
            let paired = pairs.and_then(|pairs| pairs.interval(sides, measure, z));
            paired.unwrap_or_else(|| of_difference(figures(z)))
        };
        let values = figures(Z_95).map(|(value, _)| value);
        Change {
            measure,
            values,
            interval: interval(Z_95),
            is_clear: excludes_zero(interval(strict)),
        }
    };
    measures.into_iter().map(change).collect()
}

fn compare_rare(results: [&dyn Finished; 2]) -> Result<Comparison> {
    if results[0].rule() != results[1].rule() {
        let old = results[usize::from(results[0].rule() == OutcomeRule::Host)].name();
        return Err(Error::new(format!(
            "{old} was judged by the old rule, so its event is another"
        ))
        .help("run its campaign again with this release"));
    }
    let summaries = [results[0].summary()?, results[1].summary()?];
    let estimates: [&Estimate; 2] = match summaries.each_ref().map(|summary| summary.rare.as_ref())
    {
        [Some(first), Some(second)] if first.event == second.event => [first, second],
        _ => {
            let [first, second] = results.map(|results| results.name());
            return Err(Error::new(format!(
                "{first} and {second} were not steered towards the same event"
            ))
            .help("run both with the same --rare, or both without"));
        }
    };
    let figures = estimates.map(|estimate| (estimate.probability(), estimate.interval()));
    let (values, interval) = (figures.map(|(value, _)| value), of_difference(figures));
    Ok(Comparison {
        settings: results.map(Finished::settings),
        rules: results.map(Finished::rule),
        trials: summaries.each_ref().map(|summary| summary.trials),
        is_paired: false,
        differing: None,
        event: Some(estimates[0].event),
        changes: vec![Change {
            measure: ComparedFigure::Rare,
            values,
            interval,
            is_clear: excludes_zero(interval),
        }],
    })
}
