//! Plots and pages of results.
use spindlesim_document::LoopAnalysis;
use spindlesim_input::Result;
use spindlesim_report::plots::{self, Choice, View};
use spindlesim_report::{Figure, Page, campaign, comparison, replay, servo_loop, trace_page};

use crate::{Comparison, Replayed, Run, SeekCurve, Trials};

impl Run {
    /// Plots a traced run. By default it takes the `step`, from 1, that tells most, and a `view` to suit.
    pub fn plot(&self, view: Option<View>, step: Option<usize>) -> Result<Figure> {
        plots::run(&self.scenario, &self.outcome, &Choice { view, step, ..Choice::default() })
    }

    /// A traced run as a page to zoom and read.
    pub fn page(&self) -> Result<String> {
        Ok(trace_page(&self.scenario, &self.outcome, &Choice::default())?.render())
    }
}

impl Trials {
    /// Their heat map, if the campaign has variables.
    pub fn plot(&self) -> Option<Figure> {
        campaign::heat_map(&self.design, &self.summary)
    }

    /// Their report, without example trials.
    pub fn page(&self) -> Result<String> {
        let mut page = Page::new(
            &self.design.name,
            &self.summary.settings,
            &campaign::headline(&self.summary),
        );
        page.extend(campaign::sections(&self.design, &self.summary, None)?);
        Ok(page.render())
    }
}

impl Replayed {
    /// The distributions of simulated and measured times.
    pub fn plot(&self, title: &str) -> Figure {
        replay::plot(title, &self.whole.1, &self.whole.0)
    }
}

impl SeekCurve {
    /// Seek time against distance, with the measured curve if there is one.
    pub fn plot(&self) -> Figure {
        plots::seek_curve(&self.whole.0, &self.whole.1, &self.whole.2)
    }
}

impl Comparison {
    /// What the command prints.
    pub fn text(&self) -> String {
        comparison::text(&self.whole.0, self.whole.1.each_ref().map(String::as_str))
    }

    /// What `compare.html` holds.
    pub fn page(&self) -> Result<String> {
        Ok(comparison::page(&self.whole.0, self.whole.1.each_ref().map(String::as_str))?.render())
    }
}

/// The Bode plot of a loop.
pub fn bode_plot(analysis: &LoopAnalysis) -> Figure {
    servo_loop::figure(analysis, &(&analysis.settings).into())
}
