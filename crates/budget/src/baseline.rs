//! Stored figures, against which drift shows even inside a limit.

use std::collections::BTreeSet;
use std::path::Path;

use serde::{Deserialize, Serialize};
use spindlesim_input::{Error, Lock, Replacement, Result, Source};
use spindlesim_scenario::MEASURES;

use crate::{Drift, Finding};
use spindlesim_measure::Parts;

const FORMAT: u32 = 2;

/// A baseline file. Stored files must always open, so these types never change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Baseline {
    format: u32,
    figures: Vec<FigureV2>,
}

/// Format 2 adds the model. A figure that was stored in format 1 has none.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct FigureV2 {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    model: Option<String>,
    #[serde(flatten)]
    figure: FigureV1,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct FigureV1 {
    budget: String,
    limit: String,
    statistic: String,
    value: f64,
    unit: String,
    parts_ms: serde_json::Map<String, serde_json::Value>,
}

impl Default for Baseline {
    fn default() -> Self {
        Self { format: FORMAT, figures: Vec::new() }
    }
}

impl FigureV1 {
    fn of(finding: &Finding) -> Self {
        let rounded = |value: f64| (value * 1e6).round() / 1e6;
        let parts = finding.parts.iter().filter(|(_, ms)| *ms > 0.0);
        Self {
            budget: finding.budget.clone(),
            limit: finding.judged.name.clone(),
            statistic: finding.judged.bound.statistic.to_owned(),
            value: rounded(finding.judged.value),
            unit: finding.judged.kind.unit.symbol.to_owned(),
            parts_ms: parts.map(|(name, ms)| (name.to_string(), rounded(*ms).into())).collect(),
        }
    }

    fn is_of(&self, finding: &Finding) -> bool {
        (&self.budget, &self.limit, self.statistic.as_str(), self.unit.as_str())
            == (
                &finding.budget,
                &finding.judged.name,
                finding.judged.bound.statistic,
                finding.judged.kind.unit.symbol,
            )
    }
}

impl Baseline {
    /// Reads the baseline at `path`.
    pub fn load(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct FormatField {
            format: u32,
        }
        let source = Source::read(path).map_err(|error| {
            if path.exists() { error } else { error.help("write it first with --update") }
        })?;
        let malformed = |cause: serde_json::Error| {
            let start: usize = source
                .text
                .split_inclusive('\n')
                .take(cause.line().saturating_sub(1))
                .map(str::len)
                .sum();
            let at = start + cause.column().saturating_sub(1);
            source
                .error(at..at + 1, format!("this is not a baseline: {cause}"))
                .help("restore the file, or delete it and write it afresh with --update")
        };
        match serde_json::from_str::<FormatField>(&source.text).map_err(malformed)?.format {
            1 | FORMAT => {
                let baseline: Self = serde_json::from_str(&source.text).map_err(malformed)?;
                let baseline = Self { format: FORMAT, ..baseline };
                baseline.check().map_err(|error| error.within(path.display()))?;
                Ok(baseline)
            }
            other => Err(Error::unknown_format(path, other)),
        }
    }

    /// Refuses what a bad merge or an edit can leave, and would otherwise be misread.
    fn check(&self) -> Result<()> {
        let mut seen = BTreeSet::new();
        for FigureV2 { model, figure } in &self.figures {
            let FigureV1 { budget, limit, statistic, unit, parts_ms, .. } = figure;
            let trouble = if !seen.insert((model, [budget, limit, statistic])) {
                "is stored twice"
            } else if MEASURES.iter().all(|measure| measure.unit.symbol != unit) {
                "has a unit other than ms, MB/s or retries, or deg, dB, tracks or %"
            } else if !parts_ms.values().all(serde_json::Value::is_number) {
                "has a part that is not a number"
            } else {
                continue;
            };
            return Err(Error::new(format!("`{budget}: {limit}, {statistic}` {trouble}"))
                .help("restore the file, or delete it and write it afresh with --update"));
        }
        Ok(())
    }

    /// Does [`Baseline::update`] to the file at `path`. Another process may be storing other figures
    /// there, so each reads and writes in its turn.
    pub fn update_file(path: &Path, findings: &[Finding]) -> Result<()> {
        let _turn = Lock::wait_for(path)?;
        let mut baseline = if path.exists() { Self::load(path)? } else { Self::default() };
        baseline.update(findings);
        baseline.save(path)
    }

    /// Replaces the figures of the budgets and models that `findings` are from, and keeps all others.
    pub fn update(&mut self, findings: &[Finding]) {
        let is_replaced = |stored: &FigureV2, finding: &Finding| {
            let is_of_its_model = |model: &String| *model == finding.model.name;
            stored.figure.budget == finding.budget
                && stored.model.as_ref().map_or(finding.model.is_budgets_own, is_of_its_model)
        };
        self.figures.retain(|stored| !findings.iter().any(|finding| is_replaced(stored, finding)));
        let stored = |finding: &Finding| FigureV2 {
            model: Some(finding.model.name.clone()),
            figure: FigureV1::of(finding),
        };
        self.figures.extend(findings.iter().map(stored));
        self.figures.sort_by_key(|stored| (stored.figure.budget.clone(), stored.model.clone()));
    }

    /// The stored figure for `finding`. Format 1 does not say which model a figure is of, so such a
    /// figure stands for the budget's own model, and for any other until one has been stored by name.
    fn figure_for(&self, finding: &Finding) -> Option<&FigureV1> {
        let stored = || self.figures.iter().filter(|stored| stored.figure.is_of(finding));
        let of = |model: Option<&str>| stored().find(|stored| stored.model.as_deref() == model);
        let may_guess = finding.model.is_budgets_own || stored().all(|it| it.model.is_none());
        of(Some(&finding.model.name)).or(of(None).filter(|_| may_guess)).map(|it| &it.figure)
    }

    /// Writes it to `path`, whole or not at all.
    pub fn save(&self, path: &Path) -> Result<()> {
        let text = serde_json::to_string_pretty(self)
            .map_err(|cause| Error::new(format!("cannot write the baseline: {cause}")))?;
        Replacement::holding(path, (text + "\n").as_bytes())?.commit()
    }

    /// How `finding` has moved, if it has a stored figure. `tolerance` is a share of that figure, and
    /// `reseeded` gives the figure and its parts under other seeds.
    pub(crate) fn drift(
        &self,
        finding: &Finding,
        tolerance: f64,
        reseeded: impl FnOnce() -> Result<Vec<(f64, Parts)>>,
    ) -> Result<Option<Drift>> {
        let drift = |figure: &FigureV1| {
            let parts =
                figure.parts_ms.iter().filter_map(|(name, ms)| Some((name.as_str(), ms.as_f64()?)));
            Drift::of(finding, (figure.value, &parts.collect()), tolerance, reseeded)
        };
        self.figure_for(finding).map(drift).transpose()
    }
}
