//! Workloads whose commands arrive by themselves, and the counts of commands.

use serde_json::Value;

use super::{desk_with, run, summary_of};

fn step_of(text: &str) -> Value {
    let mut all = run(&desk_with(text), "run c.toml --json").exits(0).json();
    all["scenarios"][0]["steps"][0].take()
}

fn ms(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// Sends `commands` random reads, and gives the mean and the mean square of their service times.
fn service_times(commands: u32) -> [f64; 2] {
    let model = spindlesim::Model::load("hp-c2490a").unwrap();
    let mut drive = spindlesim::Drive::ready(&model).unwrap();
    let mut random = <rand_chacha::ChaCha8Rng as rand::SeedableRng>::seed_from_u64(5);
    let times = (0..commands).map(|_| {
        let block = rand::Rng::random_range(&mut random, 0..model.sectors() - 8);
        let read = spindlesim::Cdb::ten(0x28, 0, block, 8);
        drive.execute(spindlesim::Request::new(read.bytes())).latency().millis()
    });
    let sums = times.fold([0.0; 2], |[sum, squares], ms| [sum + ms, squares + ms * ms]);
    sums.map(|sum| sum / f64::from(commands))
}

#[test]
fn the_mean_wait_is_pollaczek_and_khinchines() {
    let [mean, square] = service_times(6000);
    for per_second in [15.0, 30.0] {
        let text = format!(
            "trials = 8\nstep = [{{ workload = {{ commands = 2500, rate = '{per_second} /s' }} }}]"
        );
        let wait = ms(&summary_of(&text)["commands"]["latency"]["mean_ms"]) - mean;
        let rate = per_second / 1e3;
        let expected = rate * square / (2.0 * (1.0 - rate * mean));
        assert!((wait / expected - 1.0).abs() < 0.1, "{wait} ms against {expected} ms");
    }
}

#[test]
fn latency_runs_from_the_arrival() {
    // All arrive within a millisecond, so the last one's latency is nearly the whole step.
    let step =
        step_of("step = [{ workload = { commands = 50, every = '10 us', deadline = '1 ms' } }]");
    let whole = ms(&step["time_ns"]) / 1e6;
    assert!((ms(&step["latency"]["max_ms"]) - (whole - 0.49)).abs() < 1e-6);
    assert_eq!([&step["commands"]["count"], &step["commands"]["late"]], [50, 50]);
    // With time to spare, the step lasts for its periods and its last command.
    let step =
        step_of("step = [{ workload = { commands = 11, every = '100 ms', deadline = '50 ms' } }]");
    assert!(
        (1001.0..1050.0).contains(&(ms(&step["time_ns"]) / 1e6)) && step["commands"]["late"] == 0
    );
}

#[test]
fn a_backlog_in_the_host_is_no_hang() {
    let summary = summary_of(
        "trials = 1\ntimeout = '1 s'\nstep = [{ workload = { commands = 200, rate = '1000 /s' } }]",
    );
    assert!(ms(&summary["commands"]["latency"]["max_ms"]) > 2000.0);
    assert_eq!([&summary["outcomes"]["hang"], &summary["commands"]["timed_out"]], [0, 0]);
}

#[test]
fn a_traced_workload_has_the_latencies_of_its_replay() {
    let rows = (0..200).map(|at| format!("{},{},{},16\n", 9 * at, ["R", "W"][at % 2], at * 19_997));
    for (heading, depth) in [("time_ms", 1), ("time_ms", 4), ("_", 1)] {
        let desk =
            desk_with(&format!("step = [{{ workload = {{ trace = 't.csv', depth = {depth} }} }}]"));
        desk.write(
            "t.csv",
            format!("{heading},op,block,count\n{}", String::from_iter(rows.clone())),
        );
        let replayed = run(&desk, &format!("replay t.csv --json --depth {depth}")).exits(0).json();
        let played = run(&desk, "run c.toml --json").exits(0).json();
        assert_eq!(played["scenarios"][0]["steps"][0]["latency"], replayed["latency"]);
    }
}

#[test]
fn a_campaign_keeps_to_the_trace_that_it_began_with() {
    let desk = crate::support::Desk::new();
    std::fs::create_dir(desk.path("in")).unwrap();
    desk.write("in/c.toml", "trials = 4\nstep = [{ workload.trace = 't.csv' }]");
    desk.write("in/t.csv", "op,block,count\nR,5000,8\nW,90000,70000\n");
    assert_eq!(
        run(&desk, "campaign in/c.toml --out out --json").exits(0).json()["commands"]["count"],
        12
    );
    run(&desk, "trial out 3").exits(0);
    desk.write("in/t.csv", "op,block,count\nR,5001,8\n");
    run(&desk, "campaign in/c.toml --out out --trials 8 --resume").refuses(&["other results"]);
}

#[test]
fn keys_that_contradict_each_other_are_refused() {
    for (keys, words) in [
        ("commands = 5, rate = '5 /s', every = '1 s'", "every"),
        ("commands = 5, rate = '5 /s', think = '1 s'", "think"),
        ("commands = 5, rate = '0 /s'", "range"),
        ("commands = 5, wrap = true", "is for a trace"),
        ("trace = 't.csv', reads = '5 %'", "come from the trace"),
        ("trace = 't.csv', commands = 3", "has only 1"),
        ("trace = 'absent.csv'", "there is no file"),
    ] {
        let desk = desk_with(&format!("step = [{{ workload = {{ {keys} }} }}]"));
        desk.write("t.csv", "op,block,count\nR,5000,8\n");
        run(&desk, "run c.toml").refuses(&["c.toml:1", words]);
    }
}

#[test]
fn a_step_can_expect_any_measure_of_commands() {
    let with = |expect: &str| {
        desk_with(&format!("[[step]]\nworkload.commands = 40\nexpect = {{ {expect} }}"))
    };
    run(&with("latency.p90 = '40 ms', retries.max = 0, failed.max = '0 %'"), "run c.toml").exits(0);
    let broken = run(&with("throughput.min = '9 MB/s'"), "run c.toml").exits(1);
    assert!(broken.out.contains("throughput, min: expected at least 9.000 MB/s"));
    run(&with("late.max = '1 %'"), "run c.toml").refuses(&["c.toml:3", "deadline"]);
}

#[test]
fn a_bound_on_recovery_holds_on_every_ladder_to_within_one_attempt() {
    // An attempt at a sector takes a turn of 9.4 ms and the ECC's 2 ms. One at a seek recalibrates.
    for (fault, action, attempt_ms) in [
        ("kind = 'flaw', block = 9000, length = '2000 bits'", "read.block = 9000", 12),
        (
            "kind = 'flaw', block = 9000, length = '3000 bits', field = 'header'",
            "write.block = 9000",
            12,
        ),
        (
            "kind = 'servo-dropout', duration = '1 ms', when.phase = 'coast', times = 'always'",
            "read.block = 4000000",
            100,
        ),
    ] {
        let time = |bound: &str, status: i32| {
            let text = format!(
                "set.recovery = {{ time_bound = '{bound}', auto_reallocation = false }}
                fault = [{{ {fault} }}]
                step = [{{ {action}, expect.recovery-time.max = '{} ms' }}]",
                12 + attempt_ms
            );
            let all = run(&desk_with(&text), "run c.toml --json").exits(status).json();
            assert_eq!(all["scenarios"][0]["steps"][0]["commands"]["failed"], 1, "{text}");
            ms(&all["scenarios"][0]["steps"][0]["time_ns"])
        };
        assert!(time("12 ms", 0) < time("0 ms", 1) && time("0 ms", 1) == time("60 s", 1));
    }
}

#[test]
fn a_bound_on_recovery_spares_a_cached_write() {
    let text = "set.recovery.time_bound = '1 us'
        fault = [{ kind = 'servo-dropout', duration = '1 ms', when.phase = 'coast', times = 2 }]
        step = [{ mode.wce = true }, { write.block = 4000000 }, { cdb = '35 00 00 00 00 00 00 00 00 00' }]";
    assert_eq!(summary_of(&format!("trials = 1\n{text}"))["outcomes"]["recovered"], 1);
}

#[test]
fn corrections_stop_when_the_time_for_recovery_is_spent() {
    // Each of the fifty sectors can be corrected, at the cost of a revolution of 9.4 ms or more.
    let desk = desk_with(
        "fault = [{ kind = 'flaw', blocks = [0, 50], length = '20 bits' }]
        step = [{ read = { block = 0, count = 50 }, expect = { status = 'check-condition', latency.max = '65 ms' } }]",
    );
    run(&desk, "run c.toml --set recovery.time_bound=30ms").exits(0);
}
