//! RESERVE and RELEASE.

use super::host::*;

const RESERVE: &str = "16 00 00 00 00 00";
const RELEASE: &str = "17 00 00 00 00 00";

#[test]
fn a_reservation_shuts_out_all_but_inquiry_and_release() {
    for mut host in Host::both() {
        host.send(RESERVE).good();
        host.send(RESERVE).good();
        host.execute(from(6, "12 00 00 00 24 00")).good();
        host.execute(from(6, RELEASE)).good();
        for cdb in [TEST_UNIT_READY, READ_1234, WRITE_1234, RESERVE, "1B 00 00 00 00 00"] {
            host.execute(from(6, cdb)).ends("reservation-conflict");
        }
        host.send(READ_1234).good();
        host.send(RELEASE).good();
        host.execute(from(6, READ_1234)).good();
    }
}

#[test]
fn request_sense_is_exempt_only_in_the_late_firmware() {
    for (mut host, expected) in Host::both().into_iter().zip(["reservation-conflict", "good"]) {
        host.send(RESERVE).good();
        host.execute(from(6, REQUEST_SENSE)).ends(expected);
    }
}

#[test]
fn extents_are_refused_and_their_fields_otherwise_ignored() {
    for mut host in Host::both() {
        host.send("16 01 00 00 00 00").ends("05/24");
        assert_eq!(host.send("16 00 55 00 08 00").ends("good").data_out_wanted, 0);
        host.execute(from(6, TEST_UNIT_READY)).ends("reservation-conflict");
    }
}

#[test]
fn a_third_party_gets_the_drive_and_only_the_maker_can_release_it() {
    for (mut host, qualifier) in Host::both().into_iter().zip([0x01, 0x00]) {
        // For device 5.
        host.send("16 1A 00 00 00 00").good();
        let told = host.execute(from(5, TEST_UNIT_READY)).ends("06/2A");
        assert_eq!(told.sense_bytes()[13], qualifier);
        host.execute(from(5, READ_1234)).good();
        host.execute(from(5, RELEASE)).good();
        host.execute(from(5, "17 1A 00 00 00 00")).good();
        host.send(RELEASE).good();
        host.send(READ_1234).ends("reservation-conflict");
        host.send("17 1A 00 00 00 00").good();
        host.execute(from(6, READ_1234)).good();
    }
}

#[test]
fn the_maker_can_supersede_its_reservation() {
    for mut host in Host::both() {
        host.send("16 1A 00 00 00 00").good();
        host.send(RESERVE).good();
        host.send(TEST_UNIT_READY).good();
        host.execute(from(5, TEST_UNIT_READY)).ends("reservation-conflict");
    }
}

#[test]
fn either_reset_ends_a_reservation() {
    for mut host in Host::both() {
        host.execute(from(6, RESERVE)).good();
        host.execute(with_messages("0C", "")).ends("bus-free");
        host.send(TEST_UNIT_READY).ends("06/29");
        host.send(RESERVE).good();
        host.reset();
        host.execute(from(6, TEST_UNIT_READY)).ends("06/29");
        host.execute(from(6, TEST_UNIT_READY)).good();
    }
}

#[test]
fn a_conflicting_reserve_goes_before_a_unit_attention() {
    for mut host in Host::both() {
        host.send(RESERVE).good();
        host.set_bits(0x01, 2, 0x04);
        host.execute(from(6, RESERVE)).ends("reservation-conflict");
        host.send(RELEASE).good();
        host.execute(from(6, RESERVE)).ends("06/2A");
    }
}
