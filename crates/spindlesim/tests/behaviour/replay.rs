//! Replaying traces.

use crate::support::Desk;

/// Reads 8 blocks at 1000, and 50 ms later writes 16 at 900000.
const SAME_REQUESTS: [(&str, &str); 4] = [
    ("disksim-ascii", "0.0 0 1000 8 1\n50.0 0 900000 16 0\n"),
    ("csv", "time_ms,op,offset_bytes,bytes\n0,read,512000,4096\n50,write,460800000,8192\n"),
    (
        "fio-iolog",
        "fio version 3 iolog\n0 /d add\n0 /d open\n\
         0 /d read 512000 4096\n50000 /d write 460800000 8192\n",
    ),
    (
        "blkparse",
        "  8,0 0 1 0.000000000 77 Q R 1000 + 8 [dd]\n  8,0 0 2 0.000000000 77 D R 1000 + 8 [dd]\n\
           8,0 0 3 0.050000000 77 D WS 900000 + 16 [dd]\nCPU0 (8,0):\n Reads Queued: 1, 4KiB\n",
    ),
];

/// The report, and a desk with the rows in `rows.csv`.
fn replayed(trace: &str, more: &[&str]) -> (serde_json::Value, Desk) {
    let desk = Desk::new();
    desk.write("trace", trace).write(
        "faults.toml",
        "[[fault]]\nkind = 'servo-dropout'\n\
         when = { step = 2, phase = 'fast-accel' }\nduration = '1 ms'",
    );
    let arguments = [&["replay", "trace", "--json", "--csv", "rows.csv"], more].concat();
    (desk.run(&arguments).exits(0).json(), desk)
}

#[test]
fn each_format_is_told_by_its_content_and_gives_the_same_times() {
    let times = SAME_REQUESTS.map(|(format, trace)| {
        let (report, desk) = replayed(trace, &[]);
        assert_eq!(report["format"], format);
        assert_eq!(desk.column("rows.csv", "block"), ["1000", "900000"]);
        assert_eq!(desk.column("rows.csv", "count"), ["8", "16"]);
        desk.column("rows.csv", "simulated_ms")
    });
    assert!(times.iter().all(|each| *each == times[0]));
}

#[test]
fn measured_times_and_buffer_labels_change_no_simulated_time() {
    let trace = |label: &str, measured: &str| -> String {
        let line = |n: u32| {
            let kind = ["R", "R", "W"][n as usize % 3];
            format!("{kind} {label} {} 8 {measured} 900\n", n / 2 * 77_777 % 4_000_000 + n % 2 * 8)
        };
        (0..200).map(line).collect()
    };
    let [full, blank] = [trace("Hit", "12345"), trace("-", "0")].map(|trace| replayed(&trace, &[]));
    assert_eq!(
        full.1.column("rows.csv", "simulated_ms"),
        blank.1.column("rows.csv", "simulated_ms")
    );
    assert!(full.0["demerit_ms"].is_number() && blank.0["demerit_ms"].is_null());
}

#[test]
fn the_parts_of_the_time_add_up_to_the_latency() {
    let report = replayed(SAME_REQUESTS[0].1, &[]).0;
    let parts = report["breakdown_ms"].as_object().unwrap().values();
    let sum: f64 = parts.map(|part| part.as_f64().unwrap()).sum();
    assert!((sum - report["latency"]["mean_ms"].as_f64().unwrap()).abs() < 1e-4);
}

#[test]
fn a_scenario_s_faults_can_be_laid_over_a_replay() {
    let report = replayed(SAME_REQUESTS[0].1, &["--scenario", "faults.toml"]).0;
    assert_eq!((&report["codes"]["C9"], &report["retries"]), (&1.into(), &1.into()));
    assert!(report["breakdown_ms"]["retries"].as_f64().unwrap() > 1.0);
}

#[test]
fn a_request_beyond_the_drive_is_refused_unless_it_is_wrapped() {
    let trace = "op,block,count\nR,4165277,1\n";
    Desk::new().write("t", trace).run(&["replay", "t"]).refuses(&["--wrap"]);
    assert_eq!(replayed(trace, &["--wrap"]).1.column("rows.csv", "block"), ["5"]);
}

#[test]
fn a_device_s_name_stays_text_in_the_advice_to_choose_one() {
    let trace = "fio version 2 iolog\n$(a)\u{1B}[2J read 0 512\n/b read 0 512\n";
    let ran = Desk::new().write("t", trace).run(&["replay", "t"]).refuses(&["--device '$(a)"]);
    assert!(!ran.err.contains('\u{1B}'));
}

#[test]
fn a_scenarios_start_and_expectations_earn_warnings() {
    let desk = Desk::new();
    desk.write("trace", SAME_REQUESTS[0].1)
        .write("s.toml", "start = 'off'\nexpect.lost_sectors = 5");
    let said = desk.run(&["replay", "trace", "--scenario", "s.toml"]).exits(0).err;
    assert!(
        said.contains("`start` has no effect") && said.contains("`expect` is not checked"),
        "{said}"
    );
}
