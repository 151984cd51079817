//! The doses at which a given share of the seeds have the effect.

use spindlesim_algorithms::in_parallel;
use spindlesim_input::Result;

use super::{BISECTIONS, DoseRange, SCAN_STEPS};
use crate::{Responses, Trial, wilson_interval};

/// The scan tries a few seeds, the scouts, at each dose, and all of them only if a scout has the effect.
/// This is the most chance that the scouts miss a dose at which the wanted share of the seeds have it.
const SCOUTS_MISS: f64 = 0.005;

/// The mildest dose at which a share of the seeds have the effect.
#[derive(Clone, Debug)]
pub struct Dose {
    /// The dose, to as many digits as the seeds bear out.
    pub dose: String,
    /// The nearest doses that are milder and harsher with 95 % confidence, if any was tried.
    pub interval: [Option<String>; 2],
    /// The share of the seeds that had the effect there.
    pub share: f64,
    /// The first of those trials.
    pub trial: Trial,
}

/// A dose that every seed has been tried at.
struct DosePoint {
    dose: f64,
    hits: u32,
    first: Option<Trial>,
}

struct SeedSweep<'a> {
    range: &'a DoseRange<'a>,
    seeds: u32,
    points: Vec<DosePoint>,
}

impl DoseRange<'_> {
    /// For each of the rising `shares`, the mildest dose at which so many of `seeds` seeds have the
    /// effect, if any. The seeds count up from the scenario's.
    pub fn doses<const N: usize>(&self, shares: [f64; N], seeds: u32) -> Result<[Option<Dose>; N]> {
        let (mut survey, mut step) = (SeedSweep { range: self, seeds, points: Vec::new() }, 0);
        let mut edges = [None; N];
        for (share, edge) in shares.into_iter().zip(&mut edges) {
            while step <= SCAN_STEPS && !survey.scouts_and_reaches(self.step(step), share)? {
                step += 1;
            }
            if step > SCAN_STEPS {
                break;
            }
            // The scouts may have missed the doses just before.
            while step > 0 && survey.reaches(self.step(step - 1), share)? {
                step -= 1;
            }
            *edge =
                Some(survey.bisect([self.step(step.saturating_sub(1)), self.step(step)], share)?);
        }
        Ok(std::array::from_fn(|at| survey.dose(edges[at]?, shares[at])))
    }

    fn step(&self, step: u32) -> f64 {
        let [from, to] = self.ends;
        match step {
            0 => from,
            SCAN_STEPS => to,
            _ => self.coarse(from + (to - from) * f64::from(step) / f64::from(SCAN_STEPS)),
        }
    }

    fn coarse(&self, dose: f64) -> f64 {
        self.scale.coarse(dose, (self.ends[1] - self.ends[0]) / f64::from(2 * SCAN_STEPS))
    }

    fn over_seeds(&self, dose: f64, seeds: u32) -> Result<DosePoint> {
        let plan = self.plan(dose)?;
        let attempt = |offset: u32| self.attempt(&plan.reseeded(offset.into()), dose);
        let trials = in_parallel(0..seeds, attempt);
        let hits: Vec<Trial> =
            trials.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
        Ok(DosePoint { dose, hits: hits.len() as u32, first: hits.into_iter().next() })
    }
}

impl SeedSweep<'_> {
    fn reaches(&mut self, dose: f64, share: f64) -> Result<bool> {
        let known = self.points.iter().position(|point| point.dose == dose);
        if known.is_none() {
            self.points.push(self.range.over_seeds(dose, self.seeds)?);
        }
        let hits = self.points[known.unwrap_or(self.points.len() - 1)].hits;
        Ok(f64::from(hits) >= share * f64::from(self.seeds) - 1e-9)
    }

    fn scouts_and_reaches(&mut self, dose: f64, share: f64) -> Result<bool> {
        let scouts = (libm::log(SCOUTS_MISS) / libm::log(1.0 - share)).ceil().max(1.0) as u32;
        let is_worth_it = dose == self.range.ends[1]
            || scouts >= self.seeds
            || self.range.over_seeds(dose, scouts)?.hits > 0;
        Ok(is_worth_it && self.reaches(dose, share)?)
    }

    /// Halves the gap for as long as there is a round dose in it.
    fn bisect(&mut self, [mild, harsh]: [f64; 2], share: f64) -> Result<f64> {
        let (range, mut halvings) = (self.range, 0..BISECTIONS);
        let between = |&(mild, is_past): &(f64, bool), &(harsh, reaches): &(f64, bool)| {
            let dose = range.coarse((mild + harsh) / 2.0);
            let is_inside = (dose - mild) * (harsh - dose) > 0.0;
            (!is_past && reaches && is_inside && halvings.next().is_some()).then_some(dose)
        };
        let ends = Responses(vec![(mild, false), (harsh, true)]);
        let Responses(tried) = ends.bisect(|&dose| self.reaches(dose, share), between)?;
        Ok(tried.into_iter().find(|(_, reaches)| *reaches).map_or(harsh, |(dose, _)| dose))
    }

    fn dose(&self, edge: f64, share: f64) -> Option<Dose> {
        let ([from, to], label) = (self.range.ends, |dose| self.range.scale.label(dose));
        let beyond = |point: &DosePoint| (point.dose - edge) * (to - from).signum();
        let bounds = |point: &DosePoint| wilson_interval(point.hits.into(), self.seeds.into());
        let nearest = |is_clear: &dyn Fn(&DosePoint) -> bool| {
            let clear = self.points.iter().filter(|point| is_clear(point));
            clear
                .min_by(|a, b| beyond(a).abs().total_cmp(&beyond(b).abs()))
                .map(|it| label(it.dose))
        };
        let point = self.points.iter().find(|point| point.dose == edge)?;
        Some(Dose {
            dose: label(edge),
            interval: [
                nearest(&|point| beyond(point) < 0.0 && bounds(point)[1] < share),
                nearest(&|point| beyond(point) >= 0.0 && bounds(point)[0] > share),
            ],
            share: f64::from(point.hits) / f64::from(self.seeds),
            trial: point.first.clone()?,
        })
    }
}
