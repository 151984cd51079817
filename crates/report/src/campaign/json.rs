//! `summary.json`. It depends on nothing but the campaign's file and its seed.

use serde_json::{Value, json};
use spindlesim_campaign::{Cause, CodeSummary, Design, Summary, Verdict, wilson_interval};
use spindlesim_scsi::key_and_asc;

use super::causes::{ranked_causes, values_under};
use crate::json::{distribution, object, settings};

fn by_verdict(value: impl Fn(usize) -> Value) -> Value {
    object(Verdict::ALL.map(|verdict| (verdict.name(), value(verdict as usize))))
}

/// The summary of a campaign.
pub fn json(design: &Design, summary: &Summary) -> Value {
    let interval = |count: u64| {
        // Eight significant digits.
        json!(
            wilson_interval(count, summary.trials)
                .map(|share| format!("{share:.7e}").parse().unwrap_or(share))
        )
    };
    let cause = |(kinds, cause): (&String, &Cause)| {
        let values = design.variables.iter().enumerate().filter_map(|(index, variable)| {
            Some((&variable.name, values_under(design, cause, index)?))
        });
        json!({ "faults": kinds, "trials": cause.trials, "values": object(values) })
    };
    let details = |code: &CodeSummary| {
        json!({
            "interval": interval(code.trials),
            "outcomes": by_verdict(|verdict| json!(code.verdicts[verdict])),
            "failed": code.failed,
            "retries": object(code.retries.clone()),
            "added_latency": distribution(&code.added),
            "causes": ranked_causes(code).into_iter().map(cause).collect::<Value>(),
            "first_trial": code.example,
        })
    };
    let codes = || summary.codes.iter();
    let senses = summary.senses.iter().map(|(&[key, asc], &count)| (key_and_asc(key, asc), count));
    json!({
        "format": 1,
        "name": design.name,
        "settings": settings(&summary.settings),
        "seed": design.seed,
        "trials": summary.trials,
        "outcomes": by_verdict(|verdict| json!(summary.verdicts[verdict])),
        "outcome_intervals": by_verdict(|verdict| interval(summary.verdicts[verdict])),
        "first_trials": by_verdict(|verdict| json!(summary.examples[verdict])),
        "codes": object(codes().map(|(code, of_code)| (code, of_code.trials))),
        "code_details": object(codes().map(|(code, of_code)| (code, details(of_code)))),
        "sense": object(senses),
        "retries": object(summary.retries.clone()),
        "added_latency": distribution(&summary.added),
        "broken_expectations": summary.broken.map_or(0, |(count, _)| count),
        "unchecked": { "trials": summary.unchecked.0, "sectors": summary.unchecked.1 },
        "servo_samples": summary.samples,
    })
}
