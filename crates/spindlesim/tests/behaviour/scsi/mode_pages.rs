//! MODE SENSE, MODE SELECT, CHANGE DEFINITION and CHANGE SCSI ID.

use super::host::*;

/// Page 01h with PER and 3 read retries.
const CHANGED: &str = "01 0A 04 03 48 00 00 00 04 00 00 00";

/// Bytes 2 and 3 of page 01h, under each page control.
fn recovery_bytes(host: &mut Host) -> [String; 4] {
    ["01", "41", "81", "C1"]
        .map(|page| text(&host.send(&format!("1A 08 {page} 00 08")).good()[6..]))
}

#[test]
fn both_forms_give_a_header_a_descriptor_and_the_page() {
    for mut host in Host::both() {
        let (descriptor, page) = ("00 3F 8E 98 00 00 02 00", "81 0A 00 08 48 00 00 00 04 00 00 00");
        host.send("1A 00 01 00 FF 00").gives(&format!("17 00 00 08 {descriptor} {page}"));
        host.send("1A 08 01 00 FF 00").gives(&format!("0F 00 00 00 {page}"));
        host.send("5A 00 01 00 00 00 00 01 00 00")
            .gives(&format!("00 1A 00 00 00 00 00 08 {descriptor} {page}"));
        host.send("1A 00 00 00 FF 00").gives(&format!("0B 00 00 08 {descriptor}"));
        host.send("1A 00 01 00 02 00").gives("17 00");
        host.send("1A 00 05 00 FF 00").ends("05/24");
    }
}

#[test]
fn page_3f_is_every_page_in_order() {
    for mut host in Host::both() {
        let all = host.send("1A 08 3F 00 FF 00").good();
        let mut rest = &all[4..];
        for header in ["81 0A", "82 0E", "83 16", "84 16", "88 0A", "89 0A", "8A 06"] {
            assert_eq!(text(&rest[..2]), header);
            let (page, later) = rest.split_at(2 + usize::from(rest[1]));
            assert_eq!(
                host.send(&format!("1A 08 {:02X} 00 FF", rest[0] & 0x3F)).good()[4..],
                *page
            );
            rest = later;
        }
        assert_eq!((rest.len(), usize::from(all[0])), (0, all.len() - 1));
    }
}

#[test]
fn the_pages_describe_the_drive() {
    for mut host in Host::both() {
        // 108 sectors of 512 bytes, interleave 1, skews of 18 and 36, hard sectors.
        let format = host.send("1A 08 03 00 FF 00").good();
        assert_eq!(text(&format[14..25]), "00 6C 02 00 00 01 00 12 00 24 40");
        // 2,630 cylinders, 18 heads, 6,398 rpm.
        let geometry = host.send("1A 08 04 00 FF 00").good();
        assert_eq!(text(&[&geometry[6..10], &geometry[24..26]].concat()), "00 0A 46 12 18 FE");
        host.send("1A 08 09 00 FF 00").gives("0F 00 00 00 89 0A 80 00 00 00 00 00 00 00 00 00");
    }
}

#[test]
fn a_change_lasts_until_a_reset_unless_it_is_saved() {
    for mut host in Host::both() {
        host.select(CHANGED).good();
        assert_eq!(recovery_bytes(&mut host), ["04 03", "27 FF", "00 08", "00 08"]);
        host.reset();
        assert_eq!(recovery_bytes(&mut host), ["00 08", "27 FF", "00 08", "00 08"]);

        let list = format!("00 00 00 00 00 00 00 08 00 00 00 00 00 00 04 00 {CHANGED}");
        host.send_list("55 11 00 00 00 00 00 00 1C 00", &list).good();
        host.power_cycle();
        assert_eq!(recovery_bytes(&mut host), ["04 03", "27 FF", "00 08", "04 03"]);
        host.send("25 00 00 00 00 00 00 00 00 00").gives("00 1F C7 4B 00 00 04 00");
    }
}

#[test]
fn a_bad_list_changes_nothing() {
    let bad = [
        // An unknown page, a wrong page length, a page cut short and a lone page code.
        ("05 02 00 00", "05/26"),
        ("0A 04 00 00 00 00", "05/26"),
        ("0A 06 00 00", "05/1A"),
        ("0A", "05/1A"),
        // AWRE on a drive without it, RC, and DTE without PER.
        ("01 0A 80 08 48 00 00 00 04 00 00 00", "05/26"),
        ("01 0A 10 08 48 00 00 00 04 00 00 00", "05/26"),
        ("01 0A 02 08 48 00 00 00 04 00 00 00", "05/26"),
    ];
    for mut host in Host::both() {
        for (page, sense) in bad {
            host.select(&format!("{CHANGED} {page}")).ends(sense);
        }
        host.send_list("15 10 00 00 03 00", "00 00 00").ends("05/1A");
        host.send_list("15 10 00 00 04 00", "00 00 00 08").ends("05/1A");
        host.send_list("15 10 00 00 04 00", "00 01 00 00").ends("05/26");
        for size in ["01 00", "02 08", "40 00", "00 00"] {
            let list = format!("00 00 00 08 00 00 00 00 00 00 {size}");
            host.send_list("15 10 00 00 0C 00", &list).ends("05/26");
        }
        host.send("15 10 00 00 00 00").good();
        assert_eq!(recovery_bytes(&mut host)[0], "00 08");
        host.execute(from(6, TEST_UNIT_READY)).good();
    }
}

#[test]
fn exactly_the_bits_of_the_changeable_mask_can_be_changed() {
    for mut host in Host::both() {
        // With PER set, DTE can be tried too.
        host.select(CHANGED).good();
        let current = host.send("1A 08 3F 00 FF 00").good().split_off(4);
        let mask = host.send("1A 08 7F 00 FF 00").good().split_off(4);
        let headers = [0, 12, 28, 52, 76, 88, 100];
        for bit in 0..8 * current.len() {
            let (at, mut pages) = (bit / 8, current.clone());
            if headers.iter().any(|start| (*start..start + 2).contains(&at)) {
                continue;
            }
            pages[at] ^= 1 << (bit % 8);
            let mut copy = host.clone();
            if mask[at] >> (bit % 8) & 1 == 1 {
                copy.select(&text(&pages)).good();
                assert_eq!(copy.send("1A 08 3F 00 FF 00").good()[4..], pages);
            } else {
                copy.select(&text(&pages)).ends("05/26");
            }
        }
    }
}

#[test]
fn other_initiators_hear_of_a_change_but_not_of_a_repeat() {
    for mut host in Host::both() {
        host.select(CHANGED).good();
        host.send(TEST_UNIT_READY).good();
        host.execute(from(6, TEST_UNIT_READY)).ends("06/2A");
        host.select(CHANGED).good();
        host.execute(from(6, TEST_UNIT_READY)).good();
    }
}

#[test]
fn change_definition_switches_between_ccs_and_scsi_2() {
    let mut host = Host::late();
    for (definition, version, sense_bytes) in [(1, 1, 22), (0, 1, 22), (3, 2, 28), (2, 1, 22)] {
        host.send(&format!("40 00 00 {definition:02X} 00 00 00 00 00 00")).good();
        assert_eq!(host.send("12 00 00 00 24 00").good()[2], version);
        assert_eq!(host.send(REQUEST_SENSE).good().len(), sense_bytes);
    }
    assert_eq!(host.send("1A 08 09 00 FF 00").good()[12], 0x10);
    host.send("03 00 00 00 00 00").gives("70 00 00 00");
    host.execute(from(6, TEST_UNIT_READY)).ends("06/3F");
    host.send("40 00 00 04 00 00 00 00 00 00").ends("05/24");
    host.reset();
    assert_eq!(host.send(REQUEST_SENSE).good().len(), 28);
    host.send("40 00 01 01 00 00 00 00 00 00").good();
    host.reset();
    assert_eq!(host.send(REQUEST_SENSE).good().len(), 22);
}

/// The IDs at which the drive answers a selection.
fn answers_at(host: &mut Host) -> Vec<u8> {
    let answers = |id: &u8| {
        let mut inquiry = request("12 00 00 00 24 00");
        inquiry.target = Some(*id);
        ending(&host.execute(inquiry)) == "good"
    };
    [0, 3, 11].into_iter().filter(answers).collect()
}

#[test]
fn a_new_scsi_id_holds_from_the_next_reset() {
    let mut host = Host::late();
    host.send("C1 00 00 00 0B 00").good();
    assert_eq!(answers_at(&mut host), [0]);
    host.reset();
    assert_eq!(answers_at(&mut host), [3]);
    host.send("C2 00 00 00 0B 00").good();
    host.power_cycle();
    assert_eq!(answers_at(&mut host), [11]);
    // Without bit 3 the jumpers count again.
    host.send("C1 00 00 00 03 00").good();
    host.reset();
    assert_eq!(answers_at(&mut host), [0]);
    host.send("C1 00 00 00 10 00").ends("05/24");
    Host::late_with(&["bus.wide=false"]).send("C2 00 00 00 0B 00").ends("05/24");
}

#[test]
fn dpo_is_taken_where_the_mode_header_offers_it() {
    for (mut host, header, ending) in [(Host::to_spec(), 0x10, "good"), (Host::late(), 0, "05/24")]
    {
        assert_eq!(host.send("1A 08 08 00 20 00").good()[2], header);
        assert_eq!(host.send("5A 08 08 00 00 00 00 00 20 00").good()[3], header);
        for opcode in ["28", "2A", "2E", "2F"] {
            host.send(&format!("{opcode} 10 00 00 00 05 00 00 01 00")).ends(ending);
        }
    }
}
