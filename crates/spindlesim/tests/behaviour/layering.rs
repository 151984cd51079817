//! Imports run one way, and firmware cannot see faults.

use crate::support::in_repository;

/// Each crate may depend only on those before it.
const ORDER: [&str; 22] = [
    "timeline",
    "scheduler",
    "input",
    "parameters",
    "scsi",
    "mechanics",
    "media",
    "board",
    "servo",
    "supervisor",
    "controller",
    "drive",
    "scenario",
    "campaign",
    "budget",
    "calibrate",
    "document",
    "report",
    "iscsi",
    "library",
    "spindlesim",
    "python",
];

fn dependencies(name: &str) -> Vec<String> {
    let manifest = std::fs::read_to_string(in_repository(&format!("crates/{name}/Cargo.toml")));
    let ours =
        |line: &str| Some(line.strip_prefix("spindlesim-")?.split(['.', ' ']).next()?.to_owned());
    let manifest = manifest.unwrap();
    manifest.lines().take_while(|line| !line.starts_with("[profile")).filter_map(ours).collect()
}

#[test]
fn a_crate_depends_only_on_those_before_it() {
    assert_eq!(std::fs::read_dir(in_repository("crates")).unwrap().count(), ORDER.len());
    for (place, name) in ORDER.iter().enumerate() {
        let stray = dependencies(name).into_iter().find(|used| !ORDER[..place].contains(&&**used));
        assert_eq!(stray, None, "{name}");
    }
}

/// The kinds of fault are in `drive`, and the physical truth is in `mechanics`.
#[test]
fn no_firmware_crate_can_name_a_fault_or_read_the_truth() {
    assert!(dependencies("drive").contains(&"mechanics".to_owned()));
    for name in ["servo", "supervisor", "controller"] {
        assert!(dependencies(name).iter().all(|used| used != "drive" && used != "mechanics"));
    }
}

fn sources(path: &std::path::Path) -> String {
    let Ok(entries) = std::fs::read_dir(path) else {
        return std::fs::read_to_string(path).unwrap();
    };
    entries.map(|entry| sources(&entry.unwrap().path())).collect()
}

#[test]
fn a_part_of_the_controller_uses_only_the_parts_beside_it() {
    for (part, strangers) in [
        ("bus", ["queue", "unit", "front", "disk", "commands"]),
        ("disk", ["bus", "queue", "unit", "front", "commands"]),
        ("front", ["disk", "commands", "processor", "jobs", "controller"]),
    ] {
        let folder = in_repository(&format!("crates/controller/src/{part}"));
        let text = sources(&folder) + &sources(&folder.with_extension("rs"));
        assert!(text.contains("use crate::"));
        let used = strangers.into_iter().find(|other| text.contains(&format!("crate::{other}")));
        assert_eq!(used, None, "{part}");
    }
}
