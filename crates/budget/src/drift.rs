//! How a figure has moved from the baseline, and what is to blame.

use std::collections::BTreeMap;

use spindlesim_input::Result;

use crate::{Blame, Drift, Finding};
use spindlesim_measure::Parts;

/// A change is noise within so many of the seeds' standard deviations. Two runs differ by 1.4 of
/// them, and the deviation is known only roughly.
const NOISE_DEVIATIONS: f64 = 4.0;
/// Where the whole might be noise, a part must stand out of its own by so much more, as a fixed
/// overhead does.
const CLEAR_MARGIN: f64 = 4.0;
/// A part is to blame only if it makes up this share of all that has grown.
const LEAST_SHARE: f64 = 0.25;

fn noise(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    let squares: f64 = values.map(|value| (value - mean) * (value - mean)).sum();
    NOISE_DEVIATIONS * (squares / (count - 1.0)).sqrt()
}

impl Drift {
    pub(crate) fn of(
        finding: &Finding,
        (was, parts): (f64, &BTreeMap<&str, f64>),
        tolerance: f64,
        reseeded: impl FnOnce() -> Result<Vec<(f64, Parts)>>,
    ) -> Result<Self> {
        let moved = finding.judged.value - was;
        let is_flagged = moved.abs() > tolerance * was.abs() + 1e-6;
        let is_worse = is_flagged && (moved > 0.0) != finding.judged.bound.is_floor();
        let regression = is_worse
            .then(|| reseeded().map(|others| blame(finding, was, parts, &others)))
            .transpose()?;
        let change = if was == 0.0 { f64::from(u8::from(is_flagged)) } else { moved / was };
        Ok(Self { was, change, is_flagged, regression })
    }
}

fn blame(
    finding: &Finding,
    was: f64,
    stored: &BTreeMap<&str, f64>,
    others: &[(f64, Parts)],
) -> Blame {
    // The first baselines kept a mean's parts for every statistic, and left queueing out.
    let unexplained =
        if finding.judged.kind.unit.is_time() { was - stored.values().sum::<f64>() } else { 0.0 };
    let are_comparable =
        finding.judged.bound.statistic == "mean" || unexplained.abs() <= 1e-3 * was;
    let before = |name: &str| {
        stored.get(name).copied().unwrap_or(if name == "queueing" { unexplained } else { 0.0 })
    };
    let growth = || finding.parts.iter().map(|&(name, ms)| (name, ms - before(name)));
    let least = LEAST_SHARE * growth().map(|(_, ms)| ms.max(0.0)).sum::<f64>();
    let part_noise = |index: usize| {
        noise(others.iter().map(|(_, parts)| parts.get(index).map_or(0.0, |part| part.1)))
    };
    let is_noise =
        (finding.judged.value - was).abs() <= noise(others.iter().map(|(value, _)| *value));
    let margin = if is_noise { CLEAR_MARGIN } else { 1.0 };
    // A part that was absent, and that every seed now has, is no noise however much it varies.
    let is_new = |index: usize, name: &str| {
        before(name) == 0.0
            && others.iter().all(|(_, parts)| parts.get(index).is_some_and(|part| part.1 > 0.0))
    };
    let real = growth().enumerate().filter(|&(index, (name, ms))| {
        ms >= least && (ms > margin * part_noise(index) || is_new(index, name))
    });
    match real.map(|(_, part)| part).max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((name, ms)) if are_comparable => Blame::Part(name, ms),
        _ if is_noise => Blame::Noise,
        _ if are_comparable => Blame::Spread,
        _ => Blame::Unknown,
    }
}
