//! Dose and response, comparisons, rare events and thresholds.
use serde_json::Value;

use super::{DROPOUTS, bytes, column, desk_with, run, summary_of};

/// A fault that strikes with no effect unless it is long, beside a variable that changes nothing.
const LENGTHS: &str = r#"
trials = 120
[[fault]]
kind = "thermal-step"
change = { uniform = ["0 K", "0.1 K"] }
[[fault]]
kind = "servo-dropout"
when = { step = 1, phase = "coast" }
duration = { sweep = ["20 us", "1 ms", "45 ms"] }
[[step]]
seek = { cylinder = 1900 }
"#;

#[test]
fn retries_grow_with_the_dose() {
    let desk = desk_with(LENGTHS);
    let summary = run(&desk, "campaign c.toml --out out --json").exits(0).json();
    let points = summary["responses"]["fault.2.duration"].as_array().unwrap();
    for (retries, point) in points.iter().enumerate() {
        assert_eq!(
            (&point["trials"], &point["retries"][retries.to_string()]),
            (&40.into(), &40.into())
        );
    }
    assert_eq!((points.len(), &points[1]["codes"]["D1"]), (3, &40.into()));
    assert!(desk.read("out/report.html").contains("servo dropout duration"));
    let text = run(&desk, "campaign c.toml --out out --force").out;
    assert!(text.contains("What matters most is fault.2.duration"), "{text}");
}

#[test]
fn a_weighted_choice_picks_whole_faults_with_draws_of_their_own() {
    let desk = desk_with(
        r#"
trials = 1000
[[fault]]
when = { step = 1 }
[[fault.choice]]
kind = "shock"
weight = 3
strength = { uniform = ["1 g", "2 g"] }
[[fault.choice]]
kind = "servo-dropout"
duration = { uniform = ["1 ms", "2 ms"] }
[[step]]
seek = { cylinder = 1 }
"#,
    );
    run(&desk, "campaign c.toml --out out --csv").exits(0);
    let fired = column(&desk, "out", "fired");
    let strengths = column(&desk, "out", "fault.1.choice.1.strength_g");
    assert!(fired.iter().zip(&strengths).all(|(kind, g)| (kind == "shock") != g.is_empty()));
    // 750, with a standard deviation of 13.7.
    assert!((705..795).contains(&fired.iter().filter(|kind| *kind == "shock").count()));
}

fn holds_zero(change: &Value) -> bool {
    change["interval"][0].as_f64().unwrap() <= 0.0 && change["interval"][1].as_f64().unwrap() >= 0.0
}

#[test]
fn a_real_change_is_found_trial_by_trial() {
    let desk = desk_with(DROPOUTS);
    run(&desk, "campaign c.toml --out a").exits(0);
    run(&desk, "campaign c.toml --out b --set pll.unlock_time=0.5ms").exits(0);
    let found = run(&desk, "compare a b --json --out page").exits(0).json();
    // The 288 us dropouts, a fifth of the trials, now go unnoticed.
    let masked = &found["outcomes"]["masked"];
    assert!(found["paired"] == true && masked["differs"] == true && !holds_zero(masked));
    assert!(masked["difference"].as_f64().unwrap() > 0.1, "{masked}");
    assert!(desk.read("page/compare.html").contains("<svg"));
    assert_eq!(run(&desk, "compare a a --json").json()["differs"], false);
}

/// Only a depth far out in its tail is noticed.
const NEEDLE: &str = r#"
trials = 4000
[[fault]]
kind = "servo-dropout"
when = { step = 1 }
duration = "1 ms"
depth = { normal = ["20 %", "5 %"], min = "0 %", max = "100 %" }
[[step]]
seek = { cylinder = 0 }
"#;

#[test]
fn a_steered_run_shards_resumes_and_extends_to_the_same_bytes() {
    let desk = desk_with(NEEDLE);
    let campaign =
        |more: &str| run(&desk, &format!("campaign c.toml --rare recovered {more}")).exits(0);
    let text = campaign("--out whole").out;
    assert!(text.contains("If noise alone can cause the event"), "{text}");
    campaign("--out a --shard 0/2");
    campaign("--out b --shard 1/2 --jobs 1");
    run(&desk, "merge a b --out merged").exits(0);
    assert!(bytes(&desk, "merged/summary.json") == bytes(&desk, "whole/summary.json"));

    campaign("--out grown --trials 3000");
    campaign("--out grown --resume");
    assert!(bytes(&desk, "grown/trials.bin") == bytes(&desk, "whole/trials.bin"));
}

#[test]
fn an_event_that_is_never_found_has_not_converged() {
    let desk = desk_with(NEEDLE);
    let ran = run(&desk, "campaign c.toml --rare D1 --out out").exits(0);
    assert!(ran.out.contains("Not converged"), "{}", ran.out);
    let rare =
        serde_json::from_str::<Value>(&desk.read("out/summary.json")).unwrap()["rare"].take();
    assert!(rare["probability"] == 0.0 && rare["interval"][1].as_f64().unwrap() > 1e-3, "{rare}");
}

#[test]
fn more_trials_extend_a_run() {
    let desk = desk_with(DROPOUTS);
    run(&desk, "campaign c.toml --out out --trials 77").exits(0);
    let extended = run(&desk, "campaign c.toml --out out --resume --json").exits(0).json();
    assert_eq!(extended, summary_of(DROPOUTS));
}

#[test]
fn a_threshold_is_a_range_over_seeds_of_any_key() {
    let desk = desk_with(
        "[[fault]]\nkind = 'servo-dropout'\nduration = '1 ms'\n[[step]]\nseek = { cylinder = 900 }\n",
    );
    let dose = |found: &Value, at: usize| {
        found["doses"][at]["dose"]
            .as_str()
            .unwrap()
            .split(' ')
            .next()
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    // `depth` is left to its default, and the lock detector is in the model.
    let depth =
        run(&desk, "threshold c.toml --vary fault.1.depth --from 0% --to 100% --seeds 40 --json");
    let depth = depth.exits(0).json();
    assert!((0..3).all(|share| (50.0..51.0).contains(&dose(&depth, share))), "{depth}");
    let time = run(
        &desk,
        "threshold c.toml --vary pll.unlock_time --from 2ms --to 0.2ms --seeds 20 --json",
    );
    assert!((0.9..1.2).contains(&dose(&time.exits(0).json(), 1)));
}

#[test]
fn a_threshold_finds_an_effect_that_few_seeds_have_and_only_at_middling_doses() {
    // From seed 140, the first seeds do not show the effect, so too few scouts would miss it.
    let desk = desk_with(
        "fault = [{ kind = 'servo-dropout', duration = '1 ms', chance = '10 %', when = { step = 1, after = '1 ms' } }]
        step = [{ seek.cylinder = 1500 }]",
    );
    let [narrow, wide] = ["4.5ms", "12ms"].map(|to| {
        let line =
            "threshold c.toml --vary fault.1.when.after --from 0ms --code D1 --seed 140 --json";
        let found = run(&desk, &format!("{line} --to {to}")).exits(0).json();
        found["doses"][0]["dose"].as_str().unwrap().trim_end_matches(" ms").parse::<f64>().unwrap()
    });
    assert!((narrow - wide).abs() < 0.2, "{narrow} {wide}");
}

#[test]
fn a_threshold_that_tests_nothing_says_why() {
    let fault = "fault = [{ kind = 'servo-dropout', when.phase = 'coast', duration = '1 us' }]";
    let [short, long] =
        [20, 2000].map(|to| format!("{fault}\nstep = [{{ seek.cylinder = {to} }}]"));
    let dose = "fault.1.duration --from 1us --to 5us";
    for (text, search, why) in [
        (long.clone(), dose.to_owned(), ""),
        (short, dose.to_owned(), "no fault fired"),
        (long.clone(), format!("{dose} --code C0"), "has no code C0"),
        (
            format!("{fault}\nlimit = [{{ measure = 'seek', distance = 9, max = '1 s' }}]"),
            format!("{dose} --until failure"),
            "no steps",
        ),
        (
            format!("drive = [{{ id = 0, set.unit.mass = '1 %' }}]\n{long}"),
            "unit.mass --from 0% --to 50%".to_owned(),
            "overrides",
        ),
    ] {
        let said = run(&desk_with(&text), &format!("threshold c.toml --seeds 1 --vary {search}"))
            .exits(1)
            .err;
        assert!(said.contains(why) && said.is_empty() == why.is_empty(), "{search}: {said}");
    }
}

#[test]
fn a_comparison_warns_of_a_limit_that_is_measured_in_two_ways() {
    let desk = desk_with("");
    for (folder, distance) in [("a", 1000), ("b", 10)] {
        let limit = format!(
            "limit = [{{ name = 'mine', measure = 'seek', distance = {distance}, max = '1 s' }}]"
        );
        run(
            desk.write("c.toml", format!("trials = 2\n{limit}")),
            &format!("campaign c.toml --out {folder}"),
        )
        .exits(0);
    }
    let warns = |line| run(&desk, line).json()["warnings"].to_string().contains("different ways");
    assert!(warns("compare a b --json") && !warns("compare a a --json"));
}
