//! Why a measure of a run cannot be trusted.

use spindlesim_scenario::{Judgement, Method, Outcome, Subject};

use super::Procedure;

const MISREAD: &str = "wrong data came back as good";

impl Procedure {
    /// Why its measure of `outcome` could not be trusted.
    pub fn trouble_in(&self, outcome: &Outcome) -> Option<String> {
        // A command that gives up still shows how long and how often the drive tried.
        let needs_success = matches!(
            self.kind.method,
            Method::Rig(_) | Method::Commands(Subject::EachCommand | Subject::WholeRun, _)
        );
        let Some(drive) = self.place.map(|place| &outcome.drives[place]) else {
            return trouble_in(outcome, !needs_success);
        };
        let Judgement { failed, hung, .. } = drive.judge();
        // A command that is only overdue has ended well, and its latency is true. That of one which the host
        // has given up on is not, even if a mirror has then served it.
        let is_overdue = outcome.steps.iter().any(|it| it.was_overdue)
            && outcome.steps.iter().all(|it| it.succeeded() && it.remedies.is_empty());
        let failure = ((failed || hung && !is_overdue) && needs_success)
            .then(|| format!("a command of drive {} failed", drive.id));
        let is_misread = !drive.findings.wrong_blocks.is_empty();
        // A wait is for all the drives, so it does not say which has failed to start.
        let has_only_failed = failed && drive.commands.setbacks.failed == drive.commands.count();
        let is_dead =
            drive.failed_start.is_some() || has_only_failed && has_waited_in_vain(outcome);
        failure
            .or(is_dead.then(|| format!("drive {} did not become ready", drive.id)))
            .or_else(|| broken_expectation(outcome))
            .or(is_misread.then(|| MISREAD.to_owned()))
            .or(nothing_measured(drive.commands.count()))
    }
}

/// A figure of nothing is zero, which would hold against any limit.
pub(super) fn nothing_measured(count: u64) -> Option<String> {
    (count == 0).then(|| "there was nothing to measure".to_owned())
}

/// Why a measure of the whole bus could not be trusted. Some measures hold though commands `may_fail`.
pub(super) fn trouble_in(outcome: &Outcome, may_fail: bool) -> Option<String> {
    let failure = outcome.steps.iter().find(|step| !step.succeeded());
    let failure = failure.filter(|_| !may_fail).map(|step| {
        step.sense().map_or_else(
            || format!("a command ended in {}", step.status.name()),
            |sense| format!("a command failed: {sense}"),
        )
    });
    let lost = outcome.has_lost_write() && !may_fail;
    let failure = failure.or(lost.then(|| "a cached write failed".to_owned()));
    // A drive that is not ready answers at once and retries nothing. It does no harm if no command needs it.
    let has_failed =
        outcome.steps.iter().any(|step| step.sends_commands && !step.unexcused.is_empty());
    let is_dead = (outcome.failed_start.is_some() || has_waited_in_vain(outcome))
        && (has_failed || outcome.drives.len() < 2);
    let failure = failure.or(is_dead.then(|| "a drive did not become ready".to_owned()));
    let is_misread = outcome.steps.iter().any(|step| step.wrong_blocks > 0);
    failure.or_else(|| broken_expectation(outcome)).or(is_misread.then(|| MISREAD.to_owned()))
}

/// Whether a step has waited for a drive to become ready, and has met a failure that it did not expect.
fn has_waited_in_vain(outcome: &Outcome) -> bool {
    outcome.steps.iter().any(|step| !step.sends_commands && !step.unexcused.is_empty())
}

fn broken_expectation(outcome: &Outcome) -> Option<String> {
    outcome.steps.iter().flat_map(|step| &step.failures).chain(&outcome.failures).next().cloned()
}
