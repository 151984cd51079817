//! `spindlesim budget`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::{Dimension, Node, Output, Result};
use spindlesim_library::budget;
use spindlesim_report::budget::case;

use crate::cli::options::DriveOptions;
use crate::cli::terminal::{check_outputs, save_if, show, warn, wrote};
use crate::{Units, budget_page_with, budgets_in, check_budget_units};

/// Check limits over corners and units, and watch for drift from a baseline
#[derive(Args)]
#[command(
    after_help = "Exit status is 1 if a limit is breached, or a figure has drifted for the worse.

Examples:
  spindlesim budget built-in:seek-yield --out yield --markdown yield.md
  spindlesim budget my-budgets --junit budgets.xml
  spindlesim budget my-budgets --baseline baseline.json --update
  spindlesim budget my-budgets --baseline baseline.json --set 'actuator.mass=10 g'"
)]
pub(crate) struct BudgetArgs {
    /// Budget files, folders to search for them, or built-in:NAME
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Stored figures to compare with
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Store the figures in the baseline instead
    #[arg(long, requires = "baseline")]
    update: bool,
    /// How far a figure may move from the baseline
    #[arg(long, value_name = "PERCENT", default_value = "1 %")]
    tolerance: String,
    /// Write budget.html and budget.json to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write the verdicts as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write a short table for a pull request or a job summary
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Write the figures in Bencher Metric Format
    #[arg(long, value_name = "FILE")]
    bencher: Option<PathBuf>,
    /// How many trials in all [default: the file's, or 400 at each corner if it draws]
    #[arg(long, value_name = "N")]
    trials: Option<u64>,
    /// Check only this corner or unit, counted from 0
    #[arg(long, value_name = "INDEX", conflicts_with = "baseline")]
    trial: Option<u64>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    drive: DriveOptions,
}

impl BudgetArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let tolerance = Node::argument("--tolerance", &self.tolerance)
            .quantity(Dimension::SHARE, 0.0..=10.0)?;
        let [junit, markdown, bencher] =
            [&self.junit, &self.markdown, &self.bencher].map(Option::as_deref);
        let [page, document] =
            ["budget.html", "budget.json"].map(|name| self.out.as_ref().map(|out| out.join(name)));
        check_outputs(&[
            (Output::Page, page.as_deref()),
            (Output::Budget, document.as_deref()),
            (Output::Junit, junit),
            (Output::Markdown, markdown),
            (Output::Bencher, bencher),
        ])?;
        let files =
            self.paths.iter().map(|path| budgets_in(path)).collect::<Result<Vec<_>>>()?.concat();
        let (options, units) = (self.drive.options(), Units::new(self.trials, self.trial));
        let result = match self.baseline.as_deref() {
            None => check_budget_units(&files, &options, None, units)?,
            Some(path) if self.update => {
                budget::check_and_store(&files, &options, path, units).inspect(|_| wrote(path))?
            }
            Some(path) => {
                let result = check_budget_units(&files, &options, Some((path, tolerance)), units)?;
                warn(budget::coverage(&result, path)?);
                result
            }
        };
        warn(&result.warnings);
        let baseline = self.baseline.as_deref().map(|path| (path, tolerance));
        show(
            self.json,
            &result,
            budget::text(&result, &budget::flags_of_check(baseline, units), &options),
        )?;
        save_if(page.as_deref(), || Ok(budget_page_with(&result, &options, baseline, units)))?;
        save_if(document.as_deref(), || Ok(format!("{:#}\n", serde_json::json!(result))))?;
        let cases = Vec::from_iter(result.limits.iter().map(case));
        save_if(junit, || spindlesim_report::junit("budgets", &cases))?;
        save_if(markdown, || Ok(result.to_markdown()))?;
        save_if(bencher, || Ok(result.to_bencher())).map(|()| result.passed)
    }
}
