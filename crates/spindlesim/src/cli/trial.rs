//! `spindlesim trial`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::Result;
use spindlesim_library::trial::scenario_of_trial;

use crate::cli::options::DriveOptions;
use crate::cli::story::StoryOptions;
use crate::cli::terminal::warn;

/// Repeat one trial of a campaign: tell its story, plot it, or print it as a scenario
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim trial dropout 1234 --plot trial.svg
  spindlesim trial built-in:dropout 7 --print > trial.toml")]
pub(crate) struct TrialArgs {
    /// A folder of results, a campaign file, or built-in:NAME
    #[arg(value_name = "DIR|FILE")]
    campaign: PathBuf,
    /// The trial's index, from 0
    index: u64,
    #[command(flatten)]
    story: StoryOptions,
    #[command(flatten)]
    drive: DriveOptions,
}

impl TrialArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let (scenario, warning) =
            scenario_of_trial(&self.campaign, self.index, &self.drive.options())?;
        warn(warning);
        self.story.play(&[scenario])
    }
}
