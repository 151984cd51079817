//! `spindlesim merge`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_campaign::{Existing, merge};
use spindlesim_input::Result;

use crate::cli::reporting::Reporting;
use crate::cli::terminal::tell;

/// Join the shards of a campaign
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim merge part-0 part-1 part-2 --out whole")]
pub(crate) struct Merge {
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

impl Merge {
    pub(crate) fn execute(self) -> Result<bool> {
        self.reporting.check()?;
        let (folder, results) = merge(
            &self.shards,
            &self.out,
            if self.force { Existing::Replace } else { Existing::Refuse },
        )?;
        let campaign = results.campaign().ok().filter(|campaign| results.are_of(campaign));
        if !results.have_present_physics() {
            tell(
                "warning: these trials were run and judged by an earlier release, with other physics, so the report has no example trials",
            );
        } else if campaign.is_none() {
            tell(
                "warning: the report has no example trials, because the model or the release has \
                 changed since the run",
            );
        }
        self.reporting.finish(folder, &results, &results.summary()?, campaign.as_ref())
    }
}
