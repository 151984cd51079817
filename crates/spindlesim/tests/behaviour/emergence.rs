//! Codes are consequences: when a fault strikes and how long it lasts decide which code comes.

use spindlesim::{Duration, Status};
use spindlesim_scenario::{Detail, StepOutcome};

use crate::play::{all_codes, codes, play, scenario};

const FULL_STROKE: &str = "[[step]]\nseek = { cylinder = 2629 }\n";
const LOCK_CODES: [(&str, &str); 8] = [
    ("slow-accel", "C1"),
    ("fast-accel", "C9"),
    ("coast", "D1"),
    ("fast-decel", "D9"),
    ("slow-decel", "E1"),
    ("flare", "E9"),
    ("gross-settle", "F1"),
    ("fine-settle", "F9"),
];

fn dropout(firmware: &str, when: &str, duration: &str, times: &str) -> String {
    format!(
        "firmware = '{firmware}'\n[[fault]]\nkind = 'servo-dropout'\n\
         when = {{ step = 1, {when} }}\nduration = '{duration}'\ntimes = {times}\n{FULL_STROKE}"
    )
}

/// Plays `text`, after making sure that it is clean without its faults.
fn faulted(text: &str) -> StepOutcome {
    let calm = scenario(text).into_faultless().run(Detail::Story).unwrap();
    assert!(all_codes(&calm).is_empty() && calm.retries() == 0);
    let mut outcome = play(text);
    assert!(outcome.faults[0].fired > 0);
    outcome.steps.remove(0)
}

/// Each phase of the undisturbed seek, with a trigger that names only its time.
fn phase_starts() -> Vec<(&'static str, String)> {
    let calm = play(FULL_STROKE).steps.remove(0);
    let start = |span: &spindlesim_scenario::Span<_>| span.start - calm.start;
    let phases = calm.tally.phases.iter();
    phases.map(|span| (span.what.name(), format!("after = '{} ns'", start(span).nanos()))).collect()
}

#[test]
fn a_dropout_placed_by_time_alone_gives_the_lock_code_of_the_phase_that_it_meets() {
    let starts = phase_starts();
    assert_eq!(starts.len(), 8);
    for firmware in ["early", "late"] {
        for ((phase, when), (expected_phase, code)) in starts.iter().zip(LOCK_CODES) {
            assert_eq!(*phase, expected_phase);
            let step = faulted(&dropout(firmware, when, "1 ms", "1"));
            assert_eq!((step.status, codes(&step)), (Status::Good, vec![code.to_owned()]));
        }
    }
}

#[test]
fn a_dropout_of_20_us_is_ridden_out_in_every_phase() {
    for (phase, when) in phase_starts() {
        let step = faulted(&dropout("late", &when, "20 us", "1"));
        assert!(step.status == Status::Good && codes(&step).is_empty(), "{phase}");
    }
}

#[test]
fn two_dropouts_cost_two_recalibrates() {
    let step = faulted(&dropout("late", "phase = 'coast'", "1 ms", "2"));
    let recovery: Vec<&str> = step.tally.recovery.iter().map(|retry| retry.name()).collect();
    assert_eq!((step.status, recovery), (Status::Good, vec!["recalibrate"; 2]));
    assert_eq!(codes(&step), ["D1", "D1"]);
    assert!(step.time() > play(FULL_STROKE).steps[0].time() + Duration::from_millis(40));
}

#[test]
fn a_dropout_on_every_attempt_ends_in_hardware_error_with_the_code_in_the_sense_data() {
    for (firmware, derror) in [("early", 21), ("late", 24)] {
        let step = faulted(&dropout(firmware, "phase = 'coast'", "1 ms", "'always'"));
        let sense = step.sense_data.as_ref().unwrap();
        assert_eq!((step.status, step.tally.recovery.len()), (Status::CheckCondition, 4));
        assert_eq!([sense[0], sense[2], sense[12], sense[derror]], [0x70, 0x04, 0x15, 0xD1]);
    }
}

#[test]
fn nth_skips_the_earlier_times_that_a_trigger_is_met() {
    let outcome = play(
        "[[fault]]\nkind = 'servo-dropout'\nwhen = { phase = 'coast', nth = 2 }\n\
         duration = '1 ms'\n\
         [[step]]\nseek = { cylinder = 2000 }\n[[step]]\nseek = { cylinder = 0 }",
    );
    assert_eq!(outcome.steps.iter().map(codes).collect::<Vec<_>>(), [vec![], vec!["D1"]]);
}
