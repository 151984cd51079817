//! Limits must not pass on what they have not tested, on any drive or at any corner.

use serde_json::json;

use super::budgets::{FULL_SEEK, limits, value};
use super::{desk_with, run};

const TWO_DRIVES: &str =
    "drive = [{ id = 0, set.unit.mass = '10 %' }, { id = 1, firmware = 'early' }]\n";

#[test]
fn a_limit_on_several_drives_has_the_worst_of_their_figures() {
    // Drive 0 is slower on average, and drive 1 has the longest seek.
    let fault = "fault = [{ kind = 'servo-dropout', drive = 1, when.phase = 'coast', duration = '1 ms' }]\n";
    let limit = |drive| {
        format!(
            "[[limit]]\nmeasure = 'seek'\ndistance = 'full'\nmean = '1 ms'\nmax = '1 ms'\n{drive}\n"
        )
    };
    let text = format!("{TWO_DRIVES}{fault}{}", ["", "drive = 0", "drive = 1"].map(limit).concat());
    let found = limits(&text, 1);
    for (both, own) in [(0, 2), (1, 5)] {
        assert_eq!(
            [&found[both]["value"], &found[both]["parts_ms"]],
            [&found[own]["value"], &found[own]["parts_ms"]]
        );
    }
    assert!(value(&found[4]) < value(&found[0]) && value(&found[3]) < value(&found[1]), "{found}");

    let desk = desk_with(&format!("trials = 2\n{text}"));
    let summary = run(&desk, "campaign c.toml --out a --json").exits(1).json();
    assert_eq!(run(&desk, "merge a --out b --json").exits(1).json()["limits"], summary["limits"]);
}

#[test]
fn a_broken_expectation_fails_every_limit_on_the_files_steps() {
    for limit in [
        "measure = 'latency', max = '1 s'",
        "measure = 'latency', max = '1 s', drive = 0",
        "measure = 'share', of = 'hang', max = '0 %'",
    ] {
        for (status, exit) in [("good", 0), ("check-condition", 1)] {
            let step = format!("step = [{{ read.block = 5, expect.status = '{status}' }}]");
            limits(&format!("trials = 3\n{TWO_DRIVES}{step}\nlimit = [{{ {limit} }}]"), exit);
        }
    }
}

#[test]
fn a_limit_on_one_drive_is_refused_if_only_another_has_something_to_judge() {
    let steps = "step = [{ workload = { commands = 2, deadline = '1 s' } }, { target = 1, read.block = 5 }]";
    for (limit, words) in [
        ("measure = 'late'", "no command has a deadline"),
        ("measure = 'share', of = '90'", "has no code 90"),
    ] {
        let text = |id| {
            format!(
                "trials = 3\n{TWO_DRIVES}{steps}\nlimit = [{{ {limit}, max = '0 %', drive = {id} }}]"
            )
        };
        limits(&text(0), 0);
        run(&desk_with(&text(1)), "budget c.toml").refuses(&[words]);
    }
}

#[test]
fn a_margin_warns_that_faults_have_no_effect_on_it() {
    let text = "fault = [{ kind = 'amplifier-gain', gain = '900 %' }]\n[[limit]]\nmeasure = 'gain-margin'\nmin = '3 dB'\n";
    for (more, count) in [("", 1), ("faults = false", 0)] {
        let document =
            run(&desk_with(&format!("{text}{more}")), "budget c.toml --json").exits(0).json();
        assert_eq!(
            document["warnings"].to_string().matches("faults have no effect").count(),
            count
        );
    }
}

#[test]
fn the_worst_corner_of_a_limit_without_a_yield_has_the_worst_figure() {
    // Many short reads all miss the limit by a little. One short read misses it less often, but by more.
    let found = limits(
        "trials = 60
        step = [{ workload = { commands = { sweep = [40, 1] } } }]
        set.unit.mass = { uniform = ['-1 %', '1 %'] }
        limit = [{ measure = 'latency', mean = '14 ms' }]",
        1,
    );
    let [many, one] = [0, 1].map(|at| &found[0]["corners"][at]);
    assert!(many["yield"].as_f64() < one["yield"].as_f64() && value(many) < value(one), "{found}");
    assert_eq!(value(&found[0]), value(one));
}

#[test]
fn a_drive_that_never_becomes_ready_meets_no_limit() {
    let reads = "{ workload = { commands = 5, deadline = '1 s' } }";
    let dead_drives = [
        format!(
            "start = 'off'\nfault = [{{ kind = 'stiction', torque = '9000 mNm' }}]\nstep = [{{ wait = 'ready' }}, {reads}]"
        ),
        format!("set.unit.mass = '45 %'\nstep = [{reads}]"),
    ];
    let of_commands = ["'late', max = '0 %'", "'timed-out', max = '0 %'", "'retries', max = 0"];
    let cases = dead_drives.iter().flat_map(|drive| of_commands.map(|limit| (drive, limit)));
    for (drive, limit) in cases.chain([(&dead_drives[1], "'phase-margin', min = '1 deg'")]) {
        for (listed, named) in [("", ""), ("drive = [{ id = 0 }]", ", drive = 0")] {
            let text =
                format!("trials = 2\n{listed}\n{drive}\nlimit = [{{ measure = {limit}{named} }}]");
            assert!(limits(&text, 1)[0]["failures"].to_string().contains("become ready"), "{text}");
        }
    }
}

#[test]
fn the_position_error_is_measured_from_the_step_that_a_fault_names() {
    let [always, first, second] = ["", ", when.step = 1", ", when.step = 2"].map(|when| {
        let text = format!(
            "fault = [{{ kind = 'shock', strength = '10 g'{when} }}]
            step = [{{ read.block = 0 }}, {{ read.block = 9 }}]
            limit = [{{ measure = 'position-error', max = '0.1 tracks' }}]"
        );
        value(&limits(&text, 1)[0])
    });
    assert_eq!([always, always], [first, second]);
}

#[test]
fn a_swept_parameter_that_is_overridden_earns_a_warning() {
    let sweep = format!("set.unit.mass = {{ sweep = ['0 %', '5 %'] }}\n{FULL_SEEK}");
    for (drives, options, count) in [
        ("", "", 0),
        ("", " --set unit.mass=1%", 1),
        ("drive = [{ id = 0, set.unit.mass = '1 %' }]\n", "", 1),
        (TWO_DRIVES, "", 0),
    ] {
        let found =
            run(&desk_with(&format!("{drives}{sweep}")), &format!("budget c.toml --json{options}"))
                .json();
        assert_eq!(
            found["warnings"].to_string().matches("does not vary").count(),
            count,
            "{drives}{options}"
        );
    }
}

#[test]
fn the_worst_trial_of_a_share_and_its_time_out_are_repeated() {
    let desk = desk_with(
        "trials = 4
        timeout = '20 ms'
        fault = [{ kind = 'flaw', block = 5, passes = 3 }]
        step = [{ read.block = 5 }]
        limit = [{ measure = 'share', of = 'hang', max = '0 %' }]",
    );
    let found = run(&desk, "budget c.toml --json").exits(1).json();
    let line = found["limits"][0]["repeat"].as_str().unwrap().trim_start_matches("spindlesim ");
    assert!(run(&desk, line).out.contains("counts as a hang"));
    desk.write("one.toml", run(&desk, &format!("{line} --print")).exits(0).out);
    run(&desk, "run one.toml --fail-on hang").exits(1);
}

#[test]
fn a_dead_drive_fails_only_the_limits_that_need_it() {
    let mirror = "{ mirror = [0, 1], workload.commands = 5 }";
    let flawed = "{ target = 0, read.block = 5 }, { target = 0, read.block = 50 }";
    for (stuck, steps, named, exit) in [
        (", drive = 1", mirror, "", 0),
        ("", mirror, "", 1),
        (", drive = 1", mirror, ", drive = 1", 1),
        (", drive = 1", flawed, ", drive = 0", 0),
    ] {
        let text = format!(
            "start = 'off'
            drive = [{{ id = 0 }}, {{ id = 1 }}]
            fault = [{{ kind = 'stiction', torque = '9000 mNm'{stuck} }}, {{ kind = 'flaw', block = 5 }}]
            step = [{{ wait = 'ready' }}, {steps}]
            limit = [{{ measure = 'retries', max = 100{named} }}]"
        );
        limits(&text, exit);
    }
}

#[test]
fn a_dead_corner_shows_its_failures_and_lends_no_figure_to_an_influence() {
    let [live, all] = ["", ", '45 %'"].map(|dead| {
        let text = format!(
            "set.unit.mass = {{ sweep = ['0 %', '20 %'{dead}] }}
            step = [{{ read.block = 5 }}]
            limit = [{{ measure = 'seek', distance = 900, mean = '1 ms' }}, {{ measure = 'failed', max = '0 %' }}]"
        );
        limits(&text, 1)
    });
    assert!(live[0]["influences"][0].is_object() && live[0]["influences"] == all[0]["influences"]);
    let units =
        "trials = 20\nset.unit.mass = { choice = ['0 %', '45 %'] }\nstep = [{ read.block = 5 }]";
    let found = limits(&format!("{units}\nlimit = [{{ measure = 'failed', max = '90 %' }}]"), 1);
    assert_eq!(value(&found[0]), 100.0);
}

#[test]
fn a_measure_of_the_drive_itself_does_not_depend_on_the_files_start() {
    let all = "limit = [
        { measure = 'head-switch', max = '1 s' },
        { measure = 'alignment', max = '1 s' },
        { measure = 'position-error', max = '0.2 tracks' },
    ]";
    let [ready, off] =
        ["ready", "off"].map(|start| limits(&format!("start = '{start}'\n{all}"), 0));
    assert_eq!(ready, off);
}

#[test]
fn an_overdue_command_has_one_latency_for_its_drive_and_for_the_bus() {
    let text = "timeout = '1 ms'
        drive = [{ id = 0 }]
        step = [{ read.block = 5 }]
        limit = [{ measure = 'latency', max = '1 s' }, { measure = 'latency', max = '1 s', drive = 0 }]";
    let found = limits(text, 0);
    assert_eq!(value(&found[0]), value(&found[1]));
}

#[test]
fn a_page_repeats_its_baseline_and_says_what_varies_on_each_drive() {
    let desk = desk_with(&format!(
        "{TWO_DRIVES}set.unit.mass = {{ sweep = ['0 %', '5 %'] }}\n{FULL_SEEK}"
    ));
    run(&desk, "budget c.toml --baseline b.json --update").exits(0);
    let found = run(&desk, "budget c.toml --baseline b.json --out page --json").exits(0).json();
    assert!(desk.read("page/budget.html").contains("/b.json --tolerance"));
    assert_eq!(
        found["limits"][0]["settings"]["set"],
        json!({ "drive 0: unit.mass": "10 %", "drive 1: unit.mass": "varied" })
    );
}

#[test]
fn an_overdue_command_does_not_excuse_one_that_was_aborted_behind_a_mirror() {
    let text = "timeout = '1 ms'
        drive = [{ id = 0 }, { id = 1 }]
        fault = [{ kind = 'flaw', drive = 0, block = 5 }]
        step = [{ target = 1, read.block = 9 }, { mirror = [0, 1], read.block = 5, timeout = '40 ms' }]
        limit = [{ measure = 'latency', max = '1 s', drive = 0 }]";
    assert!(limits(text, 1)[0]["failures"].to_string().contains("a command of drive 0 failed"));
}
