//! Checking budgets.
use std::path::Path;

use rayon::prelude::*;
use spindlesim_budget::{Baseline, Budget};
use spindlesim_document::text::plural;
use spindlesim_document::{BudgetResult, Line, budget_result};
use spindlesim_drive::Stop;
use spindlesim_input::{Error, Result, files_in};

use crate::{File, FileKind, Options};

/// The budget at `path`, or all that are in that folder.
pub fn budgets_in(path: &Path) -> Result<Vec<File>> {
    let mut budgets = Vec::new();
    for found in files_in(path)? {
        let file = File::read(&found)?;
        if found == path || FileKind::of(&file.source)? == FileKind::Budget {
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
    Ok(budget_result(&check(files, options, baseline)?))
}

/// The findings of which [`check_budgets`] makes its result.
pub fn check(
    files: &[File],
    options: &Options,
    baseline: Option<(&Path, f64)>,
) -> Result<Vec<Line>> {
    let stored = baseline.map(|(path, _)| Baseline::load(path)).transpose()?;
    let stored = stored.as_ref().zip(baseline.map(|(_, tolerance)| tolerance));
    if files.is_empty() {
        return Err(Error::new("there is no budget to check")
            .help("a budget has [[limit]] tables; `spindlesim new budget` writes one"));
    }
    let model_cache = options.model_cache();
    let parse = |file: &File| Budget::parse(&file.source, &file.folder, &model_cache);
    let budgets: Vec<_> = files.iter().map(parse).collect::<Result<_>>()?;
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
        .map(|it| Stop::guard(|| it.check(stored).map_err(|error| error.within(&it.file))))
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

/// Checks the budgets, and stores their figures in the baseline at `path`.
pub fn check_and_store(files: &[File], options: &Options, path: &Path) -> Result<Vec<Line>> {
    // A baseline that cannot be read is refused before the work.
    path.exists().then(|| Baseline::load(path)).transpose()?;
    let lines = check(files, options, None)?;
    Baseline::update_file(path, &Vec::from_iter(lines.iter().map(|it| it.finding.clone())))?;
    Ok(lines)
}

/// A warning if the baseline at `path` lacks some of the figures, and an error if it lacks all.
pub fn coverage(lines: &[Line], path: &Path) -> Result<Option<String>> {
    let unknown = lines.iter().filter(|line| line.finding.drift.is_none()).count();
    if unknown == lines.len() {
        let (path, model) = (path.display(), &lines[0].settings.model);
        return Err(Error::new(format!("{path} has no figure of these budgets on {model}")).help(
            "check the path, the model and the budgets' names, or store them with --update",
        ));
    }
    let figures = plural(unknown, "figure", "figures");
    Ok((unknown > 0).then(|| format!("the baseline lacks {figures}; store them with --update")))
}

/// The findings for a terminal. `flags` are those that repeat them, beside the drive's.
#[cfg(feature = "reports")]
pub fn text(lines: &[Line], flags: &str, options: &Options) -> String {
    spindlesim_report::budget::text(lines, &(flags.to_owned() + &crate::options::flags(options)))
}
