//! The list of failure codes.

use spindlesim_supervisor::{CodeInfo, Firmware};

documents! {
    /// Failure codes.
    pub struct CodeList {
        /// Each of them.
        pub codes: Vec<ListedCode>,
    }

    /// One code of one firmware.
    pub struct ListedCode {
        /// The firmware's name.
        pub firmware: &'static str,
        /// The code, in hex.
        pub code: String,
        /// Its group in the manual.
        pub group: &'static str,
        /// What it means.
        pub meaning: String,
        /// The sense key that comes with it, in hex.
        pub sense_key: String,
        /// The additional sense code.
        pub asc: String,
        /// The first of the scenarios.
        pub scenario: Option<String>,
        /// The shipped scenarios that reproduce it.
        pub scenarios: Vec<String>,
    }
}

/// The list of `entries`, each with the names of its scenarios.
pub fn code_list<'a>(
    entries: impl Iterator<Item = (Firmware, &'a CodeInfo, Vec<String>)>,
) -> CodeList {
    let listed = |(firmware, entry, scenarios): (Firmware, &CodeInfo, Vec<String>)| ListedCode {
        firmware: firmware.name(),
        code: entry.code.to_string(),
        group: entry.group,
        meaning: entry.meaning.clone(),
        sense_key: format!("{:02X}", entry.key.0),
        asc: format!("{:02X}", entry.asc),
        scenario: scenarios.first().cloned(),
        scenarios,
    };
    CodeList { codes: entries.map(listed).collect() }
}
