//! How importance sampling moves a campaign's draws towards a rare event.

pub(crate) mod mixture;

pub(crate) use self::mixture::{Lean, Mixture, Way};
use crate::Goal;

/// The importance-sampling proposal that steers a campaign's draws towards an event.
#[derive(Clone, Debug, PartialEq)]
pub struct Steering {
    /// The event whose probability is estimated.
    pub event: Goal,
    /// The trials that the search took.
    pub search_trials: u64,
    /// The search's own estimate of the probability, or zero if it had too few hits.
    pub(crate) first_estimate: f64,
    pub(crate) mixture: Mixture,
    pub(crate) uncovered: Vec<Uncovered>,
}

/// A drawn address or time that has more values than the scan could try.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Uncovered {
    /// Its index among the variables.
    pub variable: usize,
    /// The greatest probability of a route to the event that lies between the values tried.
    pub unseen_below: f64,
}

impl Steering {
    /// The uniform draws that the trial with `seed` takes instead of `draws`.
    pub(crate) fn steer(&self, seed: u64, draws: &[f64]) -> Vec<f64> {
        mixture::uniform(&self.mixture.place(seed, draws))
    }
}
