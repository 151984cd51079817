//! What the self-test catches of stuck wires, and what it leaves alone.

use spindlesim::{Drive, Fault, Model, Request, Status};
use spindlesim_board::Wire;

use crate::play::play;

const SEND_DIAGNOSTIC: [u8; 6] = [0x1D, 0x04, 0, 0, 0, 0];

fn escapes(model: &Model, ready: &Drive) -> Vec<String> {
    let faults = Wire::all().flat_map(|wire| [(wire, 0), (wire, 1)]);
    let escapes = faults.filter(|(wire, level)| {
        let (mut drive, keys) =
            (ready.clone(), format!("kind = 'stuck-at'\nwire = '{wire}'\nlevel = {level}"));
        drive.add_fault(Fault::parse(&keys, model).unwrap());
        drive.execute(Request::new(&SEND_DIAGNOSTIC)).status == Status::Good
    });
    escapes.map(|(wire, level)| format!("{wire} at {level}")).collect()
}

#[test]
fn send_diagnostic_catches_over_90_percent_of_stuck_wires() {
    let model = Model::load("hp-c2490a").unwrap();
    let ready = Drive::ready(&model).unwrap();
    assert_eq!(ready.clone().execute(Request::new(&SEND_DIAGNOSTIC)).status, Status::Good);
    let escapes = escapes(&model, &ready);
    assert!(escapes.len() * 10 < Wire::all().count() * 2, "{escapes:?}");
}

#[test]
fn the_stuck_at_campaigns_try_every_wire_at_both_levels() {
    for name in ["power-on", "diagnostic"] {
        let path =
            crate::support::in_repository(&format!("scenarios/campaigns/stuck-at-{name}.toml"));
        let trials = format!("trials = {}\n", Wire::all().count() * 2);
        assert!(std::fs::read_to_string(path).unwrap().contains(&trials));
    }
}

#[test]
fn a_self_test_leaves_user_data_as_it_was() {
    let blocks = [0, 2_000_000, 4_165_208];
    let each = |step: &dyn Fn(u32) -> String| blocks.map(step).concat();
    let outcome = play(&format!(
        "{}[[step]]\ncdb = '1D 04 00 00 00 00'\n[[step]]\npower = 'cycle'\n\
         [[step]]\nwait = 'ready'\n{}",
        each(&|block| format!(
            "[[step]]\nwrite = {{ block = {block}, count = 64, fill = 'A5' }}\n"
        )),
        each(&|block| format!("[[step]]\nread = {{ block = {block}, count = 64 }}\n")),
    ));
    assert_eq!(outcome.steps[3].status, Status::Good);
    assert!(outcome.steps[6..].iter().all(|read| read.data_in == [0xA5; 64 * 512]));
}
