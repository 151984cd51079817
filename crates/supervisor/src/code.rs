//! A failure code, as people write it.

use std::fmt;
use std::str::FromStr;

use spindlesim_servo::{Failure, NO_FAILURE, Phase};

/// A failure code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Code {
    /// A device error (DERROR), such as `D1`.
    Device(u8),
    /// A self-test's class and detail, such as `42/30`.
    SelfTest(u8, u8),
    /// `47/ASC`: the catalogue's one row for all the ways in which the write/read test can fail.
    AnyWriteRead,
}

impl Code {
    /// The meaning of this code, if it is one of the two that the manuals list as no error at all.
    /// The DSP's code register holds 80 while all is well, so the firmware never latches that.
    pub fn all_clear(self) -> Option<&'static str> {
        match self {
            Self::Device(0x00) => Some("no error"),
            Self::Device(NO_FAILURE) => Some("the servo processor has detected no failure"),
            _ => None,
        }
    }

    /// The code as a word: a device error is below 100h; a self-test's class is the high byte.
    #[doc(hidden)]
    pub fn word(self) -> u16 {
        match self {
            Self::Device(code) => code.into(),
            Self::SelfTest(class, detail) => u16::from_be_bytes([class, detail]),
            Self::AnyWriteRead => 0x4700,
        }
    }

    /// The inverse of [`Code::word`].
    #[doc(hidden)]
    pub fn from_word(word: u16) -> Self {
        match word.to_be_bytes() {
            [0, code] => Self::Device(code),
            [class, detail] => Self::SelfTest(class, detail),
        }
    }

    /// The seek phase that it names, if any.
    #[doc(hidden)]
    pub fn seek_phase(self) -> Option<Phase> {
        let Self::Device(byte) = self else { return None };
        let Failure::Seek(phase, _) = Failure::from_byte(byte)? else { return None };
        Some(phase)
    }

    /// The code under which the catalogue lists this one.
    #[doc(hidden)]
    pub fn catalogued(self) -> Self {
        match self {
            Self::SelfTest(0x47, ..0x80) => Self::AnyWriteRead,
            _ => self,
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::Device(code) => format!("{code:02X}"),
            Self::SelfTest(class, detail) => format!("{class:02X}/{detail:02X}"),
            Self::AnyWriteRead => "47/ASC".to_owned(),
        })
    }
}

impl FromStr for Code {
    type Err = String;

    /// Takes `D1`, `d1`, `0xD1`, `D1h`, `42/30` and `42-30`.
    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let byte = |part: &str| {
            let digits = part.trim().trim_start_matches("0x").trim_end_matches('h');
            u8::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
        };
        let code = match lower.split_once(['/', '-']) {
            Some((class, "asc")) if byte(class) == Some(0x47) => Some(Self::AnyWriteRead),
            Some((class, detail)) => {
                byte(class).zip(byte(detail)).map(|(class, detail)| Self::SelfTest(class, detail))
            }
            None => byte(&lower).map(Self::Device),
        };
        code.ok_or_else(|| {
            format!("`{text}` is not a failure code; write one in hex, such as D1 or 42/30")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_read_as_people_type_them() {
        for text in ["D1", "d1", "0xD1", "D1h", " D1H "] {
            assert_eq!(text.parse(), Ok(Code::Device(0xD1)));
        }
        assert_eq!("42/30".parse(), Ok(Code::SelfTest(0x42, 0x30)));
        assert_eq!("47/asc".parse(), Ok(Code::AnyWriteRead));
        assert!(["", "D1D1", "+1", "42/"].iter().all(|text| text.parse::<Code>().is_err()));
    }
}
