//! The running count of the trials at one corner against one bound.

use spindlesim_scenario::{Bound, Reading};
use spindlesim_timeline::{DifferenceHistogram, TimeDifference};

use super::suspects::Suspects;
use crate::intervals::GroupedShare;
use crate::{Evidence, Taken, Trial, Variable, WorstTrial};

/// Figures are kept in a histogram of times, with so many nanoseconds to their unit.
const NANOS_PER_UNIT: f64 = 1e6;
const SPREAD_BINS: usize = 24;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct BoundTally {
    pub bound: Bound,
    /// The share of the trials that must meet it. With none, their readings are pooled.
    least_yield: Option<f64>,
    trials: u64,
    troubled: u64,
    misses: u64,
    /// Whether any fault has fired, if there are faults.
    pub fired: Option<bool>,
    pooled: Option<Reading>,
    /// The trials that meet it; or if they are pooled, the commands or the trials that count against it.
    share: GroupedShare,
    /// The badness of each trial that had no trouble.
    badness: DifferenceHistogram,
    /// The worst of those trials, as its badness and its index.
    worst: Option<(f64, u64)>,
    /// The first trial with trouble: its index, its figure and its trouble.
    first_troubled: Option<(u64, f64, String)>,
    /// The greatest badness of any trial, with or without trouble.
    greatest_badness: f64,
    pub suspects: Suspects,
}

impl BoundTally {
    pub(super) fn new(bound: Bound, least_yield: Option<f64>) -> Self {
        Self {
            bound,
            least_yield,
            trials: 0,
            troubled: 0,
            misses: 0,
            fired: None,
            pooled: None,
            share: GroupedShare::default(),
            badness: DifferenceHistogram::default(),
            worst: None,
            first_troubled: None,
            greatest_badness: f64::NEG_INFINITY,
            suspects: Suspects::default(),
        }
    }

    /// Turns a figure into a badness, of which more is worse, or back.
    pub(super) fn signed(&self, value: f64) -> f64 {
        if self.bound.is_floor() { -value } else { value }
    }

    pub(super) fn add(
        &mut self,
        variables: &[Variable],
        trial: &Trial,
        taken: &Taken,
        reading: &Reading,
    ) {
        let Bound { statistic, limit } = self.bound;
        let value = reading.figure(statistic);
        self.greatest_badness = self.greatest_badness.max(self.signed(value));
        if let Some(trouble) = &taken.trouble {
            self.troubled += 1;
            self.first_troubled.get_or_insert_with(|| (trial.index, value, trouble.clone()));
        }
        // A pooled figure has the commands that failed in it, and other limits are for those.
        let is_sound = taken.trouble.is_none() || self.least_yield.is_none();
        let (is_met, badness) =
            (is_sound && self.bound.admits(value), is_sound.then(|| self.signed(value)));
        (self.trials, self.misses) = (self.trials + 1, self.misses + u64::from(!is_met));
        self.fired = self.fired.max(taken.fired);
        self.suspects.add(variables, &trial.values, !is_met, badness);
        if let Some(badness) = badness {
            self.badness.add(TimeDifference::from_nanos((badness * NANOS_PER_UNIT) as i64));
            self.worst =
                self.worst.filter(|(worst, _)| *worst >= badness).or(Some((badness, trial.index)));
        }
        if self.least_yield.is_some() {
            return self.share.add([is_met.into(), 1]);
        }
        reading
            .against(statistic, limit)
            .into_iter()
            .for_each(|(counts, _)| self.share.add(counts));
        match &mut self.pooled {
            Some(pooled) => pooled.merge(reading),
            empty => *empty = Some(reading.clone()),
        }
    }

    /// The figure to hold against the bound, and why it cannot be trusted.
    pub(super) fn figure(&self) -> (f64, Option<String>) {
        let Some(least_yield) = self.least_yield.filter(|_| self.trials > 0) else {
            let value = self.pooled.as_ref().map(|pooled| pooled.figure(self.bound.statistic));
            return value.map_or((0.0, Some("there was nothing to measure".to_owned())), |value| {
                (value, self.trouble(self.trials - 1))
            });
        };
        let spare = ((1.0 - least_yield) * self.trials as f64 + 1e-6) as u64;
        let spare = spare.min(self.trials - 1);
        let worst = self.worst.map(|(badness, _)| self.signed(badness));
        let Some(passed_over) = spare.checked_sub(self.troubled).filter(|count| *count > 0) else {
            let trouble = self.trouble(spare);
            let sound = worst.filter(|_| trouble.is_none());
            return (sound.unwrap_or(self.signed(self.greatest_badness)), trouble);
        };
        let sound = self.badness.count() as f64;
        let percent = 100.0 * (sound - passed_over as f64 - 0.5) / sound;
        let badness = self.badness.percentile(percent).nanos() as f64 / NANOS_PER_UNIT;
        // The histogram rounds and the count is exact, so the count says which side of the bound it is.
        let edge = self.signed(self.bound.limit);
        (
            self.signed(if self.misses <= spare {
                badness.min(edge)
            } else {
                badness.max(edge + 1e-6)
            }),
            None,
        )
    }

    /// What the trouble is, if more trials have it than are `spare`.
    fn trouble(&self, spare: u64) -> Option<String> {
        let (index, _, why) = self.first_troubled.as_ref().filter(|_| self.troubled > spare)?;
        Some(match self.trials {
            1 => why.clone(),
            all => {
                format!("{} of {all} trials had trouble; in trial {index}, {why}", self.troubled)
            }
        })
    }

    /// The trial that came out worst, without its draws. Where a share has no hit, none did.
    pub(super) fn worst(&self) -> Option<WorstTrial> {
        if matches!(self.pooled, Some(Reading::Share(..))) && self.misses == 0 {
            return None;
        }
        let troubled = self.first_troubled.clone().filter(|_| self.least_yield.is_some());
        let sound = self.worst.map(|(badness, index)| (index, self.signed(badness), None));
        let (index, value, trouble) =
            troubled.map(|(index, value, why)| (index, value, Some(why))).or(sound)?;
        Some(WorstTrial { index, value, trouble, draws: Vec::new() })
    }

    pub(super) fn evidence(&self, variables: &[Variable]) -> Evidence {
        let Bound { statistic, limit } = self.bound;
        let pooled = self.pooled.as_ref().and_then(|pooled| pooled.against(statistic, limit));
        let share_at_bound = self.least_yield.or(pooled.map(|(_, share)| share));
        let is_share =
            self.least_yield.is_some() || matches!(self.pooled, Some(Reading::Share(..)));
        Evidence {
            trials: self.trials,
            troubled: self.troubled,
            yielded: self.least_yield.map(|least| (least, self.trials - self.misses)),
            interval: is_share.then(|| self.share.interval()),
            enough: share_at_bound.map_or(Ok(()), |share| self.share.tells_from(share)),
            culprit: self.suspects.culprit(variables).filter(|_| self.misses > 0),
            spread: if matches!(self.pooled, Some(Reading::Share(..))) {
                Vec::new()
            } else {
                self.spread()
            },
        }
    }

    fn spread(&self) -> Vec<([f64; 2], u64)> {
        let figure = |badness: TimeDifference| self.signed(badness.nanos() as f64 / NANOS_PER_UNIT);
        let ends = [self.badness.min(), self.badness.max()].map(figure);
        let (least, span) = (ends[0].min(ends[1]), (ends[1] - ends[0]).abs());
        let count = if span > 0.0 { SPREAD_BINS } else { self.badness.count().min(1) as usize };
        let edge = |bin: usize| least + span * bin as f64 / count as f64;
        let mut bins = Vec::from_iter((0..count).map(|bin| ([edge(bin), edge(bin + 1)], 0)));
        for (badness, trials) in self.badness.iter() {
            let bin = ((figure(badness) - least) / span * count as f64) as usize;
            bins[bin.min(count - 1)].1 += trials;
        }
        bins
    }
}
