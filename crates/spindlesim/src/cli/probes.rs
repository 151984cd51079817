//! The options that ask for the plot and the trace of one run.
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use spindlesim_input::{Dimension, Output, Result};
use spindlesim_report::plots::{self, Choice, PanelKind, View};
use spindlesim_report::{Figure, TraceFormat, trace_page};
use spindlesim_scenario::{Detail, Outcome, Scenario};
use spindlesim_timeline::Duration;

use crate::cli::files::{save, save_figure};
use crate::cli::terminal::tell;

#[derive(Clone, Copy, ValueEnum)]
enum ViewName {
    /// The servo's signals against time
    Seek,
    /// The end of a seek, close up
    Settle,
    /// Velocity against the distance left
    PhasePlane,
    /// The position error's spectrum, and its sources
    Spectrum,
    /// The spindle and the power-on sequence
    PowerOn,
    /// Temperature, head offsets and alignments
    Alignment,
}

/// In the order of [`ViewName`].
const VIEWS: [View; 6] =
    [View::Seek, View::Settle, View::PhasePlane, View::Spectrum, View::PowerOn, View::Alignment];

/// The plot and the trace of one run.
#[derive(Args, Default)]
#[command(next_help_heading = "Plot and trace")]
pub(crate) struct ProbeOptions {
    /// Draw the run, as .svg or .png, or as .html to zoom and read
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// What the plot shows [default: whichever suits the step]
    #[arg(long, requires = "plot")]
    view: Option<ViewName>,
    /// The step to plot [default: the first with a fault, or else the last seek]
    #[arg(long, value_name = "N", requires = "plot")]
    pub step: Option<usize>,
    /// The times to plot, from the start of that step, such as 14ms..17ms
    #[arg(long, value_name = "FROM..TO", requires = "plot", value_parser = read_window)]
    window: Option<Range<Duration>>,
    /// The panels to plot [default: the view's own]
    #[arg(long, value_name = "NAME,...", requires = "plot", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(PanelKind::ALL.map(PanelKind::name)).map(|name| panel_named(&name)))]
    panels: Vec<PanelKind>,
    /// Overlay a second run, with a parameter, model, firmware or seed changed, or with faults=false
    #[arg(long, value_name = "KEY=VALUE", requires = "plot")]
    versus: Vec<String>,
    /// Write every servo sample, as .csv or .vcd
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
}

fn panel_named(name: &str) -> PanelKind {
    PanelKind::ALL.into_iter().find(|it| it.name() == name).unwrap_or(PanelKind::Position)
}

fn read_window(text: &str) -> std::result::Result<Range<Duration>, String> {
    let (from, to) = text.split_once("..").ok_or("write two times, such as 14ms..17ms")?;
    let read = |time: &str| match time.trim() {
        "" | "0" => Ok(0.0),
        _ => Dimension::TIME.parse(time).map_err(|(message, help)| format!("{message}; {help}")),
    };
    match [read(from)?, read(to)?] {
        [from, to] if 0.0 <= from && from < to && to < 1e7 => {
            Ok(Duration::from_secs_f64(from)..Duration::from_secs_f64(to))
        }
        _ => Err("put the earlier time first, and keep both within the run".to_owned()),
    }
}

fn is_page(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ["html", "htm"].iter().any(|it| ending.eq_ignore_ascii_case(it)))
}

impl ProbeOptions {
    /// How much of the run is needed. A file name that will not do is refused before any work.
    pub(crate) fn detail(&self) -> Result<Detail> {
        match self.plot.as_deref() {
            Some(path) if is_page(path) => Output::Page.check(path)?,
            path => _ = path.map(Figure::check_path).transpose()?,
        }
        self.trace.as_deref().map(TraceFormat::of).transpose()?;
        Ok(if self.plot.is_some() || self.trace.is_some() { Detail::Trace } else { Detail::Story })
    }

    fn draw(&self, path: &Path, scenario: &Scenario, outcome: &Outcome) -> Result<()> {
        let (name, other) = (
            self.versus.join(", "),
            (!self.versus.is_empty()).then(|| scenario.changed(&self.versus)),
        );
        let other =
            other.map(|other| other.and_then(|it| Ok((it.run(Detail::Trace)?, it)))).transpose()?;
        let choice = Choice {
            view: self.view.map(|name| VIEWS[name as usize]),
            step: self.step,
            window: self.window.clone(),
            panels: self.panels.clone(),
            versus: other.as_ref().map(|(outcome, scenario)| (name.as_str(), scenario, outcome)),
        };
        match is_page(path) {
            true => save(path, trace_page(scenario, outcome, &choice)?.render()),
            false => save_figure(&plots::run(scenario, outcome, &choice)?, path),
        }
    }

    pub(crate) fn write(&self, scenario: &Scenario, outcome: &Outcome) -> Result<()> {
        self.plot.iter().try_for_each(|path| self.draw(path, scenario, outcome))?;
        if let Some(path) = &self.trace {
            save(path, TraceFormat::of(path)?.render(scenario, outcome)?)?;
        }
        let is_whole_wanted = self.trace.is_some() || self.plot.as_deref().is_some_and(is_page);
        if is_whole_wanted
            && outcome.probes.as_ref().is_some_and(|it| (it.samples.len() as u64) < outcome.samples)
        {
            tell("warning: the trace is full, and ends before the run does");
        }
        Ok(())
    }
}
