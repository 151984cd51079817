//! Phases, messages, negotiation, parity, resets and linked commands.

use spindlesim::TagKind;
use spindlesim_scsi::bus::BusPhase;

use super::host::*;

/// A host adapter that never holds the bus up.
const QUICK_HOST: [&str; 2] = ["host.read_sector_time=0 us", "host.write_sector_time=0 us"];

fn phases(reply: &Reply) -> String {
    let mut names: Vec<_> = reply.bus().iter().map(|(phase, _)| phase.name()).collect();
    names.dedup();
    names.join(" ")
}

fn data_in_nanos(host: &mut Host, initiator: u8) -> u64 {
    host.execute(from(initiator, READ_1234)).ends("good").nanos_in(BusPhase::DataIn)
}

#[test]
fn a_command_that_needs_no_heads_keeps_the_bus() {
    for mut host in Host::both() {
        let reply = host.send("12 00 00 00 24 00");
        let expected = "arbitration selection message-out command data-in status message-in";
        assert_eq!((phases(&reply).as_str(), reply.messages().as_str()), (expected, "00"));
        assert_eq!(reply.nanos_in(BusPhase::Arbitration), 2400);
    }
}

#[test]
fn a_read_disconnects_and_reselects_if_it_may() {
    for mut host in Host::both() {
        let mut held = request(READ_1234);
        held.may_disconnect = false;
        assert_eq!(host.clone().execute(held).ends("good").messages(), "00");
        let queued = host.clone().execute(tagged(TagKind::Ordered, 0x55, READ_1234));
        assert_eq!(queued.messages(), "04 80 20 55 00");

        let reply = host.send(READ_1234);
        let expected = "arbitration selection message-out command message-in \
                        arbitration reselection message-in data-in status message-in";
        assert_eq!((phases(&reply).as_str(), reply.messages().as_str()), (expected, "04 80 00"));
        // After data has moved, the pointer is saved first.
        assert!(host.send(WRITE_1234).messages().ends_with("02 04 80 00"));
    }
}

#[test]
fn nobody_answers_at_another_id_for_250_ms() {
    let mut elsewhere = request(TEST_UNIT_READY);
    elsewhere.target = Some(4);
    let waited = Host::late().execute(elsewhere).ends("no-response").millis();
    assert!((250.2..250.3).contains(&waited), "{waited}");
}

#[test]
fn an_agreement_sets_the_data_rate_for_its_initiator_until_a_reset() {
    let mut host = Host::late_with(&QUICK_HOST);
    let asynchronous = data_in_nanos(&mut host, 7);
    // The drive answers with what both can do: 100 ns and an offset of 15.
    let answer = host.execute(with_messages("01 03 01 0C 20", TEST_UNIT_READY));
    assert_eq!(answer.messages(), "01 03 01 19 0F 00");
    assert_eq!((data_in_nanos(&mut host, 7), data_in_nanos(&mut host, 6)), (51_200, asynchronous));

    // A new width undoes the synchronous agreement.
    assert_eq!(host.execute(with_messages("01 02 03 02", "")).messages(), "01 02 03 01");
    assert_eq!(data_in_nanos(&mut host, 7), asynchronous / 2);
    assert_eq!(host.execute(with_messages("01 03 01 3E 08", "")).messages(), "01 03 01 3E 08");
    assert_eq!(data_in_nanos(&mut host, 7), 256 * 248);
    assert_eq!(host.send(WRITE_1234).nanos_in(BusPhase::DataOut), 256 * 248);
    host.reset();
    assert_eq!(data_in_nanos(&mut host, 7), asynchronous);
    host.execute(with_messages("01 03 01 19 00", TEST_UNIT_READY)).good();
    assert_eq!(data_in_nanos(&mut host, 7), asynchronous);
}

#[test]
fn an_odd_count_on_a_wide_bus_has_a_residue() {
    let mut host = Host::late();
    host.execute(with_messages("01 02 03 01", TEST_UNIT_READY)).good();
    assert_eq!(host.send("12 00 00 00 05 00").messages(), "23 01 00");
    assert_eq!(host.send("12 00 00 00 06 00").messages(), "00");
    let mut narrow = Host::late_with(&["bus.wide=false"]);
    assert_eq!(narrow.execute(with_messages("01 02 03 01", "")).messages(), "01 02 03 00");
}

#[test]
fn the_drive_negotiates_once_with_each_initiator_that_has_not() {
    let mut host = Host::to_spec();
    let [wide, synchronous] = ["01 02 03 01", "01 03 01 19 0F"];
    assert_eq!(
        host.execute(from(6, TEST_UNIT_READY)).messages(),
        format!("{wide} {synchronous} 00")
    );
    assert_eq!(host.execute(from(6, TEST_UNIT_READY)).messages(), "00");

    host.drive.reset_bus();
    let mut other = host.clone();
    let inquiry = "12 00 00 00 24 00";
    assert_eq!(
        host.execute(with_messages("01 03 01 32 08", inquiry)).messages(),
        "01 03 01 32 08 00"
    );
    // An initiator that has settled only the width is still asynchronous.
    assert_eq!(
        other.execute(with_messages(wide, inquiry)).messages(),
        format!("{wide} {synchronous} 00")
    );
}

#[test]
fn messages_that_the_drive_does_not_take_are_rejected_and_the_command_goes_on() {
    for mut host in Host::both() {
        // MODIFY DATA POINTER, TERMINATE I/O PROCESS, reserved ones, and a target's own.
        for message in
            ["01 05 00 00 00 00 08", "11", "1F", "2F 00", "00", "02", "0A", "0F", "23 01"]
        {
            let reply = host.execute(with_messages(message, TEST_UNIT_READY)).ends("good");
            assert_eq!(reply.messages(), "07 00", "{message}");
        }
        for message in ["08", "07"] {
            assert_eq!(host.execute(with_messages(message, TEST_UNIT_READY)).messages(), "00");
        }
        host.execute(with_messages("05", TEST_UNIT_READY)).ends("0B/48");
        host.execute(with_messages("09", TEST_UNIT_READY)).ends("bus-free");
        host.execute(with_messages("E0", TEST_UNIT_READY)).ends("05/3D");
    }
}

#[test]
fn one_parity_error_in_any_phase_is_put_right() {
    for phase in ["message-out", "command", "data-out", "data-in", "status", "message-in"] {
        for mut host in Host::both() {
            host.fault(&format!("kind = 'bus-noise'; during = '{phase}'"));
            let wrote = host.send_data(WRITE_1234, &pattern(1, 1)).ends("good");
            let read = host.send(READ_1234);
            assert_eq!([wrote.retries(), read.retries()].concat(), ["re-send"], "{phase}");
            let restored = [&wrote, &read].iter().any(|reply| reply.messages_in.contains(&0x03));
            assert_eq!(restored, !phase.starts_with("message"), "{phase}");
            assert_eq!(read.good(), pattern(1, 1));
        }
    }
}

#[test]
fn a_second_parity_error_ends_the_command_and_writes_nothing() {
    let cases = [
        ("command", WRITE_1234, "0B/47"),
        ("data-out", WRITE_1234, "0B/47"),
        ("data-in", READ_1234, "0B/48"),
        ("message-out", WRITE_1234, "bus-free"),
        ("message-in", READ_1234, "bus-free"),
        ("status", READ_1234, "bus-free"),
    ];
    for (phase, cdb, expected) in cases {
        for mut host in [Host::early(), Host::late(), Host::to_spec()] {
            host.fault(&format!("kind = 'bus-noise'; during = '{phase}'; transfers = 2"));
            host.send_data(cdb, &pattern(1, 1)).ends(expected);
            assert_eq!(host.send(READ_1234).good(), [0; 512]);
        }
    }
}

#[test]
fn a_reset_tells_every_initiator_and_leaves_the_arm_alone() {
    for by_message in [false, true] {
        for mut host in Host::both() {
            host.send("EC 00 01 F4 00 00 00 00 00 00").good();
            if by_message {
                host.execute(with_messages("0C", "")).ends("bus-free");
            } else {
                host.drive.reset_bus();
            }
            for initiator in [7, 1, 15] {
                host.execute(from(initiator, TEST_UNIT_READY)).ends("06/29");
                host.execute(from(initiator, TEST_UNIT_READY)).good();
            }
            assert_eq!(host.cylinder(), 500);
        }
    }
}

#[test]
fn linked_commands_keep_the_bus_until_the_last() {
    for mut host in Host::both() {
        assert_eq!(host.send("00 00 00 00 00 01").ends("intermediate").messages(), "0A");
        let flagged = host.send("00 00 00 00 00 03").ends("intermediate");
        assert_eq!(phases(&flagged), "command status message-in");
        assert_eq!(flagged.messages(), "0B");
        host.execute(from(6, TEST_UNIT_READY)).ends("busy");
        host.send(TEST_UNIT_READY).good();
        host.execute(from(6, TEST_UNIT_READY)).good();
        host.send("00 00 00 00 00 02").ends("05/24");
    }
}

#[test]
fn an_error_or_a_message_ends_a_link() {
    for mut host in Host::both() {
        host.send("00 00 00 00 00 01").ends("intermediate");
        host.send("28 00 FF 00 00 00 00 00 01 01").ends("05/21");
        host.execute(from(6, TEST_UNIT_READY)).good();
        host.send("00 00 00 00 00 01").ends("intermediate");
        host.execute(with_messages("0C", "")).ends("bus-free");
        host.execute(from(6, TEST_UNIT_READY)).ends("06/29");
    }
}

#[test]
fn a_queued_command_does_not_come_between_linked_ones() {
    for mut host in Host::both() {
        let first = host.drive.submit(request("2B 00 00 20 00 00 00 00 00 01"));
        let intruder = host.drive.submit(from(6, WRITE_1234).with_data(pattern(1, 1)));
        assert_eq!(ending(&host.drive.wait_for(first)), "intermediate");
        assert_eq!(host.send(READ_1234).good(), [0; 512]);
        assert_eq!(ending(&host.drive.wait_for(intruder)), "good");
    }
}

#[test]
fn the_buffer_full_ratio_delays_the_reselection() {
    for host in Host::both() {
        let [eager, patient] = ["00", "FF"].map(|ratio| {
            let mut host = host.clone();
            host.select(&format!("02 0E {ratio} {}", "00".repeat(13))).good();
            host.send("08 00 12 24 01 00").good();
            host.empty_cache();
            host.send("08 00 12 24 37 00").ends("good").millis()
        });
        // The host is slower than the platters, so it loses the time that 54 more sectors take to
        // pass.
        assert!((patient - eager - TURN_MS / 2.0).abs() < 0.1, "{eager} and {patient} ms");
    }
}

#[test]
fn a_message_out_of_its_order_ends_in_bus_free() {
    let mut host = Host::to_spec();
    // NO OPERATION cannot come first, and a second IDENTIFY cannot name another unit.
    let mut unidentified = with_messages("08", TEST_UNIT_READY);
    unidentified.identify = false;
    host.execute(unidentified).ends("bus-free");
    host.execute(with_messages("C1", TEST_UNIT_READY)).ends("bus-free");
    host.execute(with_messages("C0 08", TEST_UNIT_READY)).good();
}
