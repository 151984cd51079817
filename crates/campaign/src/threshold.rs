//! The weakest dose of a fault that has an effect.

mod seeds;

use std::path::Path;
use std::sync::Arc;

use spindlesim_input::{Node, Result, Source};
use spindlesim_scenario::{ModelCache, Scenario};

pub use self::seeds::Dose;
use crate::dial::Dial;
use crate::scale::{Scale, read_numbers};
use crate::{Goal, Trial, Verdict};

/// An effect need not grow with the dose, so the range is first scanned in this many steps.
const SCAN_STEPS: u32 = 64;
const BISECTIONS: u32 = 14;

/// Where the effect sets in.
#[derive(Clone, Debug)]
pub struct Edge {
    /// The strongest dose that was found harmless, unless the first already has the effect.
    pub harmless: Option<String>,
    /// The weakest that has it.
    pub dose: String,
    /// The trial at that dose.
    pub trial: Trial,
}

/// A range of doses of one value of a scenario, and the effect to look for in it.
pub struct DoseRange<'a> {
    dial: Dial<'a>,
    scale: Scale,
    /// The mildest and the harshest.
    ends: [f64; 2],
    goal: Goal,
}

impl<'a> DoseRange<'a> {
    /// The value called `name`, from the first of `doses` to the second.
    pub fn new(
        source: &Arc<Source>,
        folder: &'a Path,
        model_cache: &'a ModelCache,
        name: &str,
        doses: [&str; 2],
        goal: Goal,
    ) -> Result<Self> {
        let (from, to) = (Node::argument("--from", doses[0]), Node::argument("--to", doses[1]));
        let (scale, ends) = read_numbers(&[&from, &to])?;
        let dial = Dial::new(source, folder, model_cache, name, &from)?;
        Ok(Self { dial, scale, ends: [ends[0], ends[1]], goal })
    }

    fn scenario(&self, dose: f64) -> Result<Scenario> {
        let scenario = self.dial.scenario(self.scale.write(dose));
        scenario.map_err(|error| error.within(format_args!("at {}", self.scale.label(dose))))
    }

    /// The trial of `scenario`, which has `dose`, if that has the effect.
    fn attempt(&self, scenario: &Scenario, dose: f64) -> Result<Option<Trial>> {
        let trial = Trial::run(0, vec![dose], scenario, Verdict::USUAL_TIMEOUT)
            .map_err(|error| error.within(format_args!("at {}", self.scale.label(dose))))?;
        Ok(self.goal.is_reached_by(&trial).then_some(trial))
    }

    /// Where the effect sets in under the scenario's own seed, if it does.
    pub fn edge(&self) -> Result<Option<Edge>> {
        search(self.scale, self.ends, |dose| self.attempt(&self.scenario(dose)?, dose))
    }
}

/// Scans and then bisects. `attempt` gives the trial at a dose if that has the effect.
fn search(
    scale: Scale,
    [from, to]: [f64; 2],
    mut attempt: impl FnMut(f64) -> Result<Option<Trial>>,
) -> Result<Option<Edge>> {
    let mut harmless = None;
    for step in 0..=SCAN_STEPS {
        let dose = scale.rounded(from + (to - from) * f64::from(step) / f64::from(SCAN_STEPS));
        let Some(mut trial) = attempt(dose)? else {
            harmless = Some(dose);
            continue;
        };
        for _ in 0..BISECTIONS {
            let Some(between) = harmless.map(|weak| scale.rounded((weak + trial.values[0]) / 2.0))
            else {
                break;
            };
            match attempt(between)? {
                Some(weaker) => trial = weaker,
                None => harmless = Some(between),
            }
        }
        return Ok(Some(Edge {
            harmless: harmless.map(|dose| scale.label(dose)),
            dose: scale.label(trial.values[0]),
            trial,
        }));
    }
    Ok(None)
}
