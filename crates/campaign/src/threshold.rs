//! The weakest dose of a fault that has an effect.

use std::path::Path;
use std::sync::Arc;

use spindlesim_input::{Node, Result, Source};
use spindlesim_scenario::{Scenario, Workshop};
use spindlesim_supervisor::Code;
use spindlesim_timeline::Duration;

use crate::scale::{Scale, read_numbers};
use crate::tree::{path_of, substitute};
use crate::{Trial, Verdict};

/// An effect need not grow with the dose, so the range is first scanned in this many steps.
const SCAN_STEPS: u32 = 64;
const BISECTIONS: u32 = 14;
/// A scenario names no time-out, so only a command that never ends counts as a hang.
const TIMEOUT: Duration = Duration::from_secs(86_400);

/// The effect to look for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// This verdict or a worse one.
    AtLeast(Verdict),
    /// This code.
    Code(Code),
}

impl Goal {
    fn is_reached_by(self, trial: &Trial) -> bool {
        match self {
            Self::AtLeast(verdict) => trial.judgement.verdict >= verdict,
            Self::Code(code) => {
                trial.codes.iter().any(|(found, _)| *found == code || found.catalogued() == code)
            }
        }
    }
}

/// Where the effect sets in.
#[derive(Clone, Debug)]
pub struct Threshold {
    /// The strongest dose that was found harmless, unless the first already has the effect.
    pub harmless: Option<String>,
    /// The weakest that has it.
    pub dose: String,
    /// The trial at that dose.
    pub trial: Trial,
}

/// Moves the value called `name` in a scenario from the first of `doses` towards the second, until
/// it reaches `goal`. `None` if it never does.
pub fn find_threshold(
    source: &Arc<Source>,
    folder: &Path,
    workshop: &Workshop,
    name: &str,
    doses: [&str; 2],
    goal: Goal,
) -> Result<Option<Threshold>> {
    Scenario::parse(source, folder, workshop)?;
    let mut tree = Node::parse(source)?;
    let path = path_of(&tree, name)?;
    let (from, to) = (Node::argument("--from", doses[0]), Node::argument("--to", doses[1]));
    let (scale, ends) = read_numbers(&[&from, &to])?;
    search(scale, [ends[0], ends[1]], |dose| {
        substitute(&mut tree, &path, scale.write(dose));
        let scenario = workshop
            .rig(&tree, folder)
            .and_then(|rig| Scenario::read(&tree, &[], rig, workshop.overrides.seed))
            .map_err(|error| error.within(format_args!("at {}", scale.label(dose))))?;
        let trial = Trial::run(0, vec![dose], &scenario, TIMEOUT)?;
        Ok(goal.is_reached_by(&trial).then_some(trial))
    })
}

/// Scans and then bisects. `attempt` gives the trial at a dose if that has the effect.
fn search(
    scale: Scale,
    [from, to]: [f64; 2],
    mut attempt: impl FnMut(f64) -> Result<Option<Trial>>,
) -> Result<Option<Threshold>> {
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
        return Ok(Some(Threshold {
            harmless: harmless.map(|dose| scale.label(dose)),
            dose: scale.label(trial.values[0]),
            trial,
        }));
    }
    Ok(None)
}
