//! Finding the dose of a fault at which an effect sets in.

use std::collections::BTreeSet;

use spindlesim_campaign::{Dose, DoseRange, Edge, Goal, Verdict};
use spindlesim_document::table::Table;
use spindlesim_document::text::{plain, plural};
use spindlesim_document::{ThresholdResult, threshold_result};
use spindlesim_drive::Stop;
use spindlesim_input::{Error, Node, Result};
use spindlesim_supervisor::Code;

use crate::{File, Options};

/// The shares of the seeds whose doses are found.
const SHARES: [f64; 3] = [0.05, 0.5, 0.95];
const MOST_SEEDS: u32 = 1_000_000;

/// Which value of a scenario to vary, and what to look for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DoseSearch {
    /// The value's path, such as `fault.1.duration`, or a model parameter.
    pub vary: String,
    /// The mildest dose.
    pub from: String,
    /// The harshest dose.
    pub to: String,
    /// The effect: `detected`, `failure`, `corruption`, a code, or `limit` for a missed `[[limit]]`.
    /// At first it is empty, which means `limit` if the file has one, and else `detected`.
    pub until: String,
    /// How many seeds to try at each dose. At first, 200.
    pub seeds: u32,
}

/// What a search for a dose has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Threshold {
    /// Its figures.
    pub result: ThresholdResult,
    /// Whether any dose in the range has the effect.
    pub is_found: bool,
    /// What the command prints.
    pub text: String,
    /// What in the scenario has no effect, a line each.
    pub warnings: Vec<String>,
}

/// Finds the doses at which 5, 50 and 95 % of the seeds of the scenario in `file` have an effect.
pub fn threshold(file: &File, search: &DoseSearch, options: &Options) -> Result<Threshold> {
    let DoseSearch { vary, from, to, seeds, .. } = search;
    if !(1..=MOST_SEEDS).contains(seeds) {
        return Err(Error::new(format!("{seeds} seeds is out of range"))
            .help(format!("use from 1 to {MOST_SEEDS}")));
    }
    let (File { source, folder }, model_cache) = (file, options.model_cache());
    let goal = search.goal(Node::parse(source)?.get("limit").is_some())?;
    let range = DoseRange::new(source, folder, &model_cache, vary, [from, to], goal)?;
    let plan = range.usual_plan()?;
    let (edge, doses) = Stop::guard(|| Ok((range.edge()?, range.doses(SHARES, *seeds)?)))?;
    let is_found = edge.is_some() || doses[0].is_some();
    let idle = if is_found { None } else { Stop::guard(|| range.why_idle())? };
    let settings = &plan.scenario.drives.settings();
    let limits = edge.as_ref().filter(|_| goal.is_none()).map(|Edge { harmless, dose, trial }| {
        let holds = harmless.as_ref().map(|dose| format!("every limit holds up to {dose}, and "));
        let missed = range.missed_by(trial).join("` and `");
        plain(&format!(
            "With the file's own seed alone, {}`{missed}` is missed at {dose}.",
            holds.unwrap_or_default()
        )) + "\n"
    });
    let effect = if goal.is_none() { "misses a limit" } else { "has the effect" };
    let by_share = SHARES.into_iter().zip(doses.iter().map(Option::as_ref));
    Ok(Threshold {
        result: threshold_result(settings, vary, edge.as_ref(), *seeds, by_share),
        is_found,
        text: format!(
            "{}\n{}{}",
            plain(&settings.to_string()),
            search.text(effect, edge.as_ref(), &doses),
            limits.unwrap_or_default()
        ),
        warnings: BTreeSet::from_iter(plan.warnings().chain(idle)).into_iter().collect(),
    })
}

impl DoseSearch {
    /// Along the value at the path `vary`, from the mildest dose to the harshest.
    pub fn new(vary: &str, from: &str, to: &str) -> Self {
        let [vary, from, to, until] = [vary, from, to, ""].map(str::to_owned);
        Self { vary, from, to, until, seeds: 200 }
    }

    /// The effect, unless that is to miss a limit.
    fn goal(&self, has_limits: bool) -> Result<Option<Goal>> {
        match self.until.as_str() {
            "limit" => Ok(None),
            "" if has_limits => Ok(None),
            "" | "detected" => Ok(Some(Goal::AtLeast(Verdict::Recovered))),
            "failure" => Ok(Some(Goal::AtLeast(Verdict::ReportedFailure))),
            "corruption" => Ok(Some(Goal::AtLeast(Verdict::SilentCorruption))),
            other => other.parse().map(|code| Some(Goal::Code(code))).map_err(|_| {
                Error::new(format!("`{other}` is no effect to look for"))
                    .help("use detected, failure, corruption, limit, or a code such as D1")
            }),
        }
    }

    fn text(&self, effect: &str, edge: Option<&Edge>, doses: &[Option<Dose>; 3]) -> String {
        let Self { vary, from, to, seeds, .. } = self;
        if doses[0].is_none() {
            let alone =
                edge.map(|edge| format!(" in 5 % of seeds; with this seed, {} has", edge.dose));
            return plain(&format!(
                "no {vary} from {from} to {to} {effect}{}",
                alone.unwrap_or_default()
            )) + "\n";
        }
        let mut table = Table::new(&[">of seeds", ">dose", ">95 % interval", "a trial there"]);
        for (share, found) in SHARES.into_iter().zip(doses) {
            let cells = found.as_ref().map(|Dose { dose, interval, trial, .. }| {
                let retries = plural(trial.retries, "retry", "retries");
                let there = format!(
                    "{}, codes [{}], {retries}",
                    trial.judgement.verdict.name(),
                    Vec::from_iter(trial.latched().iter().map(Code::to_string)).join(", ")
                );
                [
                    dose.clone(),
                    interval.clone().map(|end| end.unwrap_or("?".to_owned())).join(" to "),
                    there,
                ]
            });
            let cells = cells.map_or(vec!["not reached".to_owned()], Vec::from);
            table.push([format!("{} %", 100.0 * share)].into_iter().chain(cells));
        }
        let is_open = doses.iter().flatten().any(|dose| dose.interval.contains(&None));
        let open_ends =
            if is_open { "A ? is an end that these seeds and doses do not bound.\n" } else { "" };
        format!(
            "The mildest {} that {effect}, over {}:\n{}{open_ends}",
            plain(vary),
            plural(*seeds, "seed", "seeds"),
            table.to_text()
        )
    }
}
