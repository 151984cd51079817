//! Judging limits over many trials, in memory that does not grow with their number.

mod suspects;
mod tally;

use std::collections::BTreeMap;

use spindlesim_algorithms::sort_by;
use spindlesim_scenario::Method;

use self::tally::BoundTally;
use crate::{
    Design, Estimate, Influence, Judged, Limit, NamedValues, Trial, WorstTrial, idle_faults,
};

/// The running count of a file's trials against its limits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Judge {
    /// For each limit, for each of its bounds, for each corner.
    tallies: Vec<Vec<Vec<BoundTally>>>,
    /// Whether a broken expectation fails each limit on a share. A campaign reports those by itself.
    guards_shares: bool,
    /// The first trial that broke an expectation.
    first_broken: Option<u64>,
}

/// The variables of trial `index` that are swept, or else those that are drawn.
fn values_of(design: &Design, index: u64, are_swept: bool) -> NamedValues {
    let wanted = design.values_in(index).filter(|(it, _)| it.points().is_some() == are_swept);
    wanted.map(|(variable, value)| (variable.name.clone(), variable.label(value))).collect()
}

impl Judge {
    /// For a campaign, which pools the commands of all its trials unless a limit has a `yield`.
    pub fn of_campaign(design: &Design) -> Self {
        Self::new(design, 1, |limit| matches!(limit.kind.method, Method::Rig(_)))
    }

    /// For a budget, which holds each unit at each corner to each limit.
    pub(crate) fn of_budget(design: &Design) -> Self {
        let judge = Self::new(design, design.grid_points() as usize, |limit| limit.event.is_none());
        Self { guards_shares: true, ..judge }
    }

    fn new(design: &Design, corners: usize, binds_each: fn(&Limit) -> bool) -> Self {
        let of_limit = |limit: &Limit| {
            let least_yield = limit.least_yield.or(binds_each(limit).then_some(1.0));
            let of_bound = |bound: &_| vec![BoundTally::new(*bound, least_yield); corners];
            limit.bounds.iter().map(of_bound).collect()
        };
        Self { tallies: design.limits.iter().map(of_limit).collect(), ..Self::default() }
    }

    /// Counts `trial`. Trials must come in the order of their indices.
    pub fn add(&mut self, design: &Design, trial: &Trial) {
        self.first_broken = self.first_broken.or((!trial.passed).then_some(trial.index));
        for (at, (limit, tallies)) in design.limits.iter().zip(&mut self.tallies).enumerate() {
            let Some(reading) = limit.reading_in(at, trial) else { continue };
            for corners in tallies {
                let corner = (trial.index % corners.len() as u64) as usize;
                corners[corner].add(&design.variables, trial, &trial.taken[at], &reading);
            }
        }
    }

    /// Each bound of each limit. If the trials were steered, their shares come from `estimate`.
    pub fn judged(&self, design: &Design, estimate: Option<&Estimate>) -> Vec<Judged> {
        let bounds = self
            .tallies
            .iter()
            .enumerate()
            .flat_map(|(at, bounds)| bounds.iter().map(move |corners| (at, corners)));
        let judge = |(at, tallies): (usize, &Vec<BoundTally>)| {
            let mut corners = Vec::from_iter(tallies.iter().map(|it| judge_corner(design, at, it)));
            let limit = &design.limits[at];
            let mut whole = worst_of(limit, &corners).clone();
            let fired = tallies.iter().filter_map(|tally| tally.fired).max();
            whole.trouble = whole.trouble.or(self.trouble_of_all(limit, fired));
            if corners.len() > 1 {
                (0..)
                    .zip(&mut corners)
                    .for_each(|(index, it)| it.corner = values_of(design, index, true));
                whole.corner = worst_of(limit, &corners).corner.clone();
                whole.influences.extend(sweeps_influences(&corners, &tallies[0]));
                whole.corners = corners;
            }
            sort_by(&mut whole.influences, |a, b| b.effect.total_cmp(&a.effect));
            estimate.into_iter().for_each(|estimate| take_estimate(&mut whole, estimate));
            whole
        };
        bounds.map(judge).collect()
    }

    /// Why `limit` cannot be trusted at any corner, given whether its faults have `fired`.
    fn trouble_of_all(&self, limit: &Limit, fired: Option<bool>) -> Option<String> {
        if limit.event.is_none() {
            return idle_faults(fired);
        }
        let broken = self.first_broken.filter(|_| self.guards_shares);
        let idle = idle_faults(fired).map(|_| "no fault fired".to_owned());
        broken.map(|index| format!("trial {index} broke an expectation")).or(idle)
    }
}

fn judge_corner(design: &Design, at: usize, tally: &BoundTally) -> Judged {
    let (Limit { name, kind, .. }, (value, trouble)) = (&design.limits[at], tally.figure());
    let worst = tally
        .worst()
        .map(|worst| WorstTrial { draws: values_of(design, worst.index, false), ..worst });
    Judged {
        limit: at,
        name: name.clone(),
        kind,
        bound: tally.bound,
        value,
        trouble,
        worst,
        evidence: design.has_units.then(|| tally.evidence(&design.variables)),
        corner: Vec::new(),
        corners: Vec::new(),
        influences: tally.suspects.influences(&design.variables),
    }
}

/// How far each swept variable moves the mean of the figures at `corners`.
fn sweeps_influences(corners: &[Judged], tally: &BoundTally) -> Vec<Influence> {
    let influence = |(at, (variable, _)): (usize, &(String, String))| {
        let mut sums = BTreeMap::<&str, [f64; 2]>::new();
        // A corner with trouble may have no figure at all.
        for corner in corners.iter().filter(|it| it.trouble.is_none()) {
            let [sum, count] = sums.entry(&corner.corner[at].1).or_default();
            (*sum, *count) = (*sum + tally.signed(corner.value), *count + 1.0);
        }
        let means = || sums.iter().map(|(value, [sum, count])| (sum / count, *value));
        let (worst, value) = means().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let effect = worst - means().fold(worst, |best, (mean, _)| mean.min(best));
        let worst_when = value.to_owned();
        (effect > 0.0).then(|| Influence { variable: variable.clone(), effect, worst_when })
    };
    corners[0].corner.iter().enumerate().filter_map(influence).collect()
}

/// Of `corners`, which is not empty, the first of those that are furthest from holding `limit`.
fn worst_of<'a>(limit: &Limit, corners: &'a [Judged]) -> &'a Judged {
    let rank = |it: &Judged| {
        (it.holds(), limit.least_yield.and(it.yield_share()), it.trouble.is_none(), it.margin())
    };
    corners.iter().fold(&corners[0], |worst, it| if rank(it) < rank(worst) { it } else { worst })
}

/// The share of steered trials is no probability, but their weights give one.
fn take_estimate(judged: &mut Judged, estimate: &Estimate) {
    let [low, high] = estimate.interval();
    judged.influences.clear();
    judged.value = 100.0 * estimate.probability();
    judged.trouble =
        estimate.doubt().map(|doubt| format!("the estimate has not converged: {doubt}"));
    if let Some(evidence) = &mut judged.evidence {
        let is_inside = (low..=high).contains(&(judged.bound.limit / 100.0));
        let ratio = (high - low) / 2.0 / (estimate.probability() - judged.bound.limit / 100.0);
        let needed = Some(evidence.trials as f64 * ratio * ratio).filter(|it| it.is_finite());
        evidence.enough = if is_inside {
            Err(needed.map(|it| evidence.trials.max(it as u64) + 1))
        } else {
            Ok(())
        };
        evidence.spread.clear();
        (evidence.interval, evidence.culprit) = (Some([low, high]), None);
    }
}
