//! A value of a scenario that is drawn or swept.

mod find;
mod list;
mod names;

use spindlesim_drive::FAULT_KINDS;
use spindlesim_input::{DRAWS, Node, Result, Table, Value};
use spindlesim_timeline::normal_quantile;

use self::find::ValuePlace;
pub(crate) use self::find::{MOST_AT_ONCE, variables_of};
use self::list::List;
use crate::scale::{Scale, read_numbers};

const MOST_POINTS: u32 = 1_000_000;
/// A normal draw stays within this many standard deviations, so that its extremes can be checked.
const NORMAL_REACH: f64 = 5.0;
/// Moments that are closer than this, about one servo sample, are taken to be alike (assumed).
const SHORTEST_MOMENT_S: f64 = 20e-6;

#[derive(Clone, Debug)]
enum DrawLaw {
    Even,
    /// With this mean and standard deviation.
    Normal(f64, f64),
    /// This many evenly spaced points, in turn.
    Swept(u32),
}

/// A drawn or swept value. It is a number in `range`; for a list, that is an index. Inside an
/// option that a trial has not picked, it is NaN.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its path in the file, such as `fault.1.duration`.
    pub name: String,
    /// What it is in words, such as `servo dropout duration`.
    pub title: String,
    /// Its least and greatest values.
    pub range: [f64; 2],
    /// Whether its values are spaced logarithmically.
    pub logarithmic: bool,
    /// The index of the entry at each level of the file, from the root down to this value.
    pub(crate) path: Vec<usize>,
    /// The enclosing list's index among the variables, and the enclosing option's index.
    pub(crate) within: Option<(usize, usize)>,
    /// The index of the fault that it belongs to, and that fault's kind if the file has it there.
    fault: Option<(u16, Option<String>)>,
    /// Whether it says how strong its fault is, how long it lasts or how often it comes.
    is_dose: bool,
    /// Which of a trial's random numbers it takes.
    pub(crate) slot: usize,
    scale: Scale,
    law: DrawLaw,
    list: List,
}

impl Variable {
    /// Whether it is a parameter of a model.
    pub(crate) fn sets_parameter(&self) -> bool {
        self.name.split('.').any(|key| key == "set")
    }

    /// The variable that `node` describes, if it is a draw or a sweep.
    fn read(node: &Node, place: &ValuePlace, slot: usize) -> Result<Option<Self>> {
        let Some((key, given)) = DRAWS.into_iter().find_map(|key| Some((key, node.get(key)?)))
        else {
            return Ok(None);
        };
        let mut variable = Self {
            name: place.name.clone(),
            title: place.words.join(" "),
            range: [0.0; 2],
            logarithmic: false,
            path: place.path.clone(),
            within: place.within,
            fault: fault_index(&place.name).map(|index| (index, place.kind.clone())),
            is_dose: is_dose(&place.name),
            slot,
            scale: Scale::Whole,
            law: DrawLaw::Even,
            list: List::default(),
        };
        if key == "choice" || key == "sweep" && node.get("points").is_none() {
            variable.read_list(node, key, given)?;
        } else {
            variable.read_range(node, key, given)?;
        }
        Ok(Some(variable))
    }

    fn read_list(&mut self, node: &Node, key: &str, given: &Node) -> Result<()> {
        if let Some(log) = node.get("log") {
            return Err(log
                .error("`log` spaces the points of a range, and this is a list")
                .help("add `points = 20`, or leave `log` out"));
        }
        self.list = List::read(node, key, given)?;
        self.range[1] = self.list.picks.len() as f64 - 1.0;
        if key == "sweep" {
            self.law = DrawLaw::Swept(self.list.picks.len() as u32);
        }
        Ok(())
    }

    fn read_range(&mut self, node: &Node, key: &str, given: &Node) -> Result<()> {
        let extras: &[&str] = match key {
            "sweep" => &["points", "log"],
            "normal" => &["min", "max"],
            _ => &[],
        };
        let table = node.table(&[&[key], extras].concat())?;
        let points = table.read("points", |node| node.integer("points", 2..=MOST_POINTS))?;
        (self.scale, self.range, self.law) = if key == "normal" {
            read_normal(given, &table)?
        } else {
            let (scale, ends) = read_numbers(&given.pair()?)?;
            (scale, [ends[0], ends[1]], points.map_or(DrawLaw::Even, DrawLaw::Swept))
        };
        self.logarithmic = key.starts_with("log") || table.read("log", Node::flag)? == Some(true);
        let is_flat = matches!(self.law, DrawLaw::Normal(_, deviation) if deviation <= 0.0);
        if self.range[0] > self.range[1] || is_flat {
            return Err(given.error("there is nothing to draw from").help(match self.law {
                DrawLaw::Normal(..) => {
                    "give [mean, deviation] with a deviation above zero, and min below max"
                }
                _ => "put the lesser value first",
            }));
        }
        if self.logarithmic && self.range[0] <= 0.0 {
            return Err(given
                .error("a logarithmic range cannot reach zero")
                .help("start it above zero"));
        }
        Ok(())
    }

    /// How many points it has, if it is swept.
    pub fn points(&self) -> Option<u32> {
        if let DrawLaw::Swept(points) = self.law { Some(points) } else { None }
    }

    /// How many different values it can take, if that is countable.
    pub fn levels(&self) -> Option<f64> {
        let wholes =
            matches!(self.scale, Scale::Whole).then(|| self.range[1] - self.range[0] + 1.0);
        self.points().map(f64::from).into_iter().chain(wholes).reduce(f64::min)
    }

    /// For an address or a time, the number of distinct values that it can take. Unlike a dose,
    /// such a value may have its effect anywhere in its range.
    pub(crate) fn positions(&self) -> Option<f64> {
        let is_moment = ["after", "pause", "wait"].iter().any(|key| self.name.ends_with(key));
        match self.scale {
            _ if self.is_list() || self.points().is_some() || self.name.starts_with("set.") => None,
            Scale::Quantity(_, _, unit_s) if is_moment => {
                Some((self.range[1] - self.range[0]) * unit_s / SHORTEST_MOMENT_S)
            }
            _ => self.levels(),
        }
    }

    /// Whether it takes only whole numbers.
    pub(crate) fn is_whole(&self) -> bool {
        matches!(self.scale, Scale::Whole)
    }

    /// For each option of a drawn list, the uniform draws that pick it.
    pub(crate) fn option_draws(&self) -> Vec<[f64; 2]> {
        let count = if self.points().is_none() { self.list.picks.len() } else { 0 };
        (0..count).map(|pick| self.list.draws_of(pick)).collect()
    }

    /// The index of the fault that it belongs to, if any.
    pub(crate) fn fault(&self) -> Option<u16> {
        self.fault.as_ref().map(|(index, _)| *index)
    }

    /// Whether it is a dose that a fault of `kind` may have.
    pub fn is_dose_of(&self, kind: &str) -> bool {
        let is_of_kind =
            |(_, own): &(u16, Option<String>)| own.as_ref().is_none_or(|own| own == kind);
        self.is_dose && self.fault.as_ref().is_some_and(is_of_kind)
    }

    /// Whether it picks among faults, or among their kinds.
    pub fn picks_faults(&self) -> bool {
        let are_tables = self.list.picks.first().is_some_and(|pick| pick.node.entries().is_ok());
        let is_whole = self.name.rsplit('.').next().is_some_and(|key| key.parse::<u32>().is_ok());
        self.fault.is_some() && (are_tables && is_whole || self.name.ends_with(".kind"))
    }

    /// The last key of its path, in words.
    pub fn key(&self) -> String {
        match self.name.rsplit('.').next().unwrap_or_default() {
            "times" => "a number of strikes".to_owned(),
            key => key.replace('_', " "),
        }
    }

    /// How its values come about, in words.
    pub fn law(&self) -> String {
        let spacing = if self.logarithmic { "by ratios" } else { "evenly" };
        match self.law {
            DrawLaw::Swept(points) if self.is_list() => format!("swept over {points} values"),
            DrawLaw::Swept(points) => format!("swept over {points} points, spaced {spacing}"),
            DrawLaw::Even if self.is_list() => "drawn from the list".to_owned(),
            DrawLaw::Even => format!("drawn, spread {spacing}"),
            DrawLaw::Normal(mean, deviation) => {
                let [mean, deviation] = [mean, deviation].map(|it| self.scale.label(it));
                format!(
                    "drawn from a normal distribution with a mean of {mean} and a deviation of {deviation}"
                )
            }
        }
    }

    /// Whether it picks from a list.
    pub fn is_list(&self) -> bool {
        !self.list.picks.is_empty()
    }

    /// Whether it picks the model of a drive.
    pub(crate) fn picks_model(&self) -> bool {
        self.name == "model" || self.name.starts_with("drive.") && self.name.ends_with(".model")
    }

    /// Its name and its unit, as the heading of a column.
    pub fn heading(&self) -> String {
        [self.name.as_str(), self.unit()].join(" ").trim_end().replace(' ', "_")
    }

    /// The unit of its values; empty if they have none.
    pub fn unit(&self) -> &'static str {
        if let Scale::Quantity(_, unit, _) = self.scale { unit } else { "" }
    }

    /// The value that is `share` of the way through its range.
    pub fn along(&self, share: f64) -> f64 {
        let [least, most] = self.range;
        if self.logarithmic {
            least * libm::pow(most / least, share)
        } else {
            least + (most - least) * share
        }
    }

    /// The inverse of [`Variable::along`].
    pub fn share_of(&self, value: f64) -> f64 {
        let [least, most] = self.range;
        let share = if self.logarithmic {
            libm::log(value / least) / libm::log(most / least)
        } else {
            (value - least) / (most - least)
        };
        if share.is_nan() { 0.0 } else { share }
    }

    /// Its value for a uniform `draw`, or at point `point` if it is swept.
    pub(crate) fn value(&self, draw: f64, point: u32) -> f64 {
        if let Some(pick) = self.list.weighted_pick(draw) {
            return pick as f64;
        }
        let [least, most] = self.range;
        let value = match self.law {
            DrawLaw::Swept(points) => self.along(f64::from(point) / f64::from((points - 1).max(1))),
            DrawLaw::Even if matches!(self.scale, Scale::Whole) && !self.logarithmic => {
                least - 0.5 + (most - least + 1.0) * draw
            }
            DrawLaw::Even => self.along(draw),
            DrawLaw::Normal(mean, deviation) => {
                let [low, high] = self.range.map(|bound| {
                    0.5 * libm::erfc((mean - bound) / deviation / std::f64::consts::SQRT_2)
                });
                mean + deviation
                    * normal_quantile((low + (high - low) * draw).clamp(1e-12, 1.0 - 1e-12))
            }
        };
        self.scale.rounded(value.clamp(least, most))
    }

    /// `value` to the precision in which it is written.
    pub fn rounded(&self, value: f64) -> f64 {
        self.scale.rounded(value)
    }

    /// What stands in the scenario for `value`.
    pub(crate) fn write(&self, value: f64) -> Value {
        let pick = self.list.picks.get(value as usize);
        pick.map_or_else(|| self.scale.write(value), |pick| pick.node.value.clone())
    }

    /// `value` for people to read.
    pub fn label(&self, value: f64) -> String {
        let pick = self.list.picks.get(value as usize);
        pick.map_or_else(|| self.scale.label(value), |pick| pick.label.clone())
    }

    /// A brief label for `value`: a number has three digits, and a whole fault only its kind.
    pub fn short_label(&self, value: f64) -> String {
        let pick = self.list.picks.get(value as usize);
        let [least, most] = self.range;
        let grain =
            if self.logarithmic { value * libm::log(most / least) } else { most - least } / 300.0;
        pick.map_or_else(
            || self.scale.label(self.scale.coarse(value, grain)),
            |pick| pick.short.clone(),
        )
    }
}

/// The index of the fault that the value at the path `name` belongs to, if any.
fn fault_index(name: &str) -> Option<u16> {
    name.strip_prefix("fault.")?.split('.').next()?.parse::<u16>().ok()?.checked_sub(1)
}

fn is_dose(name: &str) -> bool {
    let own = FAULT_KINDS.iter().flat_map(|kind| kind.doses).map(|dose| dose.key);
    let mut keys =
        own.chain(["duration", "length", "frequency", "rate", "every", "times", "chance"]);
    keys.any(|key| name.rsplit('.').next() == Some(key))
}

/// `[mean, deviation]`, with the `min` and `max` that `table` may have.
fn read_normal(given: &Node, table: &Table<'_>) -> Result<(Scale, [f64; 2], DrawLaw)> {
    let [min, max] = ["min", "max"].map(|key| table.get(key));
    let nodes: Vec<&Node> = given.pair()?.into_iter().chain(min).chain(max).collect();
    let (scale, numbers) = read_numbers(&nodes)?;
    let (mean, deviation) = (numbers[0], numbers[1]);
    // A quantity with a positive mean is assumed never to be negative.
    let floor = if mean > 0.0 { scale.rounded(mean * 1e-3) } else { f64::NEG_INFINITY };
    let least = min.map_or((mean - NORMAL_REACH * deviation).max(floor), |_| numbers[2]);
    let most = max.map_or(mean + NORMAL_REACH * deviation, |_| numbers[numbers.len() - 1]);
    Ok((scale, [least, most].map(|bound| scale.rounded(bound)), DrawLaw::Normal(mean, deviation)))
}
