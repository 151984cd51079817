//! `spindlesim reproduce`.

use clap::Args;
use spindlesim_input::Result;

use crate::cli::options::DriveOptions;
use crate::cli::story::StoryOptions;
use crate::{Wanted, reproduce};

/// Provoke a failure code from a physical cause, and tell how the drive copes
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim reproduce D1
  spindlesim reproduce 42/30 --firmware early
  spindlesim reproduce D1 --lasting --plot d1.svg
  spindlesim reproduce D1 --retries 3
  spindlesim reproduce D1 --print > mine.toml")]
pub(crate) struct ReproduceArgs {
    /// The code, such as D1, 0xD1 or 42/30
    code: String,
    /// Only the case in which the drive recovers
    #[arg(long, conflicts_with = "lasting")]
    recovered: bool,
    /// Only the case in which it does not
    #[arg(long)]
    lasting: bool,
    /// Find a case in which it recovers after exactly so many retries
    #[arg(long, value_name = "N", conflicts_with = "lasting")]
    retries: Option<usize>,
    #[command(flatten)]
    story: StoryOptions,
    #[command(flatten)]
    drive: DriveOptions,
}

impl ReproduceArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let wanted = match self.retries {
            Some(retries) => Wanted::Retries(retries),
            None if self.recovered => Wanted::Recovered,
            None if self.lasting => Wanted::Lasting,
            None => Wanted::Both,
        };
        self.story.play(&reproduce(&self.code, wanted, &self.drive.options())?)
    }
}
