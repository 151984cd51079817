//! Telling what a file is from its first bytes.

/// The marks at the start of files that are not text, and what to call each.
const MARKS: [(&[u8], &str); 11] = [
    (b"\x1F\x8B", "compressed with gzip"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd"),
    (b"\xFD7zXZ", "compressed with xz"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"PK\x03\x04", "a spreadsheet or a zip archive"),
    (b"\xD0\xCF\x11\xE0", "a spreadsheet in Excel's binary format"),
    (b"%PDF-", "a PDF"),
    (b"\x89PNG", "a PNG picture"),
    (b"\x7FELF", "a binary program"),
    (b"\x07tae", "a binary blktrace"),
    (b"PERFILE2", "perf's binary data"),
];

/// What a file that starts with `bytes` is, unless it may be text.
pub(crate) fn binary_kind(bytes: &[u8]) -> Option<&'static str> {
    let start = &bytes[..bytes.len().min(512)];
    // UTF-16 has zeros too, but never two characters of them in a row.
    let has_zeros = start.windows(4).any(|four| four == [0; 4]);
    let controls = start.iter().filter(|byte| matches!(byte, 1..=8 | 14..=26)).count();
    let is_utf16 = start.starts_with(b"\xFF\xFE") || start.starts_with(b"\xFE\xFF");
    let known = MARKS.iter().find(|(mark, _)| bytes.starts_with(mark)).map(|(_, kind)| *kind);
    known.or((has_zeros || !is_utf16 && controls * 20 > start.len()).then_some("a binary file"))
}

/// What to do with a file of that `kind`.
pub(crate) fn way_out(kind: &str) -> &'static str {
    match kind {
        _ if kind.starts_with("compressed") => "unpack it first",
        _ if kind.contains("spreadsheet") => "export its sheet as CSV",
        _ if kind.starts_with("perf") => "print it with `perf script`",
        _ => "check that it is the right file",
    }
}
