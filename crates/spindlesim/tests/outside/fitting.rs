//! Fits of made-up drives that take too long for the quick tests.

use spindlesim::Model;
use spindlesim_drive::ModelFile;

use crate::support::{Desk, in_repository};

#[test]
fn a_trace_from_a_slower_controller_is_matched_after_a_fit() {
    let desk = Desk::new();
    let request = |n: u32| {
        format!("{},{},4,{}\n", ["R", "W"][n as usize / 3 % 2], n * n * 7919 % 40_000, n % 7)
    };
    desk.write(
        "requests.csv",
        format!("op,block,count,idle_ms\n{}", (0..150).map(request).collect::<String>()),
    );
    let slower = ["--set", "overhead.write_after_write=5.5 ms"];
    desk.run(&[&["replay", "requests.csv", "--csv", "rows.csv"][..], &slower].concat()).exits(0);
    let times = desk.column("rows.csv", "simulated_ms");
    let timed = (0..150).map(request).zip(times).map(|(row, ms)| format!("{},{ms}\n", row.trim()));
    desk.write(
        "timed.csv",
        format!("op,block,count,idle_ms,measured_ms\n{}", timed.collect::<String>()),
    );

    desk.run(&["fit", "--trace", "timed.csv", "--out", "m.toml"]).exits(0);
    let share = |model| {
        let report = desk.run(&["replay", "timed.csv", "--model", model, "--json"]).exits(0).json();
        report["share_within_half_ms"].as_f64().unwrap()
    };
    let (before, after) = (share("hp-c2490a"), share("m.toml"));
    assert!(before < 0.92 && after > 0.98, "{before} {after}");
}

#[test]
fn a_drive_is_found_among_others_and_seeks_by_its_seek_type() {
    let (desk, made_up) =
        (Desk::new(), in_repository("crates/spindlesim/tests/fixtures/made-up/drive.model"));
    let model = std::fs::read_to_string(made_up).unwrap();
    let (before, after) = model.split_once("Full seek curve").unwrap();
    let three = "Seek type = curve, Single cylinder seek time = 4, Average seek time = 14, Full strobe seek time = 27, Full seek curve";
    let before: String = before
        .lines()
        .filter(|line| !line.contains("Seek type"))
        .map(|line| format!("{line}\n"))
        .collect();
    desk.write("a.model", format!("{before}{three}{after}"));
    desk.write("a.parv", "disksim_bus B { Type = [ 1 ] }\nsource a.model\nsource a.model\ntopology disksim_bus b [ ]");
    let ran = desk.run(&["fit", "--disksim=a.parv", "--out=a.toml", "--json"]).exits(0);
    assert!(
        ran.err.contains("--disk") && !ran.json()["fitted"].to_string().contains("overhead"),
        "{ran:?}"
    );
    let seek = desk.run(&["seek", "--from=0", "--to=1", "--model=a.toml", "--json"]).json();
    let phases = seek["phases"].as_array().unwrap();
    let ms = (phases.last().unwrap()["end_ns"].as_f64().unwrap()
        - phases[0]["start_ns"].as_f64().unwrap())
        / 1e6;
    assert!((ms - 4.0).abs() < 1.0, "{ms}");
}

#[test]
fn a_disksim_drive_with_sector_sparing_becomes_a_model_that_seeks_as_it_did() {
    let desk = Desk::new();
    let specs = in_repository("crates/spindlesim/tests/fixtures/made-up/drive.diskspecs");
    let fitted =
        desk.run(&["fit", "--disksim", specs.to_str().unwrap(), "--out", "m.toml"]).exits(0);
    assert!(fitted.out.contains("zero-latency reads"), "{}", fitted.out);
    let text = desk.read("m.toml");
    assert!(text.contains("mass = { fitted") && text.contains("heads = { measured = 6 }"));
    // 1500 cylinders of 6 x 160 sectors and 1500 of 6 x 120, each with 10 spares.
    let model = Model::load(desk.path("m.toml").to_str().unwrap()).unwrap();
    assert_eq!((model.sectors(), model.rpm()), (2_490_000, 7200.0));

    let arguments = ["seek-curve", "--model", "m.toml", "--distances", "100,2500", "--json"];
    let curve = desk.run(&arguments).exits(0).json();
    for (point, measured_ms) in [(0, 4.5), (1, 16.5)] {
        let miss_ms = curve["points"][point]["mean_ms"].as_f64().unwrap() - measured_ms;
        assert!(miss_ms.abs() < 0.3, "{miss_ms}");
    }
}

#[test]
fn a_described_drive_keeps_nothing_that_was_fitted_to_another_drives_trace() {
    let specs = in_repository("crates/spindlesim/tests/fixtures/made-up/drive.diskspecs");
    let [first, second] = ["hp-c2490a", "hp-c3323a"].map(|start| {
        let desk = Desk::new();
        desk.run(&["fit", "--disksim", specs.to_str().unwrap(), "--model", start, "--out=m.toml"])
            .exits(0);
        let file = ModelFile::load("m.toml", &desk.path("")).unwrap();
        ["overhead.write_after_read", "overhead.awaits_next_track", "host.read_sector_time"]
            .map(|key| file.number(key).unwrap())
    });
    assert_eq!((first, first[0], first[1]), (second, 0.0, 0.0));
}

/// The trace, in DiskSim's validation format, of `count` requests on a drive with `settings`.
fn trace_of(desk: &Desk, count: u32, settings: &[&str]) -> Vec<String> {
    let request =
        |n: u32| (["R", "W", "R"][n as usize % 3], n * n * 7919 % 40_000, 1 + n * 13 % 48);
    let rows =
        (0..count).map(request).map(|(op, block, count)| format!("{op},{block},{count},3\n"));
    desk.write("requests.csv", format!("op,block,count,idle_ms\n{}", String::from_iter(rows)));
    desk.run(&[&["replay", "requests.csv", "--csv", "rows.csv"], settings].concat()).exits(0);
    let timed = (0..count).map(request).zip(desk.column("rows.csv", "simulated_ms"));
    timed
        .map(|((op, block, count), ms)| {
            format!("{op} - {block} {count} {} 3000\n", 1e3 * ms.parse::<f64>().unwrap())
        })
        .collect()
}

#[test]
fn a_bus_that_is_quicker_than_an_asynchronous_one_is_found() {
    let desk = Desk::new();
    let quick = [
        "bus.negotiates=true",
        "host.wide=true",
        "host.read_sector_time=30us",
        "host.write_sector_time=30us",
    ];
    desk.write(
        "t",
        trace_of(&desk, 300, &Vec::from_iter(quick.into_iter().flat_map(|it| ["--set", it])))
            .concat(),
    );
    let ran = desk.run(&["fit", "--trace=t", "--out=m.toml", "--json"]).exits(0);
    let (found, aside) = (ran.json(), ran.json()["kept_aside"].take());
    assert_eq!([&found["fitted_part"]["requests"], &aside["requests"]], [240, 60]);
    assert!(
        aside["share_within_half_ms"].as_f64().unwrap() > 0.9 && !ran.err.contains("warning"),
        "{ran:?}"
    );
}

#[test]
fn a_change_that_the_part_kept_aside_denies_is_dropped_and_the_misfit_is_named() {
    let desk = Desk::new();
    // Only the requests that are fitted have a slow end to their reads.
    let [slow, usual] =
        [&["--set", "overhead.read_completion=2ms"][..], &[]].map(|it| trace_of(&desk, 300, it));
    desk.write("t", [&slow[..240], &usual[240..]].concat().concat());
    let ran = desk.run(&["fit", "--trace=t", "--out=m.toml", "--json"]).exits(0);
    let found = ran.json();
    assert!(!found["fitted"].to_string().contains("read_completion"), "{found}");
    assert!(
        ran.err.contains("the fit is poor")
            && ran.err.contains(found["furthest_out"].as_str().unwrap()),
        "{ran:?}"
    );
}
