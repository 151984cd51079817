//! The `spindlesim` command.

mod budget;
mod campaign;
mod causes;
mod codes;
mod compare;
mod demo;
mod explain;
mod fit;
mod help;
mod list;
mod merge;
mod options;
mod probes;
mod progress;
mod replay;
mod reporting;
mod reproduce;
mod results;
mod run;
mod schema;
mod seek;
mod seek_curve;
#[cfg(feature = "iscsi")]
mod serve;
mod servo_loop;
mod slurm;
mod starter;
mod story;
mod terminal;
mod threshold;
mod trial;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

use clap::{CommandFactory, Parser, Subcommand};
use spindlesim_input::Result;

/// A cycle-level co-simulation of HP's SCSI-2 disk drives of 1990-93.
///
/// Exit status: 0 if all held, 1 if an expectation, a gate or a budget failed, 2 for bad input.
#[derive(Parser)]
#[command(
    name = "spindlesim",
    version,
    after_help = "Examples:
  spindlesim demo
  spindlesim reproduce D1
  spindlesim seek --from 100 --to 2400 --plot seek.svg"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::DemoArgs),
    Run(run::RunArgs),
    Seek(seek::SeekArgs),
    SeekCurve(seek_curve::SeekCurveArgs),
    Loop(servo_loop::LoopArgs),
    Codes(codes::CodesArgs),
    Reproduce(reproduce::ReproduceArgs),
    Explain(explain::ExplainArgs),
    Causes(causes::CausesArgs),
    Campaign(campaign::CampaignArgs),
    Merge(merge::MergeArgs),
    Compare(compare::CompareArgs),
    Trial(trial::TrialArgs),
    Threshold(threshold::ThresholdArgs),
    Slurm(slurm::SlurmArgs),
    Budget(budget::BudgetArgs),
    Replay(replay::ReplayArgs),
    Fit(fit::FitArgs),
    #[cfg(feature = "iscsi")]
    Serve(serve::ServeArgs),
    New(starter::NewArgs),
    List(list::ListArgs),
    Schema(schema::SchemaArgs),
    #[command(hide = true)]
    Results(results::ResultsArgs),
    /// Print a completion script for a shell
    #[command(after_help = "Examples:
  spindlesim completions bash > ~/.local/share/bash-completion/completions/spindlesim")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn tells_its_own_progress(&self) -> bool {
        match self {
            Self::Campaign(_) => true,
            #[cfg(feature = "iscsi")]
            Self::Serve(_) => true,
            _ => false,
        }
    }

    /// Says whether everything held.
    fn execute(self) -> Result<bool> {
        match self {
            Self::Run(command) => command.execute(),
            Self::Seek(command) => command.execute(),
            Self::SeekCurve(command) => command.execute(),
            Self::Loop(command) => command.execute(),
            Self::Codes(command) => command.execute(),
            Self::Reproduce(command) => command.execute(),
            Self::Explain(command) => command.execute(),
            Self::Causes(command) => command.execute(),
            Self::Replay(command) => command.execute(),
            Self::Fit(command) => command.execute(),
            Self::Demo(command) => command.execute(),
            Self::Campaign(command) => command.execute(),
            Self::Merge(command) => command.execute(),
            Self::Compare(command) => command.execute(),
            Self::Trial(command) => command.execute(),
            Self::Threshold(command) => command.execute(),
            Self::Slurm(command) => command.execute(),
            Self::Budget(command) => command.execute(),
            #[cfg(feature = "iscsi")]
            Self::Serve(command) => command.execute(),
            Self::New(command) => command.execute(),
            Self::List(command) => command.execute(),
            Self::Schema(command) => command.execute(),
            Self::Results(command) => command.execute(),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "spindlesim", &mut script);
                terminal::print(String::from_utf8_lossy(&script)).map(|()| true)
            }
        }
    }
}

/// The path by which the command can be run again, if that is not this process's executable.
static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

/// Runs the command with `arguments`, and gives its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>, program: Option<PathBuf>) -> u8 {
    program.into_iter().for_each(|path| _ = PROGRAM.set(path));
    let arguments = Vec::from_iter(arguments);
    let outcome = match Cli::try_parse_from(&arguments) {
        Ok(Cli { command }) if command.tells_its_own_progress() => command.execute(),
        Ok(Cli { command }) => progress::during(|| command.execute()),
        Err(usage) => {
            // Laying out the groups takes time, so it is left until there is something to say.
            let usage = help::grouped(Cli::command())
                .try_get_matches_from(&arguments)
                .err()
                .unwrap_or(usage);
            _ = usage.print();
            return usage.exit_code() as u8;
        }
    };
    outcome.map_err(terminal::tell).map_or(2, |held| u8::from(!held))
}
