//! `spindlesim slurm`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_campaign::Goal;
use spindlesim_input::{Result, path_word};
use spindlesim_library::slurm::{JobArray, submit};

use crate::cli::options::{DriveOptions, Gate};
use crate::cli::terminal::{print, tell, wrote};

/// Write, and with --submit queue, a Slurm job array for a campaign and the merge that follows it
#[derive(Args)]
#[command(
    after_help = "The folder, the campaign and this program must be within every node's reach.
Shards resume, so a job that was cut short only needs to be submitted again.

Examples:
  spindlesim slurm mine.toml --out big --shards 100 --trials 1000000000
  spindlesim slurm mine.toml --out big --shards 8 --jobs 16 --sbatch=--time=2:00:00 --submit"
)]
pub(crate) struct SlurmArgs {
    /// The campaign
    file: PathBuf,
    /// The folder for the scripts, the shards and the merged results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How many shards to split it into
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    shards: u32,
    /// Processors for each task
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: u16,
    /// How many trials [default: the file's]
    #[arg(long, value_name = "N")]
    trials: Option<u64>,
    /// Steer the draws towards a code or an outcome, as `campaign` does
    #[arg(long, value_name = "CODE|OUTCOME")]
    rare: Option<Goal>,
    /// An option for both sbatch commands, such as --sbatch=--partition=long. A --dependency or an
    /// --array is for the array alone
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Submit the jobs now, and print their IDs
    #[arg(long)]
    submit: bool,
    #[command(flatten)]
    gate: Gate,
    #[command(flatten)]
    drive: DriveOptions,
}

impl SlurmArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let Self { file, out, shards, jobs, trials, rare, sbatch, .. } = self;
        let (fail_on, options) = (self.gate.fail_on, self.drive.options());
        let program = super::PROGRAM.get().cloned();
        let array =
            JobArray { program, file, out, shards, jobs, trials, rare, sbatch, fail_on, options };
        let script = array.write(wrote)?;
        match self.submit {
            true => print(submit(&script)?)?,
            false => tell(format_args!("to submit: sh {}", path_word(&script.to_string_lossy()))),
        }
        Ok(true)
    }
}
