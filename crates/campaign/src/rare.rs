//! Estimating a tiny probability by importance sampling.
//!
//! Searches find the region of the draws in which the event lies. The campaign's trials are then
//! drawn mostly there ("steered"), and each is weighted by its likelihood ratio. The proposal is
//! fixed before the first trial, so a trial still depends only on its index.

mod fit;
mod scan;
mod search;

use spindlesim_algorithms::in_parallel;
use spindlesim_input::{Error, Result};
use spindlesim_timeline::Purpose;

use self::search::{Closeness, Found, counting_mixture, search};
use crate::steering::{Mixture, Steering, Way, mixture};
use crate::{Campaign, Goal, Trial, Verdict};

/// Ranks a trial that missed the event by its verdict, then its retries, then the faults fired.
fn closeness(event: Goal, trial: &Trial) -> Closeness {
    if event.is_reached_by(trial) {
        return Closeness::REACHED;
    }
    let verdict = match event {
        Goal::Code(_) => trial.judgement.verdict.min(Verdict::Recovered),
        Goal::AtLeast(wanted) | Goal::Outcome(wanted) => trial.judgement.verdict.min(wanted),
    };
    Closeness([verdict as u32, trial.retries, u32::MAX - trial.idle_faults.len() as u32])
}

/// The most searches for further routes to the event, after the first search.
const MOST_FURTHER_SEARCHES: usize = 4;

/// Runs the trials that look for an event, each with randomness of its own.
struct Searcher<'a> {
    campaign: &'a Campaign,
    event: Goal,
    on_each: &'a (dyn Fn() + Sync),
    /// For each slot of a trial's random numbers, whether its variable is drawn rather than swept.
    is_drawn: Vec<bool>,
    trials: u64,
}

impl Searcher<'_> {
    /// Sets aside `count` trials, and gives the index of the first.
    fn take_indices(&mut self, count: u64) -> u64 {
        self.trials += count;
        self.trials - count
    }

    fn randomness(&self, index: u64) -> (u64, Vec<f64>) {
        self.campaign.design.randomness(Purpose::Search, index)
    }

    fn run(&self, index: u64, seed: u64, draws: &[f64]) -> Result<Trial> {
        let design = &self.campaign.design;
        // The seed also serves to pick a random point of the sweep's grid.
        let values = design.picked_only(design.values_of(draws, seed));
        let trial = self.campaign.try_out(index, seed, values);
        (self.on_each)();
        trial.map_err(|error| error.within("in the search for the event"))
    }

    fn search(&mut self, may_steer: &[bool], leads: &[Way], allowance: u64) -> Result<Found> {
        let attempt = |mixture: &Mixture, index: u64| {
            let (seed, draws) = self.randomness(self.trials + index);
            let place = mixture.place(seed, &draws);
            let trial = self.run(index, seed, &mixture::uniform(&place))?;
            Ok((place, closeness(self.event, &trial)))
        };
        let found = search(may_steer, leads, allowance, |mixture, indices| {
            in_parallel(indices, |index| attempt(mixture, index)).into_iter().collect()
        })?;
        self.take_indices(found.trials);
        Ok(found)
    }

    /// A search follows the first route to the event that it finds. Each further search leaves the
    /// draws of the known routes unbiased, so that it can find a route through the others.
    fn search_further(&mut self, found: &mut Vec<Found>, mut leads: &[Way]) -> Result<()> {
        let mut last_steered = self.is_drawn.clone();
        for _ in 0..MOST_FURTHER_SEARCHES {
            let is_open = |(slot, is_drawn): (usize, &bool)| {
                leads.iter().any(|lead| lead.draws[slot].1.is_some())
                    || *is_drawn && !found.iter().any(|found| found.depends_on(slot))
            };
            let may_steer = Vec::from_iter(self.is_drawn.iter().enumerate().map(is_open));
            if leads.is_empty() && (may_steer == last_steered || !may_steer.contains(&true)) {
                break;
            }
            found.push(self.search(&may_steer, std::mem::take(&mut leads), 0)?);
            last_steered = may_steer;
        }
        Ok(())
    }
}

impl Campaign {
    /// Searches for `event`, and steers every trial towards it. `on_each` is told of each trial of
    /// the search.
    pub fn steer_towards(&mut self, event: Goal, on_each: &(dyn Fn() + Sync)) -> Result<()> {
        let design = &self.design;
        if let Some(limit) =
            design.limits.iter().find(|limit| limit.event != Some(event) || limit.drive.is_some())
        {
            let error = limit
                .node
                .error(format!("trials that are steered towards {event} cannot judge this limit"));
            return Err(
                error.help("leave out --rare, or keep only limits on the share of that event")
            );
        }
        let mut is_drawn = vec![false; design.randomness(Purpose::Search, 0).1.len()];
        let drawn = design.variables.iter().filter(|variable| variable.points().is_none());
        drawn.for_each(|variable| is_drawn[variable.slot] = true);
        if !is_drawn.contains(&true) {
            return Err(Error::new("--rare steers a campaign's draws, and this one has none")
                .help("draw its doses and moments with `uniform`, `log_uniform`, `normal` or `choice`"));
        }
        let mut searcher =
            Searcher { campaign: self, event, on_each, is_drawn: is_drawn.clone(), trials: 0 };
        let mut found = vec![searcher.search(&is_drawn, &[], design.trials / 2)?];
        let mut scans = searcher.scan()?;
        searcher.search_further(&mut found, &scans.leads)?;
        let is_on_a_way = |slot: usize| found.iter().any(|found| found.depends_on(slot));
        scans.uncovered.retain(|it| !is_on_a_way(design.variables[it.variable].slot));
        let known = found.iter().filter(|found| found.is_known);
        self.design.steering = Some(Steering {
            event,
            search_trials: searcher.trials,
            first_estimate: known.map(|found| found.probability).fold(0.0, f64::max),
            mixture: counting_mixture(&found, &is_drawn),
            uncovered: scans.uncovered,
        });
        Ok(())
    }
}
