//! `spindlesim budget`.

use std::path::{Path, PathBuf};

use clap::Args;

use spindlesim_budget::Baseline;
use spindlesim_document::BudgetResult;
use spindlesim_input::{Dimension, Error, Node, Output, Result, path_word, shell_word};
use spindlesim_report::budget::{self as report, Line};
use spindlesim_report::{junit, plain, plural};

use crate::budget::{budgets_in, check};
use crate::cli::files::save;
use crate::cli::options::DriveOptions;
use crate::cli::terminal::{print, print_json, tell, warn, wrote};

/// Check timing budgets, and watch for drift from a baseline
#[derive(Args)]
#[command(
    after_help = "Exit status is 1 if a limit is breached, or a figure has drifted for the worse.

Examples:
  spindlesim budget scenarios/budgets --junit budgets.xml
  spindlesim budget scenarios/budgets --baseline baseline.json --update
  spindlesim budget scenarios/budgets --baseline baseline.json --set 'actuator.mass=10 g'"
)]
pub(crate) struct Budget {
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

/// Complains of the figures that the baseline at `path` lacks.
fn check_coverage(lines: &[Line], path: &Path) -> Result<()> {
    let unknown = lines.iter().filter(|line| line.finding.drift.is_none()).count();
    if unknown == lines.len() {
        let (path, model) = (path.display(), &lines[0].settings.model);
        return Err(Error::new(format!("{path} has no figure of these budgets on {model}")).help(
            "check the path, the model and the budgets' names, or store them with --update",
        ));
    }
    if unknown > 0 {
        let figures = plural(unknown, "figure", "figures");
        tell(format_args!("warning: the baseline lacks {figures}; store them with --update"));
    }
    Ok(())
}

impl Budget {
    pub(crate) fn execute(self) -> Result<bool> {
        let tolerance = Node::argument("--tolerance", &self.tolerance)
            .quantity(Dimension::SHARE, 0.0..=10.0)?;
        self.junit.iter().try_for_each(|path| Output::Junit.check(path))?;
        let files =
            self.paths.iter().map(|path| budgets_in(path)).collect::<Result<Vec<_>>>()?.concat();
        let stored = self
            .baseline
            .as_deref()
            .filter(|path| !self.update || path.exists())
            .map(Baseline::load)
            .transpose()?;
        let sources: Vec<_> =
            files.iter().map(|file| (file.source.clone(), file.folder.as_path())).collect();
        let compared =
            stored.as_ref().filter(|_| !self.update).map(|baseline| (baseline, tolerance));
        let lines = check(&sources, &self.drive.model_cache(), compared)?;

        if let Some(path) = self.baseline.as_deref().filter(|_| self.update) {
            Baseline::update_file(
                path,
                &Vec::from_iter(lines.iter().map(|it| it.finding.clone())),
            )?;
            wrote(path);
        } else if let Some(path) = &self.baseline {
            check_coverage(&lines, path)?;
        }
        let result = BudgetResult::of(&lines);
        result.warnings.iter().for_each(|line| warn(line));
        if self.json { print_json(&result) } else { self.show(&lines) }?;
        if let Some(path) = &self.junit {
            save(path, junit("budgets", &lines.iter().map(report::case).collect::<Vec<_>>())?)?;
        }
        Ok(lines.iter().all(|line| line.passes()))
    }

    fn show(&self, lines: &[Line]) -> Result<()> {
        for budget in lines.chunk_by(|a, b| a.file == b.file) {
            print(format_args!(
                "{} ({})\n{}\n{}",
                plain(&budget[0].finding.budget),
                plain(&budget[0].file),
                plain(&budget[0].settings.to_string()),
                report::table(budget).to_text()
            ))?;
            if budget.iter().any(|line| !line.passes()) {
                let baseline = self.baseline.as_ref().map(|path| {
                    let (path, tolerance) =
                        (path_word(&path.to_string_lossy()), shell_word(&self.tolerance));
                    format!(" --baseline {path} --tolerance {tolerance}")
                });
                print(format_args!(
                    "to repeat: spindlesim budget {}{}{}\n",
                    path_word(&plain(&budget[0].file)),
                    baseline.unwrap_or_default(),
                    self.drive.to_words()
                ))?;
            }
            print("\n")?;
        }
        print(format_args!(
            "{} of {}\n",
            lines.iter().filter(|line| line.passes()).count(),
            plural(lines.len(), "limit holds", "limits hold")
        ))
    }
}
