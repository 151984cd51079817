//! Results, limits, traces and plots for each drive and for the whole.

use serde_json::{Value, json};

use crate::support::{Desk, Ran, in_repository};

const SHELF: &str = "
[[drive]]
id = 2
[[drive]]
id = 5
firmware = 'early'
set.'queue.depth' = 4

[[fault]]
kind = 'servo-dropout'
drive = 5
duration = '1 ms'
when.phase = 'coast'

[[step]]
workload.commands = 12
background = true
[[step]]
workload.commands = 7
target = 5
";
const LIMITS: &str = "
[[limit]]
measure = 'retries'
drive = 2
max = 0
[[limit]]
measure = 'retries'
drive = 5
max = 0
[[limit]]
measure = 'latency'
drive = 5
workload.commands = 30
mean = '40 ms'
[[limit]]
measure = 'seek'
distance = 100
faults = false
max = '9 ms'
";

fn run(desk: &Desk, command: &str) -> Ran {
    desk.run(&Vec::from_iter(command.split(' ')))
}

fn each<'a>(list: &'a Value, pointer: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|it| it.pointer(pointer).unwrap()).collect()
}

#[test]
fn a_run_tells_of_each_drive_with_its_own_firmwares_codes() {
    let desk = Desk::new();
    desk.write("s.toml", SHELF);
    let result = run(&desk, "run s.toml --json").exits(0).json()["scenarios"][0].take();
    let drives = &result["drives"];
    assert_eq!(json!(each(drives, "/commands/count")), json!([12, 7]));
    assert_eq!(json!(each(drives, "/codes")), json!([[], ["D1"]]));
    assert_eq!(json!(each(drives, "/outcome")), json!(["never-fired", "recovered"]));
    for (step, drive) in [0, 1].map(|at| (&result["steps"][at], &drives[at])) {
        let (mut held, mut last_end) = (0, 0);
        for span in step["bus"].as_array().unwrap() {
            let [start, end] = ["start_ns", "end_ns"].map(|key| span[key].as_u64().unwrap());
            held += end - if span["phase"] == "arbitration" { start } else { last_end };
            last_end = end;
            assert_eq!(span["drive"], drive["id"]);
        }
        assert_eq!(drive["bus_ns"], held);
    }
    assert!(run(&desk, "run s.toml").out.contains("drive 5: servo-dropout"));
}

#[test]
fn limits_are_judged_for_one_drive_or_for_the_worst() {
    let desk = Desk::new();
    desk.write("b.toml", format!("{SHELF}{LIMITS}"));
    let limits = run(&desk, "budget b.toml --json").exits(1).json()["limits"].take();
    assert_eq!(json!(each(&limits, "/passed")), json!([true, false, true, true]), "{limits:#}");
    assert_eq!(limits[1]["name"], "retries on drive 5");
    desk.write(
        "slow.toml",
        format!("{SHELF}{LIMITS}")
            .replace("set.'queue.depth' = 4", "set.'settle.read_dwell' = '5 ms'"),
    );
    let slow = run(&desk, "budget slow.toml --json").exits(1).json();
    assert_eq!(slow["limits"][3]["passed"], false, "{slow:#}");
}

#[test]
fn a_campaigns_drives_add_up_to_the_whole_and_are_stored_compared_and_repeated() {
    let desk = Desk::new();
    let share = "[[limit]]\nmeasure = 'share'\nof = 'recovered'\ndrive = 2\nmax = '0 %'";
    let campaign =
        SHELF.replace("set.'queue.depth' = 4", "set.'queue.depth' = { choice = [4, 8] }");
    desk.write("c.toml", format!("trials = 30\n{campaign}{share}"));
    let summary = run(&desk, "campaign c.toml --out a --json").exits(0).json();
    assert_eq!(json!(each(&summary["drives"], "/commands/count")), json!([360, 210]));
    assert_eq!(summary["commands"]["count"], 570);
    assert_eq!(summary["drives"][1]["codes"], summary["codes"]);
    assert_eq!(summary["code_details"]["D1"]["meanings"].as_object().unwrap().len(), 1);
    assert_eq!(
        summary["settings"],
        json!({ "model": "2 × hp-c2490a", "firmware": "mixed", "set": { "drive 5: queue.depth": "varied" } })
    );
    assert_eq!(run(&desk, "merge a --out again --json").exits(0).json(), summary);
    assert!(desk.read("a/report.html").contains("Each drive"));

    let slower = "--set settle.read_dwell=3ms --firmware late";
    run(&desk, &format!("campaign c.toml --out b --csv {slower}")).exits(0);
    let compared = run(&desk, "compare a b --json").json();
    assert_eq!(
        [&compared["verdict"], &compared["figures"]["drive_2_latency_ms"]["differs"]],
        [&json!("worse"), &json!(true)]
    );
    let repeated = run(&desk, "trial b 3 --json").exits(0).json()["scenarios"][0].take();
    let ends = repeated["steps"]
        .as_array()
        .unwrap()
        .iter()
        .map(|step| step["time_ns"].as_f64().unwrap() / 1e6);
    assert_eq!(
        format!("{:.6}", ends.fold(0.0, f64::max)),
        desk.column("b/trials.csv", "time_ms")[3]
    );
}

#[test]
fn traces_and_plots_are_of_all_drives_or_of_one() {
    let desk = Desk::new();
    desk.write("s.toml", SHELF);
    run(&desk, "run s.toml --plot bus.svg --trace all.csv").exits(0);
    run(&desk, "run s.toml --plot seek.svg --trace one.csv --drive 2").exits(0);
    run(&desk, "run s.toml --plot page.html --trace all.vcd").exits(0);
    assert!(
        desk.read("bus.svg").contains("the bus is held")
            && desk.read("bus.svg").contains("D1 on 5")
    );
    assert!(
        desk.read("seek.svg").contains("drive 2: hp-c2490a")
            && desk.read("page.html").contains("those of drive 5")
    );
    let [mut all, one] = ["all.csv", "one.csv"].map(|name| desk.column(name, "drive"));
    assert_eq!(all.iter().filter(|id| *id == "2").count(), one.len());
    all.dedup();
    assert_eq!(all, ["2", "5"]);
    assert!(
        ["module drive_2", "module drive_5", "with_drive_5"]
            .iter()
            .all(|it| desk.read("all.vcd").contains(it))
    );
    run(&desk, "run s.toml --plot bus.svg --drive 3").refuses(&["no drive has ID 3", "2, 5"]);
    run(&desk, "replay s.toml --scenario s.toml").refuses(&["one drive"]);
}

fn shipped(desk: &Desk, name: &str, options: &str) -> Value {
    let path = in_repository(&format!("scenarios/campaigns/{name}.toml"));
    run(desk, &format!("campaign {} --json --force {options}", path.display())).json()
}

#[test]
fn a_mirror_fails_far_more_often_under_common_shocks_than_under_independent_ones() {
    let summary = shipped(&Desk::new(), "mirror-shocks", "--out out --trials 400");
    let points = summary["responses"].as_object().unwrap().values().next().unwrap();
    let failed =
        Vec::from_iter(each(points, "/commands/failed").iter().map(|it| it.as_u64().unwrap()));
    assert!(failed[0] > 40 && failed[0] > 4 * failed[1], "{failed:?}");
}

#[test]
fn a_bound_on_recovery_cuts_a_mirrors_tail_and_fails_no_read() {
    let desk = Desk::new();
    let [free, bound] = ["", " --set recovery.time_bound=30ms"]
        .map(|set| shipped(&desk, "mirror-tail", &format!("--out out --trials 40{set}")));
    let [free_ms, bound_ms] =
        [&free, &bound].map(|it| it["commands"]["latency"]["p999_ms"].as_f64().unwrap());
    assert!(bound_ms < 0.6 * free_ms, "{free_ms} and {bound_ms} ms");
    assert_eq!([&free["commands"]["failed"], &bound["commands"]["failed"]], [0, 0]);
}

#[test]
fn a_limit_on_one_drives_failures_sways_a_comparison_that_the_mirror_hides_them_from() {
    let desk = Desk::new();
    for (folder, span, exit) in [("a", 72, 0), ("b", 24, 1)] {
        let text = format!(
            "trials = 40
            drive = [{{ id = 0 }}, {{ id = 1 }}]
            fault = [{{ kind = 'flaw', drive = 1, block = 5, length = '60 bits' }}]
            step = [
                {{ target = 0, workload = {{ commands = 10, count = 2000 }} }},
                {{ target = 1, mode = {{ correction_span = '{span} bits', read_retries = 0 }} }},
                {{ mirror = [1, 0], read.block = 5 }},
            ]
            limit = [{{ measure = 'share', of = 'reported-failure', drive = 1, max = '1 %' }}]"
        );
        run(desk.write("c.toml", text), &format!("campaign c.toml --out {folder}")).exits(exit);
    }
    assert_eq!(run(&desk, "compare a b --json").json()["verdict"], "worse");
    assert_eq!(run(&desk, "compare b a --json").json()["verdict"], "better");
}

#[test]
fn a_campaigns_envelope_has_the_seeks_of_each_drive() {
    let desk = Desk::new();
    let text = "trials = 3
        drive = [{ id = 0 }, { id = 1, set.unit.mass = '20 %' }]
        step = [{ target = 0, seek.cylinder = 900, background = true }, { target = 1, seek.cylinder = 900 }]";
    run(desk.write("c.toml", text), "campaign c.toml --out a --plot e.svg").exits(0);
    let plot = desk.read("e.svg");
    assert!(plot.contains("6 seeks") && plot.contains(", drive 1, step 2"), "{plot}");
}
