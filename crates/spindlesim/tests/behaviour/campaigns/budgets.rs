//! Limits, their reports, and drift from a baseline.

use serde_json::{Value, json};

use super::{desk_with, run};
use crate::support::Desk;

pub(super) const FULL_SEEK: &str =
    "[[limit]]\nmeasure = 'seek'\ndistance = 'full'\nmean = '30 ms'\n";

pub(super) fn limits(text: &str, status: i32) -> Value {
    run(&desk_with(text), "budget c.toml --json").exits(status).json()["limits"].take()
}

pub(super) fn value(limit: &Value) -> f64 {
    limit["value"].as_f64().unwrap()
}

#[test]
fn a_breach_shows_in_the_status_the_table_the_json_and_junit() {
    let desk = desk_with(&format!("name = 'Tight'\n{FULL_SEEK}max = '2 ms'"));
    let table = run(&desk, "budget c.toml --junit j.xml").exits(1).out;
    let row = |figure| table.lines().find(|line| line.contains(figure)).unwrap();
    assert!(row("mean (ms)").contains("30.000") && row("mean (ms)").ends_with("ok"), "{table}");
    assert!(row("max (ms)").contains(" -") && row("max (ms)").ends_with("BREACH"), "{table}");
    assert!(table.contains("to repeat: spindlesim budget c.toml\n"), "{table}");
    assert!(table.ends_with("1 of 2 limits hold\n"), "{table}");

    let xml = desk.read("j.xml");
    assert!(xml.contains(r#"tests="2""#) && xml.contains(r#"failures="1""#), "{xml}");
    assert!(xml.contains("Tight: a full-stroke seek, max"), "{xml}");
    assert!(xml.contains("against a limit of 2.000 ms"), "{xml}");

    let document = run(&desk, "budget c.toml --json").exits(1).json();
    let [mean, max] = [0, 1].map(|index| &document["limits"][index]);
    assert_eq!([&document["passed"], &mean["passed"], &max["passed"]], [false, true, false]);
    assert!((max["margin"].as_f64().unwrap() - (2.0 - value(max))).abs() < 1e-9);
}

#[test]
fn the_phases_add_up_to_the_seek() {
    let phases = "slow-accel fast-accel coast fast-decel slow-decel flare gross-settle fine-settle";
    let text: String =
        phases.split(' ').map(|phase| format!("{FULL_SEEK}phase = '{phase}'\n")).collect();
    let found = limits(&(text + FULL_SEEK), 0);
    let sum: f64 = (0..8).map(|index| value(&found[index])).sum();
    assert!((sum - value(&found[8])).abs() < 1e-4, "{found}");
}

#[test]
fn rewriting_one_block_takes_a_turn() {
    // At 6,000 rpm that is 10 ms, and 512 bytes in each are 0.0512 MB/s.
    let found = limits(
        r#"set = { "spindle.speed" = "6000 rpm" }
        step = [{ workload = { commands = 400, reads = "0 %", count = 1, blocks = [50, 50] } }]
        limit = [
            { measure = "latency", p50 = "11 ms" },
            { measure = "throughput", min = "1 MB/s" },
        ]"#,
        1,
    );
    assert!((value(&found[0]) - 10.0).abs() < 0.02, "{found}");
    assert!((value(&found[1]) - 0.0512).abs() < 0.0003, "{found}");
    assert_eq!([&found[0]["passed"], &found[1]["passed"]], [true, false]);
}

#[test]
fn a_head_switch_takes_what_the_model_says() {
    let text = "set = { 'settle.head_switch' = '3 ms' }\n\
                [[limit]]\nmeasure = 'head-switch'\nmean = '2 ms'";
    assert!((value(&limits(text, 1)[0]) - 3.0).abs() < 0.1);
}

#[test]
fn faults_count_unless_a_limit_leaves_them_out() {
    let found = limits(
        r#"fault = [{ kind = "servo-dropout", when.phase = "coast", duration = "1 ms", times = 2 }]
        step = [{ workload = { commands = 50 } }]
        limit = [
            { measure = "retries", mean = 1, max = 1 },
            { measure = "retries", faults = false, max = 0 },
            { measure = "recovery-time", max = "2 ms" },
        ]"#,
        1,
    );
    assert_eq!([0, 1, 2].map(|index| value(&found[index])), [0.04, 2.0, 0.0]);
    assert_eq!([0, 1, 2, 3].map(|index| &found[index]["passed"]), [true, false, true, false]);
}

#[test]
fn a_figure_that_means_nothing_does_not_hold() {
    let latency = "limit = [{ measure = 'latency', max = '1 h' }]";
    let idle = "fault = [{ kind = 'shock', strength = '9 g', when = { phase = 'spin-down' } }]";
    for (text, why) in [
        (format!("{idle}\n{FULL_SEEK}"), "no fault fired"),
        (format!("{idle}\nstep = [{{ read.block = 5 }}]\n{latency}"), "no fault fired"),
        (format!("step = [{{ cdb = '1F 00 00 00 00 00' }}]\n{latency}"), "a command failed"),
        (format!("step = [{{ read.block = 5, expect.retries = 1 }}]\n{latency}"), "expected 1"),
    ] {
        let found = limits(&text, 1);
        assert!(found[0]["failures"][0].as_str().unwrap().contains(why), "{found}");
    }
}

#[test]
fn a_linked_command_is_measured_like_any_other_that_succeeds() {
    let found = limits(
        "step = [{ cdb = '00 00 00 00 00 01' }, { cdb = '00 00 00 00 00 00' }]
        limit = [{ measure = 'latency', max = '10 ms' }]",
        0,
    );
    assert_eq!(found[0]["failures"], json!([]));
}

#[test]
fn a_bad_limit_is_refused_on_its_line() {
    for (keys, words) in [
        ("measure = 'sek'", "did you mean `seek`?"),
        ("measure = 'seek', mean = '1 ms'", "`distance` is missing"),
        ("measure = 'seek', distance = 0, mean = '1 ms'", "out of range"),
        ("measure = 'seek', distance = 1", "limits nothing"),
        ("measure = 'seek', distance = 1, mean = 5", "needs a unit"),
        ("measure = 'seek', distance = 1, min = '1 ms'", "has no `min`"),
        ("measure = 'spin-up', distance = 1, max = '9 s'", "takes no `distance`"),
        ("measure = 'latency', mean = '1 ms'", "no commands to measure"),
    ] {
        let desk = desk_with(&format!("\nlimit = [{{ {keys} }}]"));
        run(&desk, "budget c.toml").refuses(&["c.toml:2:", words]);
    }
    run(&desk_with(&FULL_SEEK.repeat(2)), "budget c.toml").refuses(&["c.toml:5:", "already"]);
}

fn desk_with_baseline() -> Desk {
    let desk = desk_with(FULL_SEEK);
    run(&desk, "budget c.toml --baseline b.json").refuses(&["--update"]);
    run(&desk, "budget c.toml --baseline b.json --update").exits(0);
    desk
}

#[test]
fn drift_inside_the_limit_fails_and_names_the_phase_that_grew() {
    let desk = desk_with_baseline();
    let check = |options: &str| run(&desk, &format!("budget c.toml --baseline b.json {options}"));
    check("--tolerance 0%").exits(0);
    for (change, phase) in
        [("settle.read_dwell=900us", "fine-settle"), ("seek.coast_speed=150tracks/ms", "coast")]
    {
        let table = check(&format!("--set {change}")).exits(1).out;
        assert!(table.contains("DRIFT +") && !table.contains("BREACH"), "{table}");
        assert!(table.contains(&format!(": {phase} grew by")), "{table}");
        check(&format!("--set {change} --tolerance 50%")).exits(0);
    }
}

#[test]
fn update_takes_the_new_figures_and_keeps_those_of_other_budgets() {
    let desk = desk_with_baseline();
    desk.write("other.toml", FULL_SEEK);
    run(&desk, "budget other.toml --baseline b.json").refuses(&["no figure of these budgets"]);
    run(&desk, "budget other.toml --baseline b.json --update").exits(0);
    let slower = "budget c.toml --baseline b.json --set settle.read_dwell=900us";
    run(&desk, &format!("{slower} --update")).exits(0);
    run(&desk, slower).exits(0);

    let both = run(&desk, "budget c.toml other.toml --baseline b.json --json").exits(0).json();
    let drift = |index: usize| &both["limits"][index]["drift"];
    assert!(drift(0)["change"].as_f64().unwrap() < -0.01, "{both}");
    assert_eq!([&drift(0)["flagged"], &drift(1)["flagged"]], [true, false]);
}

#[test]
fn a_damaged_baseline_is_refused_and_left_alone() {
    let desk = desk_with_baseline();
    let text = desk.read("b.json");
    let mut doubled: Value = serde_json::from_str(&text).unwrap();
    doubled["figures"] = json!([doubled["figures"][0], doubled["figures"][0]]);
    for (damaged, words) in [
        (text[..text.len() / 2].to_owned(), "not a baseline"),
        (text.replace("\"format\": 2", "\"format\": 3"), "upgrade"),
        (text.replace("\"ms\"", "\"s\""), "unit"),
        (doubled.to_string(), "stored twice"),
    ] {
        desk.write("b.json", &damaged);
        run(&desk, "budget c.toml --baseline b.json --update").refuses(&["b.json", words]);
        assert_eq!(desk.read("b.json"), damaged);
    }
}

const QUEUED: &str = "[[limit]]\nmeasure = 'latency'\nworkload = { commands = 300, depth = 4 }\n\
                      mean = '1 s'\np99 = '1 s'\n";

#[test]
fn the_parts_of_a_time_sum_to_it_with_queueing() {
    let others = "[[limit]]\nmeasure = 'head-switch'\nmax = '1 s'\n[[limit]]\nmeasure = 'seek'\ndistance = 50\np90 = '1 s'";
    let found =
        run(&desk_with(&format!("{QUEUED}{others}")), "budget c.toml --json").exits(0).json();
    for limit in found["limits"].as_array().unwrap() {
        let sum: f64 =
            limit["parts_ms"].as_object().unwrap().values().map(|ms| ms.as_f64().unwrap()).sum();
        assert!((sum - limit["value"].as_f64().unwrap()).abs() < 1e-6, "{limit}");
    }
    // By Little's law three of four outstanding commands are waiting.
    let mean = &found["limits"][0];
    let waiting = mean["parts_ms"]["queueing"].as_f64().unwrap() / mean["value"].as_f64().unwrap();
    assert!((waiting - 0.75).abs() < 0.01, "{waiting}");
}

#[test]
fn a_percentile_is_explained_by_its_tail() {
    let limit = "[[limit]]\nmeasure = 'latency'\nworkload.commands = 300\np99 = '1 s'\n";
    let desk = desk_with(limit);
    run(&desk, "budget c.toml --baseline b.json --update").exits(0);
    let rare =
        "[[fault]]\nkind = 'servo-dropout'\nduration = '1 ms'\nwhen.phase = 'coast'\ntimes = 20\n";
    desk.write(
        "c.toml",
        format!("{rare}{limit}").replace("times = 20", "times = 4")
            + &[50, 100, 150]
                .map(|nth| rare.replace("times = 20", &format!("when.nth = {nth}")))
                .concat(),
    );
    let found = run(&desk, "budget c.toml --baseline b.json --json").exits(1).json();
    assert_eq!(found["limits"][0]["drift"]["grew"], "retries");
}

#[test]
fn what_another_seed_does_is_blamed_on_no_part() {
    let (desk, mut drifted) = (desk_with(QUEUED), 0);
    run(&desk, "budget c.toml --baseline b.json --update").exits(0);
    for seed in 100..104 {
        let found = run(
            &desk,
            &format!("budget c.toml --baseline b.json --json --tolerance 0% --seed {seed}"),
        )
        .json();
        for drift in found["limits"].as_array().unwrap().iter().map(|limit| &limit["drift"]) {
            assert!(drift["grew"].is_null(), "{drift}");
            drifted += u32::from(drift["within_noise"] == true);
        }
    }
    assert!(drifted > 0);
}

#[test]
fn a_baseline_keeps_each_models_figures_apart() {
    let desk = desk_with("[[limit]]\nmeasure = 'seek'\ndistance = 900\nmean = '30 ms'");
    let check = "budget c.toml --baseline b.json";
    run(&desk, &format!("{check} --update --model hp-97560")).exits(0);
    run(&desk, check).refuses(&["no figure", "hp-c2490a"]);
    run(&desk, &format!("{check} --update")).exits(0);
    for model in ["hp-97560", "hp-c2490a"] {
        let found = run(&desk, &format!("{check} --json --model {model}")).exits(0).json();
        assert!(found["limits"][0]["drift"]["change"].as_f64().unwrap().abs() < 1e-6, "{found}");
    }
}

#[test]
fn drift_from_more_alignments_is_laid_to_alignment() {
    let desk = desk_with(
        "[[fault]]\nkind = 'thermal-step'\nchange = '15 K'\n[[limit]]\nmeasure = 'latency'\n\
         workload = { commands = 400, think = '100 ms' }\nmean = '1 s'",
    );
    run(&desk, "budget c.toml --baseline b.json --update").exits(0);
    let found = run(&desk, "budget c.toml --baseline b.json --json --set alignment.needed=0.3K");
    assert_eq!(found.exits(1).json()["limits"][0]["drift"]["grew"], "alignment");
}

#[test]
fn the_wait_for_ready_is_no_command() {
    let desk = desk_with(
        "start = 'off'\nstep = [{ wait = 'ready' }, { read.block = 1000 }]\n\
         [[limit]]\nmeasure = 'latency'\nmax = '150 ms'",
    );
    run(&desk, "budget c.toml").exits(0);
}
