//! What a measure has found, from which each of its statistics follows.

use spindlesim_input::Meanings;
use spindlesim_timeline::{Duration, Histogram};

/// The statistics that a limit can bound, each with its meaning. Trial stores rely on their order.
pub static STATISTICS: &Meanings = &[
    ("mean", "The most that the mean may be."),
    ("p50", "The most that the median may be."),
    ("p90", "The most that the 90th percentile may be."),
    ("p95", "The most that the 95th percentile may be."),
    ("p99", "The most that the 99th percentile may be."),
    ("p999", "The most that the 99.9th percentile may be."),
    ("p9999", "The most that the 99.99th percentile may be."),
    ("max", "The most that the maximum, or a share, may be."),
    ("three_sigma", "For position-error: the most that three times its RMS may be."),
    ("min", "The least that it may be, for a measure of which more is better."),
];

/// What a measure has found.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    /// A time for each thing that was timed.
    Times(Histogram),
    /// A number for each of several things.
    Counts {
        /// The sum of the numbers.
        total: u64,
        /// How many things there are.
        over: u64,
        /// The greatest number.
        most: u64,
    },
    /// So many things out of so many.
    Share(u64, u64),
    /// One amount over another.
    Ratio(f64, f64),
    /// One figure of the drive, with three times the RMS if it is the peak of a signal.
    Level(f64, Option<f64>),
    /// The worst figure of several drives for each of the [`STATISTICS`], in their order.
    Worst(Vec<f64>),
}

/// The percentile that `statistic` names, if it names one. `p999` is the 99.9th.
fn percent_of(statistic: &str) -> Option<f64> {
    let digits =
        if statistic == "max" { return Some(100.0) } else { statistic.strip_prefix('p')? };
    format!("{}.{}0", &digits[..2], &digits[2..]).parse().ok()
}

impl Reading {
    /// The worst of `readings` in each statistic.
    pub fn worst_of(readings: &[&Self]) -> Self {
        let worst = |(statistic, _): &(&str, &str)| {
            let figures = readings.iter().map(|it| it.figure(statistic));
            figures.reduce(if *statistic == "min" { f64::min } else { f64::max }).unwrap_or(0.0)
        };
        Self::Worst(STATISTICS.iter().map(worst).collect())
    }

    /// The value of `statistic`, in the measure's unit.
    pub fn figure(&self, statistic: &str) -> f64 {
        match *self {
            Self::Times(ref times) => self.percentile(statistic).unwrap_or(times.mean()).millis(),
            Self::Counts { most, .. } if statistic == "max" => most as f64,
            Self::Counts { total, over, .. } => total as f64 / over.max(1) as f64,
            Self::Share(count, total) => 100.0 * count as f64 / total.max(1) as f64,
            Self::Ratio(amount, per) => amount / per.max(1e-9),
            Self::Level(_, Some(three_sigma)) if statistic == "three_sigma" => three_sigma,
            Self::Level(level, _) => level,
            Self::Worst(ref figures) => {
                let mut named = STATISTICS.iter().zip(figures);
                named.find(|((name, _), _)| *name == statistic).map_or(0.0, |(_, figure)| *figure)
            }
        }
    }

    /// Takes on the reading of another run, if it is of commands or of trials.
    pub fn merge(&mut self, other: &Self) {
        match (self, other) {
            (Self::Times(times), Self::Times(more)) => times.merge(more),
            (Self::Counts { total, over, most }, &Self::Counts { total: a, over: b, most: c }) => {
                (*total, *over, *most) = (*total + a, *over + b, c.max(*most));
            }
            (Self::Share(count, total), Self::Share(a, b)) => {
                (*count, *total) = (*count + a, *total + b)
            }
            (Self::Ratio(amount, per), Self::Ratio(a, b)) => {
                (*amount, *per) = (*amount + a, *per + b)
            }
            _ => {}
        }
    }

    /// A bound on a share or on a percentile is one on how many things may be counted against it.
    /// This gives how many are, out of how many, and the share at which the bound lies.
    pub fn against(&self, statistic: &str, limit: f64) -> Option<([u64; 2], f64)> {
        match *self {
            Self::Share(count, total) => Some(([count, total], limit / 100.0)),
            Self::Times(ref times) => {
                let percent = percent_of(statistic).filter(|percent| *percent < 100.0)?;
                let above = times.count_above(Duration::from_secs_f64(limit / 1e3));
                Some(([above, times.count()], 1.0 - percent / 100.0))
            }
            _ => None,
        }
    }

    /// The time at the percentile that `statistic` names, if it names one of times.
    pub fn percentile(&self, statistic: &str) -> Option<Duration> {
        let Self::Times(times) = self else { return None };
        Some(times.percentile(percent_of(statistic)?))
    }
}
