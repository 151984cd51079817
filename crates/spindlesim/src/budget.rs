//! Checking budgets.
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use spindlesim_budget::Baseline;
use spindlesim_document::Line;
use spindlesim_input::{Node, Source, files_in};
use spindlesim_scenario::ModelCache;

use crate::options::kind_of;
use crate::results::BudgetResult;
use crate::{Error, File, Options, Result, Stop};

/// The budget at `path`, or all that are in that folder.
pub fn budgets_in(path: &Path) -> Result<Vec<File>> {
    let mut budgets = Vec::new();
    for found in files_in(path)? {
        let file = File::read(&found)?;
        if found == path || kind_of(&Node::parse(&file.source)?) == "budget" {
            budgets.push(file);
        }
    }
    Ok(budgets)
}

/// Measures every limit of the budgets in `files`. A `baseline` is the path of stored figures, with
/// the share by which a figure may move from them.
pub fn check_budgets(
    files: &[File],
    options: &Options,
    baseline: Option<(&Path, f64)>,
) -> Result<BudgetResult> {
    let stored = baseline
        .map(|(path, tolerance)| Baseline::load(path).map(|it| (it, tolerance)))
        .transpose()?;
    let sources: Vec<_> =
        files.iter().map(|file| (file.source.clone(), file.folder.as_path())).collect();
    let stored = stored.as_ref().map(|(baseline, tolerance)| (baseline, *tolerance));
    Stop::guard(|| Ok(BudgetResult::of(&check(&sources, &options.model_cache(), stored)?)))
}

/// Checks each budget, given with the folder that its paths are taken from.
pub(crate) fn check(
    sources: &[(Arc<Source>, &Path)],
    model_cache: &ModelCache,
    stored: Option<(&Baseline, f64)>,
) -> Result<Vec<Line>> {
    if sources.is_empty() {
        return Err(Error::new("there is no budget to check")
            .help("a budget has [[limit]] tables; `spindlesim new budget` writes one"));
    }
    let budgets: Vec<_> = sources
        .iter()
        .map(|(source, folder)| spindlesim_budget::Budget::parse(source, folder, model_cache))
        .collect::<Result<_>>()?;
    for (index, budget) in budgets.iter().enumerate() {
        if let Some(twin) = budgets[..index].iter().find(|other| other.name == budget.name) {
            return Err(Error::new(format!(
                "{} and {} are both called `{}`",
                twin.file, budget.file, budget.name
            ))
            .help("give each a `name` of its own"));
        }
    }
    let findings: Vec<Result<_>> = budgets
        .par_iter()
        .map(|budget| budget.check(stored).map_err(|error| error.within(&budget.file)))
        .collect();
    let findings: Vec<_> = findings.into_iter().collect::<Result<_>>()?;
    Ok(budgets
        .iter()
        .zip(findings)
        .flat_map(|(budget, findings)| {
            findings.into_iter().map(|finding| Line {
                finding,
                file: budget.file.clone(),
                settings: budget.settings.clone(),
                warnings: budget.warnings.clone(),
            })
        })
        .collect())
}
