//! A run's verdict agrees with its host's own log of commands.

use rayon::prelude::*;
use spindlesim_scenario::{Detail, Done, Verdict};
use spindlesim_scsi::Status;

use super::plan::Plan;
use super::{parse, seeds};

/// Whether a command has failed in a way that is never the host's own doing.
fn has_failed(done: &Done) -> bool {
    const MEDIUM_OR_HARDWARE_ERROR: [u8; 2] = [0x03, 0x04];
    let sense_key = done.completion.sense_data.as_ref().and_then(|sense| sense.get(2));
    done.completion.status == Status::TimedOut
        || sense_key.is_some_and(|key| MEDIUM_OR_HARDWARE_ERROR.contains(&(key & 0x0F)))
}

#[test]
fn a_run_with_a_failed_command_is_never_called_harmless() {
    let meets_failure = |seed: &u64| {
        let (text, mut failures) = (Plan::draw(*seed, true).to_toml(), 0);
        let watcher = &mut |done: &Done| failures += u32::from(has_failed(done));
        let outcome = parse(&text).run_watching(Detail::Counts, watcher).unwrap();
        let verdict = outcome.judge().verdict;
        assert!(failures == 0 || verdict >= Verdict::ReportedFailure, "{verdict:?}\n{text}");
        failures > 0
    };
    assert!(seeds(0..600).into_par_iter().filter(meets_failure).count() > 30);
}
