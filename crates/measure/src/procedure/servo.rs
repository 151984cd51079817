//! The measures of the tracking loop.
use spindlesim_drive::analysis::{LinearLoop, Margins};
use spindlesim_input::Result;
use spindlesim_scenario::{Detail, Reading, Scenario};

use super::trouble::trouble_in;
use super::{Breakdown, Measurement, has_fired};

/// What a gain margin counts as if no rise in gain makes the loop unstable.
const BOUNDLESS_DB: f64 = 200.0;

pub(super) fn gain_margin_db(margins: &Margins) -> Option<f64> {
    margins.gain_margin_db.or(Some(BOUNDLESS_DB))
}

pub(super) fn margin(scenario: &Scenario, figure: fn(&Margins) -> Option<f64>) -> Measurement {
    let margins = LinearLoop::of(&scenario.built.model).map(|it| it.margins);
    let (level, trouble) = match margins.map(|margins| (figure(&margins), margins.stable)) {
        None => (0.0, Some("a control law in code has no margins to work out")),
        Some((None, _)) => (0.0, Some("the loop has no crossover")),
        Some((Some(level), is_stable)) => (level, (!is_stable).then_some("the loop is unstable")),
    };
    let not_ready =
        || scenario.built.ready(scenario.seed).err().map(|why| why.message().to_owned());
    let (reading, trouble) =
        (Reading::Level(level, None), trouble.map(str::to_owned).or_else(not_ready));
    Measurement { reading, trouble, breakdown: Breakdown::Nothing, fired: None }
}

/// The true error while the drive follows a track, which it does throughout the scenario.
pub(super) fn position_error(scenario: &Scenario) -> Result<Measurement> {
    let outcome = scenario.run(Detail::Trace)?;
    let samples = outcome.probes.iter().flat_map(|probes| &probes.samples);
    let errors: Vec<f64> = samples.map(|it| it.error_tracks.abs().into()).collect();
    let power = errors.iter().map(|error| error * error).sum::<f64>() / errors.len().max(1) as f64;
    let reading =
        Reading::Level(errors.iter().copied().fold(0.0, f64::max), Some(3.0 * power.sqrt()));
    let (trouble, fired) = (trouble_in(&outcome, false), has_fired(&outcome));
    Ok(Measurement { reading, trouble, fired, breakdown: Breakdown::Nothing })
}
