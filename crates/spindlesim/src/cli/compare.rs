//! `spindlesim compare`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::{Output, Result};

use crate::cli::terminal::{check_outputs, save, save_if, show, warn};
use crate::{Side, compare};

/// Say whether a second campaign's results are better, worse, mixed or the same as a first's
#[derive(Args)]
#[command(after_help = "Run both with the same seed and trials, so that they can be paired.

Examples:
  spindlesim compare before after
  spindlesim compare before after --out change
  spindlesim compare before after --fail-on worse --markdown change.md")]
pub(crate) struct CompareArgs {
    /// A folder of results
    #[arg(value_name = "DIR")]
    first: PathBuf,
    /// Another
    #[arg(value_name = "DIR")]
    second: PathBuf,
    /// Write compare.html and compare.json to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write a short table for a pull request or a job summary
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Exit with status 1 on any of these verdicts
    #[arg(long, value_name = "VERDICT,...", value_delimiter = ',', value_parser = ["worse", "mixed"])]
    fail_on: Vec<String>,
    /// Print compare.json
    #[arg(long)]
    json: bool,
}

impl CompareArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        check_outputs(&[(Output::Markdown, self.markdown.as_deref())])?;
        let found = compare(Side::Folder(&self.first), Side::Folder(&self.second))?;
        warn(&found.warnings);
        if let Some(out) = &self.out {
            Output::Comparison.check(&out.join("compare.json"))?;
            save(&out.join("compare.html"), found.page()?)?;
            save(&out.join("compare.json"), format!("{:#}\n", serde_json::json!(found.result)))?;
        }
        save_if(self.markdown.as_deref(), || Ok(found.result.to_markdown()))?;
        show(self.json, &found.result, found.text())?;
        Ok(self.fail_on.iter().all(|verdict| verdict != found.result.verdict))
    }
}
