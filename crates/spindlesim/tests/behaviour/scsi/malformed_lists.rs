//! A command that is refused for its parameter list has changed nothing.

use std::collections::BTreeSet;

use rand::Rng;
use spindlesim::{Duration, Request};
use spindlesim_media::Lba;
use spindlesim_timeline::{Purpose, Random, stream};

use super::host::*;

const PAGE: &str = "01 0A 04 03 48 00 00 00 04 00 00 00";
/// Cylinder 7, head 1, sector 3.
const DEFECT: &str = "00 00 00 08 00 00 07 01 00 00 00 03";

/// Every command that takes data, in a form that saves or writes, with data that it accepts.
fn commands() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("04 1D 00 00 00 00", hex(DEFECT)),
        ("04 10 00 00 00 00", hex("00 00 00 08 00 00 00 02 00 00 01 00")),
        ("07 00 00 00 00 00", hex("00 00 00 08 00 00 00 02 00 00 01 00")),
        ("0A 00 00 02 02 00", pattern(9, 2)),
        ("15 11 00 00 10 00", hex(&format!("00 00 00 00 {PAGE}"))),
        ("2A 00 00 00 00 02 00 00 02 00", pattern(9, 2)),
        ("2E 02 00 00 00 02 00 00 02 00", pattern(9, 2)),
        ("2F 02 00 00 00 00 00 00 02 00", pattern(1, 2)),
        ("3B 00 00 00 00 00 00 00 08 00", hex("00 00 00 00 01 02 03 04")),
        ("3B 05 00 00 00 00 00 00 0A 00", hex("48 50 30 31 00 03 00 02 01 02")),
        ("3F 00 00 00 00 02 00 02 1A 00", vec![0xA5; 538]),
        ("41 00 00 00 00 02 00 00 04 00", pattern(9, 1)),
        ("4C 01 40 00 00 00 00 00 0C 00", hex("03 00 00 08 00 01 00 04 00 00 00 07")),
        ("55 11 00 00 00 00 00 00 14 00", hex(&format!("00 00 00 00 00 00 00 00 {PAGE}"))),
        ("ED 00 00 00 01 00 00 00 06 00", hex("00 00 01 00 00 00")),
        ("FC 00 00 00 00 02 00 02 1A 00", vec![0xA5; 538]),
        ("FD 15 00 00 00 00 00 00 00 00", hex(DEFECT)),
        ("FD 1D 00 00 00 00 00 00 00 00", hex(DEFECT)),
    ]
}

/// The medium and all that is saved, but for the counts of use, which any command moves.
fn lasting_state(host: &Host) -> String {
    let (kept, drive) = (host.drive.persistent(), &host.drive);
    let saved = &kept.controller;
    let data = drive.used_sectors().flatten().map(|lba| (lba, drive.true_contents(Lba(lba))));
    let tables = (saved.layout.defects(), &saved.pages, saved.block_sectors, saved.scsi_id);
    let logs = (saved.revision, saved.logs.thresholds, saved.logs.counters[1][1]);
    format!(
        "{:?}",
        (tables, logs, kept.eeproms, kept.damaged, kept.odd_headers, Vec::from_iter(data))
    )
}

/// `data` emptied, cut short, lengthened or with a wrong byte near its start.
fn spoilt(mut data: Vec<u8>, random: &mut Random) -> Vec<u8> {
    match random.random_range(0..8) {
        0 => data.clear(),
        1..=3 => data.truncate(random.random_range(1..data.len())),
        4 => data.extend((0..random.random_range(1..20)).map(|_| random.random::<u8>())),
        _ => {
            let at = random.random_range(0..data.len().min(20));
            data[at] ^= 1 << random.random_range(0..8);
        }
    }
    data
}

fn unpadded(cdb: &str, data: Vec<u8>) -> Request {
    let mut request = request(cdb).with_data(data);
    request.pads_data = false;
    request
}

#[test]
fn after_an_illegal_request_the_medium_and_the_saved_state_are_as_they_were() {
    let (random, mut accepted) = (&mut stream(7, Purpose::Workload), BTreeSet::new());
    for mut fresh in Host::both_small() {
        fresh.store(0, &pattern(1, 8));
        let before = lasting_state(&fresh);
        for (cdb, whole) in commands() {
            if ending(&fresh.clone().execute(unpadded(cdb, whole.clone()))) == "good" {
                accepted.insert(cdb);
            }
            for _ in 0..40 {
                let (mut host, data) = (fresh.clone(), spoilt(whole.clone(), random));
                let (case, is_short) =
                    (format!("{cdb}: {}", text(&data)), data.len() < whole.len());
                // A refusal comes at once, and a format that has been accepted need not be waited for.
                let id = host.drive.submit(unpadded(cdb, data));
                let done = host.drive.wait_for_until(id, host.drive.now() + Duration::from_secs(1));
                let is_refused = done.is_some_and(|done| ending(&done).starts_with("05/"));
                assert!(is_refused || !is_short, "{case}");
                host.wait_ms(if is_refused { 100 } else { 0 });
                assert!(!is_refused || lasting_state(&host) == before, "{case}");
            }
        }
    }
    assert_eq!(accepted, commands().into_iter().map(|(cdb, _)| cdb).collect());
}

#[test]
fn a_host_that_pads_its_data_never_pads_a_defect_list() {
    for mut host in Host::both_small() {
        host.store(0, &pattern(1, 8));
        let before = lasting_state(&host);
        for cdb in ["04 1D 00 00 00 00", "07 00 00 00 00 00", "FD 1D 00 00 00 00 00 00 00 00"] {
            host.send_list(cdb, "00 00 00 08").ends("05/24");
        }
        assert!(lasting_state(&host) == before);
    }
}
