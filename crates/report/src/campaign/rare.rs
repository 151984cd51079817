//! What a campaign that was steered towards a rare event has found.

use spindlesim_campaign::{Design, Estimate, Summary};

use super::grouped;
use crate::{Section, Table, plain};

/// A probability to three digits.
pub(crate) fn tiny(probability: f64) -> String {
    match probability.abs() {
        0.0 => "0".to_owned(),
        ..0.01 => format!("{probability:.2e}"),
        _ => format!("{probability:.4}"),
    }
}

pub(super) fn headline(estimate: &Estimate) -> String {
    let ([low, high], event) = (estimate.interval().map(tiny), estimate.event);
    let found = match estimate.hits {
        0 => format!("The probability of {event} in a trial is below {high}."),
        _ => format!(
            "The probability of {event} in a trial is {}, with a 95 % interval of {low} to {high}.",
            tiny(estimate.probability())
        ),
    };
    estimate.doubt().map_or(found.clone(), |doubt| format!("Not converged: {doubt}. {found}"))
}

/// How the estimate was made, what it cannot see, and what to do if it has not converged.
fn notes(summary: &Summary, estimate: &Estimate) -> Vec<String> {
    let mut notes = vec![
        format!(
            "A search of {} trials steered the {} that followed. Of those, {} had the event, and \
             are worth {} of equal weight.",
            grouped(estimate.search_trials),
            grouped(summary.trials),
            grouped(estimate.hits),
            grouped(estimate.effective_hits().round() as u64)
        ),
        format!(
            "This steers draws, not noise: not the drive's, nor a fault's `rate` or `chance`. A way \
             to the event through noise alone could go unseen {}.",
            match estimate.blind_below() {
                0.95.. => "however likely it is".to_owned(),
                blind => format!("up to a probability of {blind:.0e}"),
            }
        ),
    ];
    let way_out = match estimate.hits {
        _ if estimate.uncovered_draws().next().is_some() => {
            "Narrow that draw to where it can matter, and multiply the result by the share of its \
             range that is left. Or run again with --force and more --trials: the search tries twice \
             as many of its values."
        }
        0 => {
            "Check with `threshold` that the ranges reach the event: a `normal` ends at five \
              deviations unless it has `min` and `max`. With --force, more --trials make the \
              search longer."
        }
        _ => "Add trials with --resume and --trials.",
    };
    notes.extend(estimate.doubt().map(|_| way_out.to_owned()));
    notes
}

fn examples(design: &Design, estimate: &Estimate) -> Table {
    let mut table = Table::new(&[">example trial", "values"]);
    for &(_, index) in &estimate.examples {
        let values = design
            .values_in(index)
            .map(|(it, value)| format!("{} {}", it.title, it.short_label(value)));
        table.push([index.to_string(), Vec::from_iter(values).join(", ")]);
    }
    table
}

pub(super) fn text(design: &Design, summary: &Summary, estimate: &Estimate) -> String {
    let examples =
        (estimate.hits > 0).then(|| format!("\n{}", examples(design, estimate).to_text()));
    format!(
        "{}\n{}\n{}\n\n{}\n{}",
        plain(&design.name),
        plain(&summary.settings.to_string()),
        plain(&super::headline(summary)),
        notes(summary, estimate).join("\n"),
        examples.unwrap_or_default()
    )
}

pub(super) fn section(design: &Design, summary: &Summary, estimate: &Estimate) -> Section {
    let notes = [design.description.clone()].into_iter().chain(notes(summary, estimate));
    let section = notes
        .filter(|note| !note.is_empty())
        .fold(Section::new("The rare event"), |section, note| section.text(&note));
    if estimate.hits > 0 { section.table(&examples(design, estimate)) } else { section }
}
