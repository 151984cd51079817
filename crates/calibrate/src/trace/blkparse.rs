//! blkparse's default text. A request is a D event, timed by its C; with no D events, a Q.

use std::collections::VecDeque;

use spindlesim_input::Result;

use super::reader::{Reader, duration};
use crate::sheet::Numbers;
use crate::{Operation, Record, Start};

/// How many requests are held back for their completions, or until the first D event.
const MOST_HELD: usize = 4096;

#[derive(Default)]
pub(super) struct Blkparse {
    /// Requests in order, each with its block as written.
    held: VecDeque<(Record, u64)>,
    has_dispatches: bool,
}

/// Whether a line starts as an event does: device, CPU, sequence, time, process, action.
pub(super) fn is_event(words: &[&str]) -> bool {
    let digits = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
    let [device, cpu, sequence, _, _, action, ..] = words else { return false };
    device.split_once(',').is_some_and(|(major, minor)| digits(major) && digits(minor))
        && digits(cpu)
        && digits(sequence)
        && action.bytes().all(|byte| byte.is_ascii_alphabetic())
}

impl Blkparse {
    pub(super) fn parse(&mut self, reader: &mut Reader) -> Result<()> {
        let line = reader.lines.line().to_owned();
        let words: Vec<&str> = line.split_whitespace().collect();
        // The summary at the end is not made of events.
        let (true, [device, _, _, time, _, action @ ("Q" | "D" | "C"), kind, rest @ ..]) =
            (is_event(&words), &words[..])
        else {
            return Ok(());
        };
        if !reader.is_wanted(device.to_string())? || *action == "Q" && self.has_dispatches {
            return Ok(());
        }
        let (block, count) = match rest {
            [block, "+", count, ..] => {
                (Numbers::whole(block, &reader.lines)?, Numbers::whole(count, &reader.lines)?)
            }
            _ => (0, 0),
        };
        if *action == "D" && !std::mem::replace(&mut self.has_dispatches, true) {
            self.held.clear();
            reader.skipped = 0;
        }
        let seconds = reader.numbers.real(time, &reader.lines)?;
        let start = reader.start_at(seconds)?;
        let operation = match count {
            0 if kind.starts_with('F') => Operation::Flush,
            1.. if kind.contains('R') => Operation::Read,
            1.. if kind.contains('W') => Operation::Write,
            _ => {
                reader.skipped += u64::from(*action != "C");
                return Ok(());
            }
        };
        if *action != "C" {
            self.held.push_back((reader.record(operation, block, count, start, None)?, block));
        } else if let Some((record, _)) = self.held.iter_mut().find(|(record, at)| {
            *at == block && record.operation == operation && record.measured.is_none()
        }) {
            let (Start::At(began) | Start::After(began), Start::At(ended) | Start::After(ended)) =
                (record.start, start);
            record.measured = Some(duration((ended - began).secs(), &reader.lines)?);
        }
        while self.held.len() > MOST_HELD
            || self.has_dispatches
                && self.held.front().is_some_and(|(record, _)| record.measured.is_some())
        {
            reader.ready.extend(self.held.pop_front().map(|(record, _)| record));
        }
        Ok(())
    }

    pub(super) fn finish(&mut self, reader: &mut Reader) {
        reader.ready.extend(self.held.drain(..).map(|(record, _)| record));
    }
}
