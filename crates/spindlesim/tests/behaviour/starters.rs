//! The files that a newcomer starts from.

use crate::support::{Desk, in_repository};

#[test]
fn the_example_scenarios_pass() {
    for name in ["demo", "seek", "power-on", "warm-up"] {
        let path = in_repository(&format!("scenarios/{name}.toml"));
        Desk::new().run(&["run", path.to_str().unwrap()]).exits(0);
    }
}

#[test]
fn every_starter_file_runs_and_passes() {
    let desk = Desk::new();
    for (kind, command) in [
        ("scenario", &["run", "scenario.toml", "--plot", "seek.svg"][..]),
        ("campaign", &["campaign", "campaign.toml", "--out", "results"]),
        ("budget", &["budget", "budget.toml"]),
        ("model", &["seek-curve", "--model", "model.toml", "--distances", "1,1000"]),
    ] {
        desk.run(&["new", kind, "--out", &format!("{kind}.toml")]).exits(0);
        let messages = desk.run(command).exits(0).err;
        assert!(!messages.contains("warning"), "{messages}");
    }
}

#[test]
fn a_starter_file_never_replaces_another() {
    let desk = Desk::new();
    desk.write("mine.toml", "my work");
    desk.run(&["new", "scenario", "--out", "mine.toml"]).refuses(&["exists already"]);
    assert_eq!(desk.read("mine.toml"), "my work");
}
