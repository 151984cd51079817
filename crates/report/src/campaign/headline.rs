//! How a campaign went, in a few sentences, with the worst news first.

use spindlesim_campaign::{OutcomeRule, Summary, Verdict};

use super::{grouped, percent, rare};

/// What is said of results that an earlier release has judged.
pub(crate) const OLD_RULE: &str = "judged by the old rule of releases 0.1 and 0.2, which misses whatever also happens without faults";

/// How the campaign went.
pub fn headline(summary: &Summary) -> String {
    let news = summary.rare.as_ref().map_or_else(|| shares_in_words(summary), rare::headline);
    match summary.rule {
        OutcomeRule::Host => news,
        OutcomeRule::Twin => format!("These trials were {OLD_RULE}. {news}"),
    }
}

fn trials(count: u64) -> String {
    format!("{} trial{}", grouped(count), if count == 1 { "" } else { "s" })
}

fn shares_in_words(summary: &Summary) -> String {
    let silent = summary.verdicts[Verdict::SilentCorruption as usize];
    let hung = summary.occurrences[Verdict::Hang as usize].map_or(0, |(count, _)| count);
    let sound = match summary.unchecked {
        (0, _) => "never corrupted data silently",
        _ => "corrupted none of the data that could be checked",
    };
    let is_uneventful = summary.verdicts[Verdict::NeverFired as usize] == summary.trials;
    let (worst, comfort) = match (silent, hung) {
        _ if is_uneventful => (None, None),
        (0, 0) => (None, Some(format!("It never hung, and {sound}."))),
        (0, _) => (Some(format!("{} hung.", trials(hung))), Some(format!("It {sound}."))),
        (_, 0) => (Some(format!("{} corrupted data silently.", trials(silent))), None),
        _ => {
            let (silent, hung) = (trials(silent), grouped(hung));
            (Some(format!("{silent} corrupted data silently, and {hung} hung.")), None)
        }
    };
    let unchecked =
        Some(summary.unchecked).filter(|(count, _)| *count > 0).map(|(count, sectors)| {
            format!("In {}, {} sectors could not be checked.", trials(count), grouped(sectors))
        });
    let shares = match summary.fired {
        _ if is_uneventful => Some(format!(
            "No fault fired in {}, and the drive had no trouble.",
            trials(summary.trials)
        )),
        0 => None,
        _ => Some(shares_under_faults(summary)),
    };
    let sentences = [worst, own_trouble(summary), shares, comfort, unchecked];
    Vec::from_iter(sentences.into_iter().flatten()).join(" ")
}

fn shares_under_faults(summary: &Summary) -> String {
    let share = |verdict: Verdict| match summary.verdicts[verdict as usize] {
        0 => "none".to_owned(),
        count => percent(count, summary.trials),
    };
    format!(
        "Of {}, the drive rode out {}, recovered from {} and reported a failure in {}.",
        trials(summary.trials),
        share(Verdict::Masked),
        share(Verdict::Recovered),
        share(Verdict::ReportedFailure)
    )
}

/// What the design or the unit is to blame for, if anything.
fn own_trouble(summary: &Summary) -> Option<String> {
    let failed: u64 = summary.without_faults[Verdict::ReportedFailure as usize..].iter().sum();
    let recovered = summary.without_faults[Verdict::Recovered as usize];
    let of_all = |count: u64| {
        format!(
            "{} of {} ({})",
            grouped(count),
            trials(summary.trials),
            percent(count, summary.trials)
        )
    };
    let deed = match (failed, recovered) {
        (0, 0) => return None,
        (0, _) => format!("had trouble and recovered in {}", of_all(recovered)),
        (_, 0) => format!("failed in {}", of_all(failed)),
        _ => format!("failed in {}, and recovered in {} more", of_all(failed), grouped(recovered)),
    };
    Some(format!("Even without faults, the drive {deed}."))
}
