//! What the parsers of all formats share: reading fields, and checking a request.

use std::collections::VecDeque;

use spindlesim_input::{Lines, Result, shell_word};
use spindlesim_timeline::Duration;

use crate::sheet::Numbers;
use crate::{Operation, Record, Start};

/// The longest request: 1 GiB.
const MOST_SECTORS: u64 = 1 << 21;

/// The longest pause, and the latest time after the first request: 30 days.
const LONGEST_S: f64 = 30.0 * 86_400.0;

/// A trace's lines, and the requests that have been made of them.
pub(super) struct Reader {
    pub lines: Lines,
    pub numbers: Numbers,
    pub ready: VecDeque<Record>,
    /// The pause that the last line asked for.
    pub pause: Duration,
    first_time_s: Option<f64>,
    pub device: Option<String>,
    pub device_was_chosen: bool,
    /// The drive's size, and whether blocks beyond it are folded back onto it.
    pub capacity: Option<(u64, bool)>,
    pub skipped: u64,
}

pub(super) fn operation(word: &str, lines: &Lines) -> Result<Operation> {
    let names = [
        ("r", Operation::Read),
        ("read", Operation::Read),
        ("w", Operation::Write),
        ("write", Operation::Write),
        ("f", Operation::Flush),
        ("flush", Operation::Flush),
    ];
    let found = names.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
    found.map(|(_, operation)| *operation).ok_or_else(|| {
        lines
            .error(word, format!("unknown operation `{word}`"))
            .help("use R, W or F, or read, write or flush")
    })
}

pub(super) fn duration(seconds: f64, lines: &Lines) -> Result<Duration> {
    let too_long = || {
        lines
            .error(lines.line().trim(), "a time on this line is more than 30 days")
            .help("check its unit")
    };
    (seconds <= LONGEST_S).then(|| Duration::from_secs_f64(seconds)).ok_or_else(too_long)
}

/// A measured time, unless it has been blanked.
pub(super) fn measured(
    numbers: &mut Numbers,
    cell: &str,
    per_second: f64,
    lines: &Lines,
) -> Result<Option<Duration>> {
    if matches!(cell, "" | "-") {
        return Ok(None);
    }
    Ok(Some(duration(numbers.real(cell, lines)? / per_second, lines)?)
        .filter(|time| *time > Duration::ZERO))
}

impl Reader {
    pub(super) fn new(lines: Lines) -> Self {
        Self {
            lines,
            numbers: Numbers::default(),
            ready: VecDeque::new(),
            pause: Duration::ZERO,
            first_time_s: None,
            device: None,
            device_was_chosen: false,
            capacity: None,
            skipped: 0,
        }
    }

    pub(super) fn is_wanted(&mut self, device: String) -> Result<bool> {
        match self.device.get_or_insert_with(|| device.clone()) {
            wanted if *wanted == device => Ok(true),
            _ if self.device_was_chosen => Ok(false),
            first => Err(self
                .lines
                .error(&device, "the trace has a second device")
                .help(format!("choose one, such as --device {}", shell_word(first)))),
        }
    }

    pub(super) fn start_at(&mut self, seconds: f64) -> Result<Start> {
        Ok(Start::At(duration(seconds - *self.first_time_s.get_or_insert(seconds), &self.lines)?))
    }

    /// A request from the last line, checked against the drive.
    pub(super) fn record(
        &self,
        operation: Operation,
        mut block: u64,
        count: u64,
        start: Start,
        measured: Option<Duration>,
    ) -> Result<Record> {
        let error = |message: String| self.lines.error(self.lines.line().trim(), message);
        let (capacity, wraps) = self.capacity.unwrap_or((u64::MAX, false));
        if operation != Operation::Flush && !(1..=MOST_SECTORS.min(capacity)).contains(&count) {
            return Err(error(format!("a request of {count} blocks is out of range"))
                .help(format!("use from 1 to {}", MOST_SECTORS.min(capacity))));
        }
        let count = if operation == Operation::Flush { 0 } else { count };
        if wraps || operation == Operation::Flush {
            block = (block % capacity).min(capacity - count);
        } else if block > capacity - count {
            return Err(error(format!("this request ends beyond the drive's {capacity} blocks"))
                .help("choose a larger --model, or fold the trace onto this one with --wrap"));
        }
        Ok(Record { operation, block, count: count as u32, start, measured })
    }

    pub(super) fn accept(
        &mut self,
        operation: Operation,
        block: u64,
        count: u64,
        start: Start,
        measured: Option<Duration>,
    ) -> Result<()> {
        let record = self.record(operation, block, count, start, measured)?;
        self.ready.push_back(record);
        Ok(())
    }
}

/// The first block and the number of blocks that some bytes touch.
pub(super) fn blocks_of(offset: u64, bytes: u64) -> (u64, u64) {
    (offset / 512, (offset % 512).saturating_add(bytes).div_ceil(512))
}
