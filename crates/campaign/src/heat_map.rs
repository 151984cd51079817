//! A campaign's outcomes over one or two of its variables.

use std::collections::BTreeMap;

use spindlesim_supervisor::Code;

use crate::{Design, Trial, Variable};

/// The most bins on an axis of the heat map; a list of every wire just fits.
const MOST_BINS: f64 = 256.0;

/// How many trials a cell of drawn values should hold.
const TRIALS_PER_CELL: f64 = 4.0;

/// The trials in one cell of the heat map.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cell {
    /// How many had each verdict.
    pub verdicts: [u64; 6],
    /// How many latched each code first, or none.
    pub first_codes: BTreeMap<Option<Code>, u64>,
}

/// How one variable is divided into bins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MapAxis {
    /// Its index among the campaign's variables.
    pub variable: usize,
    /// How many bins it has.
    pub bins: usize,
    /// Whether each bin is centred on one value.
    pub centred: bool,
}

impl MapAxis {
    /// The bin of a value that is `share` of the way through the variable's range.
    fn bin_at(self, share: f64) -> usize {
        let last = self.bins - 1;
        let bin = if self.centred { share * last as f64 + 0.5 } else { share * self.bins as f64 };
        (bin as usize).min(last)
    }
}

/// Outcomes over one or two variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HeatMap {
    /// The x axis, and the y axis if there is one.
    pub axes: Vec<MapAxis>,
    /// The cells that have trials, by x and y bin.
    pub cells: BTreeMap<[usize; 2], Cell>,
}

impl HeatMap {
    pub(crate) fn new(design: &Design) -> Self {
        let levels: Vec<Option<f64>> = design
            .heat_map
            .iter()
            .map(|&index| design.variables[index].levels().filter(|levels| *levels <= MOST_BINS))
            .collect();
        let room =
            design.trials as f64 / TRIALS_PER_CELL / levels.iter().flatten().product::<f64>();
        let free = if levels.iter().flatten().count() + 1 == levels.len() {
            room.clamp(8.0, 180.0)
        } else {
            room.sqrt().clamp(4.0, 60.0)
        };
        let axes = design.heat_map.iter().zip(levels).map(|(&variable, levels)| MapAxis {
            variable,
            bins: levels.unwrap_or(free) as usize,
            centred: levels.is_some(),
        });
        Self { axes: axes.collect(), cells: BTreeMap::new() }
    }

    /// The values at the two edges of bin `bin` of axis `axis`.
    pub fn edges(&self, design: &Design, axis: usize, bin: usize) -> [f64; 2] {
        let MapAxis { variable, bins, centred } = self.axes[axis];
        let variable = &design.variables[variable];
        [bin, bin + 1].map(|edge| match centred {
            true if variable.range[0] == variable.range[1] => variable.range[0] + edge as f64 - 0.5,
            true => variable.along((edge as f64 - 0.5) / (bins - 1).max(1) as f64),
            false => variable.along(edge as f64 / bins as f64),
        })
    }

    pub(crate) fn add(&mut self, variables: &[Variable], trial: &Trial) {
        let share = |variable: usize| variables[variable].share_of(trial.values[variable]);
        let bin = |axis| {
            self.axes.get(axis).map_or(0, |axis: &MapAxis| axis.bin_at(share(axis.variable)))
        };
        let cell = self.cells.entry([bin(0), bin(1)]).or_default();
        cell.verdicts[trial.judgement.verdict as usize] += 1;
        *cell.first_codes.entry(trial.codes.first().map(|(code, _)| *code)).or_default() += 1;
    }
}
