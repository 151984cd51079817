//! Scenarios, campaigns, budgets, replays, causes and the loop.
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use pyo3::prelude::*;
use spindlesim::{Campaign, File, Replay, Scenario, Trace, TraceOptions};

use crate::calls::{Setup, toml_of};
use crate::done::{Done, Kept, play, warn};
use crate::raised;

/// A path, or a dict as JSON.
#[derive(FromPyObject)]
pub(crate) enum Input {
    Dict((String,)),
    Path(PathBuf),
}

impl Input {
    pub(crate) fn file(&self) -> PyResult<File> {
        match self {
            Self::Dict((json,)) => Ok(File::new("dict", &toml_of(json, true)?)),
            Self::Path(path) => File::read(path).map_err(raised),
        }
    }
}

/// A file as it was when it was read.
#[pyclass(frozen)]
pub(crate) struct Text(pub File);

#[pymethods]
impl Text {
    fn text(&self) -> &str {
        self.0.text()
    }
}

#[pyfunction]
fn read(input: Input) -> PyResult<Text> {
    input.file().map(Text)
}

#[pyfunction]
fn run(py: Python<'_>, text: &Text, setup: &Setup, faults: bool, traced: bool) -> PyResult<Done> {
    let scenario = Scenario::new(&text.0, &setup.options).map_err(raised)?;
    Ok(play(py, &if faults { scenario } else { scenario.without_faults() }, setup, traced)?.into())
}

#[pyfunction]
fn seek(py: Python<'_>, start: i64, end: i64, setup: &Setup, traced: bool) -> PyResult<Done> {
    let run =
        play(py, &Scenario::seek(start, end, &setup.options).map_err(raised)?, setup, traced)?;
    Ok(Done::new(&run.result().into_seek(), Kept::Run(run.into())))
}

#[pyfunction]
fn campaign(
    py: Python<'_>,
    input: Input,
    setup: &Setup,
    trials: Option<u64>,
    jobs: Option<u16>,
    rare: Option<&str>,
) -> PyResult<Done> {
    let file = input.file()?;
    let mut campaign = setup.call(py, || Campaign::new(&file, &setup.options, trials))?;
    warn(py, campaign.warnings())?;
    let all = setup.call_counting(py, jobs, Some(campaign.trials()), |done| {
        rare.map_or(Ok(()), |event| campaign.steer_towards(event))?;
        campaign.run(done)
    })?;
    Ok(Done::new(&all.summary(), Kept::Trials((campaign, all).into())))
}

#[pyfunction]
fn budget(
    py: Python<'_>,
    inputs: Vec<Input>,
    setup: &Setup,
    baseline: Option<PathBuf>,
    tolerance: f64,
    units: [Option<u64>; 2],
) -> PyResult<Done> {
    let mut files = Vec::new();
    for input in &inputs {
        match input {
            Input::Path(path) => files.extend(spindlesim::budgets_in(path).map_err(raised)?),
            Input::Dict(_) => files.push(input.file()?),
        }
    }
    let (units, options) = (spindlesim::Units::new(units[0], units[1]), setup.options.clone());
    let stored = baseline.as_deref().map(|path| (path, tolerance));
    let result =
        setup.call(py, || spindlesim::check_budget_units(&files, &options, stored, units))?;
    warn(py, result.warnings.clone())?;
    let page = move |result: &_| {
        let stored = baseline.as_deref().map(|path| (path, tolerance));
        spindlesim::budget_page_with(result, &options, stored, units)
    };
    Ok(Done::new(&result.clone(), Kept::Budget(Box::new((result, Box::new(page))))))
}

pub(crate) fn trace_options(words: [Option<String>; 4]) -> TraceOptions {
    let mut options = TraceOptions::default();
    [options.device, options.columns, options.ops, options.time_unit] = words;
    options
}

#[pyfunction]
fn replay(
    py: Python<'_>,
    path: PathBuf,
    setup: &Setup,
    scenario: Option<PathBuf>,
    how: (u8, bool, [Option<String>; 4]),
) -> PyResult<Done> {
    let (mut plan, mut rows) =
        (Replay::new(scenario.as_deref(), &setup.options).map_err(raised)?, Vec::new());
    (plan.depth, plan.wrap) = (how.0, how.1);
    let mut trace = Trace::open_with(&path, &trace_options(how.2)).map_err(raised)?;
    let replayed = setup.call_counting(py, None, None, |done| {
        plan.run(&mut trace, |row| {
            done.fetch_add(1, Ordering::Relaxed);
            rows.push(row.clone());
            Ok(())
        })
    })?;
    warn(py, [plan.warnings(), trace.warnings(), replayed.warnings.clone()].concat())?;
    Ok(Done::new(&replayed.result.clone(), Kept::Replay(replayed.into(), rows)))
}

#[pyfunction]
fn causes(
    py: Python<'_>,
    symptom: &str,
    setup: &Setup,
    files: [Option<PathBuf>; 2],
) -> PyResult<Done> {
    let [log, survey] = files.each_ref().map(Option::as_deref);
    let found = setup.call(py, || match log {
        Some(log) => spindlesim::causes_of_log(log, symptom, setup.firmware, survey),
        None => spindlesim::causes(symptom, setup.firmware, survey),
    })?;
    Ok(Done::new(&found, Kept::Nothing))
}

#[pyfunction]
fn analyse_loop(py: Python<'_>, setup: &Setup) -> PyResult<Done> {
    let analysis = setup.call(py, || setup.options.analyse_loop())?;
    Ok(Done::new(&analysis.clone(), Kept::Loop(analysis.into())))
}

pub(crate) fn add_functions(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let functions = [
        wrap_pyfunction!(read, module),
        wrap_pyfunction!(run, module),
        wrap_pyfunction!(seek, module),
        wrap_pyfunction!(campaign, module),
        wrap_pyfunction!(budget, module),
        wrap_pyfunction!(replay, module),
        wrap_pyfunction!(causes, module),
        wrap_pyfunction!(analyse_loop, module),
    ];
    functions.into_iter().try_for_each(|function| module.add_function(function?))
}
