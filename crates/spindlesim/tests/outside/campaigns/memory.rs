//! Memory does not grow with the number of trials. GNU time measures it.

use std::process::Command;

use serde_json::Value;

use crate::support::{Desk, program};

/// Short seeks, with enough variety to fill the heat map and the histograms.
const CAMPAIGN: &str = r#"
[[fault]]
kind = "shock"
when = { step = 1, after = { uniform = ["0 ms", "12 ms"] } }
strength = { uniform = ["0 g", "30 g"] }
duration = "0.3 ms"

[[step]]
seek = { cylinder = 1 }
"#;

fn peak_kib(trials: u64) -> u64 {
    let desk = Desk::new();
    desk.write("c.toml", CAMPAIGN);
    let output = Command::new("time")
        .args(["--format=%M", "--output=peak", program(), "campaign", "c.toml", "--out=out"])
        .args(["--csv", "--json", "--jobs=2", &format!("--trials={trials}")])
        .current_dir(desk.path(""))
        .output()
        .expect("GNU time should be installed");
    assert!(output.status.success(), "{output:?}");
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(summary["trials"], trials);
    assert!(summary["outcomes"]["recovered"].as_u64().unwrap() > 0, "{summary}");
    desk.read("peak").trim().parse().unwrap()
}

#[test]
fn a_million_trials_need_little_more_than_a_hundred_thousand() {
    let [fewer, more] = [100_000, 1_000_000].map(peak_kib);
    println!("peak memory: {fewer} KiB at 100,000 trials, {more} KiB at a million");
    assert!(2 * more <= 3 * fewer && more * 1024 < 200_000_000, "{fewer} KiB, then {more} KiB");
}

fn peak_of(text: String, arguments: &[&str]) -> u64 {
    let desk = Desk::new();
    desk.write("input", text);
    let mut command = Command::new("time");
    command
        .args(["--format=%M", "--output=peak", program()])
        .args(arguments)
        .args(["input", "--json"]);
    assert!(
        command
            .current_dir(desk.path(""))
            .stdout(std::process::Stdio::null())
            .status()
            .unwrap()
            .success()
    );
    desk.read("peak").trim().parse().unwrap()
}

#[test]
fn long_reads_and_many_steps_fit_in_500_mb() {
    for (steps, count) in [(130, 65_535), (200_000, 1)] {
        let step =
            |at: u32| format!("[[step]]\nread = {{ block = {}, count = {count} }}\n", 7 * at);
        let kib = peak_of((0..steps).map(step).collect(), &["run"]);
        assert!(kib * 1024 < 500_000_000, "{steps} steps: {kib} KiB");
    }
}

#[test]
fn ten_times_a_trace_takes_no_more_memory() {
    let event =
        |at: u32| format!("8,0 0 1 {}.{:02} 1 D R {} + 8 [a]\n", at / 50, at % 50 * 2, 8 * at);
    let [fewer, more] =
        [20_000, 200_000].map(|count| peak_of((0..count).map(event).collect(), &["replay"]));
    assert!(10 * more <= 11 * fewer, "{fewer} KiB, then {more} KiB");
}

#[test]
fn writes_and_strikes_take_little_more_memory_at_ten_times_the_size() {
    let failed_writes = "fault = [{ kind = 'flaw', block = 0, field = 'header', length = '3000 bits' }]
        step = [{ mode.write_retries = 0 }, { workload = { commands = N000, reads = '0 %', blocks = [0, 7] } }]";
    let deep_writes =
        "step = [{ workload = { commands = N, count = 8000, depth = N, reads = '0 %' } }]";
    let strikes =
        "fault = [{ kind = 'shock', strength = '1 g', duration = '50 us', rate = '10000 /s' }]
        step = [{ wait = 'N s' }]";
    for text in [failed_writes, deep_writes, strikes] {
        let [fewer, more] = ["10", "100"].map(|size| peak_of(text.replace('N', size), &["run"]));
        assert!(more <= fewer + 30_000, "{text}: {fewer} KiB, then {more} KiB");
    }
}
