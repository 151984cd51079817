//! A result, and what its columns, plots and pages are made from.
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use spindlesim::results::{
    BudgetResult, Column, Columns, LoopAnalysis, Row, RunResult, request_columns,
};
use spindlesim::{Campaign, Comparison, Replayed, Run, Scenario, SeekCurve, Trials, View};

use crate::calls::Setup;
use crate::{Error, raised};

type PageMaker = Box<dyn Fn(&BudgetResult) -> String + Send + Sync>;

pub(crate) enum Kept {
    Run(Box<Run>),
    Trials(Box<(Campaign, Trials)>),
    Replay(Box<Replayed>, Vec<Row>),
    Loop(Box<LoopAnalysis>),
    SeekCurve(Box<SeekCurve>),
    Comparison(Box<Comparison>),
    /// A result, and what makes its page.
    Budget(Box<(BudgetResult, PageMaker)>),
    Nothing,
}

/// A result as JSON, and what its columns and plots are made from.
#[pyclass(frozen)]
pub(crate) struct Done {
    #[pyo3(get)]
    json: String,
    pub kept: Kept,
}

impl Done {
    pub(crate) fn new(result: &impl serde::Serialize, kept: Kept) -> Self {
        let json = serde_json::to_string(result).expect("a result has only text as keys");
        Self { json, kept }
    }
}

/// Hands each of `lines` to Python's `warnings`.
pub(crate) fn warn(py: Python<'_>, lines: Vec<String>) -> PyResult<()> {
    let warnings = py.import("warnings")?;
    lines.into_iter().try_for_each(|line| warnings.call_method1("warn", (line,)).map(drop))
}

impl From<Run> for Done {
    fn from(run: Run) -> Self {
        Self::new(&RunResult::from_iter([run.result()]), Kept::Run(run.into()))
    }
}

fn view_named(name: &str) -> PyResult<View> {
    View::ALL.into_iter().find(|view| view.name() == name).ok_or_else(|| {
        Error::new_err(format!(
            "unknown view `{name}`; use one of: {}",
            View::ALL.map(View::name).join(", ")
        ))
    })
}

#[pymethods]
impl Done {
    /// Each column's name, its NumPy type, and its bytes or its list of texts.
    fn columns(&self, py: Python<'_>) -> PyResult<Vec<(String, &'static str, Py<PyAny>)>> {
        let columns: Columns = py.detach(|| match &self.kept {
            Kept::Run(run) => run.columns(),
            Kept::Trials(both) => both.1.columns(),
            Kept::Replay(_, rows) => request_columns(rows),
            _ => Vec::new(),
        });
        let bytes =
            |words: Vec<[u8; 8]>| PyByteArray::new(py, words.as_flattened()).into_py_any(py);
        let convert = |(name, column)| {
            Ok(match column {
                Column::Numbers(all) => {
                    (name, "f8", bytes(all.into_iter().map(f64::to_ne_bytes).collect())?)
                }
                Column::Counts(all) => {
                    (name, "i8", bytes(all.into_iter().map(i64::to_ne_bytes).collect())?)
                }
                Column::Texts(all) => (name, "O", all.into_py_any(py)?),
            })
        };
        columns.into_iter().map(convert).collect()
    }

    fn story(&self) -> Option<String> {
        if let Kept::Run(run) = &self.kept { Some(run.story()) } else { None }
    }

    fn outcome(&self) -> Option<&'static str> {
        if let Kept::Run(run) = &self.kept { Some(run.outcome().name()) } else { None }
    }

    fn svg(&self, view: Option<&str>, step: Option<usize>, drive: Option<u8>) -> PyResult<String> {
        let figure = match &self.kept {
            Kept::Run(run) => {
                let view = view.map(view_named).transpose()?;
                let plot =
                    drive.map_or_else(|| run.plot(view, step), |id| run.plot_of(id, view, step));
                Some(plot.map_err(raised)?)
            }
            Kept::Trials(both) if view == Some(View::Envelope.name()) => {
                Some(both.0.envelope().map_err(raised)?)
            }
            Kept::Trials(both) => both.1.plot(),
            Kept::Replay(replayed, _) => Some(replayed.plot("Replay")),
            Kept::Loop(analysis) => Some(spindlesim::bode_plot(analysis)),
            Kept::SeekCurve(curve) => Some(curve.plot()),
            Kept::Comparison(_) | Kept::Budget(_) | Kept::Nothing => None,
        };
        figure
            .ok_or_else(|| Error::new_err("nothing varies, so there is nothing to plot"))?
            .to_svg()
            .map_err(raised)
    }

    fn markdown(&self) -> Option<String> {
        match &self.kept {
            Kept::Trials(both) => Some(both.1.summary().to_markdown()),
            Kept::Comparison(found) => Some(found.result.to_markdown()),
            Kept::Budget(both) => Some(both.0.to_markdown()),
            _ => None,
        }
    }

    fn bencher(&self) -> Option<String> {
        if let Kept::Budget(both) = &self.kept { Some(both.0.to_bencher()) } else { None }
    }

    fn page(&self) -> PyResult<String> {
        match &self.kept {
            Kept::Run(run) => run.page().map_err(raised),
            Kept::Trials(both) => both.1.page().map_err(raised),
            Kept::Comparison(found) => found.page().map_err(raised),
            Kept::Budget(both) => Ok(both.1(&both.0)),
            _ => Err(Error::new_err("this result has no page")),
        }
    }

    fn trial(&self, py: Python<'_>, index: u64, setup: &Setup, traced: bool) -> PyResult<Self> {
        let Kept::Trials(both) = &self.kept else {
            return Err(Error::new_err("this is no campaign"));
        };
        Ok(play(py, &both.0.trial(index).map_err(raised)?, setup, traced)?.into())
    }
}

pub(crate) fn play(
    py: Python<'_>,
    scenario: &Scenario,
    setup: &Setup,
    traced: bool,
) -> PyResult<Run> {
    setup.call(py, || if traced { scenario.trace() } else { scenario.run() })
}
