//! Drawn values follow their laws, and sweeps make a grid.

use super::{DROPOUTS, column, desk_with, numbers, run};

const TRIALS: f64 = 4000.0;

/// The values that `draw` gives a pause, in microseconds.
fn drawn(draw: &str) -> Vec<f64> {
    let desk = desk_with(&format!("trials = {TRIALS}\n[[step]]\nwait = {draw}"));
    run(&desk, "campaign c.toml --out out --csv").exits(0);
    numbers(&desk, "out", "step.1.wait_us")
}

/// Asserts that `share` of `values` lie below `edge`, to within four standard errors.
#[track_caller]
fn below(values: &[f64], edge: f64, share: f64) {
    let found = values.iter().filter(|&&value| value < edge).count() as f64 / TRIALS;
    let allowed = 4.0 * (share * (1.0 - share) / TRIALS).sqrt();
    assert!((found - share).abs() <= allowed, "{found} below {edge}, not {share}");
}

#[test]
fn uniform_draws_are_even() {
    let values = drawn(r#"{ uniform = ["100 us", "0.5 ms"] }"#);
    for (edge, share) in [(100.0, 0.0), (200.0, 0.25), (300.0, 0.5), (400.0, 0.75), (500.1, 1.0)] {
        below(&values, edge, share);
    }
}

#[test]
fn log_uniform_draws_give_each_decade_the_same_share() {
    let values = drawn(r#"{ log_uniform = ["5 us", "500 us"] }"#);
    for (edge, share) in [(5.0, 0.0), (15.811, 0.25), (50.0, 0.5), (500.1, 1.0)] {
        below(&values, edge, share);
    }
}

#[test]
fn normal_draws_follow_the_bell_and_keep_to_their_bounds() {
    let values = drawn(r#"{ normal = ["400 us", "50 us"] }"#);
    for (edge, share) in [(300.0, 0.0228), (350.0, 0.1587), (400.0, 0.5), (450.0, 0.8413)] {
        below(&values, edge, share);
    }
    // Half a bell, and not a heap at the bound.
    let values = drawn(r#"{ normal = ["400 us", "50 us"], min = "400 us" }"#);
    for (edge, share) in [(400.0, 0.0), (450.0, 0.6827), (500.0, 0.9545)] {
        below(&values, edge, share);
    }
}

#[test]
fn whole_numbers_and_choices_are_even_up_to_their_ends() {
    let desk = desk_with(
        "trials = 4000\n[[step]]\n\
         seek = { cylinder = { uniform = [1, 4] }, head = { choice = [0, 9] } }",
    );
    run(&desk, "campaign c.toml --out out --csv").exits(0);
    let cylinders = numbers(&desk, "out", "step.1.seek.cylinder");
    for (edge, share) in [(1.0, 0.0), (1.1, 0.25), (2.0, 0.25), (4.0, 0.75), (4.1, 1.0)] {
        below(&cylinders, edge, share);
    }
    let heads = numbers(&desk, "out", "step.1.seek.head");
    for (edge, share) in [(0.1, 0.5), (9.0, 0.5), (9.1, 1.0)] {
        below(&heads, edge, share);
    }
}

#[test]
fn sweeps_multiply_into_a_grid_that_the_trials_go_round() {
    let desk = desk_with(
        r#"trials = 13
        step = [
            { wait = { sweep = ["1 us", "100 us"], points = 3, log = true } },
            { seek = { cylinder = { sweep = [10, 20], points = 2 } } },
            { wait = { sweep = ["2 ms", "1 us"] } },
        ]"#,
    );
    run(&desk, "campaign c.toml --out out --csv").exits(0);
    let joined = |heading| column(&desk, "out", heading).join(" ");
    assert_eq!(joined("step.1.wait_us"), "1 10 100 1 10 100 1 10 100 1 10 100 1");
    assert_eq!(joined("step.2.seek.cylinder"), "10 10 10 20 20 20 10 10 10 20 20 20 10");
    assert_eq!(column(&desk, "out", "step.3.wait")[5..7], ["2 ms", "1 us"]);

    let short = run(&desk, "campaign c.toml --out short --trials 11").exits(0);
    assert!(short.err.contains("11 trials do not cover the 12 points"), "{}", short.err);
}

#[test]
fn a_trial_depends_only_on_the_seed_and_its_index() {
    let desk = desk_with(DROPOUTS);
    let rows = |options: &str| {
        run(&desk, &format!("campaign c.toml --out out --csv --force {options}")).exits(0);
        desk.read("out/trials.csv")
    };
    let few = rows("--trials 20");
    assert!(rows("--trials 90").starts_with(&few));
    assert_ne!(rows("--trials 20 --seed 2"), few);
}

#[test]
fn a_model_parameter_can_be_swept() {
    let desk = desk_with(
        r#"trials = 2
        set = { "pll.unlock_time" = { sweep = ["200 us", "800 us"] } }
        fault = [{ kind = "servo-dropout", when = { phase = "coast" }, duration = "400 us" }]
        step = [{ seek = { cylinder = 2400 } }]"#,
    );
    run(&desk, "campaign c.toml --out out --csv").exits(0);
    assert_eq!(column(&desk, "out", "codes"), ["D1h", ""]);
}
