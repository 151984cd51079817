//! Inputs that would take for ever are leapt over, or refused at once.

use crate::play::play;
use crate::support::Desk;

#[test]
fn an_idle_day_is_leapt_over_once_a_fault_has_died_away() {
    for keys in [
        "kind = 'servo-dropout'\nduration = '1 ms'",
        "kind = 'servo-dropout'\nduration = '300 ms'",
        "kind = 'shock'\nstrength = '400 g'",
        "kind = 'vibration'\nstrength = '30 g'\nduration = '1 s'",
        "kind = 'supply-sag'\nvoltage = '3 V'\nduration = '50 ms'",
        "kind = 'spindle-drag'\ntorque = '20 mNm'\nduration = '1 s'",
        "kind = 'timing-jump'",
        "kind = 'dsp-stall'\nduration = '1 s'",
    ] {
        let outcome =
            play(&format!("[[fault]]\n{keys}\n[[step]]\nwait = '24 h'\n[[step]]\nread.block = 9"));
        // Two minutes of samples, since a spindle that has lost its drive coasts for one.
        assert!(outcome.samples < 1_200_000, "{keys}: {} samples", outcome.samples);
        assert_eq!(outcome.faults[0].fired, 1, "{keys}");
    }
}

#[test]
fn a_fault_that_would_strike_all_day_is_refused_with_its_line() {
    let desk = Desk::new();
    let fault = "[[fault]]\nkind = 'shock'\nstrength = '1 g'\nrate = '10000 /s'";
    desk.write("s.toml", format!("{fault}\n[[step]]\nwait = '24 h'"));
    desk.run(&["run", "s.toml"]).refuses(&["s.toml:1", "864 million times", "lower its pace"]);
}
