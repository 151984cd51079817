//! fio's iolog. Version 2 pauses with `wait` lines; version 3 starts each line with microseconds.

use spindlesim_input::Result;

use super::reader::{Reader, blocks_of, duration};
use crate::sheet::Numbers;
use crate::{Operation, Start};

pub(super) struct Fio {
    timestamped: bool,
}

impl Fio {
    pub(super) fn new(timestamped: bool) -> Self {
        Self { timestamped }
    }

    pub(super) fn parse(&self, reader: &mut Reader) -> Result<()> {
        let line = reader.lines.line().to_owned();
        let words: Vec<&str> = line.split_whitespace().collect();
        let (file, action, offset, bytes) = match words[usize::from(self.timestamped)..] {
            [_, "add" | "open" | "close"] => return Ok(()),
            [file, action, offset, bytes] => (
                file,
                action,
                Numbers::whole(offset, &reader.lines)?,
                Numbers::whole(bytes, &reader.lines)?,
            ),
            [file, action @ "wait", offset] => {
                (file, action, Numbers::whole(offset, &reader.lines)?, 0)
            }
            _ => {
                return Err(reader
                    .lines
                    .error(line.trim(), "this is not a line of an iolog")
                    .help("write it like /dev/sda read 4096 512, after the time in version 3"));
            }
        };
        let operation = match action {
            "read" => Operation::Read,
            "write" => Operation::Write,
            "sync" | "datasync" => Operation::Flush,
            "wait" => {
                reader.pause += duration(offset as f64 / 1e6, &reader.lines)?;
                return Ok(());
            }
            "trim" => {
                reader.skipped += 1;
                return Ok(());
            }
            _ => {
                return Err(reader
                    .lines
                    .error(action, format!("unknown action `{action}`"))
                    .help("use read, write, sync, datasync, trim or wait"));
            }
        };
        if !reader.is_wanted(file.to_owned())? {
            return Ok(());
        }
        let start = match self.timestamped {
            true => reader.start_at(Numbers::whole(words[0], &reader.lines)? as f64 / 1e6)?,
            false => Start::After(std::mem::take(&mut reader.pause)),
        };
        let (block, count) = blocks_of(offset, bytes);
        reader.accept(operation, block, count, start, None)
    }
}
