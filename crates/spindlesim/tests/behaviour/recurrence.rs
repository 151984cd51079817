//! Faults that strike by chance, periodically, or at random moments.

use serde_json::Value;
use spindlesim::{Drive, Duration, Fault, Model};

use crate::support::{Desk, Ran};

/// Runs `steps` under a dropout that is too short to be noticed, with `keys`.
fn run(keys: &str, steps: &str, options: &[&str]) -> Ran {
    let desk = Desk::new();
    let fault = format!("[[fault]]\nkind = 'servo-dropout'\nduration = '20 us'\n{keys}");
    desk.write("s.toml", format!("step = [{steps}]\n{fault}"));
    desk.run(&[&["run", "s.toml", "--json"], options].concat())
}

#[track_caller]
fn scenario(keys: &str, steps: &str) -> Value {
    run(keys, steps, &[]).exits(0).json()["scenarios"][0].take()
}

#[track_caller]
fn strikes(keys: &str, steps: &str) -> u64 {
    scenario(keys, steps)["faults"][0]["fired"].as_u64().unwrap()
}

#[test]
fn a_periodic_fault_strikes_at_once_and_then_in_each_period() {
    let wait = "{ wait = '950 ms' }";
    assert_eq!(strikes("every = '100 ms'", wait), 10);
    assert_eq!(strikes("every = '100 ms'\nwhen.after = '700 ms'", wait), 3);
    assert_eq!(strikes("every = '100 ms'\ntimes = 4", wait), 4);
    assert_eq!(strikes("every = '100 ms'\nwhen.step = 2", &[wait; 3].join(",")), 10);
    // A phase starts the strikes once, however often it comes.
    let seeks = format!("{{ seek.cylinder = 2400 }}, {{ seek.cylinder = 0 }}, {wait}");
    assert_eq!(strikes("every = '100 ms'\nwhen.phase = 'coast'", &seeks), 10);
}

#[test]
fn random_strikes_are_a_poisson_process() {
    let model = Model::load("hp-c2490a").unwrap();
    let mut drive = Drive::off(&model);
    let fault = "kind = 'servo-dropout'\nduration = '20 us'\nrate = '120 /min'";
    drive.add_fault(Fault::parse(fault, &model).unwrap());
    let mut seconds_with = [0.0; 20];
    for _ in 0..4000 {
        let before = drive.times_fired(0);
        drive.wait(Duration::from_secs(1));
        seconds_with[(drive.times_fired(0) - before) as usize] += 1.0;
    }
    // 2^k e^-2 / k!, within four standard errors.
    for (found, share) in seconds_with.into_iter().zip([0.1353, 0.2707, 0.2707, 0.1804, 0.0902_f64])
    {
        assert!((found / 4000.0 - share).abs() < 0.028, "{seconds_with:?}");
    }
}

#[test]
fn random_strikes_depend_on_the_seed_and_not_on_how_the_host_waits() {
    let keys = "rate = '500 /s'";
    let whole = strikes(keys, "{ wait = '2 s' }");
    assert!((874..=1126).contains(&whole), "{whole}");
    assert_eq!(strikes(keys, &["{ wait = '250 ms' }"; 8].join(",")), whole);
    let other = run(keys, "{ wait = '2 s' }", &["--seed", "2"]).json();
    assert_ne!(other["scenarios"][0]["faults"][0]["fired"], whole);
    assert_eq!(strikes("rate = '0 /s'", "{ wait = '2 s' }"), 0);
}

#[test]
fn a_chance_is_a_share_of_the_occasions() {
    let (trigger, commands) =
        ("when.phase = 'command'", ["{ cdb = '00 00 00 00 00 00' }"; 1000].join(","));
    // 300, within four standard errors.
    assert!((242..=358).contains(&strikes(&format!("{trigger}\nchance = '30 %'"), &commands)));
    assert_eq!(strikes(&format!("{trigger}\nchance = '30 %'\ntimes = 7"), &commands), 7);
    assert_eq!(strikes(&format!("{trigger}\nchance = '100 %'"), &commands), 1000);
    assert!((242..=358).contains(&strikes("every = '1 ms'\nchance = '30 %'", "{ wait = '1 s' }")));
    assert_eq!(strikes("chance = '0 %'", "{ wait = '1 s' }"), 0);
}

#[test]
fn times_on_a_trigger_that_is_met_once_earns_a_warning() {
    let warns = |keys| {
        scenario(keys, "{ seek.cylinder = 2400 }")["warnings"].to_string().contains("`times`")
    };
    assert!(warns("times = 3") && warns("when.step = 1\ntimes = 'always'"));
    for keys in [
        "times = 1",
        "chance = '100 %'",
        "times = 3\nevery = '1 ms'",
        "times = 3\nwhen.phase = 'coast'",
    ] {
        assert!(!warns(keys), "{keys}");
    }
}

#[test]
fn a_bad_pace_is_refused_on_its_line() {
    for (keys, words) in [
        ("rate = 5", "needs a unit"),
        ("rate = '1e9 /s'", "to 10000 /s"),
        ("every = '0 ms'", "from 100 us"),
        ("chance = '130 %'", "to 100 %"),
        ("rate = '1 /s'\nevery = '1 s'", "do not go together"),
    ] {
        run(keys, "{ wait = '1 ms' }", &[]).refuses(&["s.toml:", words]);
    }
}

#[test]
fn a_long_transfer_meets_the_trigger_of_its_one_block() {
    for opcode in ["3E", "3F"] {
        let step = format!("{{ cdb = '{opcode} 00 00 00 00 64 00 02 1A 00' }}");
        let fired = [99, 100, 101]
            .map(|block| strikes(&format!("when.blocks = [{block}, {block}]"), &step));
        assert_eq!(fired, [0, 1, 0], "{opcode}");
    }
}
