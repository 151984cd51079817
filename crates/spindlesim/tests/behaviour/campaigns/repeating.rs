//! One trial can be repeated exactly, and a dose can be searched for.

use serde_json::{Value, json};

use super::{DROPOUTS, column, desk_with, numbers, run};

#[test]
fn a_printed_trial_repeats_to_the_nanosecond_with_the_overrides_of_its_run() {
    let desk = desk_with(DROPOUTS);
    let overrides = "--seed 7 --firmware early --set actuator.mass=11g";
    run(&desk, &format!("campaign c.toml --out out --csv --trials 10 {overrides}")).exits(0);
    std::fs::remove_file(desk.path("c.toml")).unwrap();
    let (times, retries) = (numbers(&desk, "out", "time_ms"), numbers(&desk, "out", "retries"));
    assert!(retries.contains(&0.0) && retries.contains(&1.0));

    for (index, codes) in column(&desk, "out", "codes").into_iter().enumerate() {
        desk.write("t.toml", run(&desk, &format!("trial out {index} --print")).exits(0).out);
        let step = &run(&desk, "run t.toml --json").exits(0).json()["scenarios"][0]["steps"][0];
        assert_eq!(step["time_ns"].as_f64(), Some((times[index] * 1e6).round()));
        assert_eq!(step["retries"].as_f64(), Some(retries[index]));
        assert_eq!(step["codes"][0].as_str().unwrap_or(""), codes.trim_end_matches('h'));
    }
    run(&desk, "trial out 3 --plot t.svg").exits(0);
    assert!(desk.read("t.svg").contains("Dropouts: trial 3"));
    run(&desk, "trial out 10").refuses(&["no trial 10", "from 0 to 9"]);
}

#[test]
fn a_trial_is_the_same_from_the_file_as_from_the_results() {
    let desk = desk_with(DROPOUTS);
    run(&desk, "campaign c.toml --out out").exits(0);
    let printed = |line| run(&desk, line).exits(0).out;
    assert_eq!(printed("trial c.toml 57 --print"), printed("trial out 57 --print"));
}

const ONE_DROPOUT: &str = r#"
step = [{ seek = { cylinder = 2400 } }]

[[fault]]
kind = "servo-dropout"
when = { phase = "coast", after = "30 us" }
duration = "1 ms"
times = 1
"#;

fn threshold(options: &str, status: i32) -> Value {
    run(&desk_with(ONE_DROPOUT), &format!("threshold c.toml --json {options}")).exits(status).json()
}

#[test]
fn the_threshold_of_a_dropout_is_the_lock_detectors() {
    let [two_samples, five_samples] = [200, 500].map(|unlock_us| {
        let options = "--vary fault.1.duration --from 1us --to 900us --set pll.unlock_time";
        let found = threshold(&format!("{options}={unlock_us}us"), 0);
        let [harmless, dose] = ["harmless", "threshold"].map(|key| {
            found[key].as_str().unwrap().strip_suffix(" us").unwrap().parse::<f64>().unwrap()
        });
        assert!(harmless < dose && dose - harmless < 0.01, "{found}");
        assert_eq!(found["codes"], json!(["D1"]));
        dose
    });
    // Samples are 100 us apart, so to spoil two takes from one gap to two, and each further one a
    // gap more.
    assert!((100.0..=200.0).contains(&two_samples), "{two_samples}");
    assert!((five_samples - two_samples - 300.0).abs() < 0.01, "{five_samples}");
}

#[test]
fn a_failure_takes_one_dropout_more_than_the_ladder_has_rungs() {
    let ladder = r#"--set seek.ladder=["recalibrate","recalibrate"]"#;
    let found =
        threshold(&format!("--vary fault.1.times --from 1 --to 50 --until failure {ladder}"), 0);
    assert_eq!([&found["harmless"], &found["threshold"]], ["2", "3"]);
}

#[test]
fn a_search_that_finds_nothing_gives_status_1() {
    let found = threshold("--vary fault.1.duration --from 1us --to 900us --code F9", 1);
    assert_eq!(found["threshold"], Value::Null);
    run(&desk_with(ONE_DROPOUT), "threshold c.toml --vary fault.1.duraton --from 1us --to 1ms")
        .refuses(&["did you mean `fault.1.duration`?"]);
}
