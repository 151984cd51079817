//! The plan of a campaign: its variables, and the values that each trial gives them.

use std::sync::Arc;

use rand_chacha::rand_core::RngCore;
use spindlesim_drive::Settings;
use spindlesim_input::{Error, Meanings, Node, Result, Source};
use spindlesim_scenario::{Overrides, Verdict, read_seed};
use spindlesim_timeline::{Duration, stream, unit_interval};

use crate::Variable;
use crate::tree::{substitute, walk};

const MOST_TRIALS: i64 = 1_000_000_000_000;
const MOST_VARIABLES: usize = 63;
const MOST_GRID_POINTS: u64 = 1_000_000_000;
/// Each trial has this much of the campaign's stream:
/// two words for its seed and two for each variable.
const WORDS_PER_TRIAL: u128 = 2 * (MOST_VARIABLES as u128 + 1);

const FIXED_KEYS: [&str; 7] =
    ["format", "name", "description", "seed", "trials", "timeout", "heat_map"];

/// The keys that a campaign has besides a scenario's, each with its meaning.
pub static CAMPAIGN_KEYS: &Meanings = &[
    ("trials", "How many in all. They go round the grid of the sweeps."),
    (
        "timeout",
        "How much longer than without faults a step may take before it counts as a hang. The \
         default is 30 s.",
    ),
    ("heat_map", "[x, y]: the two variables of the heat map. The default is the first two."),
];

/// A campaign's file, read as far as is possible without a model.
#[derive(Clone, Debug)]
pub struct Design {
    /// What reports call it.
    pub name: String,
    /// What its file says about it; empty if nothing.
    pub description: String,
    /// The number of trials.
    pub trials: u64,
    /// The seed from which every trial's comes.
    pub seed: u64,
    /// Its drawn and swept values, in the order of the file.
    pub variables: Vec<Variable>,
    /// The indices of the heat map's variables.
    pub heat_map: Vec<usize>,
    pub(crate) timeout: Duration,
    pub(crate) root: Node,
}

fn read_variables(root: &Node) -> Result<Vec<Variable>> {
    let (mut variables, mut grid) = (Vec::new(), 1u64);
    walk(root, "", &mut Vec::new(), &mut |node, name, path| {
        let Some(variable) = Variable::read(node, name, path)? else { return Ok(false) };
        if FIXED_KEYS.contains(&name) {
            return Err(node
                .error(format!("`{name}` belongs to the whole campaign, and cannot vary"))
                .help("give one value; each trial has a seed of its own already"));
        }
        grid = grid.saturating_mul(variable.points().unwrap_or(1).into());
        variables.push(variable);
        if variables.len() > MOST_VARIABLES || grid > MOST_GRID_POINTS {
            let message = format!(
                "a campaign can have {MOST_VARIABLES} variables and a grid of \
                 {MOST_GRID_POINTS} points at most"
            );
            return Err(node.error(message).help("use fewer, or draw instead of sweeping"));
        }
        Ok(true)
    })?;
    Ok(variables)
}

/// The file's number of trials, unless the command line has `given` one.
fn read_trials(root: &Node, given: Option<u64>) -> Result<u64> {
    let written = root.get("trials").map(|node| node.integer("trials", 1..=MOST_TRIALS));
    match given.or(written.transpose()?.map(|trials| trials as u64)) {
        Some(trials) if (1..=MOST_TRIALS as u64).contains(&trials) => Ok(trials),
        Some(trials) => Err(Error::new(format!("{trials} trials is out of range"))
            .help(format!("run from 1 to {MOST_TRIALS}"))),
        None => Err(root
            .error("the campaign does not say how many trials to run")
            .help("add `trials = 1000`, or give --trials")),
    }
}

fn read_axes(node: &Node, variables: &[Variable]) -> Result<Vec<usize>> {
    let named =
        |node: &Node| node.choice("variable", 0..variables.len(), |&at| &variables[at].name);
    let [x, y] = node.pair()?.map(named);
    match (x?, y?) {
        (x, y) if x == y => {
            Err(node.error("both axes are the same").help("name two different variables"))
        }
        (x, y) => Ok(vec![x, y]),
    }
}

impl Design {
    /// Reads a campaign. `trials` and `seed` go before the file's.
    pub fn parse(source: &Arc<Source>, trials: Option<u64>, seed: Option<u64>) -> Result<Self> {
        let root = Node::parse(source)?;
        let (variables, trials) = (read_variables(&root)?, read_trials(&root, trials)?);
        let heat_map = root.get("heat_map").map(|node| read_axes(node, &variables)).transpose()?;
        let name = root.get("name").and_then(|node| node.text().ok());
        let name = name.filter(|name| !name.trim().is_empty());
        Ok(Self {
            name: name.map_or_else(|| source.stem(), str::to_owned),
            description: root.get("description").map_or(Ok(""), Node::text)?.to_owned(),
            trials,
            seed: read_seed(&root, seed)?,
            heat_map: heat_map.unwrap_or_else(|| (0..variables.len().min(2)).collect()),
            timeout: root.get("timeout").map_or(Ok(Verdict::USUAL_TIMEOUT), Node::duration)?,
            variables,
            root,
        })
    }

    /// The text of its file.
    pub fn text(&self) -> &str {
        &self.root.source.text
    }

    /// The number of points in the grid of its sweeps.
    pub fn grid_points(&self) -> u64 {
        self.variables.iter().filter_map(Variable::points).map(u64::from).product()
    }

    /// The settings of one `trial`, with those that its variables choose marked as varied.
    pub(crate) fn settings_from(&self, trial: &Settings, overrides: &Overrides) -> Settings {
        let shown = |name: &str, value: &String, is_fixed: bool| {
            let varies = !is_fixed && self.variables.iter().any(|variable| variable.name == name);
            if varies { "varied".to_owned() } else { value.clone() }
        };
        let is_given = |key: &str| {
            overrides.set.iter().any(|text| text.split('=').next().map(str::trim) == Some(key))
        };
        Settings {
            model: shown("model", &trial.model, overrides.model.is_some()),
            firmware: shown("firmware", &trial.firmware, overrides.firmware.is_some()),
            set: trial
                .set
                .iter()
                .map(|(key, value)| {
                    (key.clone(), shown(&format!("set.{key}"), value, is_given(key)))
                })
                .collect(),
        }
    }

    /// The seed of trial `index`, and the value of each variable in it.
    pub(crate) fn draw(&self, index: u64) -> (u64, Vec<f64>) {
        let mut random = stream(self.seed, spindlesim_timeline::Source::Campaign);
        random.set_word_pos(u128::from(index) * WORDS_PER_TRIAL);
        let (seed, mut rest) = (random.next_u64() >> 1, index);
        let value = |variable: &Variable| {
            let points = u64::from(variable.points().unwrap_or(1));
            let point = rest % points;
            rest /= points;
            variable.value(unit_interval(&mut random), point as u32)
        };
        (seed, self.variables.iter().map(value).collect())
    }

    /// Writes `values` into a copy of the file's tree.
    pub(crate) fn fill(&self, tree: &mut Node, values: &[f64]) {
        self.variables
            .iter()
            .zip(values)
            .for_each(|(variable, &value)| substitute(tree, &variable.path, variable.write(value)));
    }
}
