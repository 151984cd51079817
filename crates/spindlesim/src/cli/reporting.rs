//! What `campaign` and `merge` make of finished results.

use std::path::{Path, PathBuf};

use clap::Args;
use spindlesim_campaign::Existing;
use spindlesim_input::{Output, Result};
use spindlesim_library::stored::{Storage, StoredResults};
use spindlesim_report::{junit, plain};

use crate::cli::options::Gate;
use crate::cli::terminal::{check_outputs, save_if, show, tell, warn, wrote};

/// What to make of finished results.
#[derive(Args)]
pub(crate) struct Reporting {
    /// Write trials.csv too, with a row for each trial
    #[arg(long)]
    csv: bool,
    /// Print summary.json
    #[arg(long)]
    json: bool,
    /// Write the verdicts on the expectations, the limits and --fail-on as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write a short table for a pull request or a job summary
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    #[command(flatten)]
    gate: Gate,
}

impl Reporting {
    /// How to store the results. An output that would cost a file is refused before any work.
    pub(crate) fn storage<'a>(&'a self, out: &'a Path, existing: Existing) -> Result<Storage<'a>> {
        check_outputs(&[
            (Output::Junit, self.junit.as_deref()),
            (Output::Markdown, self.markdown.as_deref()),
        ])?;
        Ok(Storage { out, existing, csv: self.csv, fail_on: &self.gate.fail_on })
    }

    /// Tells of the results, and says whether every expectation, limit and gate held.
    pub(crate) fn finish(&self, stored: &StoredResults) -> Result<bool> {
        stored.files.iter().for_each(|path| wrote(path));
        show(self.json, &stored.result, &stored.text)?;
        stored.cases.iter().flat_map(|case| &case.failures).for_each(|line| tell(plain(line)));
        save_if(self.junit.as_deref(), || junit("campaign", &stored.cases))?;
        save_if(self.markdown.as_deref(), || Ok(stored.result.to_markdown()))?;
        warn(&stored.warnings);
        Ok(stored.cases.iter().all(|case| case.failures.is_empty()))
    }
}
