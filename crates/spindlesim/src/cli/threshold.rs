//! `spindlesim threshold`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use spindlesim_input::Result;

use crate::cli::options::DriveOptions;
use crate::cli::terminal::{show, warn};
use crate::{Code, DoseSearch, File, threshold};

#[derive(Clone, Copy, ValueEnum)]
enum Until {
    /// The drive notices: a code or a retry
    Detected,
    /// A command fails
    Failure,
    /// Data is corrupted silently
    Corruption,
    /// A [[limit]] of the file is missed
    Limit,
}

/// Find the doses of a fault at which 5, 50 and 95 % of seeds give a code, a failure or a missed limit
#[derive(Args)]
#[command(after_help = "Exit status is 1 if no dose in the range has the effect.

Examples:
  spindlesim threshold mine.toml --vary fault.1.duration --from '1 us' --to '1 ms'
  spindlesim threshold mine.toml --vary fault.1.strength --from '0 g' --to '300 g' --code D3
  spindlesim threshold mine.toml --vary fault.1.gain --from '100 %' --to '0 %' --until failure")]
pub(crate) struct ThresholdArgs {
    /// A scenario
    file: PathBuf,
    /// The value to vary, by its path: fault.1.duration, or a model parameter such as spindle.speed
    #[arg(long, value_name = "PATH")]
    vary: String,
    /// The mildest dose
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    from: String,
    /// The harshest dose
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    to: String,
    /// The effect to look for [default: limit if the file has one, or else detected]
    #[arg(long, conflicts_with = "code")]
    until: Option<Until>,
    /// Look for this code instead
    #[arg(long)]
    code: Option<Code>,
    /// How many seeds to try at each dose
    #[arg(long, value_name = "N", default_value_t = 200)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    seeds: u32,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    drive: DriveOptions,
}

impl ThresholdArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let mut search = DoseSearch::new(&self.vary, &self.from, &self.to);
        let effect =
            self.until.map_or("", |it| ["detected", "failure", "corruption", "limit"][it as usize]);
        search.until = self.code.map_or(effect.to_owned(), |code| code.to_string());
        search.seeds = self.seeds;
        let found = threshold(&File::read(&self.file)?, &search, &self.drive.options())?;
        warn(&found.warnings);
        show(self.json, &found.result, &found.text).map(|()| found.is_found)
    }
}
