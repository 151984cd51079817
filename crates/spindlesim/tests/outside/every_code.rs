//! Every code's scenarios, on other seeds and on every model. They take too long for every test run.

use rayon::prelude::*;

use crate::support::{Desk, in_repository};

#[test]
fn every_scenario_passes_on_20_seeds() {
    let (desk, folder) = (Desk::new(), in_repository("scenarios/codes"));
    for seed in 2..22 {
        desk.run(&["run", folder.to_str().unwrap(), "--seed", &seed.to_string()]).exits(0);
    }
}

#[test]
fn reproduce_gives_every_code_on_every_model() {
    let desk = Desk::new();
    let mut wanted = Vec::new();
    for firmware in ["early", "late"] {
        for file in std::fs::read_dir(in_repository("scenarios/codes").join(firmware)).unwrap() {
            let name = file.unwrap().file_name().into_string().unwrap();
            let (code, case) = name.trim_end_matches(".toml").rsplit_once('-').unwrap();
            for model in ["hp-c2247", "hp-c3323a", "hp-97560", "hp-host-spec"] {
                wanted.push(format!(
                    "reproduce {code} --{case} --firmware {firmware} --model {model}"
                ));
            }
        }
    }
    let fails = |line: &&String| {
        !desk.command(&Vec::from_iter(line.split(' '))).output().unwrap().status.success()
    };
    assert_eq!(
        (wanted.len(), Vec::from_par_iter(wanted.par_iter().filter(fails))),
        (4 * 321, vec![])
    );
}
