//! A list to pick from: its options, their weights, and the keys that they share.

use std::collections::BTreeMap;

use spindlesim_algorithms::sort_by;
use spindlesim_board::Wire;
use spindlesim_input::{Key, Node, Result, Value};

use super::names::names_of;
use crate::tree::{is_draw, walk};

const MOST_WEIGHT: f64 = 1e15;

/// One of a list's options.
#[derive(Clone, Debug)]
pub(crate) struct Pick {
    /// What stands in the scenario: any shared keys, and then its own.
    pub node: Node,
    /// What tables and files call it.
    pub label: String,
    /// A label that is short enough for a plot's axis.
    pub short: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct List {
    pub picks: Vec<Pick>,
    /// The keys beside the list, which every option has.
    pub shared: Vec<(Key, Node)>,
    /// For a weighted list, each option's cumulative probability and index. The rarest come first,
    /// in the tail, where a search for a rare event looks.
    ladder: Vec<(f64, usize)>,
}

impl List {
    /// Reads the list `given`, under `key` of the table `node`.
    pub(crate) fn read(node: &Node, key: &str, given: &Node) -> Result<Self> {
        let mut options = read_options(given)?;
        let own: &[&str] =
            if key == "sweep" { &["sweep", "points", "log"] } else { &["choice", "weights"] };
        if !options.iter().all(|option| option.entries().is_ok() && !is_draw(option)) {
            node.table(own)?;
        }
        let is_shared = |(key, _): &&(Key, Node)| !own.contains(&key.name.as_str());
        let shared: Vec<(Key, Node)> = node.entries()?.iter().filter(is_shared).cloned().collect();
        let ladder = match key {
            "sweep" => Vec::new(),
            _ => ladder_of(given, take_weights(node.get("weights"), &mut options)?)?,
        };
        let names = names_of(&options);
        let mut uses = BTreeMap::<&str, usize>::new();
        names.iter().for_each(|name| *uses.entry(name).or_default() += 1);
        let pick = |(index, option): (usize, Node)| {
            let (is_plain, whole, name) = (!has_draws(&option), option.label(), &names[index]);
            let is_alone = uses[name.as_str()] == 1 || *name == whole;
            let short = if is_alone { name.clone() } else { format!("{name} ({})", index + 1) };
            let label = if is_plain { whole } else { short.clone() };
            Ok(Pick { node: sharing(&shared, option)?, label, short })
        };
        let picks = options.into_iter().enumerate().map(pick).collect::<Result<_>>()?;
        Ok(Self { picks, shared, ladder })
    }

    /// The uniform draws that pick option `pick`.
    pub(crate) fn draws_of(&self, pick: usize) -> [f64; 2] {
        match self.ladder.iter().position(|(_, other)| *other == pick) {
            Some(0) => [0.0, self.ladder[0].0],
            Some(rung) => [self.ladder[rung - 1].0, self.ladder[rung].0],
            None => [pick, pick + 1].map(|edge| edge as f64 / self.picks.len() as f64),
        }
    }

    /// The index that a uniform `draw` picks, if the list has weights.
    pub(crate) fn weighted_pick(&self, draw: f64) -> Option<usize> {
        let rung = self.ladder.partition_point(|(share, _)| *share <= draw);
        self.ladder.get(rung).or(self.ladder.last()).map(|(_, pick)| *pick)
    }
}

fn read_options(given: &Node) -> Result<Vec<Node>> {
    if given.text().is_ok() {
        given.choice("list", ["wires"], |name| *name)?;
        let wire = |wire: Wire| Node { value: Value::Text(wire.to_string()), ..given.clone() };
        return Ok(Wire::all().map(wire).collect());
    }
    match given.list()? {
        [] => Err(given.error("there is nothing to choose from").help("list at least one value")),
        options => Ok(options.to_vec()),
    }
}

fn has_draws(node: &Node) -> bool {
    let mut found = is_draw(node);
    _ = walk(node, "", &mut Vec::new(), &mut |inner, _, _| {
        found |= is_draw(inner);
        Ok(found)
    });
    found
}

/// The weights of `options`, from the list `weights` or from a `weight` in any of them.
fn take_weights(weights: Option<&Node>, options: &mut [Node]) -> Result<Option<Vec<f64>>> {
    let read = |node: &Node| node.number(0.0..=MOST_WEIGHT);
    let own = options.iter().find_map(|option| option.get("weight"));
    match (weights, own) {
        (None, None) => Ok(None),
        (Some(_), Some(own)) => {
            Err(own.error("the choice has `weights` already").help("keep one or the other"))
        }
        (Some(list), None) if list.list()?.len() != options.len() => Err(list
            .error(format!("the choice has {} options, and each needs a weight", options.len()))
            .help("give one number for each, in the same order")),
        (Some(list), None) => list.list()?.iter().map(read).collect::<Result<_>>().map(Some),
        (None, Some(_)) => {
            let take = |option: &mut Node| {
                let weight = option.get("weight").map_or(Ok(1.0), read);
                option.put("weight", None);
                weight
            };
            options.iter_mut().map(take).collect::<Result<_>>().map(Some)
        }
    }
}

fn ladder_of(given: &Node, weights: Option<Vec<f64>>) -> Result<Vec<(f64, usize)>> {
    let Some(weights) = weights else { return Ok(Vec::new()) };
    let (total, mut so_far) = (weights.iter().sum::<f64>(), 0.0);
    if total == 0.0 {
        return Err(given
            .error("every weight is zero")
            .help("give at least one a weight above zero"));
    }
    let mut ladder: Vec<(f64, usize)> = weights.into_iter().zip(0..).collect();
    sort_by(&mut ladder, |a, b| a.0.total_cmp(&b.0));
    for (share, _) in &mut ladder {
        so_far += *share / total;
        *share = so_far;
    }
    Ok(ladder)
}

/// `option` with the `shared` keys before its own.
fn sharing(shared: &[(Key, Node)], mut option: Node) -> Result<Node> {
    if let Some((key, twice)) =
        shared.iter().find_map(|(key, _)| Some((key, option.get(&key.name)?)))
    {
        return Err(twice
            .error(format!("`{}` is given for every option already", key.name))
            .help("give it beside the list, or in each option"));
    }
    if let Value::Table(entries) = &mut option.value {
        entries.splice(0..0, shared.iter().cloned());
    }
    Ok(option)
}
