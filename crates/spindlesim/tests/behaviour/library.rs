//! The supported library, used as a host's program would use it.

use spindlesim::{Drive, Fault, Model, Request, Status};

const DROPOUT: &str = "kind = 'servo-dropout'\nduration = '1 ms'\n";
/// SEEK(10) to block 4,000,000.
const LONG_SEEK: [u8; 10] = [0x2B, 0, 0x00, 0x3D, 0x09, 0x00, 0, 0, 0, 0];

#[test]
fn a_host_sees_the_code_of_a_failure_but_not_that_of_a_quiet_recovery() {
    let model = Model::load("hp-c2490a").unwrap();
    let ready = Drive::ready(&model).unwrap();
    for (times, status, seen, latched) in
        [("1", Status::Good, None, 1), ("'always'", Status::CheckCondition, Some("D1"), 5)]
    {
        let mut drive = ready.clone();
        let keys = format!("{DROPOUT}when.phase = 'coast'\ntimes = {times}");
        drive.add_fault(Fault::parse(&keys, &model).unwrap());
        let done = drive.execute(Request::new(&LONG_SEEK));
        let code = drive.code_in(&done).map(|code| code.to_string());
        assert_eq!((done.status, code.as_deref()), (status, seen));
        assert_eq!(drive.take_codes().len(), latched);
    }
}

#[test]
fn a_fault_that_waits_for_a_step_is_refused_with_a_trigger_that_works() {
    let model = Model::load("hp-c2490a").unwrap();
    let parse = |when: &str| Fault::parse(&format!("{DROPOUT}when = {{ {when} }}"), &model);
    let refusal = parse("step = 2").unwrap_err().to_string();
    assert!(refusal.contains("phase = \"command\" and nth"), "{refusal}");

    let mut drive = Drive::ready(&model).unwrap();
    let fault = drive.add_fault(parse("phase = 'command', nth = 2").unwrap());
    let fired = [(); 2].map(|()| {
        drive.execute(Request::new(&LONG_SEEK));
        drive.times_fired(fault)
    });
    assert_eq!(fired, [0, 1]);
}

#[test]
fn the_library_and_the_command_give_the_same_answers() {
    use serde_json::json;
    use spindlesim::{DoseSearch, File, Options, Verdict, Wanted};

    let (desk, options) = (crate::support::Desk::new(), Options::new());
    let demo = crate::support::in_repository("scenarios/demo.toml");
    let mut search = DoseSearch::new("fault.1.duration", "1 us", "1 ms");
    search.seeds = 4;
    let found = spindlesim::threshold(&File::read(&demo).unwrap(), &search, &options).unwrap();
    let range = ["--vary=fault.1.duration", "--from=1 us", "--to=1 ms", "--seeds=4"];
    let curve = spindlesim::seek_curve(&[3], None, &options).unwrap();
    for (ours, words) in [
        (json!(found.result), [&["threshold", demo.to_str().unwrap()][..], &range].concat()),
        (json!(curve.result), vec!["seek-curve", "--distances=3"]),
        (json!(spindlesim::explain("D9", None).unwrap().result), vec!["explain", "D9"]),
    ] {
        let printed = desk.run(&[&words[..], &["--json"]].concat()).exits(0).out;
        assert_eq!(printed, format!("{ours:#}\n"));
    }
    let cases = spindlesim::reproduce("D1", Wanted::Both, &options).unwrap();
    let [faulted, calm] = [cases[0].clone(), cases[0].clone().without_faults()];
    let outcomes = [faulted, calm].map(|case| case.run().unwrap().outcome());
    assert_eq!((cases.len(), outcomes), (2, [Verdict::Recovered, Verdict::NeverFired]));
}
