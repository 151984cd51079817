//! The plan of a campaign: its variables, and the values that each trial gives them.

use std::sync::Arc;

use rand_chacha::rand_core::RngCore;
use spindlesim_drive::Settings;
use spindlesim_input::{Error, Meanings, Node, Result, Source};
use spindlesim_scenario::{Overrides, read_seed};
use spindlesim_supervisor::Firmware;
use spindlesim_timeline::{stream, unit_interval};

use crate::limit::read_limits;
use crate::steering::Steering;
use crate::tree::{path_of, substitute};
use crate::variable::{MOST_AT_ONCE, variables_of};
use crate::{Limit, Variable};

const MOST_TRIALS: i64 = 1_000_000_000_000;
/// The units at each corner of a budget that does not say. If all meet a limit, that shows a yield of 99 %.
const USUAL_UNITS: u64 = 400;
const MOST_CORNERS: u64 = 10_000;
/// Each trial has this much of the campaign's stream:
/// two words for its seed and two for each variable.
const WORDS_PER_TRIAL: u128 = 2 * (MOST_AT_ONCE as u128 + 1);

/// The keys that a campaign has besides a scenario's, each with its meaning.
pub static CAMPAIGN_KEYS: &Meanings = &[
    ("trials", "How many in all. They go round the grid of the sweeps."),
    (
        "heat_map",
        "[x, y]: the two variables of the heat map. The default is the two that matter most.",
    ),
    ("limit", "The limits, each headed [[limit]]."),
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
    /// The indices of the heat map's variables: those that the file names, or else the first two.
    pub heat_map: Vec<usize>,
    /// How its draws are steered towards a rare event, if they are.
    pub steering: Option<Steering>,
    /// Its limits, in the order of the file.
    pub limits: Vec<Limit>,
    /// Whether each trial has a seed of its own. If not, as in a budget that draws nothing, each
    /// corner is run once with the file's seed.
    pub has_units: bool,
    pub(crate) root: Node,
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

/// The lists and options that variable `index` is inside, from the innermost.
pub(crate) fn options_around(
    variables: &[Variable],
    index: usize,
) -> impl Iterator<Item = (usize, usize)> {
    std::iter::successors(variables[index].within, |(list, _)| variables[*list].within)
}

/// Whether one trial can have both of two variables.
pub(crate) fn can_meet(variables: &[Variable], [one, other]: [usize; 2]) -> bool {
    options_around(variables, one).all(|(list, pick)| {
        options_around(variables, other).all(|rival| rival.0 != list || rival.1 == pick)
    })
}

fn read_axes(node: &Node, variables: &[Variable]) -> Result<Vec<usize>> {
    if variables.len() < 2 {
        let help = "leave `heat_map` out, or draw or sweep more values";
        return Err(node.error("a heat map needs two variables").help(help));
    }
    let named =
        |node: &Node| node.choice("variable", 0..variables.len(), |&at| &variables[at].name);
    let [x, y] = node.pair()?.map(named);
    match (x?, y?) {
        (x, y) if x == y => {
            Err(node.error("both axes are the same").help("name two different variables"))
        }
        (x, y) if !can_meet(variables, [x, y]) => Err(node
            .error("no trial has both of these: they are in different options of a list")
            .help("name two that are drawn together")),
        (x, y) => Ok(vec![x, y]),
    }
}

impl Design {
    /// Reads a campaign. `trials` and `seed` go before the file's.
    pub fn parse(source: &Arc<Source>, trials: Option<u64>, seed: Option<u64>) -> Result<Self> {
        Self::read(Node::parse(source)?, trials, seed)
    }

    /// Reads a budget, whose sweeps make corners and whose draws make units.
    pub fn of_budget(source: &Arc<Source>, trials: Option<u64>, seed: Option<u64>) -> Result<Self> {
        let root = Node::parse(source)?;
        let is_counted = trials.is_some() || root.get("trials").is_some();
        let mut design = Self::read(root, trials.or((!is_counted).then_some(1)), seed)?;
        let corners = design.grid_points();
        design.has_units = is_counted || design.variables.iter().any(|it| it.points().is_none());
        if !is_counted {
            design.trials = corners * if design.has_units { USUAL_UNITS } else { 1 };
        }
        design.check_budget(corners).map(|()| design)
    }

    fn check_budget(&self, corners: u64) -> Result<()> {
        let idle = self.limits.iter().find(|limit| limit.needs_trials() && !self.has_units);
        let (node, message, help) = if self.limits.is_empty() {
            let help = "add [[limit]], and under it measure = \"seek\", distance = 100 and mean = \"5 ms\"";
            (&self.root, "a budget needs from 1 to 1000 limits".to_owned(), help)
        } else if let Some(limit) = idle {
            let help = "draw the units, as in set.unit.mass = { normal = [\"0 %\", \"2 %\"] }, or give `trials`";
            (
                &limit.node,
                "this limit is on a share of trials, and the budget has none".to_owned(),
                help,
            )
        } else if corners > MOST_CORNERS {
            let message =
                format!("the sweeps make {corners} corners, and the limit is {MOST_CORNERS}");
            (&self.root, message, "use fewer points, or draw instead of sweeping")
        } else if self.trials < corners {
            let message = format!("{} trials do not cover the {corners} corners", self.trials);
            (
                self.root.get("trials").unwrap_or(&self.root),
                message,
                "run a multiple of the corners",
            )
        } else {
            return Ok(());
        };
        Err(node.error(message).help(help))
    }

    fn read(root: Node, trials: Option<u64>, seed: Option<u64>) -> Result<Self> {
        let (variables, trials) = (variables_of(&root)?, read_trials(&root, trials)?);
        let heat_map = root.get("heat_map").map(|node| read_axes(node, &variables)).transpose()?;
        let name = root.get("name").and_then(|node| node.text().ok());
        let name = name.filter(|name| !name.trim().is_empty());
        Ok(Self {
            name: name.map_or_else(|| root.source.stem(), str::to_owned),
            description: root.get("description").map_or(Ok(""), Node::text)?.to_owned(),
            trials,
            seed: read_seed(&root, seed)?,
            heat_map: heat_map.unwrap_or_else(|| (0..variables.len().min(2)).collect()),
            limits: read_limits(&root)?,
            has_units: true,
            variables,
            steering: None,
            root,
        })
    }

    /// The text of its file.
    pub fn text(&self) -> &str {
        &self.root.source.text
    }

    /// The name of its file, as it was given.
    pub fn file(&self) -> &str {
        &self.root.source.name
    }

    /// Whether its file has steps, and not only limits with runs of their own.
    pub fn has_steps(&self) -> bool {
        self.root.get("step").is_some()
    }

    /// Whether its file has any fault.
    pub fn has_faults(&self) -> bool {
        self.root.get("fault").is_some()
    }

    /// The firmware that a trial with `values` has drawn, if one is drawn.
    pub(crate) fn firmware_in(&self, values: &[f64]) -> Option<Firmware> {
        let mut drawn = self.variables.iter().zip(values);
        let (variable, &value) = drawn.find(|(variable, _)| variable.name == "firmware")?;
        Firmware::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(&variable.label(value)))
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
            model: match overrides.model.is_none()
                && self.variables.iter().any(Variable::picks_model)
            {
                true => "varied".to_owned(),
                false => trial.model.clone(),
            },
            firmware: trial.firmware.clone(),
            set: trial
                .set
                .iter()
                .map(|(key, value)| {
                    let path = self.path_of_setting(key);
                    (key.clone(), shown(&path, value, is_given(key)))
                })
                .collect(),
        }
    }

    /// Where in the file the setting that reports call `key` stands.
    fn path_of_setting(&self, key: &str) -> String {
        let drives = self.root.get("drive").and_then(|list| list.list().ok()).unwrap_or_default();
        let own = (1..).zip(drives).find_map(|(number, drive)| {
            let key = key.strip_prefix(&format!("drive {}: ", drive.get("id")?.label()))?;
            let own = format!("drive.{number}.set.{key}");
            let is_own =
                self.variables.iter().any(|it| it.name == own) || path_of(&self.root, &own).is_ok();
            Some(if is_own { own } else { format!("set.{key}") })
        });
        own.unwrap_or_else(|| format!("set.{key}"))
    }

    /// The seed of trial `index` of the stream `source`, and a uniform number for each slot.
    pub(crate) fn randomness(
        &self,
        source: spindlesim_timeline::Purpose,
        index: u64,
    ) -> (u64, Vec<f64>) {
        let mut random = stream(self.seed, source);
        random.set_word_pos(u128::from(index) * WORDS_PER_TRIAL);
        let slots = self.variables.iter().map(|variable| variable.slot + 1).max().unwrap_or(0);
        (random.next_u64() >> 1, (0..slots).map(|_| unit_interval(&mut random)).collect())
    }

    /// The seed of trial `index`, and the value of each variable in it.
    pub(crate) fn draw(&self, index: u64) -> (u64, Vec<f64>) {
        let (seed, mut draws) = self.randomness(spindlesim_timeline::Purpose::Campaign, index);
        if let Some(steering) = &self.steering {
            draws = steering.steer(seed, &draws);
        }
        (
            if self.has_units { seed } else { self.seed },
            self.picked_only(self.values_of(&draws, index)),
        )
    }

    /// A value for every variable, from uniform `draws` and at `point` of the grid.
    pub(crate) fn values_of(&self, draws: &[f64], mut point: u64) -> Vec<f64> {
        let value = |variable: &Variable| {
            let points = u64::from(variable.points().unwrap_or(1));
            let own = point % points;
            point /= points;
            variable.value(draws[variable.slot], own as u32)
        };
        self.variables.iter().map(value).collect()
    }

    /// `values` without those in the options that are not picked.
    pub(crate) fn picked_only(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (index, variable) in self.variables.iter().enumerate() {
            if variable.within.is_some_and(|(list, pick)| values[list] != pick as f64) {
                values[index] = f64::NAN;
            }
        }
        values
    }

    /// The values of a trial that has `value` for variable `index`, and else those that are `usual`.
    pub(crate) fn values_with(&self, usual: &[f64], index: usize, value: f64) -> Vec<f64> {
        let mut values = usual.to_vec();
        values[index] = value;
        options_around(&self.variables, index).for_each(|(list, pick)| values[list] = pick as f64);
        self.picked_only(values)
    }

    /// Every variable's value, from only those that a trial has. `None` if they do not fit.
    pub(crate) fn spread(&self, had: Vec<f64>) -> Option<Vec<f64>> {
        let (mut had, mut values) = (had.into_iter(), Vec::with_capacity(self.variables.len()));
        for variable in &self.variables {
            let is_had = variable.within.is_none_or(|(list, pick)| values[list] == pick as f64);
            values.push(if is_had { had.next()? } else { f64::NAN });
        }
        had.next().is_none().then_some(values)
    }

    /// Each variable that trial `index` has, with its value.
    pub fn values_in(&self, index: u64) -> impl Iterator<Item = (&Variable, f64)> {
        self.variables.iter().zip(self.draw(index).1).filter(|(_, value)| !value.is_nan())
    }

    /// Writes `values` into a copy of the file's tree.
    pub(crate) fn fill(&self, tree: &mut Node, values: &[f64]) {
        for (variable, &value) in
            self.variables.iter().zip(values).filter(|(_, value)| !value.is_nan())
        {
            substitute(tree, &variable.path, variable.write(value));
        }
    }
}
