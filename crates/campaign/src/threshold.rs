//! The weakest dose of a fault that has an effect.

mod seeds;

use std::path::Path;
use std::sync::Arc;

use spindlesim_input::{Error, Node, Result, Source};
use spindlesim_scenario::ModelCache;

pub use self::seeds::Dose;
use crate::dial::Dial;
use crate::scale::{Scale, read_numbers};
use crate::trial::Attribution;
use crate::{Goal, Responses, Trial, TrialPlan};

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
    /// The effect, unless that is to miss one of the file's limits.
    goal: Option<Goal>,
}

impl<'a> DoseRange<'a> {
    /// The value called `name`, from the first of `doses` to the second. With no `goal`, the effect
    /// is that one of the file's limits is missed.
    pub fn new(
        source: &Arc<Source>,
        folder: &'a Path,
        model_cache: &'a ModelCache,
        name: &str,
        doses: [&str; 2],
        goal: Option<Goal>,
    ) -> Result<Self> {
        let (from, to) = (Node::argument("--from", doses[0]), Node::argument("--to", doses[1]));
        let (scale, ends) = read_numbers(&[&from, &to])?;
        let dial = Dial::new(source, folder, model_cache, name, &from)?;
        if goal.is_none() && dial.limits.is_empty() {
            let error = Node::parse(source)?.error("the scenario has no limit to miss");
            return Err(error.help("add a [[limit]], or choose another effect with --until"));
        }
        if name.starts_with("limit.")
            && !name.contains(".workload.")
            && !name.ends_with(".distance")
        {
            return Err(Error::new(format!("`{name}` is the requirement, and no dose")).help("vary a fault, a workload or a parameter; `spindlesim budget` gives the figure itself"));
        }
        Ok(Self { dial, scale, ends: [ends[0], ends[1]], goal })
    }

    /// What a trial runs with the value as the file has it.
    pub fn usual_plan(&self) -> Result<TrialPlan> {
        self.dial.usual_plan()
    }

    /// The names of the limits that `trial` misses.
    pub fn missed_by(&self, trial: &Trial) -> Vec<&str> {
        let missed =
            self.dial.limits.iter().enumerate().filter(|(at, it)| it.is_missed_by(*at, trial));
        missed.map(|(_, limit)| limit.name.as_str()).collect()
    }

    /// Why the search could not have found its effect at any dose, if it has tested nothing.
    pub fn why_idle(&self) -> Result<Option<String>> {
        let [mildest, harshest] = [self.plan(self.ends[0])?, self.plan(self.ends[1])?];
        let drives = &harshest.scenario.drives;
        let has_code =
            |code| drives.all().iter().any(|it| it.built.model.firmware().look_up(code).is_some());
        let is_overridden = self.dial.is_parameter
            && self.ends[0] != self.ends[1]
            && mildest.scenario.drives.to_toml() == drives.to_toml();
        let has_fired = |plan: &TrialPlan| {
            let trial = plan.run(0, Vec::new(), Attribution::NotWanted)?;
            Ok::<_, Error>(trial.has_fired() || trial.taken.iter().any(|it| it.fired == Some(true)))
        };
        Ok(match self.goal {
            Some(Goal::Code(code)) if !has_code(code) => {
                Some(format!("this drive's firmware has no code {code}"))
            }
            Some(_) if harshest.scenario.is_empty() => {
                Some("the scenario has no steps, so it has no outcome".to_owned())
            }
            _ if is_overridden => {
                Some("each drive's own `set` overrides the varied parameter".to_owned())
            }
            _ if harshest.scenario.faults().next().is_none()
                || has_fired(&mildest)?
                || has_fired(&harshest)? =>
            {
                None
            }
            _ => Some(
                "with the file's own seed, no fault fired at either end of the range".to_owned(),
            ),
        })
    }

    fn plan(&self, dose: f64) -> Result<TrialPlan> {
        let plan = self.dial.plan(self.scale.write(dose));
        plan.map_err(|error| error.within(format_args!("at {}", self.scale.label(dose))))
    }

    /// The trial of `plan`, which has `dose`, if that has the effect.
    fn attempt(&self, plan: &TrialPlan, dose: f64) -> Result<Option<Trial>> {
        let trial = plan
            .run(0, vec![dose], Attribution::NotWanted)
            .map_err(|error| error.within(format_args!("at {}", self.scale.label(dose))))?;
        let has_effect = self
            .goal
            .map_or_else(|| !self.missed_by(&trial).is_empty(), |goal| goal.is_reached_by(&trial));
        Ok(has_effect.then_some(trial))
    }

    /// Where the effect sets in under the scenario's own seed, if it does.
    pub fn edge(&self) -> Result<Option<Edge>> {
        let (Self { scale, ends: [from, to], .. }, mut halvings) = (self, 0..BISECTIONS);
        let step =
            |step| scale.rounded(from + (to - from) * f64::from(step) / f64::from(SCAN_STEPS));
        let respond = |&dose: &f64| self.attempt(&self.plan(dose)?, dose);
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
