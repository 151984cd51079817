//! Several scenarios at once, as `run` plays and tells them.

use std::path::PathBuf;

use spindlesim_algorithms::in_parallel;
use spindlesim_document::story::{story, warnings};
use spindlesim_document::table::Table;
use spindlesim_document::text::{plain, plural};
use spindlesim_document::{LazySteps, RunResult, scenario_result_with};
use spindlesim_input::{Error, Result, files_in, folder_of, path_word};
use spindlesim_scenario::{Detail, Outcome, Verdict};
use spindlesim_scsi::Status;
use spindlesim_timeline::Duration;

use crate::{FileKind, Options, Run, Scenario, gate, options};

/// What to run, and how to judge it.
pub struct Suite<'a> {
    /// Scenario files, or folders to search for them.
    pub paths: &'a [PathBuf],
    /// The drive.
    pub options: &'a Options,
    /// Whether the faults are left out.
    pub no_faults: bool,
    /// Whether the bus is played at its pins, whatever the files say.
    pub pins: bool,
    /// The outcomes that fail a scenario.
    pub fail_on: &'a [Verdict],
}

impl Suite<'_> {
    /// Reads every scenario. `pass_over` is told the name of each other file in a folder.
    pub fn load(&self, pass_over: impl Fn(&str)) -> Result<Vec<Scenario>> {
        let (mut scenarios, model_cache) = (Vec::new(), self.options.model_cache());
        for path in self.paths {
            for file in files_in(path)? {
                let source = crate::File::read(&file)?.source;
                if file != *path && FileKind::of(&source)? != FileKind::Scenario {
                    pass_over(&plain(&source.name));
                    continue;
                }
                let scenario =
                    spindlesim_scenario::Scenario::parse(&source, folder_of(&file), &model_cache);
                let scenario = Scenario::of(scenario?);
                let scenario = if self.pins { scenario.with_pins()? } else { scenario };
                scenarios.push(if self.no_faults { scenario.without_faults() } else { scenario });
            }
        }
        if scenarios.is_empty() {
            return Err(Error::new("there is no scenario to run").help(
                "campaigns are run by `spindlesim campaign`, and budgets by `spindlesim budget`",
            ));
        }
        Ok(scenarios)
    }

    /// Runs `scenarios` side by side. Only one can be `traced`.
    pub fn run(&self, scenarios: &[Scenario], traced: bool) -> Result<Vec<Run>> {
        let play = |scenario: &Scenario| {
            let run = if traced { scenario.trace() } else { scenario.run() };
            let mut run = run.map_err(|error| error.within(&scenario.0.source.name))?;
            run.fail_on(self.fail_on);
            Ok(run)
        };
        match scenarios.len() {
            // On this thread it can use again the memory in which a long file was parsed.
            1 => Ok(vec![play(&scenarios[0])?]),
            count if traced => {
                let message =
                    format!("a plot or a trace shows one scenario, and there are {count}");
                Err(Error::new(message).help("name a single file"))
            }
            _ => in_parallel(scenarios.iter(), play).into_iter().collect(),
        }
    }

    /// The story of `run`. One that was found in a folder and passed has a line, unless `verbose`.
    pub fn text(&self, run: &Run, verbose: bool) -> Result<String> {
        let Run { scenario, outcome } = run;
        let file = plain(&scenario.source.name);
        let is_named = self.paths.iter().any(|path| path.to_string_lossy() == scenario.source.name);
        if run.passed() && !is_named && !verbose {
            let indented = |line: &String| format!("    warning: {line}\n");
            let warnings: String = warnings(scenario, outcome).iter().map(indented).collect();
            return Ok(format!("ok  {file}: {}\n{warnings}", plain(&scenario.name)));
        }
        let repeat = (!run.passed()).then(|| {
            let (drive, gate) = (options::flags(self.options), gate::flags(self.fail_on));
            let faults = if self.no_faults { " --no-faults" } else { "" };
            let pins = if self.pins { " --pins" } else { "" };
            format!("  to repeat: spindlesim run {}{drive}{gate}{faults}{pins}\n", path_word(&file))
        });
        Ok(story_with_cost(run)? + &repeat.unwrap_or_default() + "\n")
    }
}

/// How many of `runs` passed, as a line.
pub fn score(runs: &[Run]) -> String {
    let passed = runs.iter().filter(|run| run.passed()).count();
    format!("{passed} of {} passed\n", plural(runs.len(), "scenario", "scenarios"))
}

/// The JSON of `runs`, whose steps are made only as they are written out.
pub fn document(runs: &[Run]) -> RunResult<LazySteps<'_>> {
    let results = runs.iter().map(|Run { scenario, outcome }| {
        scenario_result_with(scenario, outcome, LazySteps(outcome))
    });
    results.collect()
}

/// The verdicts on `runs` as JUnit XML.
#[cfg(feature = "reports")]
pub fn junit(runs: &[Run]) -> Result<String> {
    use spindlesim_report::{Case, failures, losses};

    let case = |Run { scenario, outcome }: &Run| {
        let (mut failures, fault) = (failures(outcome), |index| scenario.describe_fault(index));
        if !failures.is_empty() {
            failures.extend(losses(
                &outcome.findings,
                outcome.start(),
                ("step", !outcome.drives.is_empty()),
                fault,
            ));
        }
        let (name, file) = (scenario.name.clone(), scenario.source.name.clone());
        Case { name, file, time: outcome.time().secs(), failures }
    };
    spindlesim_report::junit("scenarios", &Vec::from_iter(runs.iter().map(case)))
}

/// The story of `run`, with the time that its faults cost.
pub fn story_with_cost(run: &Run) -> Result<String> {
    told(&run.scenario, &run.outcome)
}

pub(crate) fn told(scenario: &spindlesim_scenario::Scenario, outcome: &Outcome) -> Result<String> {
    let costs = outcome.retries() > 0 && scenario.faults().next().is_some();
    let unfaulted =
        costs.then(|| scenario.clone().into_faultless().run(Detail::Counts)).transpose()?;
    Ok(story(scenario, outcome, unfaulted.as_ref()))
}

/// The phases of a run of [`Scenario::seek`], or its story if the seek had trouble.
pub fn seek_text(run: &Run) -> String {
    let (step, settings) = (&run.outcome.steps[1], run.scenario.built.model.settings());
    if step.status != Status::Good || !step.tally.recovery.is_empty() {
        return run.story();
    }
    let mut table = Table::new(&["phase", ">starts (ms)", ">lasts (ms)"]);
    for span in &step.tally.phases {
        table.push([
            span.what.name().to_owned(),
            format!("{:.3}", (span.start - step.start).millis()),
            format!("{:.3}", (span.end - span.start).millis()),
        ]);
    }
    let moving: Duration = step.tally.phases.iter().map(|span| span.end - span.start).sum();
    format!(
        "{}: {moving} to read-ready, {} for the whole command\n{}\n\n{}",
        run.scenario.name,
        step.time(),
        plain(&settings.to_string()),
        table.to_text()
    )
}
