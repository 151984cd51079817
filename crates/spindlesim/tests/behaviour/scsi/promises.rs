//! The firmware forgets nothing too soon, keeps nothing too long, and says what is so.

use spindlesim::Firmware;

use super::host::*;

const DROPOUT: &str = "kind = 'servo-dropout'; duration = '1 ms'; when.phase = 'coast'";
const FAR_READ: &str = "28 00 00 2D C6 C0 00 00 01 00";
const GROWN_LIST: &str = "37 00 0D 00 00 00 00 00 FF 00";
const FLUSH: &str = "35 00 00 00 00 00 00 00 00 00";
const STOP: &str = "1B 00 00 00 00 00";
const START: &str = "1B 00 00 00 01 00";

fn code(host: &Host, reply: &Reply) -> String {
    host.drive.code_in(reply).map(|code| code.to_string()).unwrap_or_default()
}

/// A drive that has just been switched on with `fault`, and has ended its start-up.
fn started_with(mut host: Host, fault: &str) -> Host {
    host.drive.set_power(false);
    host.wait_ms(30_000);
    host.fault(fault);
    host.drive.set_power(true);
    host.wait_ms(30_000);
    host.send(TEST_UNIT_READY).ends("06/29");
    host
}

#[test]
fn a_self_test_that_passes_ends_in_good_and_media_test_reports_a_recovered_seek() {
    for mut host in Host::both() {
        host.fault(&format!("{DROPOUT}; times = 2; when.nth = 1"));
        let reply =
            host.clone().send("F1 00 00 2D C6 C0 00 00 0A 00").ends("01/15").names(3_000_000);
        assert_eq!(code(&host, &reply), "D1");
        host.set_bits(0x01, 2, 0x04);
        assert_eq!(host.send("1D 04 00 00 00 00").ends("good").retries().len(), 2);
    }
}

#[test]
fn dte_keeps_the_code() {
    for (mut host, expected) in Host::both().into_iter().zip(["27", "41"]) {
        host.set_bits(0x01, 2, 0x06);
        host.fault("kind = 'servo-dropout'; duration = '100 us'; when.phase = 'write'");
        let reply = host.send("2A 00 00 00 12 34 00 00 08 00").ends("01/03");
        assert_eq!(code(&host, &reply), expected);
    }
}

#[test]
fn a_seek_that_fails_names_its_block() {
    let mut host = Host::late();
    host.fault(&format!("{DROPOUT}; times = 'always'"));
    host.send("2B 00 00 2D C6 C0 00 00 00 00").ends("04/15").names(3_000_000);
}

#[test]
fn a_range_that_runs_off_the_end_names_the_first_block_beyond() {
    for opcode in ["28", "2A", "2F", "35"] {
        Host::late()
            .send(&format!("{opcode} 00 00 3F 8E 97 00 00 02 00"))
            .ends("05/21")
            .names(4_165_272);
    }
    Host::late().send("2B 00 00 40 00 00 00 00 00 00").ends("05/21").names(0x40_0000);
}

#[test]
fn a_reallocation_whose_spare_cannot_be_written_is_reported_and_changes_nothing() {
    let reassign = ("07 00 00 00 00 00", "00 00 00 04 00 00 12 34");
    for (cdb, list) in [("28 08 00 00 12 34 00 00 01 00", ""), reassign] {
        let mut host = Host::to_spec();
        host.store(0x1224, &pattern(1, 108));
        host.flaw(0x1234, "length = '20 bits'");
        let mut sound = host.clone();
        host.fault("kind = 'weak-head'; signal = '0 %'; duration = '1 s'; when = { phase = 'gross-settle', nth = 1 }");
        let reply = host.send_list(cdb, list);
        assert_eq!(reply.ends("04/03").sense_bytes()[0], 0xF0);
        host.wait_ms(1000);
        host.send(GROWN_LIST).gives("00 0D 00 00");
        sound.send_list(cdb, list).good();
        assert_eq!(sound.send(GROWN_LIST).good().len(), 12);
        for mut host in [host, sound] {
            assert_eq!(host.send("28 08 00 00 12 24 00 00 6C 00").good(), pattern(1, 108));
        }
    }
}

#[test]
fn verify_never_reallocates_and_a_format_that_fails_changes_no_list() {
    let mut host = Host::to_spec();
    host.flaw(0x1234, "length = '20 bits'");
    host.send("2F 00 00 00 12 34 00 00 01 00").good();
    host.fault("kind = 'weak-head'; signal = '0 %'; head = 3");
    host.send_list("04 10 00 00 00 00", "00 00 00 04 00 00 12 34").ends("04/03");
    host.send(GROWN_LIST).gives("00 0D 00 00");
}

#[test]
fn a_flush_reports_a_lost_write_as_its_own_error_whoever_sends_it() {
    for (initiator, pause_ms) in [(7, 0), (7, 500), (6, 0), (6, 500)] {
        let mut host = Host::late_with(&["cache.write_cache=true"]);
        host.flaw(0x1234, "field = 'header'");
        host.send(WRITE_1234).good();
        host.wait_ms(pause_ms);
        let reply = host.execute(from(initiator, FLUSH)).ends("03/12").names(0x1234);
        assert_eq!(reply.sense_bytes()[0], 0xF0);
        host.execute(from(initiator, FLUSH)).good();
        // The write's own initiator is told in any case.
        let owner = host.send(TEST_UNIT_READY);
        assert_eq!(
            owner.sense_data.as_ref().map(|sense| sense[0]),
            (initiator == 6).then_some(0xF1)
        );
    }
}

#[test]
fn a_drive_that_failed_to_spin_up_says_so_once_and_is_then_not_ready() {
    for host in Host::both() {
        let mut host =
            started_with(host, "kind = 'stiction'; torque = '500 mNm'; duration = '40 s'");
        host.send(TEST_UNIT_READY).ends("04/44");
        for cdb in [TEST_UNIT_READY, "0B 00 00 05 00 00"] {
            let reply = host.send(cdb).ends("02/04");
            assert_eq!(code(&host, &reply), "84");
        }
        host.wait_ms(10_000);
        host.send(START).good();
        host.send(READ_1234).good();
    }
}

#[test]
fn stopping_and_starting_does_not_forget_a_failed_test() {
    let mut host =
        started_with(Host::late(), "kind = 'stuck-at'; wire = 'data-path[0]'; level = 0");
    for _ in 0..2 {
        host.send(STOP).good();
        host.send(START).ends("04/41");
        host.send(WRITE_1234).ends("04/41");
    }
}

#[test]
fn polling_brings_the_spindle_back_after_a_passing_sag() {
    for mut host in Host::both() {
        host.fault("kind = 'supply-sag'; voltage = '5 V'; duration = '300 ms'");
        host.wait_ms(1000);
        host.send(TEST_UNIT_READY).ends("02/04");
        host.await_ready();
        assert!(host.send(READ_1234).ends("good").retries().is_empty());
    }
}

#[test]
fn the_drive_writes_again_after_a_failed_recalibrate_or_alignment() {
    let faults = [
        "kind = 'servo-dropout'; when.phase = 'recalibrate'; duration = '500 ms'",
        "kind = 'damaged-band'; signal = '0 %'; duration = '2 s'; when.phase = 'alignment'",
    ];
    for fault in faults {
        let mut host = Host::late();
        host.set_bits(0x09, 8, 0x80);
        host.fault(fault);
        assert_eq!(host.send("01 00 00 00 00 00").sense_bytes()[2], 0x04);
        host.wait_ms(5000);
        let every_head = host.send("2A 00 00 00 12 34 00 08 00 00").ends("good");
        assert!(every_head.retries().is_empty(), "{fault}");
    }
}

#[test]
fn an_error_of_the_read_ahead_is_no_later_commands() {
    let mut host = Host::late();
    host.set_bits(0x01, 2, 0x04);
    host.send("28 00 00 00 12 80 00 00 01 00").good();
    let fault = host.fault("kind = 'servo-dropout'; duration = '200 us'; when.phase = 'offset'");
    for _ in 0..100 {
        host.drive.wait(spindlesim::Duration::from_micros(100));
        host.clone().send(REQUEST_SENSE).good();
        host.clone().send("1A 08 01 00 FF 00").good();
    }
    assert_eq!(host.drive.times_fired(fault), 1);
}

#[test]
fn another_unit_disturbs_neither_a_command_nor_its_sense() {
    let (mut host, mut scan) = (Host::late(), request("12 00 00 00 01 00"));
    scan.lun = 1;
    let read = host.drive.submit(request(FAR_READ));
    host.wait_ms(2);
    host.execute(scan.clone()).gives("7F");
    assert_eq!(ending(&host.drive.wait_for(read)), "good");
    let mut unknown = request("02 00 00 00 00 00");
    unknown.auto_sense = false;
    host.execute(unknown);
    host.execute(scan).good();
    assert_eq!(host.send(REQUEST_SENSE).good()[12], 0x20);
}

#[test]
fn noise_on_request_sense_does_not_cost_the_sense() {
    let mut host = Host::late();
    host.fault("kind = 'bus-noise'; during = 'data-in'; transfers = 2");
    host.send("02 00 00 00 00 00").ends("05/20");
}

#[test]
fn code_with_no_header_is_installed_and_executed() {
    for firmware in Firmware::ALL {
        let mut host = Host::of("hp-c2490a", firmware, &[]);
        host.send_list("3B 00 00 00 00 00 00 00 0C 00", "00 00 00 00 4E 75 00 01 00 02 00 03")
            .good();
        host.send("FE 02 00 00 00 00 00 00 00 00").good();
        host.send("FE 01 00 00 00 00 00 00 00 00").good();
    }
}

#[test]
fn a_hosts_write_raises_the_codes_that_speak_of_one() {
    for (mut host, [attention, spun_down]) in
        Host::both().into_iter().zip([["2F", ""], ["48", "4E"]])
    {
        host.set_bits(0x01, 2, 0x04);
        // An ESDI word with no meaning, and then the one that stops the spindle.
        for (word, ending, expected) in [("B0", "01/03", attention), ("52", "04/03", spun_down)] {
            host.send(&format!("EF 00 {word} 00 00 00 00 00 00 00")).good();
            let reply = host.send(WRITE_1234).ends(ending).names(0x1234);
            assert_eq!(code(&host, &reply), expected);
        }
    }
}
