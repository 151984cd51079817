//! Turning a limit's keys into the scenario that measures it.

use spindlesim_input::{Key, Node, Result, Table, Value};
use spindlesim_scenario::{MeasureKind, Method, Rig, Scenario, describe_workload};
use spindlesim_servo::Phase;

use super::Procedure;

/// Seeks in and out at one distance.
const SEEK_PAIRS: u32 = 100;

/// Distances that stand for seeks between random cylinders.
const RANDOM_DISTANCES: u32 = 500;

const HEAD_SWITCHES: u32 = 100;

/// What the `[[limit]]` in `table` measures, in a few words. It says less of a value that varies.
pub fn describe_procedure(kind: &MeasureKind, table: &Table<'_>) -> String {
    let subject = match (table.get("distance"), table.get("workload").and_then(describe_workload)) {
        (Some(node), _) => read_distances(node, u32::MAX).map_or("a seek".to_owned(), |it| it.1),
        (None, Some(workload)) => format!("{} of {workload}", kind.name),
        (None, None) => kind.name.to_owned(),
    };
    let part = read_phase(table).ok().flatten().map(|phase| format!("{} in ", phase.name()));
    let faults = if is_faultless(table).unwrap_or(false) { ", no faults" } else { "" };
    format!("{}{subject}{faults}", part.unwrap_or_default())
}

/// Whether the `[[limit]]` in `table` needs a run other than the file's own steps and faults.
pub fn has_own_run(kind: &MeasureKind, table: &Table<'_>) -> bool {
    matches!(kind.method, Method::Rig(_))
        || table.get("workload").is_some()
        || is_faultless(table).unwrap_or(false)
}

fn read_phase(table: &Table<'_>) -> Result<Option<Phase>> {
    table.read("phase", |node| node.choice("phase", Phase::ALL, |phase| phase.name()))
}

fn is_faultless(table: &Table<'_>) -> Result<bool> {
    Ok(table.read("faults", Node::flag)? == Some(false))
}

impl Procedure {
    /// The procedure of the `[[limit]]` in `table`, in the file `root`. That file is the scenario
    /// `whole`, with `other_keys` besides.
    pub fn read(
        kind: &'static MeasureKind,
        table: &Table<'_>,
        (root, other_keys): (&Node, &[&str]),
        whole: &Scenario,
    ) -> Result<Self> {
        let rig = if let Method::Rig(rig) = kind.method { Some(rig) } else { None };
        let has_own_run = has_own_run(kind, table);
        let is_faultless = is_faultless(table)?;
        let scenario = if has_own_run {
            let mut file = root.clone();
            replace_steps(&mut file, rig, table, whole);
            if is_faultless {
                file.put("fault", None);
            }
            whole.with_file(&file, other_keys)?
        } else {
            whole.clone()
        };
        scenario.offer().check(kind, table.need("measure")?)?;
        let distances = match rig {
            Some(Rig::Seek) => {
                read_distances(table.need("distance")?, whole.built.model.cylinders() - 1)?.0
            }
            _ => Vec::new(),
        };
        Ok(Self { kind, scenario, has_own_run, distances, phase: read_phase(table)? })
    }

    /// What in its run has no effect, a line each.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.scenario.warnings()
    }
}

/// Gives `file` the steps of a `rig`, unless its own do.
fn replace_steps(file: &mut Node, rig: Option<Rig>, table: &Table<'_>, whole: &Scenario) {
    let model = &whole.built.model;
    let switch = |number: u32| {
        let (cylinder, head) = (model.cylinders() / 2, number % u32::from(model.heads()));
        format!("{{ seek = {{ cylinder = {cylinder}, head = {head} }} }},")
    };
    let steps = match (rig, table.get("workload")) {
        (Some(Rig::HeadSwitch), _) => (0..=HEAD_SWITCHES).map(switch).collect(),
        (Some(Rig::Alignment), _) => {
            "{ mode.rezero_aligns_all = true }, { cdb = '01 00 00 00 00 00' }".to_owned()
        }
        (Some(Rig::PositionError), _) => {
            let seek = format!("{{ seek.cylinder = {} }}", model.cylinders() / 2);
            format!("{seek}, {{ wait = '20 ms' }}, {{ wait = '1 s' }}")
        }
        (Some(Rig::SpinUp), _) => {
            file.put("start", Some(Value::Text("off".to_owned())));
            "{ wait = 'ready' }".to_owned()
        }
        (_, Some(workload)) => {
            // It keeps its place in the file, at which an error in it then points.
            let key = Key { name: "workload".to_owned(), span: workload.span.clone() };
            let step =
                Node { value: Value::Table(vec![(key, workload.clone())]), ..workload.clone() };
            return file.put("step", Some(Value::List(vec![step])));
        }
        (_, None) => return,
    };
    file.put("step", Some(Node::argument("budget", &format!("[{steps}]")).value));
}

fn read_distances(node: &Node, longest: u32) -> Result<(Vec<(u32, u32)>, String)> {
    if node.text().is_err() {
        let distance = node.integer("distance", 1..=longest)?;
        return Ok((vec![(distance, SEEK_PAIRS)], format!("a seek of {distance}")));
    }
    if node.choice("distance", ["full", "random"], |word| *word)? == "full" {
        return Ok((vec![(longest, SEEK_PAIRS)], "a full-stroke seek".to_owned()));
    }
    // The distance between two random cylinders has a triangular distribution; these are its
    // quantiles.
    let quantile = |n: u32| {
        f64::from(longest)
            * (1.0 - (1.0 - (f64::from(n) + 0.5) / f64::from(RANDOM_DISTANCES)).sqrt())
    };
    Ok((
        (0..RANDOM_DISTANCES).map(|n| (quantile(n).ceil() as u32, 1)).collect(),
        "a random seek".to_owned(),
    ))
}
