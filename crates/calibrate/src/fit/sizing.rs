//! Scaling the assumed parts of a base model to suit another drive.
//!
//! No source gives a motor's constants or an arm's mass. So a new drive gets the base model's,
//! scaled until it works as hard: the same back-EMF at speed, the same time to spin up, and the
//! same servo loop in units of its own acceleration. They stay marked as assumed.

use spindlesim_drive::{Mark, ModelFile};
use spindlesim_input::Result;

use crate::edit::set_number;

/// Multiplies each parameter by `ratio` to its power.
fn scale(file: &mut ModelFile, ratio: f64, powers: &[(&str, f64)]) -> Result<()> {
    powers.iter().try_for_each(|&(key, power)| {
        let rounded = format!("{:.2e}", file.number(key)? * libm::pow(ratio, power))
            .parse()
            .unwrap_or(f64::NAN);
        set_number(file, key, rounded, Mark::Assumed)
    })
}

/// The base's motor is left alone if it can turn at the new speed.
pub(super) fn size_spindle(file: &mut ModelFile, base_rpm: f64) -> Result<()> {
    let powers = [
        ("spindle.torque_constant", -1.0),
        ("spindle.inertia", -2.0),
        ("spindle.stiction", -1.0),
        ("spindle.friction", -1.0),
        ("spindle.viscous_drag", -2.0),
        ("spindle.air_drag", -3.0),
    ];
    let faster = file.params().spindle.rpm / base_rpm;
    if faster > 1.05 { scale(file, faster, &powers) } else { Ok(()) }
}

/// Gives the actuator about this top speed and acceleration, in tracks and seconds.
pub(super) fn size_actuator(file: &mut ModelFile, speed: f64, acceleration: f64) -> Result<()> {
    let faster = speed / file.params().seek.coast_tracks_s;
    let full_force = |file: &ModelFile| {
        file.params().actuator.force_constant_n_a * file.params().actuator.current_limit_a
    };
    let present = |file: &ModelFile| {
        full_force(file) / file.params().actuator.mass_kg / file.params().geometry.track_pitch_m
    };
    // A drive that crosses tracks faster is taken to have narrower ones.
    if faster > 1.15 {
        scale(file, faster, &[("geometry.track_pitch", -1.0), ("actuator.friction_travel", -1.0)])?;
        scale(file, faster, &[("actuator.mass", 1.0)])?;
    }
    let brisker = acceleration / present(file);
    if brisker > 1.3 {
        let frequencies = [
            "actuator.mode_1_frequency",
            "actuator.mode_2_frequency",
            "servo.sample_rate",
            "servo.bandwidth",
            "servo.estimator",
            "servo.bias_estimator",
        ];
        let times = ["actuator.inductance", "seek.flare", "settle.read_dwell", "pll.unlock_time"];
        scale(
            file,
            brisker.min(90.0).sqrt(),
            &[&frequencies.map(|key| (key, 1.0))[..], &times.map(|key| (key, -1.0))].concat(),
        )?;
    }
    scale(file, brisker, &[("actuator.mass", -1.0)])?;
    let speeds = ["seek.coast_speed", "seek.slow_accel_speed", "seek.slow_decel_speed"];
    scale(file, faster, &speeds.map(|key| (key, 1.0)))
}
