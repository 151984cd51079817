//! `spindlesim demo`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::Result;
use spindlesim_library::tour;

use crate::cli::terminal::{print, tell, wrote};

/// Tell one fault's story, and build a report of every code, the plots, a campaign and the budgets
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim demo
  spindlesim demo --out tour")]
pub(crate) struct DemoArgs {
    /// The folder for the report and the plot
    #[arg(long, value_name = "DIR", default_value = "spindlesim-demo")]
    out: PathBuf,
}

impl DemoArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let waiting = std::sync::Once::new();
        let news = "reproducing every code, running a campaign and checking the budgets";
        let say =
            |text: &str| print(format!("{text}\n")).map(|()| waiting.call_once(|| tell(news)));
        tour::write(&self.out, &say, wrote)
    }
}
