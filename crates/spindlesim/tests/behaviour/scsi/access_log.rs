//! ACCESS LOG.

use super::host::*;

const LOGICAL: &str = "F2 00 00 00 00 00 00 04 00 00";
const PHYSICAL: &str = "F2 01 00 00 00 00 00 04 00 00";
const CLEAR: &str = "F2 02 00 00 00 00 00 04 00 00";

fn cleared() -> [Host; 2] {
    Host::both().map(|mut host| {
        host.send(CLEAR).good();
        host
    })
}

#[test]
fn an_empty_log_has_only_the_usage_entry_and_still_goes_to_the_disk() {
    for mut host in cleared() {
        host.send(LOGICAL).gives("00 00 00 0E 01 0C FF 00 00 00 00 00 00 00 00 00 00 00");
        host.send("F2 00 00 00 00 00 00 00 05 00").gives("00 00 00 0E 01");
        let reply = host.send("F2 00 00 00 00 00 00 00 00 00").ends("good");
        assert!(reply.data_in.is_empty() && reply.millis() > TURN_MS);
    }
}

#[test]
fn the_access_count_is_a_range() {
    for mut host in cleared() {
        let mut seeks = 0;
        for (total, range) in [(1, 1), (2, 2), (10, 2), (11, 3), (100, 3), (101, 4)] {
            for cylinder in seeks..total {
                host.send(&format!("EC 00 00 {:02X} 00 00 00 00 00 00", cylinder + 1)).good();
            }
            seeks = total;
            assert_eq!(host.send(LOGICAL).good()[7], range, "after {total}");
        }
    }
}

#[test]
fn blocks_read_are_logical_or_physical() {
    for mut host in cleared() {
        host.set_block_size(2048);
        host.send("08 00 01 00 03 00").good();
        assert_eq!(text(&host.send(LOGICAL).good()[8..14]), "00 00 00 00 00 03");
        assert_eq!(text(&host.send(PHYSICAL).good()[8..14]), "00 00 00 00 00 0C");
    }
}

#[test]
fn a_first_retry_is_counted_and_more_make_an_entry() {
    for mut host in cleared() {
        host.flaw(0x1000, "passes = 1");
        host.send("08 00 10 00 01 00").good();
        assert_eq!(text(&host.send(LOGICAL).good()[14..]), "00 01 00 00");

        host.flaw(0x1234, "passes = 3");
        host.send(READ_1234).good();
        // In the data field, and recovered with retries.
        assert_eq!(text(&host.send(LOGICAL).good()[14..]), "00 01 00 01 02 06 00 00 12 34 24 01");
        assert_eq!(text(&host.send(PHYSICAL).good()[18..]), "02 06 00 03 0B 34 24 01");
    }
}

#[test]
fn errors_at_one_block_merge_their_bits() {
    for mut host in cleared() {
        host.flaw(0x1234, "length = '16 bits'");
        host.send(READ_1234).good();
        assert_eq!(text(&host.send(LOGICAL).good()[18..]), "02 06 00 00 12 34 28 01");
        host.flaw(0x1234, "field = 'header'");
        host.send("2F 00 00 00 12 34 00 00 01 00").ends("03/12");
        assert_eq!(text(&host.send(LOGICAL).good()[18..]), "02 06 00 00 12 34 78 02");
    }
}

#[test]
fn a_hardware_error_takes_the_access_count_with_it() {
    for mut host in cleared() {
        host.set_bits(0x01, 2, 0x04);
        host.send("2B 00 00 3F 00 00 00 00 00 00").good();
        host.fault("kind = 'servo-dropout'; when = { phase = 'coast' }; duration = '1 ms'");
        let asc = host.send("2B 00 00 00 12 34 00 00 00 00").sense_bytes()[12];
        let log = host.send(LOGICAL).good();
        assert_eq!(text(&log[..8]), "00 00 00 18 01 0C FF 00");
        assert_eq!(text(&log[18..]), format!("03 08 00 00 12 34 {asc:02X} 00 00 02"));
        assert_eq!(text(&host.send(PHYSICAL).good()[20..24]), "00 03 0B 34");
    }
}

#[test]
fn an_address_outside_user_data_is_above_the_last_block() {
    for mut host in cleared() {
        host.fault("kind = 'servo-dropout'; when = { phase = 'coast' }; duration = '1 ms'");
        // A spare cylinder.
        host.send("EC 00 0A 45 00 00 00 00 00 00").good();
        assert!(host.send(LOGICAL).good()[20..24] > [0x00, 0x3F, 0x8E, 0x97][..]);
    }
}

#[test]
fn the_log_outlives_the_power_and_clear_empties_it_after_reading() {
    for mut host in cleared() {
        host.flaw(0x1234, "");
        host.send(READ_1234).ends("03/11");
        host.wait_ms(11_000);
        host.power_cycle();
        assert_eq!(text(&host.send(CLEAR).good()[18..]), "02 06 00 00 12 34 30 01");
        host.send(LOGICAL).gives("00 00 00 0E 01 0C FF 00 00 00 00 00 00 00 00 00 00 00");
    }
}

#[test]
fn a_write_fault_has_a_bit_of_its_own() {
    for mut host in cleared() {
        host.fault("kind = 'weak-head'; head = 11; signal = '0 %'");
        assert_eq!(host.send(WRITE_1234).names(0x1234).sense_bytes()[2], 0x04);
        // Unrecoverable, and a write fault.
        assert_eq!(text(&host.send(LOGICAL).good()[18..26]), "02 06 00 00 12 34 12 01");
    }
}

#[test]
fn a_reset_or_a_power_cut_drops_the_entries_that_are_still_in_ram() {
    for stop in [Host::reset, Host::power_cycle] {
        for (mut host, is_accessed) in cleared().into_iter().zip([false, true]) {
            host.flaw(0x1234, "");
            host.send(READ_1234).ends("03/11");
            if is_accessed {
                host.send(LOGICAL).good();
            }
            stop(&mut host);
            assert_eq!(host.send(LOGICAL).good().len(), if is_accessed { 26 } else { 18 });
        }
    }
}

#[test]
fn an_error_in_neither_field_is_unclassifiable() {
    for mut host in cleared() {
        host.fault("kind = 'glitch'; wire = 'buffer.data[3]'");
        host.send(READ_1234).ends("04/40").names(0x1234);
        assert_eq!(text(&host.send(LOGICAL).good()[18..]), "02 06 00 00 12 34 90 01");
    }
}

#[test]
fn a_hardware_error_names_the_block_that_was_sought_and_restarts_the_access_count() {
    for mut host in cleared() {
        host.fault("kind = 'servo-dropout'; duration = '1 ms'; when.phase = 'coast'");
        // 2,000 blocks from 3,000,000 (2DC6C0h) lie on more than 10 tracks.
        host.send("28 00 00 2D C6 C0 00 07 D0 00").good();
        let log = host.send(LOGICAL).good();
        assert_eq!((log[7], text(&log[18..])), (3, "03 08 00 2D C6 C0 15 00 00 01".to_owned()));
    }
}

#[test]
fn the_sectors_of_one_logical_block_share_its_entry() {
    let [mut host, _] = cleared();
    host.flaw(500, "length = '2000 bits'; passes = 3");
    host.flaw(501, "length = '2000 bits'; passes = 3");
    host.set_block_size(2048);
    host.send("28 00 00 00 00 7D 00 00 01 00").good();
    // The header and the usage log have 18 bytes, and a data error has 8.
    let logical = host.send(LOGICAL).good();
    assert_eq!((logical.len(), text(&logical[18..24])), (26, "02 06 00 00 00 7D".to_owned()));
    assert_eq!(host.send(PHYSICAL).good().len(), 34);
}

#[test]
fn a_block_that_the_ecc_mends_with_no_retry_has_no_entry() {
    for mut host in cleared() {
        host.flaw(0x1234, "length = '20 bits'");
        host.select("01 0A 00 00 48 00 00 00 04 00 00 00").good();
        assert_eq!(host.send(READ_1234).ends("good").retries(), ["ecc"]);
        assert_eq!(host.send(LOGICAL).good().len(), 18);
    }
}
