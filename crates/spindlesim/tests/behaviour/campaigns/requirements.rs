//! Limits over trials, corners and units, and the verdict on a change.

use serde_json::Value;

use super::{bytes, column, desk_with, run};

/// A tenth of the trials read a flawed block, which fails one of their five commands.
const FLAWED: &str = "trials = 200
[[fault]]
kind = 'flaw'
block = { choice = [9000, 500000], weights = [1, 9] }
length = '2000 bits'
[[step]]
workload = { commands = 5, pattern = 'sequential', blocks = [8990, 9030], deadline = '60 ms' }
";

fn numbers(cells: Vec<String>) -> Vec<f64> {
    cells.iter().map(|cell| cell.parse().unwrap()).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_summarys_commands_and_limits_equal_counts_made_from_its_trials() {
    let limits = "[[limit]]\nmeasure = 'share'\nof = 'reported-failure'\nmax = '2 %'
        [[limit]]\nmeasure = 'latency'\nmax = '60 ms'\nyield = '80 %'
        [[limit]]\nmeasure = 'late'\nmax = '50 %'";
    let desk = desk_with(&format!("{FLAWED}{limits}"));
    let summary = run(&desk, "campaign c.toml --out out --csv --json").exits(1).json();
    let total = |heading| numbers(column(&desk, "out", heading)).iter().sum::<f64>();
    let failed =
        column(&desk, "out", "outcome").iter().filter(|it| *it == "reported-failure").count()
            as f64;
    assert!((10.0..35.0).contains(&failed));
    let points = summary["responses"]["fault.1.block"].as_array().unwrap();
    for (key, expected) in
        [("count", 1000.0), ("failed", failed), ("late", total("late")), ("timed_out", 0.0)]
    {
        assert_eq!(number(&summary["commands"][key]), expected, "{key}");
        assert_eq!(points.iter().map(|it| number(&it["commands"][key])).sum::<f64>(), expected);
    }
    let [share, each, late] = [0, 1, 2].map(|at| &summary["limits"][at]);
    assert_eq!((number(&share["value"]), &share["passed"]), (failed / 2.0, &false.into()));
    assert_eq!(share["culprit"], "fault.1.block");
    assert_eq!((number(&each["yield"]["met"]), &each["passed"]), (200.0 - failed, &true.into()));
    assert_eq!(number(&late["value"]), total("late") / 10.0);
}

#[test]
fn shards_and_jobs_give_the_same_limits_and_only_the_merge_fails() {
    let limits = "[[limit]]\nmeasure = 'latency'\np99 = '20 ms'\n[[limit]]\nmeasure = 'phase-margin'\nmin = '9 deg'";
    let desk = desk_with(&format!("{FLAWED}{limits}"));
    let whole = run(&desk, "campaign c.toml --out whole --jobs 1").exits(1);
    assert!(whole.err.contains("latency: p99 is"), "{}", whole.err);
    (0..3).for_each(|at| {
        _ = run(&desk, &format!("campaign c.toml --out s{at} --shard {at}/3")).exits(0)
    });
    run(&desk, "merge s0 s1 s2 --out merged").exits(1);
    for name in ["summary.json", "trials.bin"] {
        assert!(bytes(&desk, &format!("whole/{name}")) == bytes(&desk, &format!("merged/{name}")));
    }
}

#[test]
fn too_few_trials_are_said_to_be_so() {
    let desk = desk_with(
        "step = [{ seek.cylinder = 9 }]\nlimit = [{ measure = 'share', of = 'hang', max = '2 %' }]",
    );
    let few = run(&desk, "campaign c.toml --out few --trials 188").exits(0);
    assert!(few.out.contains("too few trials to tell with 95 % confidence; about 189 would do"));
    assert!(
        !run(&desk, "campaign c.toml --out enough --trials 189").exits(0).out.contains("too few")
    );
}

#[test]
fn a_limit_that_cannot_be_judged_is_refused_with_its_line() {
    for (command, limit, words) in [
        ("campaign", "measure = 'latensy', p99 = '1 s'", "latency"),
        ("campaign", "measure = 'latency', p99 = '1 %'", "time"),
        ("campaign", "measure = 'latency'", "limits nothing"),
        ("campaign", "measure = 'latency', p99 = '1 s'", "no commands"),
        ("campaign", "measure = 'late', max = '1 %', workload.commands = 5", "deadline"),
        ("campaign", "measure = 'share', max = '1 %'", "`of`"),
        ("campaign", "measure = 'share', of = 'late', max = '1 %'", "measure = \"late\""),
        (
            "campaign",
            "measure = 'share', of = 'hang', max = '1 %', yield = '9 %'",
            "takes no `yield`",
        ),
        (
            "campaign",
            "measure = 'seek', distance = 9, max = { sweep = ['1 ms', '2 ms'] }",
            "cannot be drawn",
        ),
        (
            "budget",
            "measure = 'seek', distance = 9, max = '9 ms', yield = '99 %'",
            "the budget has none",
        ),
        ("budget", "measure = 'share', of = 'hang', max = '1 %'", "the budget has none"),
    ] {
        let desk = desk_with(&format!("step = [{{ wait = '1 ms' }}]\nlimit = [{{ {limit} }}]"));
        let more = if command == "campaign" { " --out out --trials 3" } else { "" };
        run(&desk, &format!("{command} c.toml{more}")).refuses(&["c.toml:2", words]);
    }
}

#[test]
fn each_corner_has_the_figure_of_a_plain_budget_and_the_worst_is_named() {
    let limit = "limit = [{ measure = 'seek', distance = 40, mean = '5.5 ms' }]";
    let desk = desk_with(&format!(
        "set.settle.read_dwell = {{ sweep = ['200 us', '3 ms', '1 ms'] }}\n{limit}"
    ));
    desk.write("plain.toml", limit);
    let found = run(&desk, "budget c.toml --json").exits(1).json()["limits"][0].take();
    for (corner, dwell) in found["corners"].as_array().unwrap().iter().zip(["200us", "3ms", "1ms"])
    {
        let plain =
            run(&desk, &format!("budget plain.toml --json --set settle.read_dwell={dwell}")).json();
        assert_eq!(
            [&corner["value"], &corner["passed"]],
            [&plain["limits"][0]["value"], &plain["passed"]]
        );
    }
    assert_eq!(
        (&found["worst_corner"]["set.settle.read_dwell"], &found["worst_trial"]),
        (&"3 ms".into(), &1.into())
    );
}

#[test]
fn a_yield_is_the_share_of_the_units_that_pass_alone() {
    let desk = desk_with(
        "trials = 40
        set.settle.read_dwell = { uniform = ['0 ms', '4 ms'] }
        set.overhead.reselect = { uniform = ['0 ms', '1 ms'] }
        limit = [{ measure = 'seek', distance = 40, mean = '6.5 ms', yield = '99 %' }]",
    );
    let found = run(&desk, "budget c.toml --json").exits(1).json()["limits"][0].take();
    let alone = Vec::from_iter(
        (0..40).map(|at| run(&desk, &format!("budget c.toml --json --trial {at}")).json()),
    );
    let passed = alone.iter().filter(|it| it["passed"] == true).count();
    assert!((5..35).contains(&passed) && found["yield"]["met"] == passed, "{passed}");
    assert_eq!(found["culprit"], "set.settle.read_dwell");
    let repeat = found["repeat"].as_str().unwrap().strip_prefix("spindlesim ").unwrap();
    let worst = alone.iter().map(|it| number(&it["limits"][0]["value"])).fold(0.0, f64::max);
    assert_eq!(
        run(&desk, &format!("{repeat} --json")).exits(1).json()["limits"][0]["value"],
        worst
    );
    // The yield that it has is just met.
    desk.write(
        "c.toml",
        desk.read("c.toml").replace("99 %", &format!("{} %", 2.5 * passed as f64)),
    );
    run(&desk, "budget c.toml").exits(0);
}

#[test]
fn a_unit_that_never_becomes_ready_misses_the_limit() {
    let desk = desk_with(
        "trials = 12\nset.spindle.stiction = { choice = ['1 mNm', '900 mNm'] }
        limit = [{ measure = 'seek', distance = 9, max = '90 ms', yield = '95 %' }]",
    );
    assert!(run(&desk, "budget c.toml").exits(1).out.contains("trials had trouble"));
}

#[test]
fn a_threshold_finds_where_a_limit_is_first_missed() {
    let desk = desk_with("limit = [{ measure = 'latency', workload.commands = 1, max = '50 ms' }]");
    let words = "threshold c.toml --vary overhead.reselect --from 0ms --to 100ms --seeds 1 --json";
    let found = run(&desk, words).exits(0).json();
    for (key, status) in [("harmless", 0), ("threshold", 1)] {
        let dose: f64 = found[key].as_str().unwrap().strip_suffix(" ms").unwrap().parse().unwrap();
        let dose = dose + if status == 0 { -0.001 } else { 0.001 };
        run(&desk, &format!("budget c.toml --set overhead.reselect={dose}ms")).exits(status);
    }
}

#[test]
fn the_verdict_follows_what_the_host_meets() {
    let desk = crate::support::Desk::new();
    let verdict = |name: &str, set: &str| {
        let campaign = format!("campaign built-in:{name} --trials 150 --force --out");
        run(&desk, &format!("{campaign} a"));
        run(&desk, &format!("{campaign} b --set {set}"));
        let [forth, back] =
            ["a b", "b a"].map(|both| run(&desk, &format!("compare {both} --fail-on worse")));
        let word = |text: &str| text.split(':').next().unwrap().to_owned();
        let words = [word(&forth.out), word(&back.out)];
        forth.exits(i32::from(words[0] == "worse"));
        back.exits(i32::from(words[1] == "worse"));
        words
    };
    assert_eq!(verdict("lock-detector", "pll.unlock_time=600us"), ["better", "worse"]);
    assert_eq!(verdict("lock-detector", "recovery.time_bound=60s"), ["same", "same"]);
    assert_eq!(verdict("video-stream", "recovery.time_bound=20ms"), ["mixed", "mixed"]);
    run(&desk, "campaign built-in:dropout --trials 50 --out other");
    assert!(run(&desk, "compare a other").exits(0).err.contains("may be unrelated"));
}

#[test]
fn users_text_stays_text_in_markdown_and_in_metrics() {
    let name = "<b>*x*</b> | [a](http://e.org) `c` @me";
    let desk = desk_with(&format!(
        "name = '{name}'\ntrials = 2\nlimit = [{{ name = '{name}', measure = 'phase-margin', min = '9 deg' }}]"
    ));
    for _ in 0..2 {
        run(&desk, "budget c.toml --markdown b.md --bencher b.json").exits(0);
        run(&desk, "campaign c.toml --out out --force --markdown c.md").exits(0);
        run(&desk, "compare out out --markdown d.md").exits(0);
    }
    let escaped = r"&lt;b&gt;\*x\*&lt;/b&gt; \| \[a\](http\://e.org) \`c\` \@me";
    for text in ["b.md", "c.md", "d.md"].map(|file| desk.read(file)) {
        assert!(!text.contains("<b>") && !text.contains("[a]"), "{text}");
    }
    assert!(desk.read("b.md").contains(escaped) && desk.read("c.md").contains(escaped));
    let metrics: Value = serde_json::from_str(&desk.read("b.json")).unwrap();
    let value = &metrics[format!("spindlesim: {name}: {name}, min")]["phase-margin-deg"]["value"];
    assert_eq!(value, &run(&desk, "budget c.toml --json").json()["limits"][0]["value"]);
}

#[test]
fn the_shipped_examples_give_rust_the_commands_figures() {
    use spindlesim::{Campaign, File, Options, Units, check_budget_units};

    let (desk, options) = (crate::support::Desk::new(), Options::new());
    for name in ["built-in:video-stream", "built-in:lock-detector"] {
        let summary =
            Campaign::new(&File::read(name).unwrap(), &options, Some(20)).unwrap().summarise();
        let printed =
            run(&desk, &format!("campaign {name} --trials 20 --force --out out --json")).out;
        assert_eq!(printed, format!("{:#}\n", serde_json::json!(summary.unwrap())));
    }
    let files = [File::read("built-in:seek-yield").unwrap()];
    let result = check_budget_units(&files, &options, None, Units::new(Some(9), None)).unwrap();
    let printed = run(&desk, "budget built-in:seek-yield --trials 9 --json").out;
    assert_eq!(printed, format!("{:#}\n", serde_json::json!(result)));
}
