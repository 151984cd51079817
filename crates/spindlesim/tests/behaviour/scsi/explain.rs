//! `spindlesim explain` on sense bytes of each layout.

use serde_json::Value;

use crate::support::Desk;

fn explain(sense: &str) -> Value {
    Desk::new().run(&["explain", "--json", sense]).exits(0).json()
}

#[track_caller]
fn starts(value: &Value, expected: &str) {
    assert!(value.as_str().is_some_and(|text| text.starts_with(expected)), "{value}");
}

#[test]
fn the_layout_decides_what_a_code_means() {
    let start = "70 00 04 00 00 00 00 14 00 00 00 00 03 00 00 00 00 00";
    let early = explain(&format!("{start} 00 00 00 2A 00 00 00 06 00 00"));
    let late = explain(&format!("{start} 00 00 00 00 00 00 2A 14 00 00"));
    let ccs = explain("70 00 04 00 00 00 00 0E 00 00 00 00 03 00 00 00 00 00 2A 14 00 00");
    assert_eq!(
        [&early, &late, &ccs].map(|told| &told["layout"]),
        ["early firmware", "late firmware", "late firmware, CCS mode"]
    );
    assert_eq!(early["sense_key"], "04 HARDWARE ERROR");
    assert!(early["code"].as_str().unwrap().contains("seek"), "{early}");
    assert!(late["code"].as_str().unwrap().contains("EEPROM"), "{late}");
    assert_eq!(ccs["code"], late["code"]);
}

#[test]
fn an_early_self_test_code_is_in_bytes_18_and_19() {
    let told = explain(
        "70 00 04 00 00 00 00 14 00 00 00 00 42 00 00 00 00 00 47 11 00 00 00 00 00 00 00 00",
    );
    starts(&told["code"], "47/11");
    assert_eq!(told["failed_transfer"], "unrecovered read error");
}

#[test]
fn it_claims_a_firmware_only_if_the_bytes_show_one() {
    let zeros = "00 ".repeat(14);
    let plain = explain(&format!("F1 00 03 00 00 12 34 14 00 00 00 00 11 00 {zeros}"));
    assert_eq!(plain["layout"], "either firmware");
    assert_eq!(plain["information"], "block 4660 (1234h)");
    starts(&plain["error"], "deferred");
    // The late firmware never sets the ASCQ.
    let qualified = explain(&format!("70 00 02 00 00 00 00 14 00 00 00 00 04 01 {zeros}"));
    assert_eq!(qualified["layout"], "early firmware");
}

#[test]
fn a_residue_is_signed_and_other_bytes_are_refused() {
    let told = explain("F0 00 25 FF FF FF E6 14 00 00 00 00 24");
    assert_eq!(told["information"], "the length asked for is off by -26");
    Desk::new().run(&["explain", "12 00 00 00 24 00"]).exits(2);
}

#[test]
fn code_80_is_no_failure() {
    let desk = crate::support::Desk::new();
    assert!(desk.run(&["explain", "80"]).exits(0).out.contains("has detected no failure"));
    desk.run(&["reproduce", "80"]).refuses(&["80 is not a failure"]);
    desk.run(&["causes", "80"]).refuses(&["80 is not a failure"]);
    assert!(!desk.run(&["codes"]).exits(0).out.contains(" 80 "));
}
