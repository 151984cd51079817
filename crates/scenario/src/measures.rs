//! The table of all that can be measured. A row is all there is to a measure of commands.

use spindlesim_input::{Dimension, Node, Result, Table};

use crate::{Commands, Reading, STATISTICS};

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

/// The value that one statistic must not go beyond.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    /// Which statistic, such as `p99`.
    pub statistic: &'static str,
    /// The value, in the measure's unit.
    pub limit: f64,
}

impl Bound {
    /// Whether more is better.
    pub fn is_floor(self) -> bool {
        self.statistic == "min"
    }

    /// How far `value` is inside it; negative if it is outside.
    pub fn margin(self, value: f64) -> f64 {
        if self.is_floor() { value - self.limit } else { self.limit - value }
    }

    /// Whether `value` is inside it, or on it.
    pub fn admits(self, value: f64) -> bool {
        self.margin(value) > -1e-9
    }
}

impl MeasureKind {
    /// The bounds in `table`, which stands at `node`. There must be at least one.
    pub fn read_bounds(&self, node: &Node, table: &Table<'_>) -> Result<Vec<Bound>> {
        let allowed = self.statistics.join(", ");
        let bound = |(statistic, value): (&'static str, &Node)| match self
            .statistics
            .contains(&statistic)
        {
            true => Ok(Bound { statistic, limit: (self.unit.read)(value)? }),
            false => Err(value
                .error(format!("this measure has no `{statistic}`"))
                .help(format!("use one of: {allowed}"))),
        };
        let given = STATISTICS.iter().filter_map(|(key, _)| Some((*key, table.get(key)?)));
        let bounds: Vec<Bound> = given.map(bound).collect::<Result<_>>()?;
        if bounds.is_empty() {
            return Err(node
                .error("this limit limits nothing")
                .help(format!("add one of: {allowed}")));
        }
        Ok(bounds)
    }
}

/// What some steps have for a measure to judge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Offer {
    /// They send no commands.
    Nothing,
    /// They send commands.
    Commands,
    /// Some of their commands have a deadline.
    Deadlines,
}

impl Offer {
    /// Refuses `measure`, which is named at `node`, if it would have nothing to judge.
    pub fn check(self, measure: &MeasureKind, node: &Node) -> Result<()> {
        match (measure.method, self) {
            (Method::Rig(_), _) => Ok(()),
            (_, Self::Nothing) => Err(node
                .error("there are no commands to measure")
                .help("add workload = { commands = 1000 }, or a step that sends a command")),
            (Method::Commands(Subject::Deadlines, _), Self::Commands) => Err(node
                .error("no command has a deadline, so none can be late")
                .help("give the workload one, such as deadline = \"100 ms\"")),
            _ => Ok(()),
        }
    }
}

/// How a measure is taken.
#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// From the commands that a file sends.
    Commands(Subject, fn(&Commands) -> Reading),
    /// By a procedure of its own on the file's drive.
    Rig(Rig),
    /// By counting the trials that have an outcome or a code.
    Trials,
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
    /// The trouble with deadlines, of which the run must have one.
    Deadlines,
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

const PERCENT: Unit =
    Unit { symbol: "%", read: |node| Ok(100.0 * node.quantity(Dimension::SHARE, 0.0..=1.0)?) };

const OF_TIMES: &[&str] = &["mean", "p50", "p90", "p95", "p99", "p999", "p9999", "max"];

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
    MeasureKind { name: "throughput", meaning: "The data of the commands that succeed, over the time of the whole run with its pauses. 1 MB is a million bytes.",
        unit: MB_S, statistics: &["min"],
        method: Method::Commands(Subject::WholeRun, |it| Reading::Ratio(it.bytes as f64 / 1e6, it.seconds())) },
    MeasureKind { name: "retries", meaning: "The attempts after the first, for each command.",
        unit: RETRIES, statistics: &["mean", "max"],
        method: Method::Commands(Subject::Trouble, |it| Reading::Counts { total: it.retries, over: it.count(), most: it.most_retries }) },
    MeasureKind { name: "recovery-time", meaning: "For each command that needs retries, the time from its first failure until it is past them.",
        unit: MS, statistics: OF_TIMES,
        method: Method::Commands(Subject::EachRecovery, |it| Reading::Times(it.recovery_times.clone())) },
    MeasureKind { name: "failed", meaning: "The share of the commands that fail.",
        unit: PERCENT, statistics: &["max"],
        method: Method::Commands(Subject::Trouble, |it| Reading::Share(it.setbacks.failed, it.count())) },
    MeasureKind { name: "timed-out", meaning: "The share of the commands that are not answered within their time-out.",
        unit: PERCENT, statistics: &["max"],
        method: Method::Commands(Subject::Trouble, |it| Reading::Share(it.setbacks.timed_out, it.count())) },
    MeasureKind { name: "late", meaning: "The share of the commands that take longer than their workload's `deadline`.",
        unit: PERCENT, statistics: &["max"],
        method: Method::Commands(Subject::Deadlines, |it| Reading::Share(it.setbacks.late, it.count())) },
    MeasureKind { name: "share", meaning: "The share of the trials that have the outcome or the code that `of` names.",
        unit: PERCENT, statistics: &["max", "min"], method: Method::Trials },
    MeasureKind { name: "phase-margin", meaning: "The tracking loop's phase margin. An unstable loop fails.",
        unit: DEG, statistics: &["min"], method: Method::Rig(Rig::PhaseMargin) },
    MeasureKind { name: "gain-margin", meaning: "The rise in gain that makes the tracking loop unstable.",
        unit: DB, statistics: &["min"], method: Method::Rig(Rig::GainMargin) },
    MeasureKind { name: "sensitivity", meaning: "The peak of the tracking loop's sensitivity function.",
        unit: DB, statistics: &["max"], method: Method::Rig(Rig::Sensitivity) },
    MeasureKind { name: "position-error", meaning: "The head's true distance from the centre of a track that it follows for a second, under the file's faults. A fault that names a step counts its time from the start of that second.",
        unit: TRACKS, statistics: &["three_sigma", "max"], method: Method::Rig(Rig::PositionError) },
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_statistic_of_a_measure_is_a_key_that_files_can_use() {
        let is_key = |name: &&str| STATISTICS.iter().any(|(key, _)| key == name);
        for measure in MEASURES {
            assert!(measure.statistics.iter().all(is_key), "{}", measure.name);
        }
    }
}
