//! All that one trial runs: its scenario, and the procedure of each limit.

use spindlesim_input::{Node, Result};
use spindlesim_measure::Procedure;
use spindlesim_scenario::Scenario;

use crate::limit::limit_table;
use crate::trial::Attribution;
use crate::{Limit, Trial};

/// One trial, read and checked.
#[derive(Clone, Debug)]
pub struct TrialPlan {
    /// The file's own steps and faults.
    pub scenario: Scenario,
    /// For each limit, how it is measured. A share of trials needs no procedure.
    pub procedures: Vec<Option<Procedure>>,
}

impl TrialPlan {
    /// The plan of the file `root`, which has no draws left in it and is `scenario` with `other_keys`.
    pub(crate) fn read(
        root: &Node,
        other_keys: &[&str],
        scenario: Scenario,
        limits: &[Limit],
    ) -> Result<Self> {
        let nodes = root.get("limit").map(Node::list).transpose()?.unwrap_or_default();
        let procedure = |(limit, node): (&Limit, &Node)| {
            let table = limit_table(node)?;
            if limit.event.is_none() {
                return Procedure::read(limit.kind, &table, (root, other_keys), &scenario)
                    .map(Some);
            }
            table.read("drive", |node| scenario.drives.read_place(node))?;
            let idle = || node.error("the file has no steps, so its trials have no outcomes");
            let help = "add one, such as [[step]] and then workload = { commands = 100 }";
            if scenario.is_empty() { Err(idle().help(help)) } else { Ok(None) }
        };
        let procedures = limits.iter().zip(nodes).map(procedure).collect::<Result<_>>()?;
        Ok(Self { scenario, procedures })
    }

    /// This plan with every seed moved on by `offset`.
    pub(crate) fn reseeded(&self, offset: u64) -> Self {
        let mut scenario = self.scenario.clone();
        scenario.seed += offset;
        let procedures = self.procedures.iter().map(|it| Some(it.as_ref()?.reseeded(offset)));
        Self { scenario, procedures: procedures.collect() }
    }

    /// What in it has no effect, a line each, perhaps more than once.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.scenario
            .warnings()
            .chain(self.procedures.iter().flatten().flat_map(Procedure::warnings))
    }

    /// Runs it as the trial with `index`, whose variables have `values`.
    pub(crate) fn run(
        &self,
        index: u64,
        values: Vec<f64>,
        attribution: Attribution,
    ) -> Result<Trial> {
        Trial::run(index, values, &self.scenario, &self.procedures, attribution)
    }
}
