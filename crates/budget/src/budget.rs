//! A budget file: limits that must hold at every corner, and on its units.

use std::path::Path;
use std::sync::Arc;

use spindlesim_campaign::{Campaign, Design, Judged, Limit, idle_faults};
use spindlesim_drive::Settings;
use spindlesim_input::{Error, Result, Source};
use spindlesim_measure::{Measurement, Procedure};
use spindlesim_scenario::Overrides;

use crate::{Baseline, Finding, MeasuredModel};

/// How many other seeds show a figure's own noise.
const OTHER_SEEDS: u64 = 8;

/// Which of a budget's trials to run.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Units {
    /// How many in all, if not as the file says.
    pub trials: Option<u64>,
    /// The one to check by itself, if not all.
    pub only: Option<u64>,
}

impl Units {
    /// So many `trials` in all, or `only` the one with that index.
    pub fn new(trials: Option<u64>, only: Option<u64>) -> Self {
        Self { trials, only }
    }
}

/// A checked budget file.
#[derive(Debug)]
pub struct Budget {
    /// Its corners, its units and its limits.
    pub campaign: Campaign,
    /// Its drive. What varies from trial to trial says so.
    pub settings: Settings,
    model: MeasuredModel,
    /// The trial to check by itself, if there is only one.
    only: Option<u64>,
}

/// A baseline, and the share by which a figure may move from it.
type Stored<'a> = Option<(&'a Baseline, f64)>;

impl Budget {
    /// Reads a budget from text. Its paths are taken from `folder`.
    pub fn parse(
        source: &Arc<Source>,
        folder: &Path,
        overrides: &Overrides,
        units: Units,
    ) -> Result<Self> {
        let design = Design::of_budget(source, units.trials, overrides.seed)?;
        if let Some(index) = units.only.filter(|index| !design.has_units && *index >= design.trials)
        {
            return Err(Error::new(format!("{} has no trial {index}", source.name))
                .help(format!("use an index from 0 to {}", design.trials - 1)));
        }
        let only = units.only.or((!design.has_units && design.trials == 1).then_some(0));
        let campaign = Campaign::of(design, folder, overrides.clone())?;
        let settings = match only {
            Some(index) => campaign.plan(index)?.scenario.drives.settings(),
            None => campaign.settings().clone(),
        };
        let model = MeasuredModel {
            name: settings.model.clone(),
            is_budgets_own: overrides.model.is_none(),
        };
        Ok(Self { campaign, settings, model, only })
    }

    /// Measures everything that it limits, and compares that with a `stored` baseline.
    pub fn check(&self, stored: Stored<'_>) -> Result<Vec<Finding>> {
        self.only.map_or_else(|| self.check_all(stored), |index| self.check_one(index, stored))
    }

    /// A limit on a share of the trials says nothing of one, and is left out.
    fn check_one(&self, index: u64, stored: Stored<'_>) -> Result<Vec<Finding>> {
        let (limits, mut findings) = (&self.campaign.design.limits, Vec::new());
        for (at, procedure) in self.campaign.plan(index)?.procedures.iter().enumerate() {
            let Some(procedure) = procedure else { continue };
            let (Limit { name, kind, bounds, .. }, mut sample) =
                (&limits[at], Sampling::of(procedure)?);
            for &bound in bounds {
                let Measurement { reading, trouble, fired, .. } = &sample.measured;
                let fired = fired.filter(|_| !self.campaign.design.has_units);
                let judged = Judged {
                    limit: at,
                    name: name.clone(),
                    kind,
                    bound,
                    value: reading.figure(bound.statistic),
                    trouble: trouble.clone().or(idle_faults(fired)),
                    worst: None,
                    evidence: None,
                    corner: Vec::new(),
                    corners: Vec::new(),
                    influences: Vec::new(),
                };
                findings.push(self.finding(judged, Some(&mut sample), stored)?);
            }
        }
        if findings.is_empty() {
            let help = format!("tell its story with `spindlesim trial FILE {index}`");
            return Err(Error::new("every limit is on a share of the trials").help(help));
        }
        Ok(findings)
    }

    /// A figure's parts, and its noise, are those of its worst trial.
    fn check_all(&self, stored: Stored<'_>) -> Result<Vec<Finding>> {
        let (design, judge) = (&self.campaign.design, self.campaign.judge_as_budget()?);
        let finding = |judged: Judged| {
            let plan = self.campaign.plan(judged.worst.as_ref().map_or(0, |worst| worst.index))?;
            let mut sample =
                plan.procedures[judged.limit].as_ref().map(Sampling::of).transpose()?;
            self.finding(judged, sample.as_mut(), stored)
        };
        judge.judged(design, None).into_iter().map(finding).collect()
    }

    fn finding(
        &self,
        judged: Judged,
        sample: Option<&mut Sampling<'_>>,
        stored: Stored<'_>,
    ) -> Result<Finding> {
        let statistic = judged.bound.statistic;
        let parts = sample.as_ref().map(|it| it.measured.parts(statistic, judged.value));
        let (budget, model) = (self.campaign.design.name.clone(), self.model.clone());
        let mut finding =
            Finding { budget, model, judged, parts: parts.unwrap_or_default(), drift: None };
        let reseeded = || {
            let others = sample.map(Sampling::others).transpose()?.unwrap_or_default();
            let figure = |other: &Measurement| {
                let value = other.reading.figure(statistic);
                (value, other.parts(statistic, value))
            };
            Ok(others.iter().map(figure).collect())
        };
        if let Some((baseline, tolerance)) = stored {
            finding.drift = baseline.drift(&finding, tolerance, reseeded)?;
        }
        Ok(finding)
    }
}

/// One run of a procedure, and its runs under other seeds once those are needed.
struct Sampling<'a> {
    procedure: &'a Procedure,
    measured: Measurement,
    others: Vec<Measurement>,
}

impl<'a> Sampling<'a> {
    fn of(procedure: &'a Procedure) -> Result<Self> {
        Ok(Self { procedure, measured: procedure.take()?, others: Vec::new() })
    }

    fn others(&mut self) -> Result<&[Measurement]> {
        for offset in self.others.len() as u64 + 1..=OTHER_SEEDS {
            self.others.push(self.procedure.reseeded(offset).take()?);
        }
        Ok(&self.others)
    }
}
