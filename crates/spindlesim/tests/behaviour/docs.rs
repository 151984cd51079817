//! The tables and links in the docs are true.
//!
//! `SPINDLESIM_UPDATE_DOCS=1 cargo test --test behaviour docs` rewrites the generated tables.

use crate::support::{Desk, documents};

#[test]
fn their_generated_tables_are_current() {
    for (path, text) in documents() {
        let mut parts = text.split("<!-- list ");
        let mut current = parts.next().unwrap().to_owned();
        for part in parts {
            let (topic, rest) = part.split_once(" -->").unwrap();
            let table = Desk::new().run(&["list", topic, "--markdown"]).exits(0).out;
            let after = rest.split_once("<!-- end -->").unwrap().1;
            current += &format!("<!-- list {topic} -->\n{}\n<!-- end -->{after}", table.trim_end());
        }
        if std::env::var_os("SPINDLESIM_UPDATE_DOCS").is_some() {
            std::fs::write(&path, &current).unwrap();
        } else {
            assert!(current == text, "{} is stale", path.display());
        }
    }
}

#[test]
fn their_links_lead_somewhere() {
    for (path, text) in documents() {
        let targets = text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(path.parent().unwrap().join(target).exists(), "{}: {target}", path.display());
        }
    }
}
