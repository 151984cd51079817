//! How far a loop is from being unstable.
use std::f64::consts::TAU;

use super::{Gain, System};

/// The frequency grid starts here, and is fine enough to catch every lightly damped mode.
const LOWEST_HZ: f64 = 1.0;
const POINTS: usize = 6000;

/// A pole of the closed loop, or a pair of them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pole {
    /// Its real and imaginary parts in z.
    pub z: [f64; 2],
    /// The frequency at which it rings.
    pub frequency_hz: f64,
    /// Its damping ratio, which is negative if it grows.
    pub damping: f64,
}

/// A loop's stability margins and poles. A figure that the loop does not have is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// Whether every pole of the closed loop decays.
    pub stable: bool,
    /// Where the gain falls through one, below any resonance.
    pub crossover_hz: Option<f64>,
    /// The least phase margin at any crossover.
    pub phase_margin_deg: Option<f64>,
    /// The least rise in gain that makes the loop unstable. If it is unstable already, this is the
    /// fall in gain that would make it stable, as a negative number.
    pub gain_margin_db: Option<f64>,
    /// The frequency at which the gain margin is found.
    pub gain_margin_hz: Option<f64>,
    /// The peak of the sensitivity function: the most that the loop amplifies a disturbance.
    pub sensitivity_peak_db: f64,
    /// The frequency of the sensitivity peak.
    pub sensitivity_peak_hz: f64,
    /// The closed-loop poles, the least damped first.
    pub poles: Vec<Pole>,
}

/// Each frequency at which `sign` changes, with the gain there.
fn crossings(
    curve: &[(f64, Gain)],
    response: &dyn Fn(f64) -> Gain,
    sign: fn(Gain) -> bool,
) -> Vec<(f64, Gain)> {
    let narrow = |pair: &[(f64, Gain)]| {
        let (mut low, mut high) = (pair[0].0, pair[1].0);
        for _ in 0..24 {
            let middle = 0.5 * (low + high);
            *if sign(response(middle)) == sign(pair[0].1) { &mut low } else { &mut high } = middle;
        }
        (high, response(high))
    };
    curve.windows(2).filter(|pair| sign(pair[0].1) != sign(pair[1].1)).map(narrow).collect()
}

fn poles_of(system: &System) -> Option<Vec<Pole>> {
    let pole = |z: nalgebra::Complex<f64>| {
        let (decay, angle) =
            (-0.5 * libm::log(z.norm_sqr().max(1e-300)), libm::atan2(z.im.abs(), z.re));
        let damping = decay / libm::hypot(decay, angle).max(f64::MIN_POSITIVE);
        Pole { z: [z.re, z.im], frequency_hz: angle / TAU / system.dt(), damping }
    };
    let mut poles: Vec<Pole> =
        system.closed_poles()?.into_iter().filter(|z| z.im >= 0.0).map(pole).collect();
    poles.sort_by(|a, b| a.damping.total_cmp(&b.damping));
    Some(poles)
}

impl Margins {
    pub(super) fn of(open_loop: &System) -> Self {
        let (response, top_hz) = (open_loop.response(), 0.5 / open_loop.dt());
        let hz = |at: usize| {
            LOWEST_HZ + (top_hz - LOWEST_HZ) * libm::pow(at as f64 / POINTS as f64, 2.0)
        };
        let curve: Vec<(f64, Gain)> = (0..=POINTS).map(|at| (hz(at), response(hz(at)))).collect();
        let poles = poles_of(open_loop);
        let stable =
            poles.as_ref().is_some_and(|poles| poles.iter().all(|pole| pole.damping > 0.0));

        let unity = crossings(&curve, &response, |gain| gain.db() > 0.0);
        let phases = unity.iter().map(|(_, gain)| gain.degrees() + 180.0);
        // At half the sample rate the gain is real, with no change of sign to show it.
        let real = crossings(&curve[..POINTS], &response, |gain| gain.0.im > 0.0)
            .into_iter()
            .chain([curve[POINTS]]);
        let mut opposed =
            real.filter(|(_, gain)| gain.0.re < 0.0).map(|(hz, gain)| (hz, -gain.db()));
        let gain_margin = match stable {
            true => opposed.filter(|(_, db)| *db > 0.0).min_by(|a, b| a.1.total_cmp(&b.1)),
            false => opposed.rfind(|(_, db)| *db < 0.0),
        };
        let sensitivities = curve.iter().map(|(hz, gain)| (*hz, gain.sensitivity().db()));
        let peak = sensitivities.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let falls = |(hz, _): &&(f64, Gain)| response(hz * 0.999).db() > 0.0;
        Self {
            stable,
            crossover_hz: unity.iter().find(falls).map(|(hz, _)| *hz),
            phase_margin_deg: phases
                .map(|degrees| if stable { degrees.abs() } else { degrees })
                .min_by(|a, b| a.abs().total_cmp(&b.abs())),
            gain_margin_db: gain_margin.map(|(_, db)| db),
            gain_margin_hz: gain_margin.map(|(hz, _)| hz),
            sensitivity_peak_db: peak.1,
            sensitivity_peak_hz: peak.0,
            poles: poles.unwrap_or_default(),
        }
    }
}
