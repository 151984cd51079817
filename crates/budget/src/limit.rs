//! One `[[limit]]` table: a measure, and bounds on its statistics.

use spindlesim_input::{Meanings, Node, Result, keys_of};
use spindlesim_scenario::{MeasureKind, STATISTICS, Scenario};

use crate::{Baseline, Finding, MeasuredModel};
use spindlesim_measure::Procedure;

/// The keys of a `[[limit]]` table besides its statistics, each with its meaning.
pub static LIMIT_KEYS: &Meanings = &[
    ("measure", "What is measured: a name that `spindlesim list measures` gives."),
    ("name", "What the table and the baseline call it. The default describes the measure."),
    (
        "distance",
        "For seek: cylinders, \"full\", or \"random\" for seeks between random cylinders.",
    ),
    ("phase", "For seek: count only the time in this phase."),
    (
        "workload",
        "For a measure of commands: a workload, as in a scenario. The default is the file's own \
         steps.",
    ),
    ("faults", "false leaves out the file's faults."),
];

#[derive(Debug)]
pub(crate) struct Limit {
    pub name: String,
    measure: Procedure,
    /// Each statistic with its bound.
    bounds: Vec<(&'static str, f64)>,
}

/// How many other seeds show a figure's own noise.
const OTHER_SEEDS: u64 = 8;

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
        let (measured, unit, mut others) =
            (self.measure.take(0)?, self.measure.kind.unit, Vec::new());
        let mut findings = Vec::new();
        for &(statistic, limit) in &self.bounds {
            let (value, parts) = measured.figure(statistic);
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
                Ok(others.iter().map(|other| other.figure(statistic)).collect())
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
        let table = node.table(&keys_of(&[LIMIT_KEYS, STATISTICS]))?;
        let (measure, described) = Procedure::read(&table, root, scenario)?;
        let (MeasureKind { statistics: allowed, unit, .. }, mut bounds) =
            (measure.kind, Vec::new());
        let statistics = keys_of(&[STATISTICS]).into_iter();
        for (statistic, value) in statistics.filter_map(|key| Some((key, table.get(key)?))) {
            if !allowed.contains(&statistic) {
                return Err(value
                    .error(format!("this measure has no `{statistic}`"))
                    .help(format!("use one of: {}", allowed.join(", "))));
            }
            bounds.push((statistic, (unit.read)(value)?));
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
