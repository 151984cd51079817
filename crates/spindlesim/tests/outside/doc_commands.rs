//! The commands and files that the docs show work as they stand.

use std::path::Path;
use std::process::Command;

use crate::support::{Desk, documents, in_repository, program};

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &target),
            false => drop(std::fs::copy(entry.path(), target).unwrap()),
        }
    }
}

/// Saves each block that starts with `# NAME`, and runs each `$ ` line of the console blocks.
fn follow(path: &Path, text: &str) -> usize {
    let (desk, mut commands) = (Desk::new(), 0);
    for folder in ["scenarios", "models"] {
        copy_folder(&in_repository(folder), &desk.path(folder));
    }
    let blocks = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    for (language, block) in blocks {
        let name = block.lines().next().and_then(|first| first.strip_prefix("# "));
        if let Some(name) = name.filter(|name| name.contains('.') && !name.contains(' ')) {
            desk.write(name, block);
        }
        let lines = block.lines().filter(|_| language == "console");
        for line in lines.filter_map(|line| line.strip_prefix("$ ")) {
            let status = line.split_once("# exits ").map_or(0, |(_, n)| n.parse().unwrap());
            let script = format!("spindlesim() {{ \"$0\" \"$@\"; }}\n{line}");
            let mut shell = Command::new("sh");
            let ended =
                shell.args(["-c", &script, program()]).current_dir(desk.path("")).output().unwrap();
            let said = String::from_utf8_lossy(&[ended.stdout, ended.stderr].concat()).into_owned();
            assert_eq!(ended.status.code(), Some(status), "{}: {line}\n{said}", path.display());
            commands += 1;
        }
    }
    commands
}

#[test]
fn they_all_run() {
    assert!(documents().iter().map(|(path, text)| follow(path, text)).sum::<usize>() > 20);
}
