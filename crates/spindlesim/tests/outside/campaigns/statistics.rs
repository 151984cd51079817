//! What takes too many trials for the quick tests: the odds of `causes`, `--rare` and `compare`.
use serde_json::Value;

use spindlesim_campaign::{Campaign, Survey, Symptom};
use spindlesim_scenario::Overrides;

use crate::support::{Desk, in_repository};

fn json(desk: &Desk, line: &str) -> Value {
    desk.run(&line.split(' ').collect::<Vec<_>>()).exits(0).json()
}

#[test]
fn causes_ranks_fresh_faults_and_its_shares_are_calibrated() {
    let path = in_repository("scenarios/campaigns/survey.toml");
    let campaign = |seed, trials| {
        Campaign::load(&path, Overrides { seed, ..Overrides::default() }, trials).unwrap()
    };
    let digest = std::fs::read_to_string(in_repository("results/survey.csv")).unwrap();
    let survey = Survey::from_digest(&campaign(None, None), &digest).unwrap();
    // With only 500, chance would move the share by a point either way.
    let mut fresh = campaign(Some(2), Some(10_000)).run(0..10_000, &|| ()).unwrap();
    fresh.retain(|trial| !trial.causes.is_empty() && !trial.codes.is_empty());
    // For each third of the shares: how many were given, their sum, and how many were right.
    let (mut in_three, mut thirds) = (0, [[0.0; 3]; 3]);
    for trial in &fresh {
        for (rank, cause) in
            survey.suspects(&Symptom::new(&trial.latched(), None, None)).iter().enumerate()
        {
            let (share, is_right) = (cause.share, cause.kind == trial.causes);
            in_three += usize::from(is_right && rank < 3);
            let third = &mut thirds[((3.0 * share) as usize).min(2)];
            *third = [third[0] + 1.0, third[1] + share, third[2] + f64::from(u8::from(is_right))];
        }
    }
    println!(
        "{in_three} of {} among the first three; given, expected, right: {thirds:.0?}",
        fresh.len()
    );
    assert!(fresh.len() >= 2000 && 100 * in_three >= 95 * fresh.len());
    for [given, expected, right] in thirds {
        assert!((right - expected).abs() <= 3.0 * (expected * (1.0 - expected / given)).sqrt());
    }
}

/// The PLL drops a signal of under half its strength, so the odds are the tail of a normal law.
fn odds(deviation: f64, options: &str) -> Value {
    let desk = Desk::new();
    let depth = format!("{{ normal = ['30 %', '{deviation} %'], min = '0 %', max = '100 %' }}");
    let fault = format!("kind = 'servo-dropout'\nduration = '0.3 ms'\ndepth = {depth}");
    desk.write("c.toml", format!("[[fault]]\n{fault}\n[[step]]\nseek = {{ cylinder = 0 }}\n"));
    json(&desk, &format!("campaign c.toml --out out --json {options}"))
}

fn holds(interval: &Value, truth: f64) -> bool {
    (interval[0].as_f64().unwrap()..=interval[1].as_f64().unwrap()).contains(&truth)
}

#[test]
fn one_in_a_billion_is_found() {
    // Six standard deviations.
    let rare = &odds(20.0 / 6.0, "--rare 89 --trials 10000")["rare"];
    assert!((rare["probability"].as_f64().unwrap() / 9.866e-10 - 1.0).abs() < 0.1, "{rare}");
}

#[test]
fn steering_agrees_with_brute_force() {
    // 4.265 standard deviations leave one in 100,000.
    let plain = odds(20.0 / 4.265, "--trials 1000000");
    let steered =
        odds(20.0 / 4.265, "--rare recovered --trials 5000")["rare"]["probability"].take();
    assert!(plain["outcomes"]["recovered"].as_u64() > Some(3), "{plain}");
    assert!(
        holds(&plain["outcome_intervals"]["recovered"], steered.as_f64().unwrap()),
        "{steered}"
    );
}

#[test]
fn the_interval_holds_the_truth_for_nine_seeds_in_ten() {
    let covers = |seed: &u32| {
        let options = format!("--rare 89 --trials 1000 --seed {seed}");
        holds(&odds(20.0 / 4.265, &options)["rare"]["interval"], 9.995e-6)
    };
    let covered = (1..=100).filter(covers).count();
    println!("{covered} of 100 intervals hold the truth");
    assert!(covered >= 90);
}

/// How many of 40 seeds' estimates for `faults` have converged, and how many intervals hold `truth`.
fn coverage(faults: &str, truth: f64) -> [usize; 2] {
    let desk = Desk::new();
    desk.write("c.toml", faults.to_owned() + &"[[step]]\nseek.cylinder = 0\n".repeat(2));
    let estimate = |seed: u32| {
        let options = format!("--rare recovered --trials 2000 --seed {seed}");
        json(&desk, &format!("campaign c.toml --out out --force --json {options}"))["rare"].take()
    };
    let estimates: Vec<Value> = (1..=40).map(estimate).collect();
    let converged = estimates.iter().filter(|rare| rare["converged"] == true).count();
    let covered = estimates.iter().filter(|rare| holds(&rare["interval"], truth)).count();
    println!("of 40 estimates, {converged} have converged and {covered} hold the truth");
    [converged, covered]
}

/// A dropout in `step`, which the PLL notices if its `depth` is over a half.
fn dropout(depth: &str, step: u32) -> String {
    let keys = format!("duration = '0.3 ms'\ndepth = {depth}\nwhen.step = {step}");
    format!("[[fault]]\nkind = 'servo-dropout'\n{keys}\n")
}

/// 4.265 standard deviations leave 9.995e-6.
const TAIL: &str = "{ normal = ['30 %', '4.68933 %'], min = '0 %', max = '100 %' }";

#[test]
fn the_interval_holds_the_sum_of_two_ways() {
    // 4.753 standard deviations leave 1.002e-6.
    let slighter = "{ normal = ['30 %', '4.20787 %'], min = '0 %', max = '100 %' }";
    let faults = dropout(TAIL, 1) + &dropout(slighter, 2);
    let [converged, covered] = coverage(&faults, 9.995e-6 + 1.002e-6);
    assert!(converged >= 36 && covered >= 35);
}

#[test]
fn the_interval_holds_a_rare_option_beside_a_tail() {
    let option = "{ choice = ['0 %', '100 %', '10 %'], weights = [49999, 2, 49999] }";
    let faults = dropout(TAIL, 1) + &dropout(option, 2);
    let [converged, covered] = coverage(&faults, 9.995e-6 + 2e-5);
    assert!(converged >= 36 && covered >= 35);
}

#[test]
fn a_way_through_one_block_of_millions_is_found_or_named() {
    let desk = Desk::new();
    let weak = "signal = { normal = ['100 %', '15 %'], min = '1 %', max = '200 %' }";
    // The read has 40 blocks, so the flaw lies under it in one trial of 10,000, or of 100,000.
    for (blocks, is_found) in [(400_000, true), (4_000_000, false)] {
        let flaw = format!("length = '2000 bits'\nblock = {{ uniform = [1, {blocks}] }}");
        let faults =
            format!("[[fault]]\nkind = 'weak-head'\n{weak}\n[[fault]]\nkind = 'flaw'\n{flaw}");
        desk.write(
            "c.toml",
            format!("{faults}\n[[step]]\nread = {{ block = 150001, count = 40 }}"),
        );
        let line =
            "campaign c.toml --out out --force --json --trials 10000 --rare reported-failure";
        let rare = json(&desk, line)["rare"].take();
        let is_named = rare["converged"] == false && rare["uncovered_draws"][0] == "fault.2.block";
        let is_near =
            (rare["probability"].as_f64().unwrap() * f64::from(blocks) / 40.0 - 1.0).abs();
        assert!(is_near < 0.15 || is_named && !is_found, "{rare}");
    }
}

#[test]
fn the_shipped_survey_is_what_its_trials_give() {
    let path = in_repository("scenarios/campaigns/survey.toml");
    let anew =
        Survey::run(&Campaign::load(&path, Overrides::default(), Some(2000)).unwrap()).unwrap();
    let start = |row: &str| {
        let (sighting, trials) = row.rsplit_once(',')?;
        let early: Vec<&str> = trials
            .split(' ')
            .filter(|it| it.parse().map_or(true, |index: u64| index < 2000))
            .collect();
        (!early.is_empty()).then(|| format!("{sighting},{}\n", early.join(" ")))
    };
    let shipped = std::fs::read_to_string(in_repository("results/survey.csv")).unwrap();
    assert!(
        shipped.lines().filter_map(start).collect::<String>() == anew.to_digest(),
        "results/ is stale"
    );
}

const DROPOUTS: &str = r#"
trials = 200

[[fault]]
kind = "servo-dropout"
when = { step = 1, after = { uniform = ["0 ms", "12 ms"] } }
duration = { sweep = ["50 us", "1 ms"], points = 5 }

[[step]]
seek = { cylinder = { uniform = [200, 600] } }
"#;

#[test]
fn two_seeds_differ_no_more_often_than_the_intervals_allow() {
    let desk = Desk::new();
    desk.write("c.toml", DROPOUTS);
    let (mut intervals, mut misses, mut alarms) = (0, 0, 0);
    for pair in 0..30 {
        for (side, seed) in [("a", 2 * pair), ("b", 2 * pair + 1)] {
            json(&desk, &format!("campaign c.toml --out {side} --force --json --seed {seed}"));
        }
        let found = json(&desk, "compare a b --json");
        assert_eq!(found["paired"], false);
        let changes = ["outcomes", "codes"].map(|key| found[key].as_object().unwrap().values());
        for change in changes.into_iter().flatten().filter(|it| it["first"].as_f64() > Some(0.05)) {
            intervals += 1;
            misses += usize::from(!holds(&change["interval"], 0.0));
        }
        alarms += usize::from(found["differs"] == true);
    }
    // One in twenty may miss, and three standard deviations more.
    assert!(
        intervals > 100 && misses * 10 <= intervals && alarms <= 4,
        "{misses} of {intervals}, {alarms}"
    );
}

/// The verdicts on `pairs` pairs of seeds, each of the campaign in `a.toml` and that in `b.toml`.
fn verdicts(desk: &Desk, pairs: u32, wanted: &str) -> u32 {
    let is_wanted = |pair: &u32| {
        for (side, seed) in [("a", 2 * pair), ("b", 2 * pair + 1)] {
            // A shard is half the trials, and is spared the time that example traces take.
            let shard = "--shard 0/2 --force --json";
            json(desk, &format!("campaign {side}.toml --out {side} {shard} --seed {seed}"));
        }
        json(desk, "compare a b --json")["verdict"] == wanted
    };
    (0..pairs).filter(is_wanted).count() as u32
}

#[test]
fn an_unchanged_design_is_the_same_under_any_seeds() {
    // Failures, retries, late commands and a long tail all occur, and come in bursts.
    let text = "trials = 300
        [[fault]]
        kind = 'servo-dropout'
        when = { step = 1, after = { uniform = ['0 ms', '200 ms'] } }
        duration = { log_uniform = ['50 us', '400 ms'] }
        [[step]]
        workload = { commands = 8, rate = '30 /s', deadline = '100 ms' }";
    let desk = Desk::new();
    desk.write("a.toml", text).write("b.toml", text);
    let same = verdicts(&desk, 200, "same");
    println!("{same} of 200 pairs are the same");
    assert!(same >= 190);
}

#[test]
fn a_doubled_share_of_failures_is_found_in_2000_trials() {
    let with = |percent: u32| {
        let block = format!("{{ choice = [9, 90000], weights = [{percent}, {}] }}", 100 - percent);
        format!(
            "trials = 4000\nstep = [{{ read.block = 9 }}]\n[[fault]]\nkind = 'flaw'\nlength = '2000 bits'\nblock = {block}"
        )
    };
    let desk = Desk::new();
    desk.write("a.toml", with(5)).write("b.toml", with(10));
    assert_eq!(verdicts(&desk, 20, "worse"), 20);
}

#[test]
fn a_survey_can_be_run_for_any_model() {
    let desk = Desk::new();
    for model in ["hp-97560", "hp-c2247", "hp-c3323a"] {
        let survey = format!("campaign built-in:survey --model {model} --trials=120 --out {model}");
        let summary = json(&desk, &format!("{survey} --json"));
        let code = summary["codes"].as_object().unwrap().keys().next_back().unwrap();
        let found = json(&desk, &format!("causes {code} --survey {model} --json"));
        assert!(found["settings"]["model"] == model && found["causes"][0]["kind"].is_string());
    }
}
