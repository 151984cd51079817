//! JUnit XML, for CI systems.

use std::time::Duration;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use spindlesim_input::{Error, Result};

use crate::plain;

/// One thing that passed or failed.
#[derive(Clone, Debug)]
pub struct Case {
    /// Its name.
    pub name: String,
    /// The file that it is from.
    pub file: String,
    /// Its simulated time in seconds. The time on the wall would differ from run to run.
    pub time: f64,
    /// Why it failed; empty if it passed.
    pub failures: Vec<String>,
}

/// CI servers split a class name at its dots into packages, so the folders of `file` become those.
fn class_name(file: &str) -> String {
    let stem = file.strip_suffix(".toml").unwrap_or(file);
    let parts = stem.split(['/', '\\']).filter(|part| !matches!(*part, "" | "." | ".."));
    Vec::from_iter(parts.map(|part| part.replace('.', "_"))).join(".")
}

/// A report of one suite.
pub fn junit(suite_name: &str, cases: &[Case]) -> Result<String> {
    let mut suite = TestSuite::new(suite_name);
    for case in cases {
        let mut status = TestCaseStatus::success();
        if let Some(first) = case.failures.first() {
            status = TestCaseStatus::non_success(NonSuccessKind::Failure);
            status.set_message(plain(first)).set_description(
                case.failures.iter().map(|line| plain(line) + "\n").collect::<String>(),
            );
        }
        let mut entry = TestCase::new(plain(&case.name), status);
        entry.set_classname(class_name(&plain(&case.file)));
        entry.set_time(Duration::try_from_secs_f64(case.time).unwrap_or_default());
        entry.extra.insert("file".into(), plain(&case.file).into());
        suite.add_test_case(entry);
    }
    let time = suite.test_cases.iter().filter_map(|case| case.time).sum();
    suite.set_time(time);
    let mut report = Report::new("spindlesim");
    report.set_time(time);
    report.add_test_suite(suite);
    report.to_string().map_err(|cause| Error::new(format!("cannot write JUnit XML: {cause}")))
}
