//! How a campaign's results go with one of its variables.

use std::collections::BTreeMap;

use spindlesim_algorithms::{sort_by, sort_by_key};
use spindlesim_scenario::Commands;

use crate::bins::MOST_BINS;
use crate::design::can_meet;
use crate::{Cell, MapAxis, Trial, Variable};

/// How many bins a drawn range has.
const BINS: usize = 20;
/// A range of whole numbers has a bin for each, up to this many.
const MOST_WHOLES: f64 = 32.0;

/// The trials at each point, or in each bin, of one variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    /// The variable and its bins.
    pub axis: MapAxis,
    /// A cell for each bin.
    pub cells: Vec<Cell>,
    /// The commands of the trials in each bin.
    pub commands: Vec<Commands>,
}

impl Response {
    pub(crate) fn new(index: usize, variable: &Variable) -> Self {
        let most = match variable.points() {
            None if variable.logarithmic => 0.0,
            None if !variable.is_list() => MOST_WHOLES,
            _ => MOST_BINS,
        };
        let is_fixed = variable.range[0] == variable.range[1];
        let levels =
            if is_fixed { Some(1.0) } else { variable.levels().filter(|levels| *levels <= most) };
        let bins = levels.map_or(BINS, |levels| levels as usize);
        let axis = MapAxis { variable: index, bins, centred: levels.is_some() };
        Self { axis, cells: vec![Cell::default(); bins], commands: vec![Commands::default(); bins] }
    }

    pub(crate) fn add(&mut self, variables: &[Variable], trial: &Trial) {
        if let Some(bin) = self.axis.bin_of(variables, trial) {
            self.cells[bin].add(trial);
            trial.commands.iter().for_each(|commands| self.commands[bin].add(commands));
        }
    }

    /// How much the variable tells of the outcomes, the first codes and the retries: their mutual
    /// information with it, summed over the trials. It is zero if chance would explain that.
    pub fn influence(&self) -> f64 {
        let cells = || self.cells.iter().filter(|cell| cell.trials() > 0);
        dependence(cells().map(|cell| (0..).zip(cell.verdicts).collect::<BTreeMap<u8, _>>()))
            + dependence(cells().map(|cell| cell.first_codes.clone()))
            + dependence(cells().map(|cell| cell.retries.clone()))
    }
}

/// The G statistic of a table of counts, less what independent rows and columns would rarely reach.
fn dependence<K: Ord + Copy>(rows: impl Iterator<Item = BTreeMap<K, u64>>) -> f64 {
    let entropy =
        |count: u64| if count == 0 { 0.0 } else { count as f64 * libm::log(count as f64) };
    let (mut columns, mut sum, mut row_count) = (BTreeMap::<K, u64>::new(), 0.0, 0usize);
    for row in rows {
        sum += row.values().copied().map(entropy).sum::<f64>() - entropy(row.values().sum());
        row.into_iter().for_each(|(key, count)| *columns.entry(key).or_default() += count);
        row_count += 1;
    }
    columns.retain(|_, count| *count > 0);
    sum += entropy(columns.values().sum()) - columns.values().copied().map(entropy).sum::<f64>();
    let freedom = (row_count.saturating_sub(1) * columns.len().saturating_sub(1)) as f64;
    if freedom == 0.0 { 0.0 } else { (2.0 * sum - freedom - 4.0 * (2.0 * freedom).sqrt()).max(0.0) }
}

/// `responses` with the most influential first, and equals in the file's order.
pub(crate) fn ranked(responses: &[Response]) -> Vec<&Response> {
    let mut ranked: Vec<_> = responses.iter().map(|it| (it.influence(), it)).collect();
    sort_by(&mut ranked, |a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().map(|(_, response)| response).collect()
}

/// The variable that matters most and the next that a trial can have with it, in the file's order.
pub(crate) fn leading_pair(variables: &[Variable], responses: &[Response]) -> Vec<usize> {
    let mut ranked = ranked(responses).into_iter().map(|response| response.axis.variable);
    let Some(first) = ranked.next() else { return Vec::new() };
    // Against its own list, a variable would fill only one column.
    let is_inside =
        |inner: usize, list: usize| variables[inner].within.is_some_and(|(at, _)| at == list);
    let fits = |&other: &usize| {
        can_meet(variables, [first, other]) && !is_inside(first, other) && !is_inside(other, first)
    };
    let mut pair: Vec<usize> = [first].into_iter().chain(ranked.find(fits)).collect();
    // The names in a list have room only along the x axis.
    sort_by_key(&mut pair, |&index| {
        (!variables[index].is_list() || variables[index].points().is_some(), index)
    });
    pair
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dependence_is_the_g_statistic_beyond_chance() {
        let table = |rows: [[u64; 2]; 2]| {
            dependence(rows.into_iter().map(|row| (0..2u8).zip(row).collect()))
        };
        // 200 trials of one bit each give 400 ln 2, and one degree of freedom takes 1 + 4 sqrt 2.
        assert!((table([[100, 0], [0, 100]]) - (277.259 - 6.657)).abs() < 0.001);
        assert_eq!(table([[52, 48], [47, 53]]), 0.0);
    }
}
