//! MEDIA TEST.

use super::host::*;

/// The blocks of the small drive that are not blank.
fn written(host: &Host) -> Vec<u32> {
    let holds =
        |lba: &u32| !host.drive.true_contents(spindlesim_media::Lba(*lba)).unwrap().is_blank();
    (0..25_408).filter(holds).collect()
}

#[test]
fn int_writes_the_worst_case_pattern() {
    for mut host in Host::both_small() {
        host.send("F1 14 00 00 12 34 00 00 02 00").gives("");
        assert_eq!(text(&host.send(READ_1234).good()[..6]), "6D B6 DB 6D B6 DB");
        assert_eq!(written(&host), [0x1234, 0x1235]);
    }
}

#[test]
fn without_int_the_pattern_is_the_first_block_of_the_buffer() {
    for mut host in Host::both() {
        let data = [vec![0; 4], pattern(1, 2)].concat();
        host.send_data("3B 00 00 00 00 00 00 04 04 00", &data).good();
        host.send("F1 10 00 00 12 34 00 00 03 00").good();
        assert_eq!(host.send("08 00 12 34 03 00").good(), pattern(1, 1).repeat(3));
    }
}

#[test]
fn phys_starts_at_the_named_track_and_ignores_the_sector() {
    for mut host in Host::both_small() {
        // Cylinder 2, head 1 is track 5, and the fourth with user data.
        host.send("F1 1C 00 02 01 1F 00 00 01 00").good();
        assert_eq!(written(&host), [96]);
        host.send("F1 08 00 02 02 00 00 00 01 00").ends("05/21");
    }
}

#[test]
fn block_0_follows_the_last_and_the_test_may_wrap_more_than_once() {
    for mut host in Host::both_small() {
        host.send("F1 14 00 00 63 3F 00 00 03 00").good();
        assert_eq!(written(&host), [0, 1, 25_407]);
        let flaw = host.flaw(0, "length = '8 bits'");
        host.select("01 0A 00 00 48 00 00 00 04 00 00 00").good();
        host.send("F1 00 00 00 63 3F 00 63 42 00").ends("01/18").names(0);
        assert_eq!(host.drive.times_fired(flaw), 2);
    }
}

#[test]
fn rst_repeats_a_random_sequence_and_without_it_the_sequence_goes_on() {
    for mut host in Host::both_small() {
        host.send("F1 17 00 00 12 34 00 00 08 00").good();
        let first = written(&host);
        assert!(first.len() == 8 && first.contains(&0x1234) && first[7] - first[0] > 1000);
        host.send("F1 16 00 00 12 34 00 00 08 00").good();
        assert_eq!(written(&host).len(), 15);
        host.send("F1 17 00 00 12 34 00 00 08 00").good();
        assert_eq!(written(&host).len(), 15);

        host.flaw(first[7], "");
        host.send("F1 03 00 00 12 34 00 00 08 00").ends("03/11").names(first[7]);
    }
}

#[test]
fn int_needs_wrt_and_rst_needs_rnd() {
    for mut host in Host::both() {
        host.send("F1 04 00 00 00 00 00 00 01 00").ends("05/24");
        host.send("F1 01 00 00 00 00 00 00 01 00").ends("05/24");
        host.send("F1 00 00 3F 8E 98 00 00 01 00").ends("05/21");
        assert!(!host.send("F1 14 00 20 00 00 00 00 00 00").ends("good").sought());
    }
}

#[test]
fn it_runs_past_recovered_errors_and_stops_at_a_lost_block() {
    for mut host in Host::both() {
        host.flaw(0x1231, "length = '8 bits'");
        host.flaw(0x1234, "length = '8 bits'");
        host.send("F1 00 00 00 12 30 00 00 08 00").ends("01/18").names(0x1234);
        host.flaw(0x1232, "");
        let beyond = host.flaw(0x1233, "");
        host.send("F1 00 00 00 12 30 00 00 08 00").ends("03/11").names(0x1232);
        assert_eq!(host.drive.times_fired(beyond), 0);
    }
}

#[test]
fn a_physical_address_may_name_a_track_with_no_blocks() {
    for mut host in Host::both_small() {
        // Cylinder 399, head 1 is the last spare.
        host.send("F1 08 01 8F 01 00 00 00 05 00").good();
        host.send("F1 1C 01 8F 01 00 00 00 05 00").good();
        assert_eq!((host.cylinder(), written(&host)), (399, Vec::new()));
    }
}
