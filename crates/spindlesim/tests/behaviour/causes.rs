//! From a code to its retries and its causes.
use serde_json::Value;

use crate::support::Desk;

fn run(line: &str) -> crate::support::Ran {
    Desk::new().run(&line.split(' ').collect::<Vec<_>>())
}

#[test]
fn each_rung_of_a_ladder_has_a_scenario_that_stands_alone() {
    for (code, length) in [("D1", 4), ("13", 4), ("4D", 4), ("17", 2), ("42/30", 1)] {
        for retries in 1..=length {
            let desk = Desk::new();
            desk.write(
                "s.toml",
                run(&format!("reproduce {code} --retries {retries} --print")).exits(0).out,
            );
            let found = desk.run(&["run", "s.toml", "--json"]).exits(0).json();
            let steps = found["scenarios"][0]["steps"].as_array().unwrap();
            let step =
                steps.iter().rfind(|step| step["codes"].as_array().unwrap().contains(&code.into()));
            assert_eq!(step.unwrap()["retries"], retries, "{code}");
        }
    }
}

#[test]
fn the_cause_lasts_longer_where_that_works() {
    let text = run("reproduce D1 --retries 3 --print --model hp-97560").exits(0).out;
    assert!(!text.contains("times") && text.contains("after 3 retries"), "{text}");
    run("reproduce D1 --retries 5").refuses(&["from 1 to 4", "ask for 1 or 2 or 3 or 4"]);
    run("reproduce 1A --retries 1").refuses(&["no ladder"]);
}

fn kinds(found: &Value) -> Vec<&str> {
    found["causes"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect()
}

#[test]
fn each_cause_comes_with_a_command_that_gives_the_code() {
    let found = run("causes d9 --json").exits(0).json();
    assert!(kinds(&found)[..3].contains(&"servo-dropout"), "{found}");
    let causes = found["causes"].as_array().unwrap();
    let total: f64 = causes.iter().map(|it| it["share"].as_f64().unwrap()).sum();
    assert!((0.97..=1.0001).contains(&total));
    for cause in &causes[..3] {
        let command = cause["command"].as_str().unwrap().strip_prefix("spindlesim ").unwrap();
        let story = run(command).exits(0).out;
        assert!(
            story.contains(" D9 ") && story.contains(cause["kind"].as_str().unwrap()),
            "{story}"
        );
    }
    assert!(run("causes D9").out.contains("not field rates"));
    assert!(run("explain D9").exits(0).out.contains("spindlesim causes D9"));
}

#[test]
fn sense_data_is_looked_up_by_its_code_or_else_its_key() {
    let stuck =
        "70 00 04 00 00 00 00 14 00 00 00 00 44 00 00 00 00 00 00 00 00 00 00 00 84 14 00 00";
    let found = run(&format!("causes --json {stuck}")).exits(0).json();
    assert!(found["codes"][0] == "84" && kinds(&found).contains(&"stiction"), "{found}");
    let unreadable = run("causes --json f00003000012340a00000000110000000000").exits(0).json();
    assert!(kinds(&unreadable).contains(&"flaw"), "{unreadable}");
    assert!(run("causes 0A").exits(0).out.contains("spindlesim reproduce 0A"));
    run("causes ZZ").refuses(&["not a failure code"]);
    run("causes D9 --model hp-97560").refuses(&["--survey"]);
}

#[test]
fn a_printed_scenario_runs_as_it_did_with_the_options() {
    for line in [
        "D2 --retries 2 --model hp-c2247",
        "8B --retries 2 --seed 7",
        "D1 --recovered --set seek.ladder=['recalibrate'] --set unit.mass=2%",
    ] {
        let desk = Desk::new();
        desk.write("s.toml", run(&format!("reproduce {line} --print")).exits(0).out);
        let runs =
            [run(&format!("reproduce {line} --json")), desk.run(&["run", "s.toml", "--json"])];
        let [given, printed] = runs.map(|ran| ran.json()["scenarios"][0]["steps"].take());
        assert!(given.is_array() && given == printed, "{line}");
    }
}

#[test]
fn a_drive_that_withstands_a_codes_scenario_is_not_said_to_lack_a_ladder() {
    run("reproduce D1 --retries 2 --set pll.unlock_time=2ms").refuses(&["does not give the code"]);
}
