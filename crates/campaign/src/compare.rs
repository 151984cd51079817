//! What differs between the results of two campaigns, and whether that is for the better.

mod counts;
mod figures;

use spindlesim_drive::Settings;
use spindlesim_input::{Error, Node, Result};
use spindlesim_timeline::normal_quantile;

use self::counts::Counts;
use self::figures::Scope;
pub use self::figures::{ComparedFigure, FigureGroup};
use crate::intervals::{Z_95, of_difference};
use crate::{Design, Estimate, Finished, Goal, Limit, OutcomeRule, Verdict};

/// How often chance alone may sway the verdict through the share of failed trials, and again through
/// all its other figures together. Failures get half, because they are what users most need to see.
const FALSE_VERDICTS: f64 = 0.0125;
/// How often chance alone may mark any of the figures that the verdict does not heed.
const FALSE_MARKS: f64 = 0.025;
/// Paired trials show the least change in a mean, but one below this share of it sways no verdict.
const LEAST_CHANGE: f64 = 0.01;

/// The verdict on a change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Something has improved, and nothing has got worse.
    Better,
    /// Something has got worse, and nothing has improved.
    Worse,
    /// Something has improved, and something has got worse.
    Mixed,
    /// Nothing that counts has changed by more than chance.
    Same,
}

impl Effect {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        ["better", "worse", "mixed", "same"][self as usize]
    }
}

/// How one figure differs.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// Which figure.
    pub measure: ComparedFigure,
    /// Its key in the JSON, and its name for people.
    pub names: [String; 2],
    /// Its value in each campaign.
    pub values: [f64; 2],
    /// The 95 % interval of the second less the first.
    pub interval: [f64; 2],
    /// Whether it is beyond chance, even with so many figures to choose from.
    pub is_clear: bool,
    /// What it says of the change, if the verdict heeds it.
    pub effect: Option<Effect>,
}

/// Two campaigns' results side by side.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// What their files call them.
    pub names: [String; 2],
    /// Their drives.
    pub settings: [Settings; 2],
    /// How each was judged. If by different rules, only retries and times are compared.
    pub rules: [OutcomeRule; 2],
    /// How many trials each has.
    pub trials: [u64; 2],
    /// Whether they have the same draws, and so were compared trial by trial.
    pub is_paired: bool,
    /// If so, how many trials differ in outcome, codes or retries, and the first of them.
    pub differing: Option<(u64, u64)>,
    /// The rare event, if they were steered.
    pub event: Option<Goal>,
    /// Every figure, in the order of [`ComparedFigure`].
    pub changes: Vec<Change>,
    /// Why the two may not be comparable, a line each.
    pub warnings: Vec<String>,
}

impl Comparison {
    /// The second against the first.
    pub fn verdict(&self) -> Effect {
        let has = |effect| self.changes.iter().any(|change| change.effect == Some(effect));
        match (has(Effect::Better), has(Effect::Worse)) {
            (true, true) => Effect::Mixed,
            (true, false) => Effect::Better,
            (false, true) => Effect::Worse,
            (false, false) => Effect::Same,
        }
    }
}

fn have_same_draws([first, second]: [&dyn Finished; 2]) -> bool {
    let key = |results: &dyn Finished| {
        let design = results.design();
        let names = Vec::from_iter(design.variables.iter().map(|it| it.name.clone()));
        (design.seed, results.indices(), names)
    };
    key(first) == key(second)
}

fn excludes_zero([low, high]: [f64; 2]) -> bool {
    low > 0.0 || high < 0.0
}

/// The effect of a change whose `interval` is wide enough for the verdict.
fn effect_of(interval: [f64; 2], is_more_better: bool) -> Effect {
    match excludes_zero(interval) {
        false => Effect::Same,
        true if (interval[0] > 0.0) == is_more_better => Effect::Better,
        true => Effect::Worse,
    }
}

/// The tables under `key`, whatever the order of their keys. A step that only sets a mode, and how
/// long the host waits or what it expects, belong to the design under test and not to the test.
fn conditions(design: &Design, key: &str) -> Vec<Vec<String>> {
    let tables = design.root.get(key).and_then(|list| list.list().ok()).unwrap_or_default();
    let lines = |table: &Node| {
        let entries = table.entries().unwrap_or_default().iter();
        let kept = entries.filter(|(key, _)| !["expect", "timeout"].contains(&&*key.name));
        let mut lines =
            Vec::from_iter(kept.map(|(key, it)| format!("{} {}", key.name, it.to_toml())));
        lines.sort();
        lines
    };
    tables.iter().filter(|table| table.get("mode").is_none()).map(lines).collect()
}

fn warnings(results: [&dyn Finished; 2]) -> Vec<String> {
    let differs =
        |key| conditions(results[0].design(), key) != conditions(results[1].design(), key);
    let unrelated = match (differs("step"), differs("fault")) {
        (true, true) => Some("steps and their faults"),
        (true, false) => Some("steps"),
        (false, true) => Some("faults"),
        (false, false) => None,
    };
    let unrelated = unrelated.map(|what| format!("these campaigns may be unrelated: their {what} differ, so a change may come from those and not from the drive"));
    let physics = (results[0].have_present_physics() != results[1].have_present_physics())
        .then(|| "releases with different physics ran these, which is part of any change".into());
    unrelated
        .into_iter()
        .chain(unlike_limits(results.map(Finished::design)))
        .chain(physics)
        .collect()
}

/// A warning for each limit that has one name in both campaigns, but is measured in two ways.
fn unlike_limits([first, second]: [&Design; 2]) -> impl Iterator<Item = String> {
    let method = |limit: &Limit| {
        ["distance", "phase", "workload", "drive", "faults", "of"]
            .map(|key| limit.node.get(key).map(Node::to_toml))
    };
    let is_unlike = move |limit: &&Limit| {
        let namesakes = || second.limits.iter().filter(|other| other.name == limit.name);
        namesakes().next().is_some() && namesakes().all(|other| method(other) != method(limit))
    };
    first.limits.iter().filter(is_unlike).map(|limit| {
        format!("these campaigns measure `{}` in different ways, so a change in it may not come from the drive", limit.name)
    })
}

/// Compares two campaigns' results, in memory that does not grow with them.
pub fn compare(results: [&dyn Finished; 2]) -> Result<Comparison> {
    let rules = results.map(Finished::rule);
    let scope = Scope::of(results.map(Finished::design), rules == [OutcomeRule::Host; 2]);
    if results.iter().any(|results| results.design().steering.is_some()) {
        return compare_rare(results, &scope);
    }
    let (counts, has_one_rule) =
        (Counts::of(results, &scope, have_same_draws(results))?, rules[0] == rules[1]);
    let mut changes = changes(&counts, &scope);
    changes.retain(|change| has_one_rule || change.measure.is_the_same_under_any_rule());
    Ok(Comparison {
        names: results.map(|it| it.design().name.clone()),
        settings: results.map(Finished::settings),
        rules,
        trials: counts.sides.each_ref().map(|side| side.trials),
        is_paired: counts.pairs.is_some(),
        differing: counts.pairs.and_then(|pairs| pairs.differing).filter(|_| has_one_rule),
        event: None,
        changes,
        warnings: warnings(results),
    })
}

fn changes(counts: &Counts, scope: &Scope<'_>) -> Vec<Change> {
    let mut figures = counts.figures();
    // Bonferroni's correction shares a chance of a false alarm out among several tests.
    let z_of =
        |chance: f64, tests: usize| normal_quantile(1.0 - chance / 2.0 / tests.max(1) as f64);
    let heeded = figures.iter().filter(|it| scope.is_more_better(**it).is_some()).count();
    let strict = z_of(FALSE_MARKS, figures.len());
    figures.extend(Verdict::ALL.map(ComparedFigure::Outcome));
    let change = |measure: ComparedFigure| {
        let values = counts.sides.each_ref().map(|side| side.figure(measure, Z_95).0);
        let is_slight =
            !measure.is_share() && (values[1] - values[0]).abs() < LEAST_CHANGE * values[0].abs();
        let tests =
            if measure == ComparedFigure::Harm(Verdict::ReportedFailure) { 1 } else { heeded - 1 };
        let effect = scope.is_more_better(measure).map(|is_more_better| match is_slight {
            true => Effect::Same,
            false => {
                effect_of(counts.interval(measure, z_of(FALSE_VERDICTS, tests)), is_more_better)
            }
        });
        let is_clear = excludes_zero(counts.interval(measure, strict))
            || effect.is_some_and(|it| it != Effect::Same);
        Change {
            measure,
            names: scope.names(measure),
            values,
            interval: counts.interval(measure, Z_95),
            is_clear,
            effect,
        }
    };
    figures.into_iter().map(change).collect()
}

fn compare_rare(results: [&dyn Finished; 2], scope: &Scope<'_>) -> Result<Comparison> {
    if results[0].rule() != results[1].rule() {
        let old = results[usize::from(results[0].rule() == OutcomeRule::Host)].name();
        return Err(Error::new(format!(
            "{old} was judged by the old rule, so its event is another"
        ))
        .help("run its campaign again with this release"));
    }
    let summaries = [results[0].summary()?, results[1].summary()?];
    let estimates: [&Estimate; 2] = match summaries.each_ref().map(|summary| summary.rare.as_ref())
    {
        [Some(first), Some(second)] if first.event == second.event => [first, second],
        _ => {
            let [first, second] = results.map(|results| results.name());
            return Err(Error::new(format!(
                "{first} and {second} were not steered towards the same event"
            ))
            .help("run both with the same --rare, or both without"));
        }
    };
    let figures = estimates.map(|estimate| (estimate.probability(), estimate.interval()));
    let (values, interval) = (figures.map(|(value, _)| value), of_difference(figures));
    Ok(Comparison {
        names: results.map(|it| it.design().name.clone()),
        settings: results.map(Finished::settings),
        rules: results.map(Finished::rule),
        trials: summaries.each_ref().map(|summary| summary.trials),
        is_paired: false,
        differing: None,
        event: Some(estimates[0].event),
        changes: vec![Change {
            measure: ComparedFigure::Rare,
            names: scope.names(ComparedFigure::Rare),
            effect: scope.is_more_better(ComparedFigure::Rare).map(|it| effect_of(interval, it)),
            values,
            interval,
            is_clear: excludes_zero(interval),
        }],
        warnings: warnings(results),
    })
}
