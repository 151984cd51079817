//! blktrace's binary records, read as the lines that blkparse would print: one for each record.
use std::io::{self, Cursor, Read};

const MAGIC: u32 = 0x6561_7400;
const RECORD_BYTES: usize = 48;
/// Bits of an action's category.
const WRITE: u64 = 1 << 17;
const FLUSH: u64 = 1 << 18;
const PASS_THROUGH: u64 = 1 << 25;
const NOTE: u64 = 1 << 26;
const DISCARD: u64 = 1 << 29;
const FUA: u64 = 1 << 31;

/// Whether a file that starts with `bytes` is a blktrace, and if so whether it is big-endian.
pub(super) fn is_big_endian(bytes: &[u8]) -> Option<bool> {
    let start = *bytes.first_chunk()?;
    [u32::from_le_bytes(start), u32::from_be_bytes(start)]
        .iter()
        .position(|word| word & !0xFF == MAGIC)
        .map(|at| at == 1)
}

pub(super) struct AsText<R> {
    input: R,
    line: Cursor<Vec<u8>>,
}

impl<R: Read> AsText<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, line: Cursor::default() }
    }

    fn next_line(&mut self) -> io::Result<String> {
        let mut record = Vec::with_capacity(RECORD_BYTES);
        match (&mut self.input).take(RECORD_BYTES as u64).read_to_end(&mut record)? {
            0 => return Ok(String::new()),
            RECORD_BYTES => {}
            _ => return Ok("a record that is cut short\n".to_owned()),
        }
        let is_big =
            is_big_endian(&record).ok_or_else(|| io::Error::other("a record is not blktrace's"))?;
        let field = |at: usize, size: usize| {
            let byte = |place: usize| {
                u64::from(record[at + if is_big { place } else { size - 1 - place }])
            };
            (0..size).fold(0, |value, place| value << 8 | byte(place))
        };
        io::copy(&mut (&mut self.input).take(field(46, 2)), &mut io::sink())?;
        let (time, block, bytes, action, device) =
            (field(8, 8), field(16, 8), field(24, 4), field(28, 4), field(36, 4));
        let has = |bit: u64| action & bit != 0;
        let letter = match action & 0xFF {
            _ if has(NOTE) => "m",
            1 => "Q",
            6 => "R",
            7 => "D",
            8 => "C",
            _ => "m",
        };
        let operation = if has(DISCARD) {
            "D"
        } else if has(PASS_THROUGH) {
            "N"
        } else if has(WRITE) {
            "W"
        } else {
            "R"
        };
        let [flush, fua] = [FLUSH, FUA].map(|bit| if has(bit) { "F" } else { "" });
        Ok(format!(
            "{},{} 0 0 {}.{:09} 0 {letter} {flush}{operation}{fua} {block} + {} []\n",
            device >> 20,
            device & 0xF_FFFF,
            time / 1_000_000_000,
            time % 1_000_000_000,
            bytes / 512
        ))
    }
}

impl<R: Read> Read for AsText<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.line.position() == self.line.get_ref().len() as u64 {
            self.line = Cursor::new(self.next_line()?.into_bytes());
        }
        self.line.read(buffer)
    }
}
