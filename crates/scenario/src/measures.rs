//! The table of all that can be measured. A row is all there is to a measure of commands.

use spindlesim_input::{Dimension, Node, Result};

use crate::{Commands, Reading};

/// One thing that can be measured.
#[derive(Debug)]
pub struct MeasureKind {
    /// Its name in files.
    pub name: &'static str,
    /// What is measured.
    pub meaning: &'static str,
    /// What its figures are counted in.
    pub unit: Unit,
    /// The statistics that can be limited.
    pub statistics: &'static [&'static str],
    /// How it is measured.
    pub method: Method,
}

/// How a measure is taken.
#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// From the commands that a file sends.
    Commands(Subject, fn(&Commands) -> Reading),
    /// By a procedure of its own on the file's drive.
    Rig(Rig),
}

/// What about commands a measure is of. That decides how its time is broken down, and whether it
/// holds good when a command fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// The time of each command, all of which must succeed.
    EachCommand,
    /// The run as a whole, all of whose commands must succeed.
    WholeRun,
    /// The time of each recovery, whether or not it succeeds.
    EachRecovery,
    /// The trouble in the run as a whole, whether or not its commands succeed.
    Trouble,
}

/// The procedures that measure a drive itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is described in its row")]
pub enum Rig {
    Seek,
    HeadSwitch,
    SpinUp,
    Alignment,
    PhaseMargin,
    GainMargin,
    Sensitivity,
    PositionError,
}

/// What a figure is counted in.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    /// As written after a number.
    pub symbol: &'static str,
    /// Reads a bound, as so many of this unit.
    pub read: fn(&Node) -> Result<f64>,
}

impl Unit {
    /// Whether it is that of times, whose parts add up to the figure.
    pub fn is_time(self) -> bool {
        self.symbol == MS.symbol
    }
}

const MS: Unit = Unit { symbol: "ms", read: |node| Ok(node.duration()?.millis()) };
const MB_S: Unit = Unit {
    symbol: "MB/s",
    read: |node| Ok(node.quantity(Dimension::THROUGHPUT, 0.0..=1e12)? / 1e6),
};
const RETRIES: Unit = Unit { symbol: "retries", read: |node| node.number(0.0..=1e6) };
const DEG: Unit = Unit { symbol: "deg", read: |node| node.quantity(Dimension::ANGLE, 0.0..=180.0) };
const DB: Unit = Unit { symbol: "dB", read: |node| node.quantity(Dimension::LEVEL, 0.0..=200.0) };
const TRACKS: Unit =
    Unit { symbol: "tracks", read: |node| node.quantity(Dimension::TRACKS, 0.0..=1e4) };

const OF_TIMES: &[&str] = &["mean", "p50", "p90", "p95", "p99", "p999", "max"];

/// Every measure.
#[rustfmt::skip]
pub static MEASURES: &[MeasureKind] = &[
    MeasureKind { name: "seek", meaning: "From the start of motion to read-ready: 200 seeks in and out across the drive, or for \"random\" 1,000 whose distances are those between random cylinders.",
        unit: MS, statistics: OF_TIMES, method: Method::Rig(Rig::Seek) },
    MeasureKind { name: "head-switch", meaning: "100 switches to the next head on the middle cylinder.",
        unit: MS, statistics: OF_TIMES, method: Method::Rig(Rig::HeadSwitch) },
    MeasureKind { name: "spin-up", meaning: "One cold start, from power-on to ready.",
        unit: MS, statistics: OF_TIMES, method: Method::Rig(Rig::SpinUp) },
    MeasureKind { name: "alignment", meaning: "Each head's alignment in a REZERO UNIT that aligns them all.",
        unit: MS, statistics: OF_TIMES, method: Method::Rig(Rig::Alignment) },
    MeasureKind { name: "latency", meaning: "The time from a command's arrival at the host to its end. The wait for ready is no command.",
        unit: MS, statistics: OF_TIMES,
        method: Method::Commands(Subject::EachCommand, |it| Reading::Times(it.latencies.clone())) },
    MeasureKind { name: "throughput", meaning: "The data that the commands move, over the time of the whole run with its pauses. 1 MB is a million bytes.",
        unit: MB_S, statistics: &["min"],
        method: Method::Commands(Subject::WholeRun, |it| Reading::Ratio(it.bytes as f64 / 1e6, it.time.secs())) },
    MeasureKind { name: "retries", meaning: "The attempts after the first, for each command.",
        unit: RETRIES, statistics: &["mean", "max"],
        method: Method::Commands(Subject::Trouble, |it| Reading::Counts { total: it.retries, over: it.count(), most: it.most_retries }) },
    MeasureKind { name: "recovery-time", meaning: "For each command that needs retries, the time from its first failure until it is past them.",
        unit: MS, statistics: OF_TIMES,
        method: Method::Commands(Subject::EachRecovery, |it| Reading::Times(it.recovery_times.clone())) },
    MeasureKind { name: "phase-margin", meaning: "The tracking loop's phase margin. An unstable loop fails.",
        unit: DEG, statistics: &["min"], method: Method::Rig(Rig::PhaseMargin) },
    MeasureKind { name: "gain-margin", meaning: "The rise in gain that makes the tracking loop unstable.",
        unit: DB, statistics: &["min"], method: Method::Rig(Rig::GainMargin) },
    MeasureKind { name: "sensitivity", meaning: "The peak of the tracking loop's sensitivity function.",
        unit: DB, statistics: &["max"], method: Method::Rig(Rig::Sensitivity) },
    MeasureKind { name: "position-error", meaning: "The head's true distance from the centre of a track that it follows for a second, under the file's faults.",
        unit: TRACKS, statistics: &["three_sigma", "max"], method: Method::Rig(Rig::PositionError) },
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_statistic_of_a_measure_is_a_key_that_files_can_use() {
        let is_key = |name: &&str| crate::STATISTICS.iter().any(|(key, _)| key == name);
        for measure in MEASURES {
            assert!(measure.statistics.iter().all(is_key), "{}", measure.name);
        }
    }
}
