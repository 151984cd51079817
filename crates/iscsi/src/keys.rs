//! The text of login and text PDUs: `key=value` pairs, each ended by a zero byte.

use std::io;

use crate::pdu::violation;

/// The `key=value` pairs of a login or text segment.
pub(crate) fn pairs(data: &[u8]) -> io::Result<Vec<(String, String)>> {
    let text = std::str::from_utf8(data).map_err(|_| violation("text keys are not UTF-8"))?;
    let pair = |entry: &str| {
        entry
            .split_once('=')
            .map(|(key, value)| (key.to_owned(), value.to_owned()))
            .ok_or_else(|| violation("a text key has no value"))
    };
    text.split('\0').filter(|entry| !entry.is_empty()).map(pair).collect()
}

/// Appends one `key=value` pair.
pub(crate) fn put_pair(data: &mut Vec<u8>, key: &str, value: impl std::fmt::Display) {
    data.extend(format!("{key}={value}\0").bytes());
}

/// A decimal or hexadecimal value.
pub(crate) fn number(text: &str) -> Option<u32> {
    text.strip_prefix("0x")
        .or(text.strip_prefix("0X"))
        .map_or_else(|| text.parse().ok(), |digits| u32::from_str_radix(digits, 16).ok())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fuzz::seeded;

    #[test]
    fn text_that_is_not_pairs_is_an_error() {
        assert!(pairs(b"A=1\0B\0").is_err());
        assert!(pairs(b"A=\xFF\0").is_err());
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn pairs_survive_the_wire(
            sent in prop::collection::vec(("[A-Za-z#._-]{1,63}", "[^\0]{0,20}"), 0..8),
        ) {
            let mut data = Vec::new();
            sent.iter().for_each(|(key, value)| put_pair(&mut data, key, value));
            prop_assert_eq!(pairs(&data).unwrap(), sent);
        }

        #[test]
        fn a_number_is_read_in_both_bases_unless_it_is_too_large(
            value in any::<u64>(),
            shift in 0..64,
        ) {
            let value = value >> shift;
            for text in [format!("{value}"), format!("0x{value:x}"), format!("0X{value:X}")] {
                prop_assert_eq!(number(&text), u32::try_from(value).ok());
            }
        }
    }
}
