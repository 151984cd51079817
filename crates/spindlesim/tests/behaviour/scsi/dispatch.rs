//! What every command goes through: its operation code, reserved bits, unit and sense data.

use super::host::*;

const STANDARD: &str = "00 01 03 04 07 08 0A 0B 12 15 16 17 1A 1B 1C 1D 25 28 2A 2B 2E 2F 35 37 3B \
                        3C 3E 3F 4C 4D 55 5A";
const VENDOR: &str = "EC ED EE EF F1 F2 FD FE";
const LATE_ONLY: &str = "40 41 C1 C2 F0 FC";

#[test]
fn each_firmware_knows_its_own_commands_and_no_others() {
    for (mut host, extra) in Host::both().into_iter().zip(["", LATE_ONLY]) {
        let known = hex(&format!("{STANDARD} {VENDOR} {extra}"));
        for opcode in 0..=255 {
            // A reserved bit of the control byte, wherever that is, keeps the command from running.
            let reply = host.send(&format!("{opcode:02X} 00 00 00 00 04 00 00 00 04"));
            reply.ends(if known.contains(&opcode) { "05/24" } else { "05/20" });
        }
    }
}

#[test]
fn every_reserved_bit_is_checked() {
    // Each command, and the bits that its page leaves reserved or fixes at zero in both firmwares.
    let reserved = [
        "00 1F FF FF FF 3C",
        "01 1F FF FF FF 3C",
        "03 1F FF FF 00 3C",
        "07 1F FF FF FF 3C",
        "0B 00 00 00 FF 3C",
        "12 1E 00 FF 00 3C",
        "15 0E FF FF 00 3C",
        "16 01 00 00 00 3C",
        "17 01 00 FF FF 3C",
        "1A 17 00 FF 00 3C",
        "1B 1E FF FF FE 3C",
        "1C 1F FF 00 00 3C",
        "1D 08 FF FF FF 3C",
        "25 1F 00 00 00 00 FF FF FE 3C",
        "28 17 00 00 00 00 FF 00 00 3C",
        "2A 17 00 00 00 00 FF 00 00 3C",
        "2B 1F 00 00 00 00 FF FF FF 3C",
        "2E 1D 00 00 00 00 FF 00 00 3C",
        "2F 1D 00 00 00 00 FF 00 00 3C",
        "35 1D 00 00 00 00 FF 00 00 3C",
        "37 1F E0 FF FF FF FF 00 00 3C",
        "3B 1A FF 00 00 00 00 00 00 3C",
        "3C 1F FF 00 00 00 00 00 00 3C",
        "3E 1D 00 00 00 00 FF 00 00 3C",
        "3F 1F 00 00 00 00 FF 00 00 3C",
        "4C 1C 3F FF FF FF FF 00 00 3C",
        "4D 1E 00 FF FF 00 00 00 00 3C",
        "55 0E FF FF FF FF FF 00 00 3C",
        "5A 17 00 FF FF FF FF 00 00 3C",
        "EC 1F 00 00 00 00 FF FF FF 3C",
        "ED 1F 00 00 00 00 FF 00 00 3C",
        "EE 1E 00 00 00 00 FF 00 00 3C",
        "EF 1E 00 00 FF FF FF FF FF 3C",
        "F2 1C FF FF FF FF FF 00 00 3C",
        "FD 00 FF FF FF FF FF FF FF 3C",
    ];
    for mut host in Host::both() {
        for mask in reserved.map(hex) {
            for bit in (8..8 * mask.len()).filter(|bit| mask[bit / 8] >> (bit % 8) & 1 == 1) {
                let mut cdb = vec![0; mask.len()];
                (cdb[0], cdb[bit / 8]) = (mask[0], 1 << (bit % 8));
                assert_eq!(ending(&host.send(&text(&cdb))), "05/24", "{}", text(&cdb));
            }
        }
    }
}

#[test]
fn only_unit_0_exists() {
    for mut host in Host::both() {
        let mut by_identify = request(READ_1234);
        by_identify.lun = 1;
        host.execute(by_identify).ends("05/25");
        host.execute(unidentified("00 20 00 00 00 00")).ends("05/25");
        host.execute(unidentified("12 20 00 00 01 00")).gives("7F");
        let sense = host.execute(unidentified("03 20 00 00 FF 00")).good();
        assert_eq!((sense[2], sense[12]), (0x05, 0x25));
    }
}

fn unidentified(cdb: &str) -> spindlesim::Request {
    let mut request = request(cdb);
    request.identify = false;
    request
}

#[test]
fn the_commands_own_lun_bits_count_only_without_identify() {
    for mut host in [Host::early(), Host::to_spec()] {
        // Such a host gets no DISCONNECT and no negotiation.
        let read = host.execute(unidentified("28 00 00 3D 09 00 00 00 01 00"));
        assert_eq!(read.ends("good").messages(), "00");
        host.send("00 20 00 00 00 00").good();
        assert_eq!(host.send("28 E0 00 00 12 34 00 00 01 00").good().len(), 512);
    }
}

#[test]
fn sense_data_is_28_bytes_and_is_cut_to_the_allocation() {
    for mut host in Host::both() {
        host.send(REQUEST_SENSE).gives(&format!("70 00 00 00 00 00 00 14 {}", "00".repeat(20)));
        host.send("03 00 00 00 03 00").gives("70 00 00");
        host.send("03 00 00 00 00 00").gives("");
    }
}

#[test]
fn sense_data_lasts_until_it_is_read_or_the_next_command() {
    for mut host in Host::both() {
        let mut unknown = request("02 00 00 00 00 00");
        unknown.auto_sense = false;
        host.execute(unknown.clone()).ends("check-condition");
        assert_eq!(host.execute(from(6, REQUEST_SENSE)).good()[12], 0x00);
        assert_eq!(host.send(REQUEST_SENSE).good()[12], 0x20);
        assert_eq!(host.send(REQUEST_SENSE).good()[12], 0x00);

        host.execute(unknown).ends("check-condition");
        host.send(TEST_UNIT_READY).good();
        assert_eq!(host.send(REQUEST_SENSE).good()[12], 0x00);
    }
}

#[test]
fn each_layout_has_its_own_place_for_the_derror() {
    let mut ccs = Host::late();
    ccs.send("40 00 00 01 00 00 00 00 00 00").good();
    let layouts = [(Host::early(), 28, 21, 25), (Host::late(), 28, 24, 25), (ccs, 22, 18, 19)];
    for (mut host, length, derror, status) in layouts {
        host.set_bits(0x01, 2, 0x04);
        host.fault("kind = 'servo-dropout'; when = { phase = 'coast' }; duration = '1 ms'");
        let reply = host.send("2B 00 00 3F 00 00 00 00 00 00");
        let sense = reply.sense_bytes();
        assert_eq!((sense.len(), usize::from(sense[7]), sense[2]), (length, length - 8, 0x01));
        assert_eq!((sense[derror], sense[status] & 0x04), (0xD1, 0x04));
        assert_eq!(sense[13..18], [0; 5]);
    }
}

#[test]
fn inquiry_passes_a_unit_attention_by_and_request_sense_takes_it() {
    for mut host in Host::both() {
        host.drive.reset_bus();
        host.send("12 00 00 00 24 00").good();
        host.send(TEST_UNIT_READY).ends("06/29");
        host.send(TEST_UNIT_READY).good();

        let sense = host.execute(from(6, REQUEST_SENSE)).good();
        assert_eq!((sense[2], sense[12]), (0x06, 0x29));
        host.execute(from(6, TEST_UNIT_READY)).good();
        host.execute(from(5, "02 00 00 00 00 00")).ends("06/29");
    }
}
