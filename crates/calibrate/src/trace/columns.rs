//! A CSV whose headings name its columns.

use spindlesim_input::{Error, Lines, Result};

use super::reader::{Reader, blocks_of, duration, measured, operation};
use crate::sheet::{Numbers, SEPARATORS, cells, heading};
use crate::{Operation, Start};

const OPERATION: &[&str] = &["op", "operation", "type", "rw", "r_w"];
const BLOCK: &[&str] = &["block", "lba", "lbn", "sector"];
const OFFSET: &[&str] = &["offset_bytes"];
const COUNT: &[&str] = &["count", "blocks", "sectors"];
const BYTES: &[&str] = &["bytes", "size_bytes", "length_bytes"];
const TIME: &[&str] = &["time", "arrival", "timestamp", "start"];
const IDLE: &[&str] = &["idle", "think"];
const MEASURED: &[&str] = &["measured", "service", "latency"];
const UNITS: [(&str, f64); 4] = [("s", 1.0), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)];

/// Where each column is.
/// Addresses and lengths say whether they are in bytes, and times give their units in a second.
pub(super) struct Columns {
    pub separator: u8,
    headings: Vec<String>,
    operation: usize,
    address: (usize, bool),
    length: (usize, bool),
    time: Option<(usize, f64)>,
    idle: Option<(usize, f64)>,
    measured: Option<(usize, f64)>,
}

/// A row of headings, and the line that it stands on.
struct Headings<'a> {
    names: Vec<String>,
    lines: &'a Lines,
}

impl Headings<'_> {
    fn error(&self, message: String) -> Error {
        self.lines.error(self.lines.line().trim_start_matches('#').trim(), message)
    }

    /// The one column that has any of `names` and then `suffix`.
    fn find(&self, names: &[&str], suffix: &str) -> Result<Option<usize>> {
        let mut found = self.names.iter().enumerate().filter(|(_, heading)| {
            heading.strip_suffix(suffix).is_some_and(|name| names.contains(&name))
        });
        match (found.next(), found.next()) {
            (Some((_, a)), Some((_, b))) => Err(self
                .error(format!("the columns `{a}` and `{b}` mean the same"))
                .help("rename or remove one")),
            (only, _) => Ok(only.map(|(at, _)| at)),
        }
    }

    /// The column that has one of the `usual` names, or else one of those for `bytes`, and which.
    fn need(&self, usual: &[&str], bytes: &[&str]) -> Result<(usize, bool)> {
        let (plain, in_bytes) = (self.find(usual, "")?, self.find(bytes, "")?);
        plain.map(|at| (at, false)).or(in_bytes.map(|at| (at, true))).ok_or_else(|| {
            self.error(format!("there is no `{}` column", usual[0]))
                .help(format!("head it with one of: {}", [usual, bytes].concat().join(", ")))
        })
    }

    /// The column of times that has one of `names`, and its units in a second.
    fn timed(&self, names: &[&str]) -> Result<Option<(usize, f64)>> {
        if let Some(name) = self.find(names, "")?.map(|at| &self.names[at]) {
            return Err(self
                .error(format!("the column `{name}` does not say its unit"))
                .help(format!("call it {name}_ms, or _s, _us or _ns")));
        }
        for (unit, per_second) in UNITS {
            if let Some(at) = self.find(names, &format!("_{unit}"))? {
                return Ok(Some((at, per_second)));
            }
        }
        Ok(None)
    }
}

impl Columns {
    /// The columns that the last line names, if it is a row of headings.
    pub(super) fn from_heading(lines: &Lines) -> Result<Option<Self>> {
        let line = lines.line().trim_start_matches('#');
        let known = [OPERATION, BLOCK, OFFSET, COUNT, BYTES].concat();
        for separator in SEPARATORS {
            let names: Vec<_> = cells(line, separator).iter().map(|cell| heading(cell)).collect();
            if names.iter().filter(|name| known.contains(&name.as_str())).count() < 2 {
                continue;
            }
            let headings = Headings { names, lines };
            return Ok(Some(Self {
                separator,
                operation: headings.need(OPERATION, &[])?.0,
                address: headings.need(BLOCK, OFFSET)?,
                length: headings.need(COUNT, BYTES)?,
                time: headings.timed(TIME)?,
                idle: headings.timed(IDLE)?,
                measured: headings.timed(MEASURED)?,
                headings: headings.names,
            }));
        }
        Ok(None)
    }

    pub(super) fn parse(&self, reader: &mut Reader) -> Result<()> {
        let (lines, row) = (&reader.lines, cells(reader.lines.line(), self.separator));
        let cell = |at: usize| row.get(at).map_or("", String::as_str);
        // Files that have been joined repeat their headings.
        if row.iter().all(String::is_empty)
            || heading(cell(self.operation)) == self.headings[self.operation]
        {
            return Ok(());
        }
        if row.iter().skip(self.headings.len()).any(|extra| !extra.is_empty()) {
            return Err(lines
                .error(lines.line(), "this row has more cells than there are headings")
                .help("with decimal commas, separate the cells with semicolons"));
        }
        let operation = operation(cell(self.operation), lines)?;
        let number = |at: usize| {
            if operation == Operation::Flush { Ok(0) } else { Numbers::whole(cell(at), lines) }
        };
        let in_bytes = |(at, bytes): (usize, bool)| {
            number(at).map(|value| if bytes { value } else { value.saturating_mul(512) })
        };
        let (block, count) = blocks_of(in_bytes(self.address)?, in_bytes(self.length)?);
        let mut seconds = |(at, per_second): (usize, f64)| {
            reader.numbers.real(cell(at), lines).map(|value| value / per_second)
        };
        let (time, idle) =
            (self.time.map(&mut seconds).transpose()?, self.idle.map(&mut seconds).transpose()?);
        let took = self.measured.map_or(Ok(None), |(at, per_second)| {
            measured(&mut reader.numbers, cell(at), per_second, lines)
        })?;
        let start = match time {
            Some(seconds) => reader.start_at(seconds)?,
            None => Start::After(std::mem::replace(
                &mut reader.pause,
                duration(idle.unwrap_or(0.0), lines)?,
            )),
        };
        reader.accept(operation, block, count, start, took)
    }
}
