//! `spindlesim budget`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_document::budget_result;
use spindlesim_input::{Dimension, Node, Output, Result, path_word, shell_word};
use spindlesim_library::budget;

use crate::budgets_in;
use crate::cli::options::DriveOptions;
use crate::cli::terminal::{save, show, warn, wrote};

/// Check timing budgets, and watch for drift from a baseline
#[derive(Args)]
#[command(
    after_help = "Exit status is 1 if a limit is breached, or a figure has drifted for the worse.

Examples:
  spindlesim budget scenarios/budgets --junit budgets.xml
  spindlesim budget scenarios/budgets --baseline baseline.json --update
  spindlesim budget scenarios/budgets --baseline baseline.json --set 'actuator.mass=10 g'"
)]
pub(crate) struct BudgetArgs {
    /// Budget files, or folders to search for them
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
    /// Write the verdicts as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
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
        self.junit.iter().try_for_each(|path| Output::Junit.check(path))?;
        let files =
            self.paths.iter().map(|path| budgets_in(path)).collect::<Result<Vec<_>>>()?.concat();
        let options = self.drive.options();
        let lines = match self.baseline.as_deref() {
            None => budget::check(&files, &options, None)?,
            Some(path) if self.update => {
                budget::check_and_store(&files, &options, path).inspect(|_| wrote(path))?
            }
            Some(path) => {
                let lines = budget::check(&files, &options, Some((path, tolerance)))?;
                warn(budget::coverage(&lines, path)?);
                lines
            }
        };
        let flags = self.baseline.map(|path| {
            let path = path_word(&path.to_string_lossy());
            format!(" --baseline {path} --tolerance {}", shell_word(&self.tolerance))
        });
        let result = budget_result(&lines);
        warn(&result.warnings);
        show(self.json, &result, budget::text(&lines, &flags.unwrap_or_default(), &options))?;
        if let Some(path) = &self.junit {
            save(path, spindlesim_report::budget::junit(&lines)?)?;
        }
        Ok(result.passed)
    }
}
