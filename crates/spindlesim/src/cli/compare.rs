//! `spindlesim compare`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::{Output, Result};

use crate::cli::terminal::{save, show, warn};
use crate::{Side, compare};

/// Say what differs between the results of two campaigns, and whether that is beyond chance
#[derive(Args)]
#[command(after_help = "Run both with the same seed and trials, so that they can be paired.

Examples:
  spindlesim compare before after
  spindlesim compare before after --out change")]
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
    /// Print compare.json
    #[arg(long)]
    json: bool,
}

impl CompareArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let found = compare(Side::Folder(&self.first), Side::Folder(&self.second))?;
        warn(&found.warnings);
        if let Some(out) = &self.out {
            Output::Comparison.check(&out.join("compare.json"))?;
            save(&out.join("compare.html"), found.page()?)?;
            save(&out.join("compare.json"), format!("{:#}\n", serde_json::json!(found.result)))?;
        }
        show(self.json, &found.result, found.text()).map(|()| true)
    }
}
