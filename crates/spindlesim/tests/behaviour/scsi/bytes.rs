//! Bytes as the tests spell them.

use spindlesim_scsi::Hex;

#[track_caller]
pub(super) fn hex(text: &str) -> Vec<u8> {
    spindlesim_input::parse_hex(text).unwrap()
}

pub(super) fn text(bytes: &[u8]) -> String {
    Hex(bytes).to_string()
}

/// `sectors` of data in which no two sectors are alike, and which differ with `seed`.
pub(super) fn pattern(seed: u8, sectors: usize) -> Vec<u8> {
    (0..sectors * 512).map(|at| (at % 251 + at / 512 / 251) as u8 ^ seed).collect()
}
