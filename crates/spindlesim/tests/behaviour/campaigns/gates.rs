//! `--fail-on` and `lost_sectors`, and how lost data is named.

use serde_json::json;

use super::{desk_with, run};

/// Bit 0 of every byte is lost on its way to the platters.
const CORRUPTS: &str =
    "[[fault]]\nkind = 'stuck-at'\nwire = 'data-path[0]'\nlevel = 0\nduration = '30 ms'\n";
const WRITE: &str = "[[step]]\nwrite = { block = 1000, count = 8, fill = 'FF' }\n";
const FAILS: &str = "[[fault]]\nkind = 'flaw'\nblock = 5\n[[step]]\nread.block = 5\n";
const HANGS: &str =
    "[[fault]]\nkind = 'dsp-stall'\n[[step]]\nread.block = 5000\ntimeout = '50 ms'\n";

#[test]
fn a_gate_fails_on_the_outcomes_that_it_names_and_on_no_other() {
    let outcomes = ["silent-corruption", "hang", "reported-failure"];
    for (text, occurs) in [&format!("{CORRUPTS}{WRITE}"), HANGS, FAILS].into_iter().zip(outcomes) {
        let desk = desk_with(text);
        for command in ["run c.toml", "campaign c.toml --trials 2 --out out --force"] {
            run(&desk, command).exits(0);
            for gate in outcomes {
                run(&desk, &format!("{command} --fail-on {gate} --junit j.xml"))
                    .exits((gate == occurs).into());
                assert_eq!(
                    desk.read("j.xml").contains("<failure"),
                    gate == occurs,
                    "{command} {gate}"
                );
            }
            run(&desk, &format!("{command} --fail-on {}", outcomes.join(","))).exits(1);
        }
    }
    run(&desk_with(WRITE), "run c.toml --fail-on masked").refuses(&["silent-corruption"]);
}

#[test]
fn a_failure_beside_corruption_trips_its_own_gate() {
    let desk = desk_with(&format!("{CORRUPTS}{WRITE}{FAILS}"));
    run(&desk, "campaign c.toml --trials 1 --out out --fail-on reported-failure").exits(1);
}

#[test]
fn lost_sectors_can_be_expected_of_a_step_or_of_the_whole() {
    let mended = format!(
        "{CORRUPTS}{WRITE}expect.lost_sectors = 8\n{WRITE}pause = '1 s'\nexpect.lost_sectors = 0"
    );
    run(&desk_with(&mended), "run c.toml").exits(0);
    let desk = desk_with(&format!("expect.lost_sectors = 0\n{CORRUPTS}{WRITE}"));
    let ran = run(&desk, "run c.toml --junit j.xml").exits(1);
    assert!(ran.out.contains("lost sectors: expected 0, got 8"), "{}", ran.out);
    assert!(desk.read("j.xml").contains("blocks 1000 to 1007"));
    run(&desk, "campaign c.toml --trials 1 --out out").exits(1);
}

#[test]
fn run_trial_and_replay_name_the_lost_blocks_the_time_and_the_fault() {
    let idle = "[[fault]]\nkind = 'shock'\nstrength = '1 g'\nwhen.phase = 'spin-down'\n";
    let desk = desk_with(&format!("{idle}{CORRUPTS}{WRITE}"));
    desk.write("t.csv", "op,block,count\nW,1000,8\n");
    let replay = "replay t.csv --scenario c.toml";
    for command in ["run c.toml", "trial c.toml 0", replay] {
        let ran = run(&desk, command).exits(0);
        let said = ran.out + &ran.err;
        let line = said
            .lines()
            .find(|line| line.contains("blocks 1000 to 1007: wrong data on the platters at "));
        assert!(
            line.is_some_and(|line| line.contains(" ms, by fault 2, stuck-at (wire data-path[0]")),
            "{said}"
        );
    }
    let scenario = &run(&desk, "run c.toml --json").json()["scenarios"][0];
    let (loss, step) = (&scenario["losses"][0], &scenario["steps"][0]);
    assert_eq!(
        [&scenario["lost_sectors"], &loss["count"], &loss["faults"]],
        [&json!(8), &json!(8), &json!([2])]
    );
    assert!(loss["at_ns"].as_u64() < step["time_ns"].as_u64());
    assert_eq!(
        run(&desk, &format!("{replay} --json --fail-on silent-corruption")).exits(1).json()["lost_sectors"],
        8
    );
    run(&desk, &format!("{replay} --fail-on hang,reported-failure")).exits(0);
}
