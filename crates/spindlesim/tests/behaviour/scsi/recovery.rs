//! Error recovery as mode page 01h directs. The order of the retries is assumed.

use super::host::*;

const READ_8: &str = "28 00 00 00 12 30 00 00 08 00";

/// Drives with eight known blocks from 1230h, and with these bytes 2 to 4 in page 01h.
fn prepared(flags_retries_span: &str) -> [Host; 2] {
    Host::both().map(|mut host| {
        host.store(0x1230, &pattern(1, 8));
        host.select(&format!("01 0A {flags_retries_span} 00 00 00 04 00 00 00")).good();
        host
    })
}

fn block_1234() -> Vec<u8> {
    pattern(1, 5).split_off(2048)
}

#[test]
fn each_re_read_costs_one_revolution() {
    for host in prepared("00 08 00") {
        let clean = host.clone().send(READ_1234).millis();
        for passes in [1, 2] {
            let mut host = host.clone();
            host.flaw(0x1234, &format!("passes = {passes}"));
            let reply = host.send(READ_1234);
            assert_eq!(reply.retries(), ["re-read"].repeat(passes));
            assert!((reply.millis() - clean - passes as f64 * TURN_MS).abs() < 0.05);
            assert_eq!(reply.good(), block_1234());
        }
    }
}

#[test]
fn a_lost_block_has_had_every_kind_of_retry() {
    for mut host in prepared("00 08 48") {
        host.flaw(0x1234, "");
        let reply = host.send(READ_1234).ends("03/11").names(0x1234);
        let ladder = "re-read ecc re-read offset-read offset-read re-seek offset-read offset-read \
                      recalibrate";
        assert_eq!(reply.retries().join(" "), ladder);
        assert!(reply.saw("recalibrate") && reply.millis() > 8.0 * TURN_MS);
    }
}

#[test]
fn the_retry_count_and_the_time_limit_bound_the_passes() {
    // 30 ms is three whole revolutions.
    for (count, limit, passes) in
        [("00", "0000", 1), ("14", "0000", 21), ("14", "001E", 4), ("02", "FFFF", 3)]
    {
        for mut host in Host::both() {
            host.select(&format!("01 0A 00 {count} 48 00 00 00 04 00 {limit}")).good();
            let flaw = host.flaw(0x1234, "");
            host.send(READ_1234).ends("03/11");
            assert_eq!(host.drive.times_fired(flaw), passes);
        }
    }
}

#[test]
fn an_offset_read_gets_round_a_narrow_flaw() {
    for mut host in prepared("04 08 48") {
        host.flaw(0x1234, "width = '0.4 tracks'; centre = '0.28 tracks'");
        let reply = host.send(READ_8).ends("01/17").names(0x1234);
        assert_eq!(reply.retries().last(), Some(&"offset-read"));
        assert_eq!(reply.data_in, pattern(1, 8));
    }
}

#[test]
fn the_span_and_dcr_limit_the_ecc() {
    // A span allows one byte in each of three interleaves for every 24 bits, and three at most.
    let cases = [
        ("04 08 18", 24, "01/18"),
        ("04 08 18", 25, "03/11"),
        ("04 08 19", 48, "01/18"),
        ("04 08 48", 72, "01/18"),
        ("04 08 FF", 72, "01/18"),
        ("04 08 FF", 73, "03/11"),
        ("04 00 48", 8, "01/18"),
        ("04 08 00", 1, "03/11"),
        ("05 08 48", 1, "03/11"),
    ];
    for (page, bits, expected) in cases {
        for mut host in prepared(page) {
            let mut long = host.send("3E 00 00 00 12 34 00 02 1A 00").good();
            (800..800 + bits).for_each(|bit| long[bit / 8] ^= 0x80 >> (bit % 8));
            host.send_data("3F 00 00 00 12 34 00 02 1A 00", &long).good();
            let reply = host.send(READ_1234);
            assert_eq!(ending(&reply), expected, "{page}, {bits} bits");
            assert_eq!(reply.data_in, if expected == "01/18" { block_1234() } else { Vec::new() });
        }
    }
}

#[test]
fn per_finishes_and_names_the_last_error_while_dte_stops_at_the_first() {
    for (page, blocks, named) in [("04 08 48", 8, 0x1234), ("06 08 48", 3, 0x1232)] {
        for mut host in prepared(page) {
            host.flaw(0x1232, "length = '8 bits'");
            host.flaw(0x1234, "length = '8 bits'");
            assert_eq!(host.send(READ_8).ends("01/18").names(named).data_in, pattern(1, blocks));
        }
    }
}

#[test]
fn dte_stops_a_write_at_the_end_of_a_logical_block() {
    for mut host in prepared("06 08 48") {
        host.flaw(0x1234, "field = 'header'; passes = 1");
        host.set_block_size(1024);
        host.send_data("0A 00 09 1A 02 00", &pattern(2, 4)).ends("01/17").names(0x091A);
        let expected = [pattern(2, 2), pattern(1, 8).split_off(6 * 512)].concat();
        assert_eq!(host.send("08 00 09 1A 02 00").good(), expected);
    }
}

#[test]
fn tb_sends_the_bad_block_as_it_was_read() {
    for mut host in prepared("20 08 48") {
        host.flaw(0x1234, "");
        let reply = host.send(READ_8).ends("03/11").names(0x1234);
        let (got, true_data) = (&reply.data_in, pattern(1, 5));
        // The flaw's 200 bits are the first 25 bytes of the block.
        assert_eq!((&got[..2048], &got[2073..]), (&true_data[..2048], &true_data[2073..]));
        assert_ne!(got[2048..2073], true_data[2048..2073]);
    }
}

#[test]
fn damage_to_a_header_has_its_own_codes() {
    for (flaw, expected) in [("start = '0 bits'", "03/12"), ("start = '8 bits'", "03/10")] {
        for mut host in Host::both() {
            host.flaw(0x1234, &format!("field = 'header'; {flaw}"));
            host.send(READ_1234).ends(expected).names(0x1234);
            let reply = host.send(WRITE_1234).ends(expected).names(0x1234);
            assert_eq!(reply.retries(), ["re-write", "re-write", "re-seek", "re-write"]);
        }
    }
}

#[test]
fn a_weak_head_makes_errors_that_are_put_right_until_it_is_too_weak() {
    for mut host in prepared("04 08 48") {
        let mut weaker = host.clone();
        host.fault("kind = 'weak-head'; head = 11; signal = '25 %'");
        let reply = host.send(READ_8);
        assert_eq!((reply.sense_bytes()[2], &reply.data_in), (0x01, &pattern(1, 8)));
        weaker.fault("kind = 'weak-head'; head = 11; signal = '10 %'");
        weaker.send(READ_8).ends("03/12").names(0x1230);
        weaker.send("08 00 00 00 01 00").good();
    }
}

#[test]
fn a_shock_closes_the_write_gate_and_the_write_is_done_again() {
    for (mut host, derror) in prepared("04 08 48").into_iter().zip([(21, 0x29), (24, 0x43)]) {
        host.fault("kind = 'shock'; strength = '30 g'; when = { phase = 'write' }");
        let reply = host.send_data("2A 00 00 00 12 24 00 00 40 00", &pattern(3, 64)).ends("01/03");
        assert_eq!(reply.sense_bytes()[derror.0], derror.1);
        host.empty_cache();
        assert_eq!(host.send("08 00 12 24 40 00").good(), pattern(3, 64));
    }
}

#[test]
fn a_write_trigger_meets_every_retry_of_the_write() {
    for mut host in prepared("00 08 48") {
        host.flaw(0x1234, "field = 'header'; passes = 3");
        let faint = "kind = 'shock'; strength = '0.1 g'; when.phase = 'write'; times = 'always'";
        let shock = host.fault(faint);
        let reply = host.send_data(WRITE_1234, &pattern(2, 1)).ends("good");
        assert_eq!(reply.retries(), ["re-write", "re-write", "re-seek"]);
        assert_eq!(host.drive.times_fired(shock), 4);
    }
}

#[test]
fn arre_moves_a_block_that_needed_the_ecc() {
    for (flags, grown) in [("C0", 8), ("80", 0)] {
        let mut host = Host::to_spec();
        host.select(&format!("01 0A {flags} 08 48 00 00 00 04 00 00 00")).good();
        host.store(0x1230, &pattern(1, 8));
        host.flaw(0x1234, "length = '30 bits'");
        assert_eq!(host.send(READ_8).good(), pattern(1, 8));
        assert_eq!(host.send("37 00 0D 00 00 00 00 00 04 00").good()[3], grown);
        let again = host.send("28 08 00 00 12 30 00 00 08 00");
        assert_eq!(again.retries().is_empty(), grown > 0);
        assert_eq!(again.good(), pattern(1, 8));
    }
}

#[test]
fn arre_leaves_a_block_that_could_not_be_read() {
    let mut host = Host::to_spec();
    host.flaw(0x1234, "");
    host.send(READ_1234).ends("03/11");
    host.send("37 00 0D 00 00 00 00 00 FF 00").gives("00 0D 00 00");
}

#[test]
fn awre_moves_a_block_whose_header_is_gone() {
    for (flags, expected) in [("80", "good"), ("84", "01/0C"), ("00", "03/12")] {
        let mut host = Host::to_spec();
        host.select(&format!("01 0A {flags} 08 48 00 00 00 04 00 00 00")).good();
        host.flaw(0x1234, "field = 'header'");
        host.send_data("2A 08 00 00 12 30 00 00 08 00", &pattern(4, 8)).ends(expected);
        let read = host.send("28 08 00 00 12 30 00 00 08 00");
        assert_eq!(read.data_in, pattern(4, if flags == "00" { 4 } else { 8 }));
    }
}
