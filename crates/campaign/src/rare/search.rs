//! The adaptive search for the region of the draws in which a rare event lies.
//!
//! The first round samples far into the tails. Each later round also samples near the closest
//! trials so far. A trial is weighted against the mixture of all the rounds' proposals.

use std::ops::Range;

use spindlesim_input::Result;

use super::fit::{effective_count, ways_around, ways_through};
use crate::steering::mixture::{Lean, Mixture, Way, log_sum};

const ROUND: u64 = 1_000;
const LEAST_ROUNDS: usize = 5;
/// A search goes on for this many rounds after its last progress, whatever its allowance.
const PATIENCE: usize = 12;
const MOST_ROUNDS: usize = 1_000;
/// Until the event is reached, this many trials are enough to fit an intermediate level.
const MOST_KEPT: usize = 1_500;
/// An intermediate level that is this likely is too common to lead towards a rare event.
const COMMON: f64 = 0.2;
/// The search ends once its hits have this effective sample size.
const ENOUGH_HITS: f64 = 400.0;
/// Weights are tempered up to this effective sample size, so that no one trial decides a fit.
const FLATTEST_COUNT: f64 = 120.0;
/// A draw matters to the event if components with this share of the trials bias it strongly.
const LEAST_SHARE_OF_WAYS: f64 = 0.3;

/// How near a trial came to the event. Greater is nearer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Closeness(pub [u32; 3]);

impl Closeness {
    pub(super) const REACHED: Self = Self([u32::MAX; 3]);
}

pub(super) struct Found {
    /// The mixture components fitted to the event, or to the trials that came nearest to it.
    pub ways: Vec<Way>,
    pub trials: u64,
    /// The probability of the event; zero if no trial had it.
    pub probability: f64,
    /// Whether there were enough hits to rely on `probability`.
    pub is_known: bool,
}

impl Found {
    pub(super) fn is_reached(&self) -> bool {
        self.probability > 0.0
    }

    /// Whether the event has been found to depend on the draw in `slot`.
    pub(super) fn depends_on(&self, slot: usize) -> bool {
        let is_marked = |way: &&Way| way.draws[slot].1.is_some_and(Lean::is_marked);
        let share: f64 = self.ways.iter().filter(is_marked).map(|way| way.share).sum();
        self.is_reached() && share > LEAST_SHARE_OF_WAYS
    }
}

/// The proposal for the campaign's own trials, from all that its searches have `found`. Half the
/// weight follows each search's probability and half is even, so unlikely routes are measured too.
pub(super) fn counting_mixture(found: &[Found], is_drawn: &[bool]) -> Mixture {
    let reached = Vec::from_iter(found.iter().filter(|found| found.is_reached()));
    if reached.is_empty() {
        return Plan::SEEKING.mixture(&found[0].ways, is_drawn);
    }
    let (total, mut ways) = (reached.iter().map(|it| it.probability).sum::<f64>(), Vec::new());
    for found in &reached {
        let share = (found.probability / total + 1.0 / reached.len() as f64) / 2.0;
        ways.extend(found.ways.iter().map(|way| Way { share: way.share * share, ..way.clone() }));
    }
    Plan::COUNTING.mixture(&ways, is_drawn)
}

/// The shares of a round's trials that use: the fitted components; those with some draws widened;
/// the unbiased distribution with some draws widened; and the unbiased distribution.
#[derive(Clone, Copy)]
struct Plan([f64; 4]);

impl Plan {
    const SEEKING: Self = Self([0.1, 0.45, 0.4, 0.05]);
    const REFINING: Self = Self([0.45, 0.2, 0.3, 0.05]);
    const COUNTING: Self = Self([0.65, 0.15, 0.1, 0.1]);

    fn mixture(self, fitted: &[Way], is_drawn: &[bool]) -> Mixture {
        let Self([following, straying, roaming, keeping]) = self;
        let plain = Way { share: 1.0, draws: vec![(0.0, None); is_drawn.len()] };
        let roam = |way: &Way, share: f64, chance: f64| {
            let draw = |(&(_, lean), &drawn)| (if drawn { chance } else { 0.0 }, lean);
            Way {
                share: way.share * share,
                draws: way.draws.iter().zip(is_drawn).map(draw).collect(),
            }
        };
        // An event may need one draw to be extreme and the others usual, or all to be extreme.
        let few = (1.5 / is_drawn.iter().filter(|drawn| **drawn).count() as f64).min(0.3);
        let mut ways = vec![roam(&plain, keeping, 0.0)];
        ways.extend([few, 0.55, 0.95].map(|chance| roam(&plain, roaming / 3.0, chance)));
        for way in fitted {
            ways.extend([roam(way, following, 0.0), roam(way, straying, few)]);
        }
        let total: f64 = ways.iter().map(|way| way.share).sum();
        ways.iter_mut().for_each(|way| way.share /= total);
        Mixture(ways)
    }
}

/// The trials that have come nearest.
#[derive(Default)]
struct Nearest {
    closeness: Closeness,
    /// The round that first reached this closeness.
    since: usize,
    places: Vec<Vec<f64>>,
    /// For each point, the logarithm of its density ratios summed over all the rounds' proposals.
    gains: Vec<f64>,
}

impl Nearest {
    fn is_reached(&self) -> bool {
        self.closeness == Closeness::REACHED
    }

    /// Whether this is an intermediate level for which enough trials have been kept.
    fn is_full(&self) -> bool {
        !self.is_reached() && self.places.len() >= MOST_KEPT
    }

    /// Adds the trials that the last of `rounds` has `tried`, and updates the earlier weights.
    fn learn(&mut self, rounds: &[Mixture], tried: Vec<(Vec<f64>, Closeness)>) {
        let closeness = tried.iter().map(|(_, closeness)| *closeness).max().unwrap_or_default();
        if closeness > self.closeness {
            *self = Self { closeness, since: rounds.len(), ..Self::default() };
        }
        if self.is_full() {
            return;
        }
        for (place, gain) in self.places.iter().zip(&mut self.gains) {
            *gain = log_sum(
                rounds.last().map(|round| round.log_gain(place)).into_iter().chain([*gain]),
            );
        }
        for (place, closeness) in tried {
            if closeness == self.closeness {
                self.gains.push(log_sum(rounds.iter().map(|round| round.log_gain(&place))));
                self.places.push(place);
            }
        }
    }

    fn probability(&self) -> f64 {
        self.gains.iter().map(|gain| libm::exp(-gain)).sum::<f64>() / ROUND as f64
    }

    fn effective_count(&self) -> f64 {
        effective_count(&weights(&self.gains, 1.0))
    }

    fn ways(&self, is_drawn: &[bool]) -> Vec<Way> {
        ways_through(&self.places, &flattened(&self.gains), is_drawn)
    }
}

/// Searches for `allowance` trials, or longer while it is coming nearer. Only the draws that
/// `is_drawn` marks are steered, and every round also follows the `leads`. `attempt` runs the trials
/// with these indices under a mixture, and gives their places and closeness.
pub(super) fn search(
    is_drawn: &[bool],
    leads: &[Way],
    allowance: u64,
    mut attempt: impl FnMut(&Mixture, Range<u64>) -> Result<Vec<(Vec<f64>, Closeness)>>,
) -> Result<Found> {
    let (mut rounds, mut nearest, mut fitted) = (Vec::new(), Nearest::default(), Vec::new());
    let mut mixture = Plan::SEEKING.mixture(leads, is_drawn);
    loop {
        let trials = (rounds.len() as u64 + 1) * ROUND;
        let tried = attempt(&mixture, trials - ROUND..trials)?;
        rounds.push(mixture);
        nearest.learn(&rounds, tried);
        let is_step = nearest.is_reached() || nearest.probability() < COMMON;
        if is_step && !nearest.is_full() {
            fitted = nearest.ways(is_drawn);
        }
        let is_known = nearest.is_reached() && nearest.effective_count() >= ENOUGH_HITS;
        let is_spent = trials >= allowance && rounds.len() >= nearest.since + PATIENCE;
        if is_known && rounds.len() >= LEAST_ROUNDS || is_spent || rounds.len() == MOST_ROUNDS {
            let probability = if nearest.is_reached() { nearest.probability() } else { 0.0 };
            return Ok(Found { ways: fitted, trials, probability, is_known });
        }
        let mut ways = [&fitted, leads].concat();
        if is_step && nearest.effective_count() < FLATTEST_COUNT / 10.0 {
            ways.extend(ways_around(&nearest.places, &weights(&nearest.gains, 1.0), is_drawn));
        }
        mixture = if nearest.is_reached() { Plan::REFINING } else { Plan::SEEKING }
            .mixture(&ways, is_drawn);
    }
}

/// The importance weights for the log density ratios `gains`, to `power`, scaled to a peak of 1.
fn weights(gains: &[f64], power: f64) -> Vec<f64> {
    let least = gains.iter().copied().fold(f64::INFINITY, f64::min);
    gains.iter().map(|gain| libm::exp(power * (least - gain))).collect()
}

fn flattened(gains: &[f64]) -> Vec<f64> {
    let wanted = FLATTEST_COUNT.min(gains.len() as f64 / 3.0);
    let powers = (0..40).map(|step| libm::pow(0.8, step.into()));
    let mut tries = powers.map(|power| weights(gains, power));
    tries.find(|weights| effective_count(weights) >= wanted).unwrap_or_else(|| weights(gains, 0.0))
}

#[cfg(test)]
mod tests {
    use spindlesim_timeline::{Purpose, stream, unit_interval};

    use super::*;
    use crate::steering::mixture::uniform;

    /// Checks the estimate from 4,000 trials of `draws` variables against `truth`.
    #[track_caller]
    fn assert_found(draws: usize, truth: f64, closeness: impl Fn(&[f64]) -> Closeness) {
        let mut random = stream(1, Purpose::Search);
        let mut attempt = |mixture: &Mixture, indices: Range<u64>| {
            let trial = |index| {
                let draws = Vec::from_iter((0..draws).map(|_| unit_interval(&mut random)));
                let place = mixture.place(index, &draws);
                (place.clone(), closeness(&place))
            };
            Ok(indices.map(trial).collect::<Vec<_>>())
        };
        let is_drawn = vec![true; draws];
        let found = search(&is_drawn, &[], 100_000, &mut attempt).unwrap();
        let mixture = counting_mixture(&[found], &is_drawn);
        let trials = attempt(&mixture, 100_000..104_000).unwrap();
        let hits = trials.iter().filter(|(_, closeness)| *closeness == Closeness::REACHED);
        let sum: f64 = hits.map(|(place, _)| libm::exp(-mixture.log_gain(place))).sum();
        let ratio = sum / 4000.0 / truth;
        assert!((0.87..1.15).contains(&ratio), "{ratio}");
    }

    fn only_if(is_reached: bool) -> Closeness {
        if is_reached { Closeness::REACHED } else { Closeness::default() }
    }

    fn is_within(z: f64, from: f64) -> bool {
        (from..from + 1e-3).contains(&uniform(&[z])[0])
    }

    // The normal tail is 9.866e-10 beyond 6 sigma, 1e-6 beyond 4.7534 and 1e-3 beyond 3.0902.

    #[test]
    fn one_tail_is_found_among_few_draws_or_many() {
        assert_found(1, 9.866e-10, |z| only_if(z[0] > 6.0));
        assert_found(20, 9.866e-10, |z| only_if(z[7] < -6.0));
    }

    #[test]
    fn a_slant_and_a_corner_are_found() {
        assert_found(6, 9.866e-10, |z| only_if(z[..4].iter().sum::<f64>() > 12.0));
        assert_found(5, 1e-9, |z| only_if(z[..3].iter().all(|z| *z > 3.0902)));
    }

    #[test]
    fn four_separate_tails_are_found() {
        assert_found(3, 4.0 * 9.866e-10, |z| only_if(z[0].abs() > 6.0 || z[2].abs() > 6.0));
    }

    #[test]
    fn a_narrow_window_in_a_tail_is_found() {
        assert_found(2, 1e-9, |z| only_if(is_within(z[0], 0.3) && z[1] > 4.7534));
    }

    #[test]
    fn three_narrow_windows_are_found_by_the_steps_on_the_way() {
        assert_found(3, 1e-9, |z| match z.iter().take_while(|z| is_within(**z, 0.6)).count() {
            3 => Closeness::REACHED,
            steps => Closeness([steps as u32; 3]),
        });
    }
}
