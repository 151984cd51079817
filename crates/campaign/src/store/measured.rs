//! The records of a trial's commands and readings, which stores have from version 3.

use serde::{Deserialize, Serialize};
use spindlesim_scenario::{PackedCommands, Reading, Setbacks};
use spindlesim_timeline::{Duration, Histogram, PackedHistogram};

use crate::Taken;

/// Each bucket with its count; and the sum, the least and the greatest of the times in nanoseconds.
#[derive(Debug, Serialize, Deserialize)]
struct TimesV3(Vec<(u32, u32)>, u128, [u64; 2]);

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct CommandsV3 {
    latencies: TimesV3,
    recovery_times: TimesV3,
    /// How many failed, timed out and were late.
    setbacks: [u32; 3],
    retries: u64,
    most_retries: u64,
    bytes: u64,
    time_ns: u64,
}

#[derive(Debug, Serialize, Deserialize)]
enum ReadingV3 {
    Times(TimesV3),
    Counts([u64; 3]),
    Share([u64; 2]),
    Ratio([f64; 2]),
    Level(f64, Option<f64>),
    Worst(Vec<f64>),
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct TakenV3 {
    reading: Option<ReadingV3>,
    trouble: Option<String>,
    fired: Option<bool>,
}

impl TimesV3 {
    fn of(times: PackedHistogram) -> Self {
        Self(times.buckets, times.total_ns, times.extremes.map(Duration::nanos))
    }

    /// `None` if no histogram could have given it.
    fn read(self) -> Option<PackedHistogram> {
        let extremes = self.2.map(Duration::from_nanos);
        Some(PackedHistogram { buckets: self.0, total_ns: self.1, extremes })
            .filter(|it| it.is_sound())
    }
}

impl CommandsV3 {
    pub(super) fn of(commands: PackedCommands) -> Self {
        let Setbacks { failed, timed_out, late } = commands.setbacks;
        Self {
            latencies: TimesV3::of(commands.latencies),
            recovery_times: TimesV3::of(commands.recovery_times),
            setbacks: [failed, timed_out, late].map(|count| count as u32),
            retries: commands.retries,
            most_retries: commands.most_retries,
            bytes: commands.bytes,
            time_ns: commands.time_ns as u64,
        }
    }

    pub(super) fn read(self) -> Option<PackedCommands> {
        let [failed, timed_out, late] = self.setbacks.map(u64::from);
        Some(PackedCommands {
            latencies: self.latencies.read()?,
            recovery_times: self.recovery_times.read()?,
            setbacks: Setbacks { failed, timed_out, late },
            retries: self.retries,
            most_retries: self.most_retries,
            bytes: self.bytes,
            time_ns: self.time_ns.into(),
        })
    }
}

impl ReadingV3 {
    fn of(reading: &Reading) -> Self {
        match *reading {
            Reading::Times(ref times) => Self::Times(TimesV3::of(times.packed())),
            Reading::Counts { total, over, most } => Self::Counts([total, over, most]),
            Reading::Share(count, total) => Self::Share([count, total]),
            Reading::Ratio(amount, per) => Self::Ratio([amount, per]),
            Reading::Level(level, three_sigma) => Self::Level(level, three_sigma),
            Reading::Worst(ref figures) => Self::Worst(figures.clone()),
        }
    }

    fn read(self) -> Option<Reading> {
        Some(match self {
            Self::Times(record) => {
                let mut times = Histogram::default();
                times.merge_packed(&record.read()?);
                Reading::Times(times)
            }
            Self::Counts([total, over, most]) => Reading::Counts { total, over, most },
            Self::Share([count, total]) => Reading::Share(count, total),
            Self::Ratio([amount, per]) => Reading::Ratio(amount, per),
            Self::Level(level, three_sigma) => Reading::Level(level, three_sigma),
            Self::Worst(figures) => Reading::Worst(figures),
        })
    }
}

impl TakenV3 {
    pub(super) fn of(taken: &Taken) -> Self {
        let reading = taken.reading.as_ref().map(ReadingV3::of);
        Self { reading, trouble: taken.trouble.clone(), fired: taken.fired }
    }

    pub(super) fn read(self) -> Option<Taken> {
        let reading = self.reading.map_or(Some(None), |record| record.read().map(Some))?;
        Some(Taken { reading, trouble: self.trouble, fired: self.fired })
    }
}
