//! Turning a limit's keys into the scenario that measures it.

use spindlesim_input::{Key, Node, Result, Table, Value};
use spindlesim_scenario::{MEASURES, Method, Rig, Scenario};
use spindlesim_servo::Phase;

use super::Procedure;

/// Seeks in and out at one distance.
const SEEK_PAIRS: u32 = 100;

/// Distances that stand for seeks between random cylinders.
const RANDOM_DISTANCES: u32 = 500;

const HEAD_SWITCHES: u32 = 100;

impl Procedure {
    /// The measure of a `[[limit]]` in the file `root`, and a name for it.
    pub fn read(table: &Table<'_>, root: &Node, whole: &Scenario) -> Result<(Self, String)> {
        let kind = table.need("measure")?.choice("measure", MEASURES, |kind| kind.name)?;
        let rig = if let Method::Rig(rig) = kind.method { Some(rig) } else { None };
        let (word, seeks) = (kind.name, rig == Some(Rig::Seek));
        for (key, fits) in [("distance", seeks), ("phase", seeks), ("workload", rig.is_none())] {
            if let Some(node) = table.get(key).filter(|_| !fits) {
                let error = node.error(format!("the measure `{word}` takes no `{key}`"));
                return Err(error.help("leave it out"));
            }
        }
        let mut file = root.clone();
        replace_steps(&mut file, rig, table, whole)?;
        let faultless = table.read("faults", Node::flag)? == Some(false);
        if faultless {
            file.put("fault", None);
        }
        let scenario = Scenario::read(&file, &["limit"], whole.built.clone(), Some(whole.seed))?;
        let (distances, subject) = if seeks {
            read_distances(table.need("distance")?, whole.built.model.cylinders() - 1)?
        } else if table.get("workload").is_some() {
            (Vec::new(), format!("{word} of {}", scenario.describe_step(0)))
        } else {
            (Vec::new(), word.to_owned())
        };
        let phase =
            table.read("phase", |node| node.choice("phase", Phase::ALL, |phase| phase.name()))?;
        let part = phase.map(|phase| format!("{} in ", phase.name())).unwrap_or_default();
        let name = format!("{part}{subject}{}", if faultless { ", no faults" } else { "" });
        Ok((Self { kind, scenario, distances, phase }, name))
    }
}

/// Gives `file` the steps of a `rig`, unless its own do.
fn replace_steps(
    file: &mut Node,
    rig: Option<Rig>,
    table: &Table<'_>,
    whole: &Scenario,
) -> Result<()> {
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
            file.put("step", Some(Value::List(vec![step])));
            return Ok(());
        }
        (None, None) if whole.is_empty() => {
            let error = table.need("measure")?.error("there are no commands to measure");
            return Err(error.help("add workload = { commands = 1000 }, or give the file steps"));
        }
        (_, None) => return Ok(()),
    };
    file.put("step", Some(Node::argument("budget", &format!("[{steps}]")).value));
    Ok(())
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
