//! Checking budgets.
use std::path::Path;

use spindlesim_algorithms::in_parallel;
use spindlesim_budget::{Baseline, Budget, Finding};
use spindlesim_document::text::plural;
use spindlesim_document::{BudgetResult, LimitResult, budget_result, finding_result};
use spindlesim_drive::Stop;
use spindlesim_input::{Error, Node, Result, files_in, path_word};

pub use spindlesim_budget::Units;

use crate::built_in::{PREFIX, names_in};
use crate::{File, Options, options};

/// The budget at `path`, or all that are in that folder. `built-in:NAME` is one that ships, and
/// `built-in:budgets` is all that guard the default model.
pub fn budgets_in(path: &Path) -> Result<Vec<File>> {
    match path.to_string_lossy().strip_prefix(PREFIX) {
        Some("budgets") => {
            return names_in("budgets")
                .iter()
                .map(|name| File::read(format!("{PREFIX}{name}")))
                .collect();
        }
        Some(_) => return Ok(vec![File::read(path)?]),
        None => {}
    }
    let mut budgets = Vec::new();
    for found in files_in(path)? {
        let file = File::read(&found)?;
        if found == path || Node::parse(&file.source)?.get("limit").is_some() {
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
    check_budget_units(files, options, baseline, Units::default())
}

/// Like [`check_budgets`], with another number of trials or with only one of them.
pub fn check_budget_units(
    files: &[File],
    options: &Options,
    baseline: Option<(&Path, f64)>,
    units: Units,
) -> Result<BudgetResult> {
    if let Some((_, tolerance)) = baseline.filter(|(_, it)| it.is_nan() || *it < 0.0) {
        return Err(Error::new(format!("a tolerance of {tolerance} is out of range"))
            .help("use a share such as 0.01"));
    }
    let stored = baseline.map(|(path, _)| Baseline::load(path)).transpose()?;
    let stored = stored.as_ref().zip(baseline.map(|(_, tolerance)| tolerance));
    Ok(check(files, options, stored, units)?.0)
}

/// Checks the budgets, and stores their figures in the baseline at `path`.
pub fn check_and_store(
    files: &[File],
    options: &Options,
    path: &Path,
    units: Units,
) -> Result<BudgetResult> {
    // A baseline that cannot be read is refused before the work.
    path.exists().then(|| Baseline::load(path)).transpose()?;
    let (result, findings) = check(files, options, None, units)?;
    Baseline::update_file(path, &findings).map(|()| result)
}

fn read_all(files: &[File], options: &Options, units: Units) -> Result<Vec<Budget>> {
    if files.is_empty() {
        return Err(Error::new("there is no budget to check")
            .help("a budget has [[limit]] tables; `spindlesim new budget` writes one"));
    }
    let parse = |file: &File| Budget::parse(&file.source, &file.folder, &options.0, units);
    let budgets: Vec<Budget> = files.iter().map(parse).collect::<Result<_>>()?;
    let designs = Vec::from_iter(budgets.iter().map(|budget| &budget.campaign.design));
    for (index, design) in designs.iter().enumerate() {
        if let Some(twin) = designs[..index].iter().find(|other| other.name == design.name) {
            let message =
                format!("{} and {} are both called `{}`", twin.file(), design.file(), design.name);
            return Err(Error::new(message).help("give each a `name` of its own"));
        }
    }
    Ok(budgets)
}

fn check(
    files: &[File],
    options: &Options,
    stored: Option<(&Baseline, f64)>,
    units: Units,
) -> Result<(BudgetResult, Vec<Finding>)> {
    let budgets = read_all(files, options, units)?;
    let check = |it: &Budget| {
        Stop::guard(|| it.check(stored).map_err(|error| error.within(it.campaign.design.file())))
    };
    let found = in_parallel(&budgets, check);
    let (mut limits, mut warnings, mut all) = (Vec::new(), Vec::new(), Vec::new());
    for (budget, findings) in budgets.iter().zip(found) {
        let file = budget.campaign.design.file();
        warnings.extend(budget.campaign.warnings.iter().map(|line| format!("{file}: {line}")));
        for finding in findings? {
            let mut limit = finding_result(&finding, file, &budget.settings);
            limit.repeat =
                repeat_command(&limit, &path_word(file), &options::flags(options), units.trials);
            limits.push(limit);
            all.push(finding);
        }
    }
    Ok((budget_result(limits, warnings), all))
}

/// The command that repeats the worst of so many `trials` of `limit`. The budget's `file` and the drive's
/// `flags` are words of a shell command.
pub(crate) fn repeat_command(
    limit: &LimitResult,
    file: &str,
    flags: &str,
    trials: Option<u64>,
) -> Option<String> {
    let index = limit.worst_trial?;
    // A budget leaves shares out when it checks one trial, so that trial's story is told instead.
    if limit.measure == "share" {
        return Some(format!("spindlesim trial {file} {index}{flags}"));
    }
    let trials = trials.map(|trials| format!(" --trials {trials}")).unwrap_or_default();
    Some(format!("spindlesim budget {file} --trial {index}{flags}{trials}"))
}

/// The options beside the drive's that bear on a check's verdict, as words of a shell command.
pub fn flags_of_check(baseline: Option<(&Path, f64)>, units: Units) -> String {
    let baseline = baseline.map(|(path, tolerance)| {
        let percent = (tolerance * 1e11).round() / 1e9;
        format!(" --baseline {} --tolerance {percent}%", path_word(&path.to_string_lossy()))
    });
    let counts = [("trials", units.trials), ("trial", units.only)].into_iter();
    let counts = counts.filter_map(|(flag, count)| Some(format!(" --{flag} {}", count?)));
    baseline.into_iter().chain(counts).collect()
}

/// A warning if the baseline at `path` lacks some of the figures, and an error if it lacks all.
pub fn coverage(result: &BudgetResult, path: &Path) -> Result<Option<String>> {
    let unknown = result.limits.iter().filter(|limit| limit.drift.is_none()).count();
    if unknown == result.limits.len() {
        let (path, model) = (path.display(), &result.limits[0].settings.model);
        return Err(Error::new(format!("{path} has no figure of these budgets on {model}")).help(
            "check the path, the model and the budgets' names, or store them with --update",
        ));
    }
    let figures = plural(unknown, "figure", "figures");
    Ok((unknown > 0).then(|| format!("the baseline lacks {figures}; store them with --update")))
}

/// The result for a terminal. `flags` are those that repeat it, beside the drive's.
#[cfg(feature = "reports")]
pub fn text(result: &BudgetResult, flags: &str, options: &Options) -> String {
    spindlesim_report::budget::text(&result.limits, &(flags.to_owned() + &options::flags(options)))
}
