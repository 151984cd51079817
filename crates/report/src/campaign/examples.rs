//! Some of a campaign's trials, each with its story and its trace.

use spindlesim_algorithms::sort_by_key;
use spindlesim_campaign::{Campaign, Summary, Verdict};
use spindlesim_input::Result;
use spindlesim_scenario::Detail;

use crate::words::outcome_words;
use crate::{Section, plots, story};

const MOST_EXAMPLES: usize = 5;
/// Tracing keeps every servo sample, so a longer trial is told but not plotted.
const LONGEST_TRACED_S: f64 = 60.0;
/// The samples that a page keeps of one trial.
const MOST_SAMPLES: usize = 8_000;

/// The worst trial, and then the first with each other outcome and with the commonest codes.
fn chosen(summary: &Summary) -> Vec<(u64, String)> {
    if let Some(estimate) = &summary.rare {
        return estimate
            .examples
            .iter()
            .map(|(_, index)| (*index, estimate.event.to_string()))
            .collect();
    }
    let worst = summary.worst.trial();
    let by_verdict = Verdict::ALL.into_iter().zip(summary.examples).skip(1).rev();
    let by_verdict =
        by_verdict.filter(|(verdict, _)| worst.is_none_or(|(worst, _)| worst != *verdict));
    let by_verdict =
        by_verdict.filter_map(|(verdict, index)| Some((index?, outcome_words(verdict))));
    let mut by_code: Vec<_> = summary.codes.iter().collect();
    sort_by_key(&mut by_code, |(_, code)| std::cmp::Reverse(code.trials));
    let by_code =
        by_code.into_iter().map(|(code, of_code)| (of_code.example, format!("code {code}")));
    let mut chosen = Vec::from_iter(
        worst.map(|(verdict, index)| (index, format!("{}, the worst", outcome_words(verdict)))),
    );
    for (index, why) in by_verdict.chain(by_code) {
        if chosen.len() < MOST_EXAMPLES && chosen.iter().all(|(other, _)| *other != index) {
            chosen.push((index, why));
        }
    }
    chosen
}

pub(super) fn section(
    campaign: &Campaign,
    summary: &Summary,
    repeat: &dyn Fn(u64) -> Option<String>,
) -> Result<Option<Section>> {
    let chosen = if campaign.design.has_steps() { chosen(summary) } else { Vec::new() };
    let mut section = Section::new("Example trials")
        .hint("Any trial repeats exactly. With `--plot` its command draws it, and with `--print` it writes the trial out as a scenario.");
    for (place, (index, why)) in chosen.iter().enumerate() {
        let scenario = campaign.trial_scenario(*index)?;
        let mut outcome = scenario.run(Detail::Story)?;
        if outcome.time().secs() <= LONGEST_TRACED_S {
            outcome = scenario.run(Detail::Trace)?;
        }
        // A step with no trace has only its story.
        let trace =
            plots::interactive(&scenario, &outcome, &plots::Choice::default(), MOST_SAMPLES).ok();
        let told = Section::new(&format!("Trial {index}: {why}"))
            .maybe(repeat(*index), |told, command| told.command("To repeat it:", &command))
            .verbatim(&story(&scenario, &outcome, None))
            .maybe(trace.as_ref(), Section::trace);
        section = section.fold(told, place == 0);
    }
    Ok((!chosen.is_empty()).then_some(section))
}
