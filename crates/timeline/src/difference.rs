//! The difference of two times, which may be negative, and the distribution of many.

use std::fmt;

use crate::{Duration, Histogram};

/// How much longer one time is than another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TimeDifference(i64);

impl TimeDifference {
    /// By how much `time` exceeds `reference`.
    pub fn between(time: Duration, reference: Duration) -> Self {
        Self(Self::from(time).0 - Self::from(reference).0)
    }

    /// A difference of so many nanoseconds.
    pub fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// In nanoseconds.
    pub fn nanos(self) -> i64 {
        self.0
    }

    /// In milliseconds.
    pub fn millis(self) -> f64 {
        self.size().millis().copysign(self.0 as f64)
    }

    fn size(self) -> Duration {
        Duration::from_nanos(self.0.unsigned_abs())
    }
}

impl From<Duration> for TimeDifference {
    fn from(time: Duration) -> Self {
        Self(time.nanos().try_into().unwrap_or(i64::MAX))
    }
}

impl fmt::Display for TimeDifference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}{}", if self.0 < 0 { "-" } else { "" }, self.size()))
    }
}

/// A [`Histogram`] of differences.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DifferenceHistogram {
    /// The magnitudes of the negative differences.
    below: Histogram,
    others: Histogram,
    total_ns: i128,
}

impl DifferenceHistogram {
    /// Adds one difference.
    pub fn add(&mut self, difference: TimeDifference) {
        let side = if difference.0 < 0 { &mut self.below } else { &mut self.others };
        side.add(difference.size());
        self.total_ns += i128::from(difference.0);
    }

    /// How many it holds.
    pub fn count(&self) -> u64 {
        self.below.count() + self.others.count()
    }

    /// Their exact mean; zero if there are none.
    pub fn mean(&self) -> TimeDifference {
        TimeDifference((self.total_ns / i128::from(self.count().max(1))) as i64)
    }

    /// The exact least.
    pub fn min(&self) -> TimeDifference {
        match self.below.count() {
            0 => self.others.min().into(),
            _ => TimeDifference::between(Duration::ZERO, self.below.max()),
        }
    }

    /// The exact greatest.
    pub fn max(&self) -> TimeDifference {
        match self.others.count() {
            0 => TimeDifference::between(Duration::ZERO, self.below.min()),
            _ => self.others.max().into(),
        }
    }

    /// The least difference that `percent` of all do not exceed.
    pub fn percentile(&self, percent: f64) -> TimeDifference {
        crate::histogram::percentile_of(self.iter(), self.count(), percent).unwrap_or(self.max())
    }

    /// Each bucket's difference and count, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = (TimeDifference, u64)> {
        let negated = |(size, count)| (TimeDifference::between(Duration::ZERO, size), count);
        let below = Vec::from_iter(self.below.iter().map(negated)).into_iter().rev();
        below.chain(self.others.iter().map(|(time, count)| (time.into(), count)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_on_both_sides_of_zero_keep_their_order() {
        let mut all = DifferenceHistogram::default();
        [300, -2000, 0, -100, 800].into_iter().for_each(|ns| all.add(TimeDifference(ns)));
        let figures =
            [all.min(), all.percentile(40.0), all.percentile(50.0), all.max(), all.mean()];
        assert_eq!(figures.map(TimeDifference::nanos), [-2000, -100, 0, 800, -200]);
        assert_eq!((all.min().to_string(), all.min().millis()), ("-2.0 us".to_owned(), -0.002));
    }
}
