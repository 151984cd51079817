//! Imports run one way, and firmware cannot see faults.

use crate::support::in_repository;

/// Each crate may depend only on those before it.
const ORDER: [&str; 29] = [
    "allocator",
    "algorithms",
    "timeline",
    "scheduler",
    "input",
    "trace",
    "parameters",
    "scsi",
    "pins",
    "logs",
    "mechanics",
    "media",
    "board",
    "servo",
    "supervisor",
    "controller",
    "drive",
    "scenario",
    "c",
    "measure",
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

/// The words that follow `crate::` in `text`, outside its comments and its tests.
fn words_from_root(text: &str) -> Vec<String> {
    let code = text.lines().take_while(|line| *line != "#[cfg(test)]");
    let code = String::from_iter(code.map(|line| format!("{} ", line.split("//").next().unwrap())));
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let paths = code.split("crate::").skip(1).map(|rest| match rest.starts_with('{') {
        true => rest.split(';').next().unwrap(),
        false => rest.split(|c| !is_word(c)).next().unwrap(),
    });
    paths.flat_map(|path| path.split(|c| !is_word(c))).map(str::to_owned).collect()
}

#[test]
fn no_modules_of_a_crate_import_each_other_in_a_circle() {
    for name in ORDER {
        let folder = in_repository(&format!("crates/{name}/src"));
        let root = sources(&folder.join("lib.rs"));
        let modules = root.lines().filter_map(|line| line.split_once("mod ")?.1.strip_suffix(';'));
        let exports = |module: &str, word: &str| {
            let lists = root.split(&format!("use {module}::")).skip(1).collect::<Vec<_>>();
            let mut words = lists
                .iter()
                .flat_map(|it| it.split(';').next().unwrap().split([' ', ',', '{', '}', '\n']));
            module == word || !word.is_empty() && words.any(|it| it == word)
        };
        let used = |module: &str| {
            let files = files_in(&folder.join(module))
                .into_iter()
                .chain([folder.join(format!("{module}.rs"))]);
            Vec::from_iter(files.flat_map(|file| words_from_root(&sources(&file))))
        };
        let mut left = Vec::from_iter(modules.map(|module| (module, used(module))));
        // A module that uses none of those that are left cannot be in a circle.
        while let Some(leaf) = left.iter().position(|(module, words)| {
            !left
                .iter()
                .any(|(other, _)| other != module && words.iter().any(|it| exports(other, it)))
        }) {
            left.remove(leaf);
        }
        assert_eq!(Vec::from_iter(left.iter().map(|it| it.0)), [""; 0], "{name}");
    }
}

fn files_in(folder: &std::path::Path) -> Vec<std::path::PathBuf> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}
