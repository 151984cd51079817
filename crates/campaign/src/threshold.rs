//! The weakest dose of a fault that has an effect.

mod seeds;

use std::path::Path;
use std::sync::Arc;

use spindlesim_input::{Node, Result, Source};
use spindlesim_scenario::{ModelCache, Scenario};

pub use self::seeds::Dose;
use crate::dial::Dial;
use crate::scale::{Scale, read_numbers};
use crate::{Goal, Responses, Trial, Verdict};

/// The range is first scanned in this many steps.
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
        let (Self { scale, ends: [from, to], .. }, mut halvings) = (self, 0..BISECTIONS);
        let step =
            |step| scale.rounded(from + (to - from) * f64::from(step) / f64::from(SCAN_STEPS));
        let respond = |&dose: &f64| self.attempt(&self.scenario(dose)?, dose);
        let scanned = Responses::scan((0..=SCAN_STEPS).map(step), 1, respond, Option::is_some)?;
        let Responses(tried) = scanned.bisect(respond, |mild, harsh| {
            let is_edge = mild.1.is_none() && harsh.1.is_some() && halvings.next().is_some();
            is_edge.then(|| scale.rounded((mild.0 + harsh.0) / 2.0))
        })?;
        let harmless = tried.iter().rfind(|(_, trial)| trial.is_none());
        let harmless = harmless.map(|(dose, _)| scale.label(*dose));
        let first = tried.into_iter().find_map(|(dose, trial)| Some((scale.label(dose), trial?)));
        Ok(first.map(|(dose, trial)| Edge { harmless, dose, trial }))
    }
}
