//! `trials.csv`: a row for each trial.

use spindlesim_campaign::{Design, Trial};
use spindlesim_document::{limit_figures, limit_headings};
use spindlesim_scsi::key_and_asc;

use crate::text::{cell, code_cell};

/// The headings of the CSV.
pub fn csv_headings(design: &Design) -> Vec<String> {
    let variables = design.variables.iter().map(|variable| cell(&variable.heading()));
    ["trial".to_owned()]
        .into_iter()
        .chain(variables)
        .chain(
            ["outcome", "fired", "codes", "sense", "retries", "time_ms", "added_ms"]
                .map(str::to_owned),
        )
        .chain(design.steering.as_ref().map(|_| "weight".to_owned()))
        .chain(limit_headings(design).iter().map(|heading| cell(heading)))
        .collect()
}

/// One trial's row of the CSV.
pub fn csv_row(design: &Design, trial: &Trial) -> Vec<String> {
    let values =
        design.variables.iter().zip(&trial.values).map(|(variable, &value)| match value.is_nan() {
            true => String::new(),
            false if variable.is_list() => cell(&variable.label(value)),
            false => value.to_string(),
        });
    let results = [
        trial.judgement.verdict.name().to_owned(),
        cell(&trial.causes),
        code_cell(&trial.latched()),
        trial.judgement.sense.map(|[key, asc]| key_and_asc(key, asc) + "h").unwrap_or_default(),
        trial.retries.to_string(),
        format!("{:.6}", trial.time.millis()),
        format!("{:.6}", trial.added.millis()),
    ];
    let weight =
        design.steering.as_ref().map(|it| format!("{:.6e}", it.weight(design, trial.index)));
    [trial.index.to_string()]
        .into_iter()
        .chain(values)
        .chain(results)
        .chain(weight)
        .chain(limit_figures(design, trial).iter().map(f64::to_string))
        .collect()
}
