//! `spindlesim run`.

use std::path::PathBuf;

use clap::Args;
use rayon::prelude::*;
use spindlesim_document::{LazySteps, RunResult, ScenarioResult};
use spindlesim_input::{Error, Node, Output, Result, Source, files_in, folder_of, path_word};
use spindlesim_report::{Case, failures, junit, losses, plain, plural, warnings};
use spindlesim_scenario::{Detail, ModelCache, Outcome, Scenario, Verdict};

use crate::cli::files::save;
use crate::cli::gate::Gate;
use crate::cli::options::DriveOptions;
use crate::cli::probes::ProbeOptions;
use crate::cli::story::told;
use crate::cli::terminal::{print, print_json, tell};
use crate::options::kind_of;

/// Play scenario files, tell what happened, and check their expectations
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim run scenarios/demo.toml --plot seek.svg
  spindlesim run scenarios/codes --junit codes.xml --fail-on hang
  spindlesim run scenarios/demo.toml --json --no-faults")]
pub(crate) struct Run {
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

/// Why a run failed, with the data that it lost.
fn reasons(scenario: &Scenario, outcome: &Outcome) -> Vec<String> {
    let mut lines = failures(outcome);
    if !lines.is_empty() {
        lines.extend(losses(&outcome.findings, outcome.start(), "step", |index| {
            scenario.describe_fault(index)
        }));
    }
    lines
}

/// Prints the JSON of `runs`, and tells their warnings.
fn print_runs<'a>(runs: impl Iterator<Item = (&'a Scenario, &'a Outcome)>) -> Result<()> {
    let all: RunResult<_> = runs
        .map(|(scenario, outcome)| ScenarioResult::with(scenario, outcome, LazySteps(outcome)))
        .collect();
    for ScenarioResult { file, warnings, .. } in &all.scenarios {
        warnings.iter().for_each(|line| tell(format_args!("{}: warning: {line}", plain(file))));
    }
    print_json(&all)
}

impl Run {
    pub(crate) fn execute(self) -> Result<bool> {
        let (detail, model_cache) = (self.probes.detail()?, self.drive.model_cache());
        let scenarios = self.load(&model_cache)?;
        self.junit.iter().try_for_each(|path| Output::Junit.check(path))?;
        if detail == Detail::Trace && scenarios.len() > 1 {
            let count = scenarios.len();
            let message = format!("a plot or a trace shows one scenario, and there are {count}");
            return Err(Error::new(message).help("name a single file"));
        }
        let outcomes = self.play_all(&scenarios, detail)?;
        let runs = || {
            scenarios
                .iter()
                .zip(&outcomes)
                .map(|((scenario, named), outcome)| (scenario, outcome, *named))
        };

        if self.json {
            print_runs(runs().map(|(scenario, outcome, _)| (scenario, outcome)))?;
        } else {
            runs()
                .try_for_each(|(scenario, outcome, named)| self.show(scenario, outcome, named))?;
            let passed = outcomes.iter().filter(|outcome| outcome.passed()).count();
            print(format_args!(
                "{passed} of {} passed\n",
                plural(outcomes.len(), "scenario", "scenarios")
            ))?;
        }
        if let Some(path) = &self.junit {
            let case = |(scenario, outcome, _): (&Scenario, &Outcome, bool)| Case {
                name: scenario.name.clone(),
                file: scenario.source.name.clone(),
                time: outcome.time().secs(),
                failures: reasons(scenario, outcome),
            };
            save(path, junit("scenarios", &runs().map(case).collect::<Vec<_>>())?)?;
        }
        runs().try_for_each(|(scenario, outcome, _)| self.probes.write(scenario, outcome))?;
        Ok(outcomes.iter().all(Outcome::passed))
    }

    fn play_all(&self, scenarios: &[(Scenario, bool)], detail: Detail) -> Result<Vec<Outcome>> {
        let play = |(scenario, _): &(Scenario, bool)| {
            self.play(scenario, detail).map_err(|error| error.within(&scenario.source.name))
        };
        match scenarios {
            // On this thread it can use again the memory in which a long file was parsed.
            [only] => Ok(vec![play(only)?]),
            _ => scenarios.par_iter().map(play).collect::<Vec<_>>().into_iter().collect(),
        }
    }

    fn play(&self, scenario: &Scenario, detail: Detail) -> Result<Outcome> {
        let mut outcome = scenario.run(detail)?;
        if !self.gate.outcomes().is_empty() {
            let judgement = outcome.judge(Verdict::USUAL_TIMEOUT);
            outcome.failures.extend(self.gate.failures(|wanted| judgement.has(wanted)));
        }
        Ok(outcome)
    }

    /// Each scenario, and whether it was named rather than found in a folder.
    fn load(&self, model_cache: &ModelCache) -> Result<Vec<(Scenario, bool)>> {
        let mut scenarios = Vec::new();
        for path in &self.paths {
            for file in files_in(path)? {
                let (source, named) = (Source::read(&file)?, file == *path);

                if !named && kind_of(&Node::parse(&source)?) != "scenario" {
                    tell(format_args!(
                        "passing over {}, which is not a scenario",
                        plain(&source.name)
                    ));
                    continue;
                }
                let scenario = Scenario::parse(&source, folder_of(&file), model_cache)?;
                scenarios.push((
                    if self.no_faults { scenario.into_faultless() } else { scenario },
                    named,
                ));
            }
        }
        if scenarios.is_empty() {
            return Err(Error::new("there is no scenario to run").help(
                "campaigns are run by `spindlesim campaign`, and budgets by `spindlesim budget`",
            ));
        }
        Ok(scenarios)
    }

    fn show(&self, scenario: &Scenario, outcome: &Outcome, named: bool) -> Result<()> {
        let file = plain(&scenario.source.name);
        if outcome.passed() && !named && !self.verbose {
            let indented = |line: &String| format!("    warning: {line}\n");
            let warnings: String = warnings(scenario, outcome).iter().map(indented).collect();
            return print(format_args!("ok  {file}: {}\n{warnings}", plain(&scenario.name)));
        }
        print(told(scenario, outcome)?)?;
        if !outcome.passed() {
            print(format_args!(
                "  to repeat: spindlesim run {}{}{}{}\n",
                path_word(&file),
                self.drive.to_words(),
                self.gate.to_words(),
                if self.no_faults { " --no-faults" } else { "" }
            ))?;
        }
        print("\n")
    }
}
