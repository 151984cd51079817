//! `spindlesim results`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::Result;
use spindlesim_library::published;

use crate::cli::terminal::wrote;

/// Regenerate the project's results/: the table of codes, the survey, the stuck-at coverage and the plots
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim results --out results")]
pub(crate) struct ResultsArgs {
    /// The folder to write
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Leave out the survey, which takes minutes
    #[arg(long)]
    no_survey: bool,
}

impl ResultsArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        published::write(&self.out, !self.no_survey, wrote)
    }
}
