//! Comparing a step's outcome with what was expected of it.

use std::fmt::Display;

use spindlesim_scsi::{Completion, Hex};
use spindlesim_supervisor::{Code, Recovery};

use super::{Expect, Pattern};
use crate::{Commands, Method, StepOutcome};

/// The expectations that have been broken so far, in words.
struct Broken(Vec<String>);

impl Broken {
    fn add(&mut self, what: &str, wanted: impl Display, got: impl Display) {
        self.0.push(format!("{what}: expected {wanted}, got {got}"));
    }

    /// Compares the two as they print, if anything is wanted.
    fn compare<T: Display>(&mut self, what: &str, wanted: Option<T>, got: impl FnOnce() -> T) {
        if let Some([wanted, got]) = wanted.map(|wanted| [wanted.to_string(), got().to_string()])
            && wanted != got
        {
            self.add(what, wanted, got);
        }
    }

    /// Names the first byte that does not fit.
    fn fit(&mut self, what: &str, pattern: &Pattern, bytes: &[u8]) {
        for (at, wanted) in pattern.iter().enumerate() {
            match (wanted, bytes.get(at)) {
                (_, None) => {
                    return self.add(
                        what,
                        format!("at least {} bytes", pattern.len()),
                        bytes.len(),
                    );
                }
                (Some(wanted), Some(got)) if wanted != got => {
                    return self.add(what, format!("{wanted:02X} at byte {at}"), Hex(&[*got]));
                }
                _ => {}
            }
        }
    }
}

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

fn or_none<T: Display>(value: Option<T>) -> String {
    value.map_or_else(|| "none".to_owned(), |value| value.to_string())
}

impl Expect {
    /// Whether it says how a command is to end, and `completion`, whose sense data has `code`, ends so.
    pub(crate) fn foresees(&self, completion: &Completion, code: Option<Code>) -> bool {
        let sense = completion.sense().map(|it| [it.key.0, it.asc, it.ascq]);
        let fits_sense = |wanted: &Vec<u8>| match sense {
            Some(sense) => !wanted.is_empty() && sense.starts_with(wanted),
            None => wanted.is_empty(),
        };
        let mut broken = Broken(Vec::new());
        broken.fit("", &self.sense_data, completion.sense_data.as_deref().unwrap_or_default());
        let names_a_failure = self.status.is_some()
            || self.sense.as_ref().is_some_and(|sense| !sense.is_empty())
            || self.code.flatten().is_some()
            || self.information.is_some()
            || !self.sense_data.is_empty();
        names_a_failure
            && self.status.is_none_or(|status| status == completion.status)
            && self.sense.as_ref().is_none_or(fits_sense)
            && self.code.is_none_or(|wanted| wanted == code)
            && self
                .information
                .is_none_or(|it| completion.sense().and_then(|s| s.information) == Some(it))
            && broken.0.is_empty()
    }

    /// Each expectation that `step` breaks, in words.
    pub(crate) fn check(&self, step: &StepOutcome) -> Vec<String> {
        let mut broken = Broken(Vec::new());
        self.check_ending(step, &mut broken);
        self.check_tally(step, &mut broken);
        let length = self.data_length.map(|length| length as usize);
        broken.compare("data length", length, || step.data_length);
        broken.compare("wrong blocks", Some(self.wrong_blocks), || step.wrong_blocks);
        broken.compare("lost sectors", self.lost_sectors, || step.lost_sectors);
        broken.compare("messages", self.messages.as_deref().map(Hex), || Hex(&step.messages_in));
        let ([least, most], took) = (self.time, step.time());
        if let Some(least) = least.filter(|least| took < *least) {
            broken.add("time", format!("at least {least}"), took);
        }
        if let Some(most) = most.filter(|most| took > *most) {
            broken.add("time", format!("at most {most}"), took);
        }
        self.check_bounds(step, &mut broken);
        broken.fit("sense data", &self.sense_data, step.sense_data.as_deref().unwrap_or_default());
        broken.fit("data", &self.data, &step.data_in);
        broken.0
    }

    fn check_bounds(&self, step: &StepOutcome, broken: &mut Broken) {
        for (measure, bound) in &self.bounds {
            let Method::Commands(_, read) = measure.method else { continue };
            let value = read(&Commands::of(std::slice::from_ref(step))).figure(bound.statistic);
            if !bound.admits(value) {
                let (unit, side) =
                    (measure.unit.symbol, if bound.is_floor() { "least" } else { "most" });
                let what = format!("{}, {}", measure.name, bound.statistic);
                broken.add(
                    &what,
                    format!("at {side} {:.3} {unit}", bound.limit),
                    format!("{value:.3} {unit}"),
                );
            }
        }
    }

    fn check_ending(&self, step: &StepOutcome, broken: &mut Broken) {
        broken.compare("status", self.status.map(|status| status.name()), || step.status.name());
        if let Some(wanted) = &self.sense {
            let words = |bytes: &[u8]| Hex(bytes).joined("/");
            let got = step.sense().map(|sense| [sense.key.0, sense.asc, sense.ascq]);
            let got = got.map(|bytes| words(&bytes[..wanted.len().max(2)]));
            let wanted = (!wanted.is_empty()).then(|| words(wanted));
            broken.compare("sense", Some(or_none(wanted)), || or_none(got));
        }
        let (code, information) = (step.reported_code, step.sense().and_then(|s| s.information));
        broken.compare("code in the sense data", self.code.map(or_none), || or_none(code));
        let wanted = self.information.map(|value| value.to_string());
        broken.compare("information", wanted, || or_none(information));
    }

    fn check_tally(&self, step: &StepOutcome, broken: &mut Broken) {
        let tally = &step.tally;
        let names = |recovery: &[Recovery]| list(recovery.iter().map(|recovery| recovery.name()));
        let phases = self.phases.as_ref().map(|all| list(all.iter().map(|phase| phase.name())));
        broken.compare("codes", self.codes.as_ref().map(list), || list(&tally.codes));
        broken.compare("retries", self.retries, || tally.retries() as u32);
        broken.compare("recovery", self.recovery.as_deref().map(names), || names(&tally.recovery));
        broken.compare("phases", phases, || list(tally.phases.iter().map(|span| span.what.name())));
    }
}
