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
        let place = table.read("drive", |node| whole.drives.read_place(node))?;
        let run_on = |whole: &Scenario, mut file: Node| {
            replace_steps(&mut file, rig, table, whole);
            if is_faultless(table)? {
                file.put("fault", None);
            }
            whole.with_file(&file, other_keys)
        };
        let runs = if rig.is_some() {
            let places =
                (0..whole.drives.all().len()).filter(|it| place.is_none_or(|own| own == *it));
            let alone = |place| run_on(&whole.with_only(place), file_of_only(root, whole, place));
            places.map(alone).collect::<Result<_>>()?
        } else {
            vec![if has_own_run { run_on(whole, root.clone())? } else { whole.clone() }]
        };
        let place = place.filter(|_| rig.is_none() && !whole.drives.listed().is_empty());
        runs[0].offer(place).check(kind, table.need("measure")?)?;
        let of_run = |run: &Scenario| {
            Ok(read_distances(table.need("distance")?, run.built.model.cylinders() - 1)?.0)
        };
        let seeking = runs.iter().filter(|_| rig == Some(Rig::Seek));
        let distances = seeking.map(of_run).collect::<Result<_>>()?;
        Ok(Self { kind, runs, place, has_own_run, distances, phase: read_phase(table)? })
    }

    /// What in its run has no effect, a line each.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let is_linear = matches!(
            self.kind.method,
            Method::Rig(Rig::PhaseMargin | Rig::GainMargin | Rig::Sensitivity)
        );
        let has_faults = self.runs.iter().any(|run| run.faults().next().is_some());
        let unheeded = (is_linear && has_faults).then(|| {
            format!(
                "faults have no effect on `{}`, which is worked out from the model; give that limit `faults = false`",
                self.kind.name
            )
        });
        self.runs.iter().flat_map(Scenario::warnings).chain(unheeded)
    }
}

/// The file `root` of `whole`, with only the faults that strike the drive at `place`. If it has other
/// drives, its steps become waits, since they may name those.
fn file_of_only(root: &Node, whole: &Scenario, place: usize) -> Node {
    let (mut file, faults) = (root.clone(), root.get("fault").and_then(|it| it.list().ok()));
    if whole.drives.all().len() > 1 {
        let strikes = |fault: &&Node| {
            fault
                .get("drive")
                .is_none_or(|id| whole.drives.read_place(id).is_ok_and(|it| it == place))
        };
        file.put(
            "fault",
            faults.map(|all| Value::List(all.iter().filter(strikes).cloned().collect())),
        );
        let steps = root.get("step").and_then(|it| it.list().ok()).unwrap_or_default().len();
        let waits = format!("[{}]", "{ wait = 'done' },".repeat(steps));
        file.put("step", Some(Node::argument("budget", &waits).value));
    }
    file
}

/// Gives `file` the steps of a `rig`, unless its own do. Only a spin-up starts with the power off.
fn replace_steps(file: &mut Node, rig: Option<Rig>, table: &Table<'_>, whole: &Scenario) {
    let model = &whole.built.model;
    let switch = |number: u32| {
        let (cylinder, head) = (model.cylinders() / 2, number % u32::from(model.heads()));
        format!("{{ seek = {{ cylinder = {cylinder}, head = {head} }} }},")
    };
    if rig.is_some() {
        file.put("start", None);
    }
    let steps = match (rig, table.get("workload")) {
        (Some(Rig::HeadSwitch), _) => (0..=HEAD_SWITCHES).map(switch).collect(),
        (Some(Rig::Alignment), _) => {
            "{ mode.rezero_aligns_all = true }, { cdb = '01 00 00 00 00 00' }".to_owned()
        }
        (Some(Rig::PositionError), _) => {
            trigger_in_first_step(file);
            "{ wait = '1 s' }".to_owned()
        }
        (Some(Rig::SpinUp), _) => {
            file.put("start", Some(Value::Text("off".to_owned())));
            "{ wait = 'ready' }".to_owned()
        }
        (_, Some(workload)) => {
            // It keeps its place in the file, at which an error in it then points.
            let key = Key { name: "workload".to_owned(), span: workload.span.clone() };
            let mut step =
                Node { value: Value::Table(vec![(key, workload.clone())]), ..workload.clone() };
            step.put("target", table.get("drive").map(|id| id.value.clone()));
            return file.put("step", Some(Value::List(vec![step])));
        }
        (_, None) => return,
    };
    file.put("step", Some(Node::argument("budget", &format!("[{steps}]")).value));
}

/// Makes each fault of `file` that is triggered by a step name the first.
fn trigger_in_first_step(file: &mut Node) {
    let Some(Value::List(mut faults)) = file.get("fault").map(|list| list.value.clone()) else {
        return;
    };
    for fault in &mut faults {
        if let Some(mut when) = fault.get("when").filter(|it| it.get("step").is_some()).cloned() {
            when.put("step", Some(Value::Integer(1)));
            fault.put("when", Some(when.value));
        }
    }
    file.put("fault", Some(Value::List(faults)));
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
