//! Each trial is classed by what really happened.

use serde_json::{Value, json};

use super::{desk_with, run, summary_of};

/// Four long seeks with a dropout, which has the further `keys`.
fn seeks_with(top: &str, keys: &str) -> Value {
    summary_of(&format!(
        "trials = 4\n{top}\n[[step]]\nseek = {{ cylinder = 2400 }}\n\
         [[fault]]\nkind = 'servo-dropout'\n{keys}"
    ))
}

const IN_COAST: &str = "when = { phase = 'coast' }\nduration = '1 ms'";

#[test]
fn a_fault_whose_moment_never_comes_never_fired() {
    let summary = seeks_with("", "when = { phase = 'spin-down' }");
    assert_eq!(summary["outcomes"]["never-fired"], 4);
    assert_eq!(summary["added_latency"]["count"], 0);
}

#[test]
fn a_dropout_that_the_flywheel_rides_out_is_masked() {
    let summary = seeks_with("", "when = { phase = 'coast' }\nduration = '50 us'");
    assert_eq!((&summary["outcomes"]["masked"], &summary["codes"]), (&json!(4), &json!({})));
}

#[test]
fn a_longer_one_is_recovered_and_its_cost_and_cause_are_kept() {
    let summary = seeks_with("", &format!("{IN_COAST}\ntimes = 2"));
    assert_eq!(summary["outcomes"]["recovered"], 4);
    assert_eq!(summary["codes"], json!({ "D1": 4 }));
    let details = &summary["code_details"]["D1"];
    assert_eq!(details["retries"], json!({ "2": 4 }));
    assert_eq!(details["causes"][0]["faults"], "servo-dropout");
    assert!(details["added_latency"]["min_ms"].as_f64().unwrap() > 2.0, "{details}");
    // With every trial a success, Wilson's lower bound is n / (n + 1.96²).
    assert!((details["interval"][0].as_f64().unwrap() - 0.5101).abs() < 1e-4, "{details}");
}

#[test]
fn one_that_keeps_coming_is_a_reported_failure() {
    let summary = seeks_with("", &format!("{IN_COAST}\ntimes = 'always'"));
    assert_eq!(summary["outcomes"]["reported-failure"], 4);
    assert_eq!(summary["sense"], json!({ "04/15": 4 }));
}

#[test]
fn a_command_that_outlasts_the_timeout_is_a_hang() {
    assert_eq!(seeks_with("timeout = '1 ms'", IN_COAST)["outcomes"]["hang"], 4);
}

#[test]
fn a_broken_expectation_gives_status_1_and_the_trial_to_repeat() {
    let desk = desk_with(
        r#"trials = 3
        step = [{ seek = { cylinder = 2400 }, expect = { retries = 0 } }]
        [[fault]]
        kind = "servo-dropout"
        when = { phase = "coast" }
        duration = { sweep = ["50 us", "1 ms"] }"#,
    );
    let ran = run(&desk, "campaign c.toml --out out --json").exits(1);
    assert_eq!(ran.json()["broken_expectations"], 1);
    assert!(ran.err.contains("spindlesim trial out 1"), "{}", ran.err);
    run(&desk, "trial out 1").exits(1);
    run(&desk, "trial out 2").exits(0);
}

#[test]
fn up_to_100_g_a_shock_corrupts_silently_only_without_the_interlock() {
    let text = include_str!("../../../../../scenarios/campaigns/shock-during-writes.toml");
    let desk = desk_with(&text.replace("1000 g", "100 g"));
    let campaign = "campaign c.toml --trials 1080 --fail-on silent-corruption --json --out";
    let guarded = run(&desk, &format!("{campaign} on")).exits(0).json();
    assert_eq!(guarded["outcomes"]["silent-corruption"], 0);
    assert!(guarded["codes"]["43"].as_u64().unwrap() > 100, "{guarded}");

    let unguarded = format!("{campaign} off --set settle.write_interlock=false");
    let unguarded = run(&desk, &unguarded).exits(1).json();
    assert!(unguarded["outcomes"]["silent-corruption"].as_u64().unwrap() > 50, "{unguarded}");
    let first = &unguarded["first_trials"]["silent-corruption"];
    let trial = &run(&desk, &format!("trial off {first} --json")).json()["scenarios"][0];
    assert_eq!(trial["steps"][0]["status"], "good");
    assert!(trial["silently_lost_sectors"].as_u64().unwrap() > 0, "{trial}");
}
