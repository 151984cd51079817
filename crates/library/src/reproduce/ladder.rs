//! Climbing a code's ladder of retries, by making its cause last longer or come again.
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use spindlesim_campaign::Responses;
use spindlesim_document::text::plural;
use spindlesim_drive::Course;
use spindlesim_input::{Node, Result, Source, quoted};
use spindlesim_scenario::{Detail, ModelCache, Outcome, Scenario, StepOutcome};
use spindlesim_supervisor::Code;

use super::edit::{Edit, edited, kind_of, setting, tables, three_figures};

/// The durations that are tried, in seconds, and the factor between those of the first scan.
const DURATIONS_S: [f64; 2] = [1e-6, 300.0];
const STRIDE: f64 = 4.0;
/// An edge is found to within this factor, unless a number of retries may be hidden in the gap.
const CLOSENESS: f64 = 1.05;

/// How the drive coped with one dose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Coping {
    Unseen,
    Recovered(usize),
    Failed,
}

/// A value that some faults of a scenario share, to be turned up.
struct Knob {
    root: Node,
    faults: Vec<Node>,
    /// `duration`, in seconds, or `times`.
    key: &'static str,
    /// Whether it counts the strikes after a first one.
    is_echo: bool,
}

/// A scenario in which the drive recovers after a certain number of retries.
struct Rung {
    knob: usize,
    /// The mildest dose that takes so many.
    onset: f64,
    /// One well clear of the edges.
    dose: f64,
}

/// For one code, a scenario for each number of retries that has one.
pub(crate) struct Ladder<'a> {
    code: Code,
    model_cache: &'a ModelCache,
    knobs: Vec<Knob>,
    rungs: BTreeMap<usize, Rung>,
    /// The retries after which the drive gives up; 0 if it has none.
    pub length: usize,
    /// Whether the code's lasting scenario fails to give the code on this drive.
    is_withstood: bool,
}

pub(crate) fn latches(step: &StepOutcome, code: Code) -> bool {
    step.tally.codes.iter().any(|latched| latched.catalogued() == code)
}

pub(crate) fn last_latching(outcome: &Outcome, code: Code) -> Option<&StepOutcome> {
    outcome.steps.iter().rfind(|step| latches(step, code))
}

impl Knob {
    /// Those of a scenario: first how long its faults last, and then how often the last one strikes.
    fn all_of(source: &Arc<Source>) -> Result<[Option<Self>; 2]> {
        let root = Node::parse(source)?;
        let faults = tables(&root, "fault");
        let is_instant = |fault: &Node| {
            let course = kind_of(fault).map(|kind| kind.course);
            matches!(course, Some(Course::Pulse(_) | Course::Instant))
        };
        let steady = faults.iter().filter(|it| !is_instant(it) && it.get("times").is_none());
        let (timed, lasting): (Vec<_>, Vec<_>) =
            steady.cloned().partition(|fault| fault.get("duration").is_some());
        let knob = |key, faults: Vec<Node>| {
            (!faults.is_empty()).then(|| Self { root: root.clone(), faults, key, is_echo: false })
        };
        Ok([
            knob("duration", if timed.is_empty() { lasting } else { timed }),
            knob("times", faults.last().into_iter().cloned().collect()),
        ])
    }

    /// The scenario of `outcome`, with its last fault striking again after each failed attempt.
    fn echo_of(source: &Arc<Source>, outcome: &Outcome, code: Code) -> Result<Option<Self>> {
        let root = Node::parse(source)?;
        let step = outcome.steps.iter().rposition(|step| latches(step, code));
        let Some((step, fault)) = step.zip(tables(&root, "fault").last()) else { return Ok(None) };
        let kept =
            fault.entries()?.iter().filter(|(key, _)| !["when", "times"].contains(&&*key.name));
        let keys: String =
            kept.map(|(key, node)| format!("{} = {}\n", key.name, node.to_toml())).collect();
        let when = format!("when = {{ step = {}, phase = \"seek-failed\" }}", step + 1);
        let text = format!("{}\n[[fault]]\n{keys}{when}\n", source.text);
        let [_, again] = Self::all_of(&Source::new(source.name.clone(), text))?;
        Ok(again.map(|knob| Self { is_echo: true, ..knob }))
    }

    fn label(&self, dose: f64) -> String {
        let (factor, unit) = match dose {
            _ if self.key == "times" => return dose.to_string(),
            ..1e-3 => (1e6, "us"),
            ..1.0 => (1e3, "ms"),
            _ => (1.0, "s"),
        };
        format!("{} {unit}", three_figures(dose * factor))
    }

    fn edits(&self, dose: f64) -> Vec<Edit> {
        let value = if self.key == "times" { self.label(dose) } else { quoted(&self.label(dose)) };
        self.faults.iter().map(|fault| setting(fault, self.key, &value)).collect()
    }

    fn source(&self, edits: Vec<Edit>) -> Arc<Source> {
        Source::new(self.root.source.name.clone(), edited(&self.root, edits))
    }
}

impl<'a> Ladder<'a> {
    /// Searches from the scenarios in which the drive recovers from `code` and does not.
    pub(crate) fn of(
        code: Code,
        sources: &[Option<Arc<Source>>; 2],
        model_cache: &'a ModelCache,
    ) -> Result<Self> {
        let mut ladder = Self {
            code,
            model_cache,
            knobs: Vec::new(),
            rungs: BTreeMap::new(),
            length: 0,
            is_withstood: false,
        };
        let [Some(recovered), Some(lasting)] = sources else { return Ok(ladder) };
        let exhausted = ladder.run(lasting)?;
        let latching = last_latching(&exhausted, code);
        ladder.is_withstood = latching.is_none();
        ladder.length = latching.map_or(0, |step| step.tally.retries());
        let ([longer, again], [cut_short, fewer]) =
            (Knob::all_of(recovered)?, Knob::all_of(lasting)?);
        let echo = Knob::echo_of(recovered, &ladder.run(recovered)?, code)?;
        for knob in [longer, cut_short, again, fewer, echo].into_iter().flatten() {
            if ladder.gaps().next().is_some() {
                let responses = ladder.scan(&knob)?;
                ladder.adopt(knob, &responses)?;
            }
        }
        Ok(ladder)
    }

    fn run(&self, source: &Arc<Source>) -> Result<Outcome> {
        Scenario::parse(source, Path::new(""), self.model_cache)?.run(Detail::Counts)
    }

    fn response(&self, knob: &Knob, dose: f64) -> Result<Coping> {
        let outcome = self.run(&knob.source(knob.edits(dose)))?;
        Ok(match last_latching(&outcome, self.code) {
            None => Coping::Unseen,
            Some(step) if step.succeeded() => Coping::Recovered(step.tally.retries()),
            Some(_) => Coping::Failed,
        })
    }

    /// Responses in the order of their doses, up to a failure, and close together at each change.
    fn scan(&self, knob: &Knob) -> Result<Vec<(f64, Coping)>> {
        let is_count = knob.key == "times";
        let [least, most] = if is_count { [1.0, 2.0 * self.length as f64] } else { DURATIONS_S };
        let next =
            |dose: &f64| Some(if is_count { dose + 1.0 } else { three_figures(dose * STRIDE) });
        let doses = std::iter::successors(Some(least), next).take_while(|dose| *dose <= most);
        let respond = |&dose: &f64| self.response(knob, dose);
        let scanned = Responses::scan(doses, 1, respond, |it| *it == Coping::Failed)?;
        let tried = scanned.bisect(respond, |mild, harsh| {
            let skips = matches!([mild.1, harsh.1], [Coping::Recovered(a), Coping::Recovered(b)] if b > a + 1);
            let dose = three_figures((mild.0 * harsh.0).sqrt());
            let is_close = !skips && harsh.0 <= CLOSENESS * mild.0 || [mild.0, harsh.0].contains(&dose);
            (!is_count && mild.1 != harsh.1 && !is_close).then_some(dose)
        });
        Ok(tried?.0)
    }

    /// Takes from `knob` the rungs that are still missing.
    fn adopt(&mut self, knob: Knob, responses: &[(f64, Coping)]) -> Result<()> {
        for stretch in responses.chunk_by(|a, b| a.1 == b.1) {
            let (onset, response @ Coping::Recovered(retries @ 1..)) = stretch[0] else {
                continue;
            };
            if self.gaps().any(|gap| gap == retries) {
                let middle = three_figures((onset * stretch[stretch.len() - 1].0).sqrt());
                let is_sound = knob.key == "duration" && self.response(&knob, middle)? == response;
                let dose = if is_sound { middle } else { onset };
                self.rungs.insert(retries, Rung { knob: self.knobs.len(), onset, dose });
            }
        }
        self.knobs.push(knob);
        Ok(())
    }

    /// The numbers of retries, up to its length, that no scenario was found for.
    fn gaps(&self) -> impl Iterator<Item = usize> {
        (1..=self.length).filter(|retries| !self.rungs.contains_key(retries))
    }

    /// The numbers of retries that it has a scenario for.
    pub(crate) fn counts(&self) -> impl Iterator<Item = usize> {
        self.rungs.keys().copied()
    }

    /// The scenario in which the drive recovers after so many `retries`, which expects that.
    pub(crate) fn scenario(&self, retries: usize) -> Result<Option<Arc<Source>>> {
        let Some(rung) = self.rungs.get(&retries) else { return Ok(None) };
        let (knob, code) = (&self.knobs[rung.knob], self.code);
        let mut edits = knob.edits(rung.dose);
        let outcome = self.run(&knob.source(edits.clone()))?;
        for (node, step) in tables(&knob.root, "step").iter().zip(&outcome.steps) {
            let codes: Vec<_> = step.tally.codes.iter().map(|it| quoted(&it.to_string())).collect();
            let expect = format!(
                "{{ status = {}, codes = [{}], retries = {} }}",
                quoted(step.status.name()),
                codes.join(", "),
                step.tally.retries()
            );
            edits.extend(node.get("expect").map(|_| setting(node, "expect", &expect)));
        }
        let name = knob.root.get("name").map_or(code.to_string(), Node::label);
        let cause = name.rsplit_once(", and ").map_or(name.as_str(), |(cause, _)| cause);
        let name = format!(
            "{cause}, and the drive recovers after {}",
            plural(retries, "retry", "retries")
        );
        edits.extend(knob.root.get("name").map(|old| (old.span.clone(), quoted(&name))));
        Ok(Some(knob.source(edits)))
    }

    /// The dose at which each further retry begins, and why any count has none.
    pub(crate) fn describe(&self) -> String {
        let rungs: Vec<(&usize, &Rung)> = self.rungs.iter().collect();
        let part = |run: &[(&usize, &Rung)]| {
            let knob = &self.knobs[run[0].1.knob];
            let doses = run
                .iter()
                .map(|(retries, rung)| format!("{retries} from {}", knob.label(rung.onset)));
            let kind = knob.faults[0].get("kind").map(Node::label).unwrap_or_default();
            let what = match (knob.key, knob.is_echo) {
                ("times", true) => "further strikes",
                ("times", false) => "strikes",
                (key, _) => key,
            };
            format!("{kind} {what}: {}", doses.collect::<Vec<_>>().join(", "))
        };
        let parts = rungs.chunk_by(|a, b| a.1.knob == b.1.knob).map(part);
        parts.chain(self.why_not()).collect::<Vec<_>>().join("; ")
    }

    /// Why some numbers of retries have no scenario, if any has none.
    pub(crate) fn why_not(&self) -> Option<String> {
        if self.is_withstood {
            return Some(
                "on this drive, the code's own scenario does not give the code".to_owned(),
            );
        }
        if self.length == 0 {
            return Some("no ladder: it is a notice, or no retry can mend it".to_owned());
        }
        let gaps: Vec<String> = self.gaps().map(|retries| retries.to_string()).collect();
        let why = match (self.counts().next(), self.gaps().last()?) {
            (Some(fewest), gap) if gap < fewest => {
                format!("the mildest cause that gives the code already takes {fewest}")
            }
            _ => "at every duration and number of strikes it takes another count, or fails"
                .to_owned(),
        };
        Some(format!("not {}: {why}", gaps.join(" or ")))
    }
}
