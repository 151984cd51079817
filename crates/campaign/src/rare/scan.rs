//! Scanning for routes to a rare event that do not lie in the tail of any distribution.
//!
//! A search samples the tails of each draw, which finds a dose that is too strong. It misses the
//! one block under a flaw, the one moment at which a glitch does harm, or one rare option. So each
//! drawn address and time is scanned from end to end, and each rare option is tried.

use spindlesim_algorithms::in_parallel;
use spindlesim_input::Result;

use super::Searcher;
use crate::design::options_around;
use crate::steering::Uncovered;
use crate::steering::mixture::{Lean, Way};
use crate::{Design, Trial};

/// The ordinary trials of a search cover a draw that has no more positions than this.
const FEW_POSITIONS: f64 = 200.0;
/// A scan may take this many trials, or twice as many as the campaign has if that is more.
const LEAST_ALLOWANCE: u64 = 20_000;
/// The number of unsteered trials that are run to learn which faults seldom fire.
const USUAL_TRIALS: u64 = 1_000;
/// An outcome seen in a smaller share of the trials than this is worth following up.
const UNUSUAL_SHARE: f64 = 0.005;
const MOST_LEADS_OF_A_DRAW: usize = 8;
const MOST_RARE_OPTIONS: usize = 64;

/// What the scans have turned up.
#[derive(Default)]
pub(super) struct Scans {
    /// Mixture components concentrated where something unusual happened, or on a rare option.
    pub leads: Vec<Way>,
    pub uncovered: Vec<Uncovered>,
}

/// For each drawn list that encloses variable `index`: its slot, and the draws that select it.
fn draws_around(design: &Design, index: usize) -> Vec<(usize, [f64; 2])> {
    let draws = |(list, pick): (usize, usize)| {
        let list = &design.variables[list];
        Some((list.slot, *list.option_draws().get(pick)?))
    };
    options_around(&design.variables, index).filter_map(draws).collect()
}

impl Searcher<'_> {
    pub(super) fn scan(&mut self) -> Result<Scans> {
        let (design, mut scans) = (&self.campaign.design, Scans::default());
        for (index, variable) in design.variables.iter().enumerate() {
            let is_rare = |[low, high]: &[f64; 2]| high > low && high - low < UNUSUAL_SHARE / 5.0;
            let rare = variable.option_draws().into_iter().filter(is_rare);
            scans.leads.extend(rare.take(MOST_RARE_OPTIONS).map(|draws| self.lead(index, draws)));
        }
        let wide = design.variables.iter().enumerate().filter_map(|(index, variable)| {
            Some((index, variable.positions().filter(|count| *count > FEW_POSITIONS)?))
        });
        let wide = Vec::from_iter(wide);
        if !wide.is_empty() {
            let seldom = self.seldom_fired()?;
            for (index, positions) in wide {
                self.scan_draw(index, positions, &seldom, &mut scans)?;
            }
        }
        let share = 1.0 / scans.leads.len() as f64;
        scans.leads.iter_mut().for_each(|lead| lead.share = share);
        Ok(scans)
    }

    /// A mixture component that confines variable `index` to this interval of uniform `draws`.
    fn lead(&self, index: usize, draws: [f64; 2]) -> Way {
        let (design, mut laws) = (&self.campaign.design, vec![(0.0, None); self.is_drawn.len()]);
        let own = (design.variables[index].slot, draws);
        for (slot, draws) in draws_around(design, index).into_iter().chain([own]) {
            laws[slot].1 = Some(Lean::within(draws));
        }
        Way { share: 1.0, draws: laws }
    }

    /// Runs `count` trials with draws changed by `adjust`, and collects what `look` makes of each.
    fn try_each<T: Send>(
        &mut self,
        count: u64,
        adjust: impl Fn(u64, &mut [f64]) + Sync,
        look: impl Fn(Trial) -> T + Sync,
    ) -> Result<Vec<T>> {
        let first = self.take_indices(count);
        let attempt = |number: u64| {
            let (seed, mut draws) = self.randomness(first + number);
            adjust(number, &mut draws);
            self.run(first + number, seed, &draws).map(&look)
        };
        in_parallel(0..count, attempt).into_iter().collect()
    }

    /// The faults that hardly ever fire in unsteered trials.
    fn seldom_fired(&mut self) -> Result<Vec<u16>> {
        let idle = self.try_each(USUAL_TRIALS, |_, _| (), |trial| trial.idle_faults)?;
        let mut all = idle.concat();
        all.sort_unstable();
        let is_seldom =
            |same: &&[u16]| same.len() as f64 > (1.0 - UNUSUAL_SHARE) * idle.len() as f64;
        Ok(all.chunk_by(u16::eq).filter(is_seldom).map(|same| same[0]).collect())
    }

    fn scan_draw(
        &mut self,
        index: usize,
        positions: f64,
        seldom: &[u16],
        scans: &mut Scans,
    ) -> Result<()> {
        let (design, event) = (&self.campaign.design, self.event);
        let variable = &design.variables[index];
        let count = (positions.ceil() as u64).min(LEAST_ALLOWANCE.max(2 * design.trials));
        let is_thorough = count as f64 >= positions;
        // Blocks are all alike unless a fault seldom fires, so a partial scan would add nothing.
        if variable.is_whole() && !is_thorough && seldom.is_empty() {
            return Ok(());
        }
        let (around, step) = (draws_around(design, index), 1.0 / count as f64);
        let adjust = |number: u64, draws: &mut [f64]| {
            around.iter().for_each(|(slot, [low, high])| draws[*slot] = (low + high) / 2.0);
            draws[variable.slot] = (number as f64 + 0.5) * step;
        };
        let look = |trial: Trial| {
            let has_fired = |fault: &u16| !trial.idle_faults.contains(fault);
            [event.is_reached_by(&trial), seldom.iter().any(has_fired)]
        };
        let seen = self.try_each(count, adjust, look)?;
        let mut has_leads = false;
        for sign in 0..2 {
            let at =
                Vec::from_iter((0u32..).zip(&seen).filter(|(_, it)| it[sign]).map(|(at, _)| at));
            has_leads |= !at.is_empty() && sign == 1;
            if at.len() as f64 <= (UNUSUAL_SHARE * count as f64).max(1.0) {
                let stretches = at.chunk_by(|a, b| a + 1 == *b).take(MOST_LEADS_OF_A_DRAW);
                scans.leads.extend(stretches.map(|stretch| {
                    let [first, last] = [stretch[0], stretch[stretch.len() - 1]].map(f64::from);
                    self.lead(
                        index,
                        [(first - 0.5).max(0.0) * step, ((last + 1.5) * step).min(1.0)],
                    )
                }));
            }
        }
        if !is_thorough && !has_leads {
            let chance: f64 = around.iter().map(|(_, [low, high])| high - low).product();
            scans.uncovered.push(Uncovered { variable: index, unseen_below: step * chance });
        }
        Ok(())
    }
}
