//! `summary.json`. It depends on nothing but the campaign's file and its seed.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use indexmap::IndexMap;
use spindlesim_algorithms::sort_by_key;
use spindlesim_campaign::{
    Cell, CodeSummary, Design, Estimate, Origin, OutcomeRule, Response, Summary, Variable, Verdict,
    wilson_interval,
};
use spindlesim_scsi::key_and_asc;
use spindlesim_supervisor::Code;

use crate::tendencies::{tendencies_in_words, values_under};
use crate::{
    CommandCounts, Distribution, DriveSettings, DriveTrials, FailureModeResult, LimitResult,
    campaign_limits, drive_trials, failure_modes, map, trimmed,
};

/// A variable's value.
#[derive(Clone, Debug, PartialEq, serde::Serialize, schemars::JsonSchema)]
#[serde(untagged)]
pub enum Level {
    /// A number in the variable's unit.
    Number(f64),
    /// An option of a list.
    Option(String),
}

documents! {
    /// A figure for each outcome, code and number of retries.
    pub struct ByResult<T> {
        /// By outcome.
        pub outcomes: IndexMap<String, T>,
        /// By code.
        pub codes: IndexMap<String, T>,
        /// By number of retries.
        pub retries: IndexMap<String, T>,
    }

    /// The trials at one point, or in one bin, of a variable.
    pub struct ResponsePoint {
        /// The point, or the middle of the bin.
        pub value: Level,
        /// Its unit.
        pub unit: &'static str,
        /// The ends of a bin.
        pub range: Option<[f64; 2]>,
        /// How many trials it has.
        pub trials: u64,
        /// How many of them had each result.
        #[serde(flatten)]
        pub counts: ByResult<u64>,
        /// The 95 % intervals of those shares.
        pub intervals: ByResult<[f64; 2]>,
        /// The commands of those trials. Not known under `twin`.
        pub commands: Option<CommandCounts>,
    }

    /// The trials in which certain faults gave a code.
    pub struct CodeCause {
        /// The kinds that fired; none if the code comes without them too.
        pub faults: String,
        /// How many.
        pub trials: u64,
        /// What each variable was in them.
        pub values: IndexMap<String, String>,
        /// The values that set them apart from the other trials by more than chance, in words.
        pub tendencies: Vec<String>,
    }

    /// The trials that latched one code.
    pub struct CodeDetails {
        /// What the code means in each firmware that latched it.
        pub meanings: IndexMap<String, String>,
        /// The 95 % interval of their share.
        pub interval: [f64; 2],
        /// How they went.
        pub outcomes: IndexMap<String, u64>,
        /// In how many a command failed.
        pub failed: u64,
        /// Trials by the retries of the command that met it.
        pub retries: IndexMap<String, u64>,
        /// The time that the faults added.
        pub added_latency: Distribution,
        /// What gave it, the commonest first.
        pub causes: Vec<CodeCause>,
        /// The index of the first.
        pub first_trial: u64,
    }

    /// What the check of the data could not check.
    pub struct Unchecked {
        /// In how many trials.
        pub trials: u64,
        /// How many sectors.
        pub sectors: u64,
    }

    /// How likely a rare event is.
    pub struct RareEvent {
        /// The code or the outcome.
        pub event: String,
        /// The estimate.
        pub probability: f64,
        /// Its 95 % interval.
        pub interval: [f64; 2],
        /// Whether it can be trusted.
        pub converged: bool,
        /// Why not.
        pub doubt: Option<&'static str>,
        /// The paths of the draws that have too many values to try, and may hide a way to the event.
        pub uncovered_draws: Vec<String>,
        /// The steered trials that had the event.
        pub hits: u64,
        /// How many of equal weight they are worth.
        pub effective_hits: f64,
        /// The trials that the search took.
        pub search_trials: u64,
        /// The probability up to which a way through noise alone could go unseen.
        pub blind_below: f64,
        /// The indices of the hits that count most.
        pub examples: Vec<u64>,
    }

    /// What came of a campaign.
    pub struct CampaignSummary {
        /// The version of this format.
        pub format: u32,
        /// The campaign's name.
        pub name: String,
        /// Its drive.
        pub settings: DriveSettings,
        /// Its seed.
        pub seed: u64,
        /// How many trials were run.
        pub trials: u64,
        /// `host` if an outcome is what the host met. `twin` marks trials of releases 0.1 and 0.2,
        /// whose outcome is only what the faults changed.
        pub outcome_rule: &'static str,
        /// Trials by outcome.
        pub outcomes: IndexMap<String, u64>,
        /// Trials by the outcome that they have with their faults taken out. Not known under `twin`.
        pub without_faults: Option<IndexMap<String, u64>>,
        /// The 95 % intervals of their shares.
        pub outcome_intervals: IndexMap<String, [f64; 2]>,
        /// The first trial with each outcome.
        pub first_trials: IndexMap<String, Option<u64>>,
        /// The trial with the worst outcome, and of those the one that was delayed most. There is none
        /// if the drive never had trouble.
        pub worst_trial: Option<u64>,
        /// What came of each kind of fault, the most harmful first.
        pub failure_modes: Vec<FailureModeResult>,
        /// Trials by each code that they latched.
        pub codes: IndexMap<String, u64>,
        /// More about each code.
        pub code_details: IndexMap<String, CodeDetails>,
        /// Trials by the sense key and ASC of their first failed command.
        pub sense: IndexMap<String, u64>,
        /// Trials by their number of retries.
        pub retries: IndexMap<String, u64>,
        /// The time that faults added, where one fired. It is negative where they saved time.
        pub added_latency: Distribution,
        /// Trials that broke one.
        pub broken_expectations: u64,
        /// What could not be checked.
        pub unchecked: Unchecked,
        /// Samples stepped, with and without the faults.
        pub servo_samples: u64,
        /// The estimate, if the trials were steered.
        pub rare: Option<RareEvent>,
        /// The commands of all the trials. Not known under `twin`.
        pub commands: Option<CommandCounts>,
        /// Each drive, if the file lists drives.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub drives: Vec<DriveTrials>,
        /// Each statistic of each limit.
        pub limits: Vec<LimitResult>,
        /// The results against each variable.
        pub responses: IndexMap<String, Vec<ResponsePoint>>,
    }
}

/// What gave a code, the commonest first.
pub fn ranked_causes(code: &CodeSummary) -> Vec<(&String, &Origin)> {
    let mut causes: Vec<_> = code.causes.iter().collect();
    sort_by_key(&mut causes, |(_, cause)| std::cmp::Reverse(cause.trials));
    causes
}

fn by_verdict<T>(values: impl IntoIterator<Item = T>) -> IndexMap<String, T> {
    map(Verdict::ALL.map(Verdict::name).into_iter().zip(values))
}

fn interval(count: u64, total: u64) -> [f64; 2] {
    wilson_interval(count, total).map(trimmed)
}

fn by_result<T>(cell: &Cell, of: impl Fn(u64) -> T) -> ByResult<T> {
    ByResult {
        outcomes: by_verdict(cell.verdicts.map(&of)),
        codes: map(cell.codes.iter().map(|(code, count)| (code, of(*count)))),
        retries: map(cell.retries.iter().map(|(retries, count)| (retries, of(*count)))),
    }
}

fn points(
    variables: &[Variable],
    Response { axis, cells, commands }: &Response,
    has_commands: bool,
) -> Vec<ResponsePoint> {
    let variable = &variables[axis.variable];
    let point = |(bin, cell): (usize, &Cell)| {
        let value = axis.centre(variables, bin);
        ResponsePoint {
            value: if variable.is_list() {
                Level::Option(variable.label(value))
            } else {
                Level::Number(value)
            },
            unit: variable.unit(),
            range: (!axis.centred).then(|| axis.reach(variables, bin)),
            trials: cell.trials(),
            commands: has_commands.then(|| (&commands[bin]).into()),
            counts: by_result(cell, |count| count),
            intervals: by_result(cell, |count| interval(count, cell.trials())),
        }
    };
    cells.iter().enumerate().map(point).collect()
}

/// The released type of [`RareEvent::doubt`] is a `&'static str`, so each different doubt is kept
/// once for as long as the program runs.
fn kept_for_good(doubt: String) -> &'static str {
    static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let text = kept.get(doubt.as_str()).copied().unwrap_or_else(|| doubt.leak());
    kept.insert(text);
    text
}

fn rare(estimate: &Estimate) -> RareEvent {
    RareEvent {
        event: estimate.event.to_string(),
        probability: trimmed(estimate.probability()),
        interval: estimate.interval().map(trimmed),
        converged: estimate.doubt().is_none(),
        doubt: estimate.doubt().map(kept_for_good),
        uncovered_draws: estimate.uncovered_draws().map(|(path, _)| path.to_owned()).collect(),
        hits: estimate.hits,
        effective_hits: estimate.effective_hits().round(),
        search_trials: estimate.search_trials,
        blind_below: trimmed(estimate.blind_below()),
        examples: estimate.examples.iter().map(|(_, index)| *index).collect(),
    }
}

fn details(design: &Design, summary: &Summary, (name, code): (Code, &CodeSummary)) -> CodeDetails {
    let cause = |(kinds, cause): (&String, &Origin)| {
        let values = design.variables.iter().enumerate().filter_map(|(index, variable)| {
            Some((&variable.name, values_under(design, cause, index, Variable::label)?))
        });
        CodeCause {
            faults: kinds.clone(),
            trials: cause.trials,
            values: map(values),
            tendencies: tendencies_in_words(design, summary, cause),
        }
    };
    CodeDetails {
        meanings: map(code.meanings(name).map(|(firmware, meaning)| (firmware.name(), meaning))),
        interval: interval(code.trials, summary.trials),
        outcomes: by_verdict(code.verdicts),
        failed: code.failed,
        retries: map(code.retries.clone()),
        added_latency: (&code.added).into(),
        causes: ranked_causes(code).into_iter().map(cause).collect(),
        first_trial: code.example,
    }
}

/// The document of a campaign with `design`.
pub fn campaign_summary(design: &Design, summary: &Summary) -> CampaignSummary {
    let (trials, responses) = (summary.trials, design.variables.iter().zip(&summary.responses));
    let is_counted = summary.rule == OutcomeRule::Host;
    CampaignSummary {
        commands: is_counted.then(|| (&summary.commands).into()),
        drives: drive_trials(summary),
        limits: campaign_limits(design, summary),
        format: 1,
        name: design.name.clone(),
        settings: (&summary.settings).into(),
        seed: design.seed,
        trials,
        outcome_rule: summary.rule.name(),
        outcomes: by_verdict(summary.verdicts),
        without_faults: (summary.rule == OutcomeRule::Host)
            .then(|| by_verdict(summary.without_faults)),
        outcome_intervals: by_verdict(summary.verdicts.map(|count| interval(count, trials))),
        first_trials: by_verdict(summary.examples),
        worst_trial: summary.worst.trial().map(|(_, index)| index),
        failure_modes: failure_modes(design, summary),
        codes: map(summary.codes.iter().map(|(code, it)| (code, it.trials))),
        code_details: map(summary
            .codes
            .iter()
            .map(|(code, it)| (code, details(design, summary, (*code, it))))),
        sense: map(summary
            .senses
            .iter()
            .map(|(&[key, asc], &count)| (key_and_asc(key, asc), count))),
        retries: map(summary.retries.clone()),
        added_latency: (&summary.added).into(),
        broken_expectations: summary.broken.map_or(0, |(count, _)| count),
        unchecked: Unchecked { trials: summary.unchecked.0, sectors: summary.unchecked.1 },
        servo_samples: summary.samples,
        rare: summary.rare.as_ref().map(rare),
        responses: map(responses
            .map(|(variable, it)| (&variable.name, points(&design.variables, it, is_counted)))),
    }
}
