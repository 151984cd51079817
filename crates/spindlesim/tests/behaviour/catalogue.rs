//! Every catalogued code has scenarios that provoke it, and no other code is ever raised.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use spindlesim::{Code, Firmware, Status};
use spindlesim_input::files_in;
use spindlesim_scenario::{Detail, Outcome};

use crate::play::{play, scenario};
use crate::support::{Desk, in_repository};

struct Case {
    path: PathBuf,
    firmware: Firmware,
    code: Code,
    recovers: bool,
    text: String,
}

fn cases() -> Vec<Case> {
    let case = |firmware, path: PathBuf| {
        let (code, kind) = path.file_stem().unwrap().to_str().unwrap().rsplit_once('-').unwrap();
        let (code, recovers) = (code.parse().unwrap(), kind == "recovered");
        Case { firmware, code, recovers, text: std::fs::read_to_string(&path).unwrap(), path }
    };
    let files = |firmware: Firmware| {
        let folder = in_repository("scenarios/codes").join(firmware.name());
        files_in(&folder).unwrap().into_iter().map(move |path| case(firmware, path))
    };
    Firmware::ALL.into_iter().flat_map(files).collect()
}

fn latched(outcome: &Outcome) -> BTreeSet<Code> {
    outcome.steps.iter().flat_map(|step| &step.tally.codes).map(|code| code.catalogued()).collect()
}

fn names<'a>(cases: impl Iterator<Item = &'a Case>) -> Vec<String> {
    let stem = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    cases.map(|case| format!("{} {}", case.firmware.name(), stem(&case.path))).collect()
}

#[test]
fn the_scenarios_pass_and_raise_every_catalogued_code_and_no_reserved_one() {
    let run =
        Desk::new().run(&["run", in_repository("scenarios/codes").to_str().unwrap(), "--json"]);
    let report = run.exits(0).json();
    for (firmware, rows) in [(Firmware::Early, 66), (Firmware::Late, 100)] {
        let scenarios = report["scenarios"].as_array().unwrap().iter();
        let raised: BTreeSet<Code> = scenarios
            .filter(|scenario| scenario["firmware"] == firmware.name())
            .flat_map(|scenario| scenario["steps"].as_array().unwrap())
            .flat_map(|step| step["codes"].as_array().unwrap())
            .map(|code| code.as_str().unwrap().parse::<Code>().unwrap().catalogued())
            .collect();
        assert_eq!(raised, firmware.catalogue().iter().map(|entry| entry.code).collect());
        assert_eq!(raised.len(), rows);
    }
}

#[test]
fn each_code_reaches_the_host_in_sense_data_and_each_scenario_states_its_retries() {
    for case in cases() {
        let (outcome, file) = (play(&case.text), case.path.display());
        let shown = outcome.steps.iter().find(|step| {
            step.reported_code.is_some_and(|reported| reported.catalogued() == case.code)
        });
        let shown = shown.unwrap_or_else(|| panic!("{file} hides its code from the host"));
        let gave_up = shown.sense().is_some_and(|sense| sense.key.0 == 0x04);
        // INTERFACE CONTROL ends in GOOD, and leaves a failure for the next REQUEST SENSE.
        let by_interface = shown.status == Status::Good && case.text.contains("cdb = \"EF");
        assert!(by_interface || gave_up != case.recovers, "{file}");
        assert!(["status =", "code =", "retries ="].iter().all(|key| case.text.contains(key)));
    }
}

#[test]
fn a_recovered_code_is_in_the_access_log_under_its_additional_sense_code() {
    let outcome = play(
        "[[fault]]\nkind = 'servo-dropout'\nwhen.phase = 'coast'\nduration = '1 ms'\n\
         [[step]]\nseek.block = 0x3D0900\n[[step]]\ncdb = 'F2 00 00 00 00 00 00 01 00 00'",
    );
    let entry = [0x03, 0x08, 0x00, 0x3D, 0x09, 0x00, 0x15, 0x00, 0x00];
    assert!(outcome.steps[1].data_in.windows(9).any(|bytes| bytes == entry));
}

#[test]
fn a_code_has_both_cases_unless_it_cannot() {
    let cases = cases();
    let twins = |case: &Case| {
        cases
            .iter()
            .filter(|other| (other.firmware, other.code) == (case.firmware, case.code))
            .count()
    };
    // Notices that fail no command, and commands that are wrong however often they are sent.
    assert_eq!(
        names(cases.iter().filter(|case| twins(case) == 1)).join(", "),
        "early 8D-recovered, late 01-recovered, late 0A-lasting, late 0B-lasting, late 0C-lasting, \
         late 12-lasting, late 14-lasting, late 1A-recovered, late 1B-recovered, late 3F-lasting, \
         late 8D-recovered"
    );
}

#[test]
fn without_its_faults_a_code_goes_unless_a_command_or_the_power_provokes_it() {
    let cases = cases();
    let stays = |case: &&Case| {
        latched(&scenario(&case.text).into_faultless().run(Detail::Story).unwrap())
            .contains(&case.code)
    };
    assert_eq!(
        names(cases.iter().filter(stays)).join(", "),
        "late 01-recovered, late 0A-lasting, late 0B-lasting, late 0C-lasting, late 12-lasting, \
         late 14-lasting, late 3F-lasting"
    );
}

#[test]
fn a_refused_interface_word_is_not_reported_as_a_recovered_error() {
    let outcome = play(
        "[[step]]\nmode.per = true\n[[step]]\ncdb = 'EF 00 B0 00 00 00 00 00 00 00'\n\
         [[step]]\ncdb = '03 00 00 00 1C 00'",
    );
    assert_eq!((outcome.steps[1].status, outcome.steps[2].data_in[24]), (Status::Good, 0x0A));
}

#[test]
fn reproduce_takes_a_code_however_it_is_typed_and_prints_a_scenario_that_runs() {
    let desk = Desk::new();
    for typed in ["D1", "d1", "0xD1", "D1h"] {
        let report = desk.run(&["reproduce", typed, "--json"]).exits(0).json();
        assert_eq!(report["scenarios"][0]["steps"][1]["codes"][0], "D1");
    }
    desk.write("mine.toml", desk.run(&["reproduce", "42/30", "--print"]).exits(0).out);
    assert!(desk.run(&["run", "mine.toml"]).exits(0).out.contains("42/30"));
    desk.run(&["reproduce", "D4"]).refuses(&["D4"]);
}
