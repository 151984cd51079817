//! READ LONG, WRITE LONG, READ FULL, WRITE FULL, READ HEADERS and REFORMAT TRACK.

use super::host::*;

const READ_LONG: &str = "3E 00 00 00 12 34 00 02 1A 00";
const WRITE_LONG: &str = "3F 00 00 00 12 34 00 02 1A 00";

#[test]
fn a_long_block_is_its_header_its_data_and_20_check_bytes() {
    for mut host in Host::both() {
        host.store(0x1234, &pattern(1, 1));
        let long = host.send(READ_LONG).good();
        assert_eq!((long.len(), text(&long[..6])), (538, "00 41 34 00 00 00".to_owned()));
        assert_eq!(long[6..518], pattern(1, 1));

        host.store(0x1234, &pattern(2, 1));
        host.send_data(WRITE_LONG, &long).good();
        let reply = host.send(READ_1234);
        assert!(reply.retries().is_empty());
        assert_eq!(reply.good(), pattern(1, 1));
    }
}

#[test]
fn a_wrong_length_gets_ili_and_the_difference() {
    for mut host in Host::both() {
        for opcode in ["3E", "3F"] {
            for (length, sense) in
                [("02 00", "F0 00 25 FF FF FF E6"), ("02 1B", "F0 00 25 00 00 00 01")]
            {
                let reply = host.send(&format!("{opcode} 00 00 00 12 34 00 {length} 00"));
                assert_eq!(text(&reply.sense_bytes()[..7]), sense);
                assert_eq!(reply.ends("05/24").data_out_wanted, 0);
            }
            let nothing = host.send(&format!("{opcode} 00 00 00 12 34 00 00 00 00")).ends("good");
            assert_eq!((nothing.data_in.len(), nothing.data_out_wanted), (0, 0));
            host.send(&format!("{opcode} 00 00 3F 8E 98 00 02 1A 00")).ends("05/21");
        }
    }
}

#[test]
fn a_larger_block_has_538_bytes_for_each_sector() {
    for mut host in Host::both() {
        host.set_block_size(1024);
        host.send("3E 00 00 00 09 1A 00 02 1A 00").ends("05/24").names(-538_i32 as u32);
        let mut long = host.send("3E 00 00 00 09 1A 00 04 34 00").good();
        assert_eq!((long[2], long[540]), (0x34, 0x35));
        long[600..700].fill(0xFF);
        host.send_data("3F 00 00 00 09 1A 00 04 34 00", &long).good();
        host.send("08 00 09 1A 01 00").ends("03/11").names(0x091A);
    }
}

#[test]
fn read_long_corrects_only_with_corrct() {
    for mut host in Host::both() {
        let sound = host.send(READ_LONG).good();
        let mut damaged = sound.clone();
        damaged[100] ^= 0xFF;
        host.send_data(WRITE_LONG, &damaged).good();
        assert_eq!(host.send(READ_LONG).good(), damaged);
        assert_eq!(host.send("3E 02 00 00 12 34 00 02 1A 00").good(), sound);

        damaged[100..200].fill(0x55);
        host.send_data(WRITE_LONG, &damaged).good();
        assert_eq!(host.send(READ_LONG).good(), damaged);
        host.send("3E 02 00 00 12 34 00 02 1A 00").ends("03/11").names(0x1234);
        host.store(0x1234, &pattern(3, 1));
        assert_eq!(host.send(READ_1234).good(), pattern(3, 1));
    }
}

#[test]
fn a_sound_sector_under_another_header_is_not_found() {
    for mut host in Host::both() {
        let other = host.send("3E 00 00 00 12 35 00 02 1A 00").good();
        host.send_data(WRITE_LONG, &other).good();
        host.send(READ_1234).ends("03/14").names(0x1234);
    }
}

#[test]
fn read_full_is_ten_bytes_and_the_long_block_by_either_address() {
    let mut host = Host::late();
    host.store(0x1234, &pattern(4, 1));
    let full = host.send("F0 00 00 00 12 34 00 02 24 00").good();
    assert_eq!((full.len(), &full[10..]), (548, &host.send(READ_LONG).good()[..]));
    assert_eq!(host.send("F0 01 00 03 0B 34 00 02 24 00").good(), full);
    assert_eq!(host.send("F0 00 00 00 12 34 00 00 10 00").good(), full[..16]);
    host.send("F0 01 00 03 0B 6C 00 02 24 00").ends("05/21");
    host.send("F0 00 00 3F 8E 98 00 02 24 00").ends("05/21");
}

#[test]
fn write_full_takes_exactly_538_bytes_by_either_address() {
    for cdb in ["FC 00 00 00 12 34 00 02 1A 00", "FC 01 00 03 0B 34 00 02 1A 00"] {
        let mut host = Host::late();
        let mut block = host.send("F0 00 00 00 12 34 00 02 24 00").good().split_off(10);
        block[6..106].fill(0xA5);
        host.send_data(cdb, &block).good();
        assert_eq!(host.send(READ_LONG).good(), block);
        host.send(READ_1234).ends("03/11");
    }
    for length in ["00 00", "02 19", "02 24"] {
        Host::late().send(&format!("FC 00 00 00 12 34 00 {length} 00")).ends("05/24");
    }
}

#[test]
fn write_full_writes_the_first_sector_of_a_larger_block() {
    let mut host = Host::late();
    host.set_block_size(1024);
    host.send_data("FC 00 00 00 09 1A 00 02 1A 00", &[0x77; 538]).good();
    host.set_block_size(512);
    assert_eq!(host.send(READ_LONG).good(), [0x77; 538]);
    host.send("08 00 12 35 01 00").good();
}

#[test]
fn write_full_needs_the_header_before() {
    let mut host = Host::late();
    let sound = host.send(READ_LONG).good();
    host.flaw(0x1233, "field = 'header'");
    host.send_data("FC 00 00 00 12 34 00 02 1A 00", &[0x77; 538]).ends("03/12");
    assert_eq!(host.send(READ_LONG).good(), sound);
}

#[test]
fn headers_come_from_the_index_whichever_sector_is_named() {
    let expected: Vec<u8> = (0..108).flat_map(|sector| [0x00, 0x41, sector, 0]).collect();
    for mut host in Host::both() {
        assert_eq!(host.send("EE 00 00 00 12 34 00 10 00 00").good(), expected);
        let reply = host.send("EE 01 00 03 0B FF 00 10 00 00");
        assert!(reply.millis() < 2.1 * TURN_MS, "{}", reply.millis());
        assert_eq!(reply.good(), expected);
        host.send("EE 00 00 00 12 34 00 00 06 00").gives("00 41 00 00 00 41");
        // The innermost zone has 68 sectors on a track.
        assert_eq!(host.send("EE 01 0A 00 00 00 00 10 00 00").good().len(), 4 * 68);
        host.send("EE 01 01 F4 00 00 00 00 00 00").gives("");
        assert_eq!(host.cylinder(), 500);
        host.send("EE 01 00 03 12 00 00 10 00 00").ends("05/21");
    }
}

#[test]
fn reformatting_a_track_loses_its_data_and_no_other() {
    for mut host in Host::both() {
        let mut data = pattern(5, 110);
        host.store(0x1223, &data);
        host.send("28 00 00 00 12 23 00 00 6E 00").good();
        host.send("ED 00 00 03 0B FF 00 00 00 00").good();
        data[512..109 * 512].fill(0);
        assert_eq!(host.send("28 00 00 00 12 23 00 00 6E 00").good(), data);
        host.send("ED 00 00 03 12 00 00 00 00 00").ends("05/21");
    }
}

#[test]
fn only_the_early_firmware_formats_with_the_hosts_header() {
    Host::late().send("ED 00 00 03 0B 00 00 00 06 00").ends("05/24");
    let mut host = Host::early();
    host.send("ED 00 00 03 0B 00 00 00 05 00").ends("05/24");
    host.send_list("ED 00 00 03 0B 00 00 00 06 00", "12 34 FF 80 00 00").good();
    host.send("EE 00 00 00 12 34 00 00 08 00").gives("12 34 00 80 12 34 01 80");
    host.send(READ_1234).ends("03/14");
    host.send(WRITE_1234).ends("03/14");
    host.send("ED 00 00 03 0B 00 00 00 00 00").good();
    host.send(READ_1234).good();
}

#[test]
fn write_full_by_physical_address_needs_only_a_readable_header_before_it() {
    let mut host = Host::late();
    // The whole of another sector, sound but with its own header, goes into the one before 1234h.
    let other = host.send("F0 00 00 00 12 40 00 02 24 00").good().split_off(10);
    host.send_data("FC 00 00 00 12 33 00 02 1A 00", &other).good();
    host.send_data("FC 01 00 03 0B 34 00 02 1A 00", &other).good();
    host.send_data("FC 00 00 00 12 34 00 02 1A 00", &other).ends("03/14");
}
