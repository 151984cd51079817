//! LOG SENSE and LOG SELECT.

use spindlesim::Firmware;

use super::host::*;

/// The cumulative values of a page, whose parameter codes must count from 0.
fn counters(host: &mut Host, page: u8) -> Vec<u64> {
    let data = host.send(&format!("4D 00 {:02X} 00 00 00 00 00 FF 00", 0x40 | page)).good();
    assert_eq!(data[..4], [page, 0, 0, data.len() as u8 - 4]);
    let (mut rest, mut values) = (&data[4..], Vec::new());
    while let [0, code, _, length, tail @ ..] = rest {
        assert_eq!(usize::from(*code), values.len());
        let (value, later) = tail.split_at(usize::from(*length));
        values.push(value.iter().fold(0, |sum, byte| sum << 8 | u64::from(*byte)));
        rest = later;
    }
    values
}

#[test]
fn page_0_lists_the_pages_and_others_are_refused() {
    for mut host in Host::both() {
        host.send("4D 00 40 00 00 00 00 00 FF 00").gives("00 00 00 05 00 02 03 05 06");
        host.send("4D 00 40 00 00 00 00 00 04 00").gives("00 00 00 05");
        host.send("4D 00 44 00 00 00 00 00 FF 00").ends("05/24");
    }
}

#[test]
fn the_parameter_pointer_skips_earlier_parameters() {
    for mut host in Host::both() {
        host.send("4D 00 43 00 00 00 06 00 FF 00").gives("03 00 00 08 00 06 00 04 00 00 00 00");
        host.send("4D 00 43 00 00 00 07 00 FF 00").ends("05/24");
    }
}

#[test]
fn each_kind_of_access_counts_its_own_bytes() {
    for mut host in Host::both() {
        host.send("2A 00 00 00 40 00 00 00 02 00").good();
        host.send("2F 00 00 00 40 00 00 00 05 00").good();
        host.send("28 00 00 00 12 34 00 00 03 00").good();
        host.wait_ms(50);
        // These two were read ahead.
        host.send("28 00 00 00 12 37 00 00 02 00").good();
        assert_eq!([2, 3, 5].map(|page| counters(&mut host, page)[5]), [1024, 2560, 2560]);
    }
}

#[test]
fn an_aborted_read_counts_the_sectors_that_had_passed() {
    let count = |has_flaw: bool, millis: u64| {
        let mut host = Host::of("hp-c3323a", Firmware::Late, &[]);
        // With a flaw anywhere, each sector is looked at as it passes.
        has_flaw.then(|| host.flaw(1_000_000, ""));
        host.drive.submit(request("28 00 00 00 10 00 00 00 40 00"));
        host.wait_ms(millis);
        host.execute(with_messages("06", ""));
        counters(&mut host, 3)[5]
    };
    let [in_runs, one_by_one] =
        [false, true].map(|has_flaw| [3, 6, 9, 12, 15, 18].map(|millis| count(has_flaw, millis)));
    assert_eq!(in_runs, one_by_one);
    assert!(in_runs.iter().any(|bytes| (2 * 512..63 * 512).contains(bytes)), "{in_runs:?}");
}

#[test]
fn read_errors_count_by_how_they_ended() {
    for mut host in Host::both() {
        host.flaw(0x1000, "passes = 2");
        host.flaw(0x2000, "length = '20 bits'");
        host.flaw(0x3000, "");
        host.send("08 00 10 00 01 00").good();
        // Prompt, delayed, re-reads, corrected, uses of the ECC, bytes, uncorrected.
        assert_eq!(counters(&mut host, 3), [0, 1, 2, 1, 1, 512, 0]);
        host.send("08 00 20 00 01 00").good();
        assert_eq!(counters(&mut host, 3), [0, 2, 3, 2, 2, 1024, 0]);
        host.send("08 00 30 00 01 00").ends("03/11");
        assert_eq!(counters(&mut host, 3), [0, 2, 11, 2, 3, 1024, 1]);

        host.select("01 0A 00 00 48 00 00 00 04 00 00 00").good();
        host.send("2F 00 00 00 20 00 00 00 01 00").good();
        assert_eq!(counters(&mut host, 5), [1, 0, 0, 1, 1, 512, 0]);
    }
}

#[test]
fn rewrites_and_non_medium_errors_are_counted() {
    for mut host in Host::both() {
        host.flaw(0x1234, "field = 'header'; passes = 2");
        host.send(WRITE_1234).good();
        assert_eq!(counters(&mut host, 2), [0, 1, 2, 1, 0, 512, 0]);
        assert_eq!(counters(&mut host, 6), [0]);
        host.fault("kind = 'bus-noise'; during = 'command'");
        host.fault("kind = 'servo-dropout'; when = { phase = 'coast' }; duration = '1 ms'");
        host.send("2B 00 00 3F 00 00 00 00 00 00").good();
        assert_eq!(counters(&mut host, 6), [2]);
    }
}

#[test]
fn log_select_sets_and_resets_values_and_tells_other_initiators() {
    for mut host in Host::both() {
        let list = "06 00 00 06 00 00 00 02 01 02";
        host.send_list("4C 00 40 00 00 00 00 00 0A 00", list).good();
        host.execute(from(6, TEST_UNIT_READY)).ends("06/2A");
        host.send_list("4C 00 00 00 00 00 00 00 09 00", "06 00 00 05 00 00 00 01 09").good();
        for (control, value) in [("06", "00 09"), ("46", "01 02"), ("86", "00 00"), ("C6", "00 00")]
        {
            host.send(&format!("4D 00 {control} 00 00 00 00 00 FF 00"))
                .gives(&format!("06 00 00 08 00 00 00 04 00 00 {value}"));
        }
        // The default cumulative values, and then PCR.
        host.send("4C 00 C0 00 00 00 00 00 00 00").good();
        assert_eq!(counters(&mut host, 6), [0]);
        assert_eq!(host.send("4D 00 06 00 00 00 00 00 FF 00").good()[11], 9);
        host.send("4C 02 40 00 00 00 00 00 00 00").good();
        assert_eq!(host.send("4D 00 06 00 00 00 00 00 FF 00").good()[11], 0);
    }
}

#[test]
fn log_select_refuses_a_bad_list() {
    for mut host in Host::both() {
        host.send("4C 02 40 00 00 00 00 00 04 00").ends("05/24");
        host.send_list("4C 00 40 00 00 00 00 00 04 00", "07 00 00 00").ends("05/26");
        host.send_list("4C 00 40 00 00 00 00 00 09 00", "06 00 00 05 00 01 00 01 09").ends("05/26");
        host.send_list("4C 00 40 00 00 00 00 00 04 00", "06 00 00 05").ends("05/1A");
        assert_eq!(counters(&mut host, 6), [0]);
    }
}

#[test]
fn counters_outlive_the_power_unless_the_log_is_kept_in_ram() {
    for mut host in Host::both() {
        host.send(WRITE_1234).good();
        host.power_cycle();
        assert_eq!(counters(&mut host, 2)[5], 512);

        host.set_bits(0x09, 8, 0x20);
        host.send(WRITE_1234).good();
        // SP saves them.
        host.send("4D 01 42 00 00 00 00 00 00 00").good();
        host.send(WRITE_1234).good();
        assert_eq!(counters(&mut host, 2)[5], 1536);
        let mut after_reset = host.clone();
        after_reset.reset();
        assert_eq!(counters(&mut after_reset, 2)[5], 1024);
        host.power_cycle();
        assert_eq!(counters(&mut host, 2)[5], 1024);
    }
}
