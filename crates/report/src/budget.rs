//! Limits as text, as test cases and as a page.

mod detail;

use spindlesim_algorithms::sort_by;
use spindlesim_document::{
    LimitResult, limit_amount, limit_margin, limit_table, limits_held, limits_text,
};
use spindlesim_drive::Settings;
use spindlesim_input::path_word;

use crate::{Case, Page, Section, Tone, plain, plural};

/// The most missed limits that an answer names.
const MOST_MISSES: usize = 4;

/// A limit as a test case. If its figure is a time, that is the time of the case.
pub fn case(limit: &LimitResult) -> Case {
    let repeat = limit
        .repeat
        .iter()
        .filter(|_| !limit.passed)
        .map(|it| format!("to repeat the worst: {it}"));
    let missed = limit.failures.iter().map(|why| format!("{}: {why}", limit.name));
    Case {
        name: format!("{}: {}, {}", limit.budget, limit.name, limit.statistic),
        file: limit.file.clone(),
        time: if limit.unit == "ms" { limit.value / 1e3 } else { 0.0 },
        failures: missed.chain(repeat).collect(),
    }
}

/// Budgets' `limits` for a terminal. `flags` are those of the command that repeats a budget.
pub fn text(limits: &[LimitResult], flags: &str) -> String {
    let misses = missed_limits(limits)
        .into_iter()
        .map(|(lead, rest)| plain(&format!("  {lead} {rest}")) + "\n");
    let mut text = String::from_iter(
        verdict_on(limits).map(|(_, words)| words + "\n").into_iter().chain(misses),
    ) + "\n";
    for budget in limits.chunk_by(|a, b| a.file == b.file) {
        let (name, file) = (plain(&budget[0].budget), plain(&budget[0].file));
        let settings = plain(&Settings::from(&budget[0].settings).to_string());
        text += &format!("{name} ({file})\n{settings}\n{}", limits_text(budget));
        if budget.iter().any(|limit| !limit.passed) {
            text += &format!("to repeat: spindlesim budget {}{flags}\n", path_word(&file));
        }
        text += "\n";
    }
    text + &limits_held(limits) + "\n"
}

/// Whether `limits` hold, in a sentence, if there are any.
pub(crate) fn verdict_on(limits: &[LimitResult]) -> Option<(Tone, String)> {
    let (missed, count) = (limits.iter().filter(|it| !it.passed).count(), limits.len());
    let all =
        if count == 1 { "the limit holds".to_owned() } else { format!("all {count} limits hold") };
    Some(match missed {
        _ if count == 0 => return None,
        0 if limits.iter().all(|it| it.conclusive) => (Tone::Good, format!("Met: {all}.")),
        0 => (Tone::Mixed, "Met so far, but on too few trials to be sure.".to_owned()),
        _ if limits.iter().all(|it| it.passed || !it.conclusive) => {
            (Tone::Bad, "Not met so far, but on too few trials to be sure.".to_owned())
        }
        1 if count == 1 => (Tone::Bad, "Not met: the limit is missed.".to_owned()),
        _ => (
            Tone::Bad,
            format!(
                "Not met: {missed} of {count} limits {} missed.",
                if missed == 1 { "is" } else { "are" }
            ),
        ),
    })
}

/// How far inside its limit a figure is, as a share of the limit.
fn slack(limit: &LimitResult) -> f64 {
    if limit.limit == 0.0 {
        f64::MAX.copysign(limit.margin + 0.0)
    } else {
        limit.margin / limit.limit.abs()
    }
}

/// The limits that are missed, the furthest out first, or else those that are in doubt: each one's
/// name, and what is wrong.
pub(crate) fn missed_limits(limits: &[LimitResult]) -> Vec<(String, String)> {
    let is_missed = limits.iter().any(|it| !it.passed);
    let mut named = Vec::from_iter(
        limits.iter().filter(|it| if is_missed { !it.passed } else { !it.conclusive }),
    );
    sort_by(&mut named, |a, b| slack(a).total_cmp(&slack(b)));
    let item = |it: &&LimitResult| {
        let each = if it.corners.len() > 1 { " at each corner" } else { "" };
        let needed =
            it.trials_needed.map(|count| format!("; about {count} trials{each} would tell"));
        let doubt = format!(
            "{}, against a limit of {}{}",
            amount(it, it.value),
            amount(it, it.limit),
            needed.unwrap_or_default()
        );
        (format!("{}:", it.name), if is_missed { it.failures.join("; ") } else { doubt } + ".")
    };
    let more = (named.len() > MOST_MISSES)
        .then(|| (String::new(), format!("... and {} more.", named.len() - MOST_MISSES)));
    named.iter().take(MOST_MISSES).map(item).chain(more).collect()
}

fn amount(limit: &LimitResult, value: f64) -> String {
    format!("{} {}", limit_amount(value), limit.unit)
}

/// `limits` under a `heading`, with what the corners and the trials show of each.
pub fn section(heading: &str, limits: &[LimitResult]) -> Section {
    let section = Section::new(heading)
        .table(&limit_table(limits))
        .maybe(detail::corners(limits), Section::part);
    let noted = Vec::from_iter(limits.iter().filter(|limit| !limit.notes.is_empty()));
    let is_any_missed = noted.iter().any(|limit| !limit.passed);
    noted.iter().enumerate().fold(section, |section, (place, limit)| {
        section
            .fold(detail::of_limit(limit), if is_any_missed { !limit.passed } else { place == 0 })
    })
}

/// The page of some budgets' `limits`. Each has the command that checks its budget again.
pub fn page(limits: &[LimitResult], repeat: &dyn Fn(&LimitResult) -> Option<String>) -> Page {
    let budgets = Vec::from_iter(limits.chunk_by(|a, b| a.file == b.file));
    let (tone, verdict) =
        verdict_on(limits).unwrap_or((Tone::Neutral, "There is no limit.".to_owned()));
    let closest = limits.iter().min_by(|a, b| {
        (a.passed, slack(a)).partial_cmp(&(b.passed, slack(b))).unwrap_or(std::cmp::Ordering::Equal)
    });
    let answer =
        Section::new(&verdict).list(&missed_limits(limits)).maybe(closest, |answer, it| {
            let corner = Vec::from_iter(
                it.worst_corner.iter().map(|(name, value)| format!("{name} = {value}")),
            )
            .join(", ");
            let place = if corner.is_empty() { corner } else { format!(", at {corner}") };
            let margin = format!(
                "The least margin is {}, for {}, {}{place}.",
                limit_margin(it, it.margin),
                it.name,
                it.statistic
            );
            answer
                .text(if it.passed { &margin } else { "" })
                .text(&detail::what_matters_most(it).unwrap_or_default())
                .maybe(it.repeat.as_ref(), |answer, command| {
                    answer.command("To check its worst case by itself:", command)
                })
        });
    let title = match budgets[..] {
        [only] => only[0].budget.clone(),
        _ => plural(budgets.len(), "budget", "budgets"),
    };
    let subject = limits
        .first()
        .map(|it| Settings::from(&it.settings).to_string())
        .filter(|_| budgets.len() == 1);
    let sections = budgets.iter().map(|budget| {
        section(&budget[0].budget, budget)
            .hint(&Settings::from(&budget[0].settings).to_string())
            .maybe(repeat(&budget[0]), |section, command| {
                section.command("To check it again:", &command)
            })
    });
    Page::new(&title, &subject.unwrap_or_default(), tone, answer).with(sections)
}
