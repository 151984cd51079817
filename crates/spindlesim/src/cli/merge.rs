//! `spindlesim merge`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_campaign::Existing;
use spindlesim_input::Result;

use crate::cli::reporting::Reporting;

/// Join the shards of a campaign
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim merge part-0 part-1 part-2 --out whole")]
pub(crate) struct MergeArgs {
    /// Every shard's folder. The folder of --out stands for the shard-N folders within it
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    /// The folder for the whole
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace the results that are in that folder
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    reporting: Reporting,
}

impl MergeArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let existing = if self.force { Existing::Replace } else { Existing::Refuse };
        self.reporting.finish(&self.reporting.storage(&self.out, existing)?.merge(&self.shards)?)
    }
}
