//! Results for CI: a short Markdown table, and Bencher Metric Format.

use serde_json::{Map, json};

use crate::limit_words::listed;
use crate::table::Table;
use crate::text::{figures, markdown, plain};
use crate::{
    BudgetResult, CampaignSummary, ComparisonResult, LimitResult, limit_table, limits_held,
};

/// The line by which a later run knows the file for one that it may replace.
const MARK: &str = "<!-- Made by spindlesim. -->\n\n";

fn limits(limits: &[LimitResult]) -> String {
    let notes = limits.iter().filter(|it| !it.notes.is_empty()).map(|it| {
        format!(
            "- Of {}: {}.\n",
            markdown(&format!("{}, {}", it.name, it.statistic)),
            markdown(&it.notes.join("; "))
        )
    });
    format!("{}\n{}", limit_table(limits).to_markdown_with(markdown), String::from_iter(notes))
}

impl BudgetResult {
    /// A table for a pull request or a job summary.
    pub fn to_markdown(&self) -> String {
        let part = |budget: &[LimitResult]| {
            format!("\nBudget: {}\n\n{}", markdown(&budget[0].budget), limits(budget))
        };
        let parts = String::from_iter(self.limits.chunk_by(|a, b| a.budget == b.budget).map(part));
        format!("{MARK}**{}.**\n{parts}", limits_held(&self.limits))
    }

    /// Bencher Metric Format, with a benchmark for each statistic and for each of its corners.
    pub fn to_bencher(&self) -> String {
        let mut all = Map::new();
        for it in &self.limits {
            let name = plain(&format!("spindlesim: {}: {}, {}", it.budget, it.name, it.statistic));
            // Bencher's own measures have units of their own, so ours name theirs.
            let unit = it.unit.replace('%', "percent").replace('/', "-per-").to_lowercase();
            let slug = if unit == it.measure { unit } else { format!("{}-{unit}", it.measure) };
            let metric = |value: f64, ends: Option<[f64; 2]>| match ends {
                Some([low, high]) => {
                    json!({ "value": value, "lower_value": low, "upper_value": high })
                }
                None => json!({ "value": value }),
            };
            let mut measures = json!({ &slug: metric(it.value, it.interval) });
            if let Some(met) = &it.r#yield {
                measures["yield-percent"] =
                    metric(100.0 * met.share, Some(met.interval.map(|end| 100.0 * end)));
            }
            all.insert(name.clone(), measures);
            for corner in &it.corners {
                let place = plain(&listed(&Vec::from_iter(corner.values.clone())));
                all.insert(
                    format!("{name}, at {place}"),
                    json!({ &slug: metric(corner.value, None) }),
                );
            }
        }
        format!("{:#}\n", json!(all))
    }
}

impl CampaignSummary {
    /// A table for a pull request or a job summary.
    pub fn to_markdown(&self) -> String {
        let mut outcomes = Table::new(&["outcome", ">trials", ">share", ">95 % interval"]);
        for (name, &count) in self.outcomes.iter().filter(|(_, count)| **count > 0) {
            let [low, high] = self.outcome_intervals[name].map(|end| figures(100.0 * end));
            let share = figures(100.0 * count as f64 / self.trials as f64);
            outcomes.push([
                name.clone(),
                count.to_string(),
                format!("{share} %"),
                format!("{low} to {high} %"),
            ]);
        }
        let body = match &self.rare {
            Some(rare) => {
                let ([low, high], doubt) =
                    (rare.interval, if rare.converged { "" } else { " It has not converged." });
                format!(
                    "The probability of {} is {:.2e} ({low:.2e} to {high:.2e}).{doubt}\n",
                    rare.event, rare.probability
                )
            }
            None => {
                outcomes.to_markdown()
                    + &self
                        .commands
                        .iter()
                        .filter_map(commands_in_words)
                        .map(|it| format!("\n{it}\n"))
                        .collect::<String>()
            }
        };
        let judged = (!self.limits.is_empty())
            .then(|| format!("**{}.**\n\n{}\n", limits_held(&self.limits), limits(&self.limits)));
        format!(
            "{MARK}Campaign: {}, with {} trials\n\n{}{body}",
            markdown(&self.name),
            self.trials,
            judged.unwrap_or_default()
        )
    }
}

/// How `commands` went, in two sentences, if there were any.
pub fn commands_in_words(commands: &crate::CommandCounts) -> Option<String> {
    let (crate::CommandCounts { count, failed, timed_out, late, .. }, it) =
        (commands, commands.latency.as_ref()?);
    let [mean, p50, p99, p999, max] =
        [it.mean_ms, it.p50_ms, it.p99_ms, it.p999_ms, it.max_ms].map(figures);
    Some(format!(
        "Of {count} commands, {failed} failed, {timed_out} timed out and {late} missed a deadline. Their latency in ms: mean {mean}, p50 {p50}, p99 {p99}, p99.9 {p999}, max {max}."
    ))
}

impl ComparisonResult {
    /// A table for a pull request or a job summary, of the figures that the verdict heeds.
    pub fn to_markdown(&self) -> String {
        let mut table =
            Table::new(&["figure", ">first", ">second", ">95 % interval of the change", "verdict"]);
        for it in self.figures.values().chain(self.rare.values()) {
            let Some(effect) = it.effect.filter(|_| it.first != 0.0 || it.second != 0.0) else {
                continue;
            };
            let (factor, unit) = if it.is_share { (100.0, " (%)") } else { (1.0, "") };
            let [first, second, low, high] = [it.first, it.second, it.interval[0], it.interval[1]]
                .map(|it| figures(factor * it));
            table.push([
                format!("{}{unit}", it.title),
                first,
                second,
                format!("{low} to {high}"),
                effect.to_owned(),
            ]);
        }
        let warnings = String::from_iter(
            self.warnings.iter().map(|it| format!("\nTake care: {}.\n", markdown(it))),
        );
        format!(
            "{MARK}**{}**: {}.\n\n{}{warnings}",
            self.verdict,
            markdown(&self.reason),
            table.to_markdown_with(markdown)
        )
    }
}
