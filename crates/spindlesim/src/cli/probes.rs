//! The options that ask for the plot and the trace of one run.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use spindlesim_input::Result;
use spindlesim_report::plots::{self, View};
use spindlesim_report::{Figure, TraceFormat};
use spindlesim_scenario::{Detail, Outcome, Scenario};

use crate::files::{save, save_figure};
use crate::terminal::tell;

#[derive(Clone, Copy, ValueEnum)]
enum ViewName {
    /// The servo's signals against time
    Seek,
    /// Velocity against the distance left
    PhasePlane,
    /// The spindle and the power-on sequence
    PowerOn,
    /// Temperature, head offsets and alignments
    Alignment,
}

/// The plot and the trace of one run.
#[derive(Args, Default)]
#[command(next_help_heading = "Plot and trace")]
pub(crate) struct ProbeOptions {
    /// Draw the run, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// What the plot shows [default: whichever suits the step]
    #[arg(long, requires = "plot")]
    view: Option<ViewName>,
    /// The step to plot [default: the first with a fault, or else the last seek]
    #[arg(long, value_name = "N", requires = "plot")]
    step: Option<usize>,
    /// Write every servo sample, as .csv or .vcd
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
}

impl ProbeOptions {
    /// How much of the run is needed. A file name that will not do is refused before any work.
    pub(crate) fn detail(&self) -> Result<Detail> {
        let plots = self.plot.as_deref().map(Figure::wants_png).transpose()?;
        let traces = self.trace.as_deref().map(TraceFormat::of).transpose()?;
        Ok(if plots.is_some() || traces.is_some() { Detail::Trace } else { Detail::Story })
    }

    pub(crate) fn write(&self, scenario: &Scenario, outcome: &Outcome) -> Result<()> {
        if let Some(path) = &self.plot {
            let view = self.view.map(|name| {
                [View::Seek, View::PhasePlane, View::PowerOn, View::Alignment][name as usize]
            });
            save_figure(&plots::run(scenario, outcome, view, self.step)?, path)?;
        }
        if let Some(path) = &self.trace {
            save(path, TraceFormat::of(path)?.render(scenario, outcome)?)?;
            if outcome
                .probes
                .as_ref()
                .is_some_and(|probes| (probes.samples.len() as u64) < outcome.samples)
            {
                tell("warning: the trace is full, and ends before the run does");
            }
        }
        Ok(())
    }
}
