//! libiscsi's test suites. `docs/iscsi.md` gives the reason for each entry of the two lists.

use super::server::Server;
use super::tool;
use crate::support::{Desk, in_repository};

#[rustfmt::skip]
const SUITES: [&str; 18] = [
    "SCSI.Inquiry", "SCSI.Mandatory", "SCSI.ModeSense6", "SCSI.Read6", "SCSI.Read10",
    "SCSI.ReadCapacity10", "SCSI.ReadDefectData10", "SCSI.Reserve6", "SCSI.StartStopUnit",
    "SCSI.TestUnitReady", "SCSI.Verify10", "SCSI.Write10", "SCSI.WriteVerify10", "SCSI.WriteSame10",
    "iSCSI.iSCSIcmdsn", "iSCSI.iSCSIdatasn", "iSCSI.iSCSIResiduals", "iSCSI.iSCSITMF",
];

/// These demand something later than SCSI-2.
const FAILING: &[&str] = &[
    "Inquiry.Standard",
    "Inquiry.BlockLimits",
    "Inquiry.MandatoryVPDSBC",
    "Read10.DpoFua",
    "Write10.DpoFua",
];

/// These pass, but leave out a part or all of their work. A test does that when a command is
/// missing, so without this list the drive could lose one unnoticed.
const SKIPPING: &[&str] = &[
    "Inquiry.AllocLength",
    "ModeSense6.Control-D_SENSE",
    "StartStopUnit.Simple",
    "StartStopUnit.PwrCnd",
    "StartStopUnit.NoLoej",
    "Verify10.Dpo",
    "WriteVerify10.Dpo",
    "WriteSame10.Unmap",
    "WriteSame10.UnmapUnaligned",
    "WriteSame10.UnmapUntilEnd",
    "WriteSame10.InvalidDataOutSize",
    "iSCSIResiduals.Read12Residuals",
    "iSCSIResiduals.Read16Residuals",
    "iSCSIResiduals.Write12Residuals",
    "iSCSIResiduals.Write16Residuals",
    "iSCSIResiduals.WriteVerify12Residuals",
    "iSCSIResiduals.WriteVerify16Residuals",
];

/// Each test's name, whether it failed, and whether it skipped anything.
fn run(suite: &str) -> Vec<(String, bool, bool)> {
    let desk = Desk::new();
    let server = Server::start(&desk, &[]);
    let ran = tool(
        &desk,
        "iscsi-test-cu",
        &["--dataloss", "--Verbose-scsi", "--test", suite, &server.url],
    );
    server.stop();
    let (body, summary) =
        ran.out.split_once("Run Summary:").unwrap_or_else(|| panic!("{suite}: {}", ran.err));
    let read = |text: &str| {
        let name =
            format!("{}.{}", suite.split_once('.').unwrap().1, text.split(' ').next().unwrap());
        // What follows the verdict is the suite's own tidying up.
        let passed = text.find("\npassed").or(text.find("...passed"));
        (name, passed.is_none(), passed.is_some_and(|end| text[..end].contains("[SKIPPED]")))
    };
    let tests: Vec<_> = body.split("\n  Test: ").skip(1).map(read).collect();
    let totals = summary.lines().find_map(|line| line.trim().strip_prefix("tests")).unwrap();
    let totals: Vec<usize> =
        totals.split_whitespace().map(|count| count.parse().unwrap()).collect();
    let (all, failed) = (tests.len(), tests.iter().filter(|(_, failed, _)| *failed).count());
    assert_eq!(totals, [all, all, all - failed, failed, 0], "{suite}");
    tests
}

#[test]
fn only_the_listed_tests_fail_or_skip() {
    // Some suites mostly sleep, so each has a thread and a server of its own.
    let threads = SUITES.map(|suite| std::thread::spawn(move || run(suite)));
    let tests: Vec<_> = threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect();
    let failing: Vec<_> =
        tests.iter().filter(|(_, failed, _)| *failed).map(|(name, ..)| name).collect();
    let skipping: Vec<_> =
        tests.iter().filter(|(.., skipped)| *skipped).map(|(name, ..)| name).collect();
    assert_eq!(tests.len(), 79);
    assert_eq!(failing, FAILING);
    assert_eq!(skipping, SKIPPING);
}

#[test]
fn the_manual_accounts_for_each_of_them() {
    let manual = std::fs::read_to_string(in_repository("docs/iscsi.md")).unwrap();
    for name in FAILING.iter().chain(SKIPPING) {
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
}
