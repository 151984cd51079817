//! The plot and the trace of one run, as files.

use std::ops::Range;
use std::path::{Path, PathBuf};

use spindlesim_input::{Output, Result, write_file};
use spindlesim_report::plots::{self, Choice, PanelKind, View};
use spindlesim_report::{Figure, TraceFormat, trace_page};
use spindlesim_scenario::Detail;
use spindlesim_timeline::Duration;

use crate::Run;

/// What to write of a run.
pub struct ProbeFiles {
    /// Where to draw it.
    pub plot: Option<PathBuf>,
    /// What the plot shows, if not whatever suits the step.
    pub view: Option<View>,
    /// The step to plot, from 1.
    pub step: Option<usize>,
    /// The times to plot, from the start of that step.
    pub window: Option<Range<Duration>>,
    /// The panels to plot, if not the view's own.
    pub panels: Vec<PanelKind>,
    /// The changes that make a second run to overlay, each as `KEY=VALUE`.
    pub versus: Vec<String>,
    /// Where to write every servo sample.
    pub trace: Option<PathBuf>,
}

fn is_page(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ["html", "htm"].iter().any(|it| ending.eq_ignore_ascii_case(it)))
}

impl ProbeFiles {
    /// Whether the run must be traced. A file name that will not do is refused before any work.
    pub fn need_trace(&self) -> Result<bool> {
        match self.plot.as_deref() {
            Some(path) if is_page(path) => Output::Page.check(path)?,
            path => _ = path.map(Figure::check_path).transpose()?,
        }
        self.trace.as_deref().map(TraceFormat::of).transpose()?;
        Ok(self.plot.is_some() || self.trace.is_some())
    }

    fn draw(&self, path: &Path, Run { scenario, outcome }: &Run) -> Result<()> {
        let name = self.versus.join(", ");
        let other =
            (!self.versus.is_empty()).then(|| scenario.changed(&self.versus)).transpose()?;
        let other_outcome = other.as_ref().map(|other| other.run(Detail::Trace)).transpose()?;
        let versus = other.as_ref().zip(other_outcome.as_ref());
        let choice = Choice {
            view: self.view,
            step: self.step,
            window: self.window.clone(),
            panels: self.panels.clone(),
            versus: versus.map(|(scenario, outcome)| (name.as_str(), scenario, outcome)),
        };
        match is_page(path) {
            true => write_file(path, trace_page(scenario, outcome, &choice)?.render()),
            false => plots::run(scenario, outcome, &choice)?.save(path),
        }
    }

    /// Writes the files of `run`, and tells `wrote` of each. It gives a warning if there is one.
    pub fn write(&self, run: &Run, wrote: fn(&Path)) -> Result<Option<&'static str>> {
        self.plot.iter().try_for_each(|path| self.draw(path, run).map(|()| wrote(path)))?;
        if let Some(path) = &self.trace {
            write_file(path, TraceFormat::of(path)?.render(&run.scenario, &run.outcome)?)?;
            wrote(path);
        }
        let is_whole_wanted = self.trace.is_some() || self.plot.as_deref().is_some_and(is_page);
        let is_cut = is_whole_wanted && (run.samples().len() as u64) < run.outcome.samples;
        Ok(is_cut.then_some("the trace is full, and ends before the run does"))
    }
}
