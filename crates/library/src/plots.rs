//! Plots and pages of results.
use std::path::Path;

use spindlesim_campaign::{Design, Shard};
use spindlesim_document::{BudgetResult, LimitResult, LoopAnalysis};
use spindlesim_drive::Stop;
use spindlesim_input::Result;
use spindlesim_report::campaign::Report;
use spindlesim_report::plots::{self, Choice, Envelope, View};
use spindlesim_report::{Figure, budget, campaign, comparison, replay, servo_loop, trace_page};
use spindlesim_scenario::Detail;
use spindlesim_timeline::Instant;

use crate::anywhere::{budget_command, trial_command, with_budget_command};
use crate::budget::{Units, flags_of_check};
use crate::{Campaign, Comparison, File, Options, Replayed, Run, SeekCurve, Trials};

/// The most trials whose seeks make an envelope.
const MOST_IN_ENVELOPE: u64 = 200;

impl Campaign {
    /// The range that the seeks of its first 200 trials keep within, with the worst of them on top.
    pub fn envelope(&self) -> Result<Figure> {
        let (design, mut envelope) = (&self.0.design, Envelope::default());
        let count = design.trials.min(MOST_IN_ENVELOPE);
        for index in 0..count {
            let scenario = self.0.scenario_with_seeks(index)?;
            let outcome = Stop::guard(|| scenario.run(Detail::Trace))?;
            for (place, member) in scenario.drives.all().iter().enumerate() {
                let is_listed = !scenario.drives.listed().is_empty();
                let whose =
                    if is_listed { format!(", drive {}", member.id) } else { String::new() };
                let (scenario, outcome) = (scenario.seen_from(place), outcome.seen_from(place));
                envelope.add(
                    &format!("trial {index}{whose}"),
                    &scenario,
                    &outcome,
                    &(Instant::ZERO..Instant::NEVER),
                );
            }
        }
        envelope.figure(
            &design.name,
            &format!("{}; the first {count} of {} trials", self.0.settings(), design.trials),
        )
    }
}

impl Run {
    /// Plots a traced run. By default it takes the `step`, from 1, that tells most, and a `view` to suit.
    pub fn plot(&self, view: Option<View>, step: Option<usize>) -> Result<Figure> {
        plots::run(&self.scenario, &self.outcome, &Choice { view, step, ..Choice::default() })
    }

    /// Plots the drive with `id` of a traced run on several, as [`Run::plot`] does a lone drive.
    pub fn plot_of(&self, id: u8, view: Option<View>, step: Option<usize>) -> Result<Figure> {
        plots::run(
            &self.scenario,
            &self.outcome,
            &Choice { view, step, drive: Some(id), ..Choice::default() },
        )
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
        self.report(|report| Ok(report.page(None)?.render()))
    }

    /// What `make` makes of their report. It has commands if the campaign's file alone gives these trials.
    pub(crate) fn report<T>(&self, make: impl FnOnce(&Report<'_>) -> T) -> T {
        let (design, result) = (&self.design, self.summary());
        let is_in_file = design.steering.is_none()
            && File::read(design.file()).is_ok_and(|it| it.text() == design.text());
        let repeat =
            |index| trial_command(design.file(), index, &self.options).filter(|_| is_in_file);
        let limits = with_commands(
            design,
            &result.limits,
            |limit| {
                let file = if is_in_file { design.file() } else { "" };
                with_budget_command(limit, file, &self.options, Some(design.trials)).repeat
            },
            &repeat,
        );
        let (summary, shard) = (&self.summary, Shard::WHOLE);
        make(&Report {
            design,
            summary,
            result: &result,
            limits: &limits,
            fail_on: &[],
            shard,
            repeat: &repeat,
        })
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
        Ok(comparison::page(&self.whole.0, self.whole.1.each_ref().map(String::as_str)).render())
    }
}

/// The Bode plot of a loop.
pub fn bode_plot(analysis: &LoopAnalysis) -> Figure {
    servo_loop::figure(analysis, &(&analysis.settings).into())
}

/// The page of budgets that were checked with `options`: margins at each corner, the distribution over
/// units, and the parameter that matters most.
pub fn budget_page(result: &BudgetResult, options: &Options) -> String {
    budget_page_with(result, options, None, Units::default())
}

/// That page, for budgets that were checked with a `baseline` and its tolerance, or on other `units`.
pub fn budget_page_with(
    result: &BudgetResult,
    options: &Options,
    baseline: Option<(&Path, f64)>,
    units: Units,
) -> String {
    let whole = baseline.and_then(|(path, tolerance)| Some((path.canonicalize().ok()?, tolerance)));
    let flags =
        &flags_of_check(whole.as_ref().map(|(path, tolerance)| (&**path, *tolerance)), units);
    let repeat = |limit: &LimitResult| Some(budget_command(&limit.file, options)? + flags);
    budget::page(&located_limits(result, options), &repeat).render()
}

/// The limits of `result`, with commands that work from any folder.
pub(crate) fn located_limits(result: &BudgetResult, options: &Options) -> Vec<LimitResult> {
    let located = |limit: &LimitResult| {
        let trials = limit.trials.map(|each| each * limit.corners.len().max(1) as u64);
        with_budget_command(limit, &limit.file, options, trials)
    };
    result.limits.iter().map(located).collect()
}

/// The `limits` of a campaign, each with the command that repeats its worst trial: `of_own_run` for a
/// limit that has a run of its own, and else `of_trial`.
pub(crate) fn with_commands(
    design: &Design,
    limits: &[LimitResult],
    of_own_run: impl Fn(&LimitResult) -> Option<String>,
    of_trial: &dyn Fn(u64) -> Option<String>,
) -> Vec<LimitResult> {
    let has_own_run =
        design.limits.iter().flat_map(|it| it.bounds.iter().map(|_| it.has_own_run()));
    let with_command = |(has_own_run, limit): (bool, &LimitResult)| {
        let mut limit = limit.clone();
        limit.repeat =
            if has_own_run { of_own_run(&limit) } else { limit.worst_trial.and_then(of_trial) };
        limit
    };
    has_own_run.zip(limits).map(with_command).collect()
}
