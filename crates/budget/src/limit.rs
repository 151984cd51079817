//! One `[[limit]]` table: a measure, and bounds on its statistics.

use spindlesim_input::{Dimension, Meanings, Node, Result, keys_of};
use spindlesim_scenario::Scenario;

use crate::measure::{Measure, Measurement};
use crate::parts::{Parts, scaled};
use crate::{Baseline, Finding, MeasuredModel, Unit};

/// The keys of a `[[limit]]` table, each with its meaning.
pub static LIMIT_KEYS: &Meanings = &[
    (
        "measure",
        "seek, head-switch, spin-up, alignment, latency, throughput, retries, recovery-time, \
         phase-margin, gain-margin, sensitivity or position-error.",
    ),
    ("name", "What the table and the baseline call it. The default describes the measure."),
    (
        "distance",
        "For seek: cylinders, \"full\", or \"random\" for seeks between random cylinders.",
    ),
    ("phase", "For seek: count only the time in this phase."),
    (
        "workload",
        "For latency to recovery-time: a workload, as in a scenario. The default is the file's own \
         steps.",
    ),
    ("faults", "false leaves out the file's faults."),
    ("mean", "The most that the mean may be."),
    ("p50", "The same for the median."),
    ("p90", "The same for the 90th percentile."),
    ("p95", "The same for the 95th."),
    ("p99", "The same for the 99th."),
    ("p999", "The same for the 99.9th."),
    ("max", "The same for the maximum."),
    ("three_sigma", "For position-error: the most that three times its RMS may be."),
    ("min", "For throughput and the margins: the least that it may be."),
];

const PERCENTILES: [(&str, f64); 6] =
    [("p50", 50.0), ("p90", 90.0), ("p95", 95.0), ("p99", 99.0), ("p999", 99.9), ("max", 100.0)];

#[derive(Debug)]
pub(crate) struct Limit {
    pub name: String,
    measure: Measure,
    /// Each statistic with its bound.
    bounds: Vec<(&'static str, f64)>,
}

/// How many other seeds show a figure's own noise.
const OTHER_SEEDS: u64 = 8;

/// The figure and its parts. A time's parts sum to it, and a percentile's are those of its tail.
fn figure_of(measured: &Measurement, unit: Unit, statistic: &str) -> (f64, Parts) {
    let percent =
        PERCENTILES.iter().find(|(name, _)| *name == statistic).map(|(_, percent)| *percent);
    let value = match (unit, percent) {
        (Unit::MegabytesPerSecond, _) => measured.megabytes_per_second,
        (Unit::Tracks, None) => measured.three_sigma_tracks,
        (Unit::Degrees | Unit::Decibels | Unit::Tracks, _) => measured.servo_figure,
        (Unit::Retries, None) => measured.mean_retries,
        (Unit::Retries, Some(_)) => measured.most_retries as f64,
        (Unit::Milliseconds, None) => measured.times.mean().millis(),
        (Unit::Milliseconds, Some(percent)) => measured.times.percentile(percent).millis(),
    };
    let is_time = unit == Unit::Milliseconds;
    let least = percent.filter(|_| is_time).map(|percent| measured.times.percentile(percent));
    let parts = measured.profile.mean_from(least.unwrap_or_default());
    (value, if is_time { scaled(parts, value) } else { parts })
}

fn read_bound(node: &Node, unit: Unit) -> Result<f64> {
    match unit {
        Unit::Milliseconds => node.duration().map(|time| time.millis()),
        Unit::MegabytesPerSecond => Ok(node.quantity(Dimension::THROUGHPUT, 0.0..=1e12)? / 1e6),
        Unit::Retries => node.number(0.0..=1e6),
        Unit::Degrees => node.quantity(Dimension::ANGLE, 0.0..=180.0),
        Unit::Decibels => node.quantity(Dimension::LEVEL, 0.0..=200.0),
        Unit::Tracks => node.quantity(Dimension::TRACKS, 0.0..=1e4),
    }
}

impl Limit {
    /// Whether a baseline could not tell the figures of the two apart.
    pub(crate) fn clashes_with(&self, other: &Self) -> bool {
        let shared =
            |(ours, _): &(&str, f64)| other.bounds.iter().any(|(theirs, _)| ours == theirs);
        self.name == other.name && self.bounds.iter().any(shared)
    }

    /// Measures it, for the `budget` of that name on its `model`, and compares it with what is `stored`.
    pub(crate) fn check(
        &self,
        (budget, model): (&str, &MeasuredModel),
        stored: Option<(&Baseline, f64)>,
    ) -> Result<Vec<Finding>> {
        let (measured, unit, mut others) = (self.measure.take(0)?, self.measure.unit(), Vec::new());
        let mut findings = Vec::new();
        for &(statistic, limit) in &self.bounds {
            let (value, parts) = figure_of(&measured, unit, statistic);
            let mut finding = Finding {
                budget: budget.to_owned(),
                model: model.clone(),
                name: self.name.clone(),
                statistic,
                unit,
                limit,
                value,
                parts,
                trouble: measured.trouble.clone(),
                drift: None,
            };
            let reseeded = || {
                if others.is_empty() {
                    others = (1..=OTHER_SEEDS)
                        .map(|seed| self.measure.take(seed))
                        .collect::<Result<_>>()?;
                }
                Ok(others.iter().map(|other| figure_of(other, unit, statistic)).collect())
            };
            if let Some((baseline, tolerance)) = stored {
                finding.drift = baseline.drift(&finding, tolerance, reseeded)?;
            }
            findings.push(finding);
        }
        Ok(findings)
    }

    /// Reads the table `node` of the file `root`, whose own faults and steps are `scenario`.
    pub(crate) fn read(node: &Node, root: &Node, scenario: &Scenario) -> Result<Limit> {
        let table = node.table(&keys_of(&[LIMIT_KEYS]))?;
        let (measure, described) = Measure::read(&table, root, scenario)?;
        let allowed: Vec<&'static str> = match measure.unit() {
            Unit::Milliseconds => {
                ["mean"].into_iter().chain(PERCENTILES.map(|(name, _)| name)).collect()
            }
            Unit::Decibels if measure.is_sensitivity() => vec!["max"],
            Unit::MegabytesPerSecond | Unit::Degrees | Unit::Decibels => vec!["min"],
            Unit::Tracks => vec!["three_sigma", "max"],
            Unit::Retries => vec!["mean", "max"],
        };
        let mut bounds = Vec::new();
        let statistics = keys_of(&[LIMIT_KEYS]).into_iter().skip_while(|key| *key != "mean");
        for (statistic, value) in statistics.filter_map(|key| Some((key, table.get(key)?))) {
            if !allowed.contains(&statistic) {
                return Err(value
                    .error(format!("this measure has no `{statistic}`"))
                    .help(format!("use one of: {}", allowed.join(", "))));
            }
            bounds.push((statistic, read_bound(value, measure.unit())?));
        }
        if bounds.is_empty() {
            return Err(node
                .error("this limit limits nothing")
                .help(format!("add one of: {}", allowed.join(", "))));
        }
        let name = table.read("name", Node::text)?.map_or(described, str::to_owned);
        Ok(Self { name, measure, bounds })
    }
}
