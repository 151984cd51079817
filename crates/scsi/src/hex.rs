//! Bytes as people read them.

use std::fmt;

/// Prints bytes in upper-case hex with a space between them.
#[derive(Clone, Copy, Debug)]
pub struct Hex<'a>(pub &'a [u8]);

impl Hex<'_> {
    /// The bytes in upper-case hex, with `separator` between them.
    pub fn joined(self, separator: &str) -> String {
        self.to_string().replace(' ', separator)
    }
}

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .enumerate()
            .try_for_each(|(i, byte)| write!(f, "{}{byte:02X}", if i == 0 { "" } else { " " }))
    }
}

/// A sense key and an ASC as files and reports have them, such as `03/11`.
pub fn key_and_asc(key: u8, asc: u8) -> String {
    Hex(&[key, asc]).joined("/")
}
