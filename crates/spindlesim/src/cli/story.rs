//! Telling the story of a run, as `reproduce` and `trial` do.

use clap::Args;
use spindlesim_input::Result;
use spindlesim_library::suite::{document, story_with_cost};

use crate::cli::probes::ProbeOptions;
use crate::cli::terminal::{print, print_json};
use crate::{Run, Scenario};

/// What to make of scenarios that the command has come up with itself.
#[derive(Args)]
pub(crate) struct StoryOptions {
    /// Print the scenario as a file to edit, instead of running it
    #[arg(long, conflicts_with_all = ["json", "plot", "trace"])]
    print: bool,
    /// Print one JSON document, as `run` does
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    probes: ProbeOptions,
}

impl StoryOptions {
    /// Runs `scenarios`, with the probes on the first, and says whether all passed.
    pub(crate) fn play(&self, scenarios: &[Scenario]) -> Result<bool> {
        if self.print {
            return print(scenarios[0].text()).map(|()| true);
        }
        let traced = self.probes.need_trace()?;
        let play =
            |(at, it): (usize, &Scenario)| if traced && at == 0 { it.trace() } else { it.run() };
        let runs: Vec<Run> = scenarios.iter().enumerate().map(play).collect::<Result<_>>()?;
        match self.json {
            true => print_json(&document(&runs))?,
            false => {
                print(runs.iter().map(story_with_cost).collect::<Result<Vec<_>>>()?.join("\n"))?
            }
        }
        self.probes.write(&runs[0]).map(|()| runs.iter().all(Run::passed))
    }
}
