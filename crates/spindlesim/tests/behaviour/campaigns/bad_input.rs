//! A bad campaign is refused, with its place, before any trial runs.

use super::{DROPOUTS, desk_with, run};

#[test]
fn a_bad_draw_is_refused_on_its_line() {
    for (draw, words) in [
        ("{ uniform = [5, 1] }", "nothing to draw from"),
        ("{ uniform = [1] }", "expected two values"),
        ("{ uniform = [1, nan] }", "out of range"),
        ("{ uniform = [1, 99999] }", "from 0 to 2629"),
        ("{ uniform = ['1 ms', '2 N'] }", "not a unit for a time"),
        ("{ uniform = [1, 5], points = 3 }", "unknown key `points`"),
        ("{ log_uniform = [0, 5] }", "cannot reach zero"),
        ("{ normal = [100, 0] }", "nothing to draw from"),
        ("{ choice = [] }", "nothing to choose from"),
        ("{ choice = [1, 'two', 3] }", "expected a whole number"),
        ("{ choice = [1, { sweep = [2, 3] }] }", "cannot be swept"),
        ("{ choice = [1, 2], weights = [1] }", "each needs a weight"),
        ("{ choice = [1, 2], weights = [0, 0] }", "every weight is zero"),
        ("{ sweep = [1, 100], log = true }", "add `points"),
        ("{ sweep = [1, 100], points = 1 }", "from 2 to 1000000"),
        ("{ sweep = [1, 100], points = 1000001 }", "from 2 to 1000000"),
    ] {
        let desk = desk_with(&format!("trials = 1\n[[step]]\nseek = {{ cylinder = {draw} }}"));
        run(&desk, "campaign c.toml --out out").refuses(&["c.toml:3:", words]);
        assert!(!desk.path("out").exists());
    }
}

#[test]
fn a_bad_plan_is_refused() {
    for (top, words) in [
        ("", "does not say how many trials"),
        ("trials = 0", "from 1 to 1000000000000"),
        ("trials = 1000000000001", "from 1 to 1000000000000"),
        ("trials = 5\nseed = { uniform = [1, 9] }", "cannot vary"),
        ("trials = 5\nheat_map = ['fault.1.duration', 'after']", "`fault.1.when.after`"),
        ("trials = 5\nheat_map = ['fault.1.duration', 'fault.1.duration']", "both axes"),
    ] {
        let desk = desk_with(&DROPOUTS.replace("trials = 200", top));
        run(&desk, "campaign c.toml --out out").refuses(&["c.toml", words]);
    }
    for (option, words) in [
        ("--trials 0", "out of range"),
        ("--trials 18446744073709551615", "out of range"),
        ("--jobs 0", "--jobs"),
        ("--shard 3/3", "count from 0"),
    ] {
        let line = format!("campaign c.toml --out out {option}");
        run(&desk_with(DROPOUTS), &line).refuses(&[words]);
    }
}

#[test]
fn a_heat_map_of_too_few_variables_is_refused() {
    let text = "trials = 5\nheat_map = ['a', 'b']\n[[step]]\nwait = { uniform = ['1 ms', '2 ms'] }";
    run(&desk_with(text), "campaign c.toml --out out").refuses(&["c.toml:2:", "two variables"]);
}

#[test]
fn a_built_in_campaign_that_is_given_to_run_is_sent_to_its_own_command() {
    run(&desk_with(""), "run built-in:dropout").refuses(&["run it with `spindlesim campaign`"]);
}

#[test]
fn the_grid_and_the_number_of_variables_have_limits() {
    let campaign = |draw: &str, count: usize| {
        let steps = format!("[[step]]\nwait = {draw}\n").repeat(count);
        run(&desk_with(&format!("trials = 1\n{steps}")), "campaign c.toml --out out")
    };
    let (sweep, draw) = ("{ sweep = ['1 us', '9 us'], points = 1000 }", "{ choice = ['1 us'] }");
    campaign(sweep, 3).exits(0);
    campaign(sweep, 4).refuses(&["c.toml:9:", "1000000000 points"]);
    campaign(draw, 63).exits(0);
    campaign(draw, 64).refuses(&["63 variables"]);
}
