//! `spindlesim run`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::{Output, Result};
use spindlesim_library::suite::{self, Suite};
use spindlesim_report::plain;

use crate::Run;
use crate::cli::options::{DriveOptions, Gate};
use crate::cli::probes::ProbeOptions;
use crate::cli::terminal::{print, print_json, save, tell};

/// Play scenario files, tell what happened, and check their expectations
#[derive(Args)]
#[command(after_help = "`spindlesim new scenario --out mine.toml` writes a file to start from.

Examples:
  spindlesim run mine.toml --plot seek.svg
  spindlesim run mine.toml --pins --trace bus.vcd
  spindlesim run my-scenarios --junit results.xml --fail-on hang
  spindlesim run mine.toml --json --no-faults")]
pub(crate) struct RunArgs {
    /// Scenario files, or folders to search for them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Write the verdicts as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Leave the faults out. The expectations are still checked
    #[arg(long)]
    no_faults: bool,
    /// Play the bus wire by wire under a protocol monitor, and put the wires in a .vcd trace
    #[arg(long)]
    pins: bool,
    /// Tell the story of every scenario in a folder, not only of those that fail
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    gate: Gate,
    #[command(flatten)]
    probes: ProbeOptions,
    #[command(flatten)]
    drive: DriveOptions,
}

impl RunArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let (traced, options) = (self.probes.need_trace()?, &self.drive.options());
        let (paths, fail_on) = (&self.paths, &self.gate.fail_on);
        let suite = Suite { paths, options, no_faults: self.no_faults, pins: self.pins, fail_on };
        let scenarios = suite
            .load(|name| tell(format_args!("passing over {name}, which is not a scenario")))?;
        self.junit.iter().try_for_each(|path| Output::Junit.check(path))?;
        let runs = suite.run(&scenarios, traced)?;
        if self.json {
            let all = suite::document(&runs);
            for (file, warnings) in all.scenarios.iter().map(|it| (plain(&it.file), &it.warnings)) {
                warnings.iter().for_each(|line| tell(format_args!("{file}: warning: {line}")));
            }
            print_json(&all)?;
        } else {
            runs.iter().try_for_each(|run| print(suite.text(run, self.verbose)?))?;
            print(suite::score(&runs))?;
        }
        if let Some(path) = &self.junit {
            save(path, suite::junit(&runs)?)?;
        }
        self.probes.write(&runs[0]).map(|()| runs.iter().all(Run::passed))
    }
}
