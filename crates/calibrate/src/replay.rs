//! Running a trace through the whole drive.

use std::collections::BTreeMap;

use spindlesim_drive::Drive;
use spindlesim_input::Result;
use spindlesim_scenario::{Histogram, Ledger};
use spindlesim_scsi::{Cdb, Request, RequestId, Status, Tag, TagKind, opcode};
use spindlesim_supervisor::Code;
use spindlesim_timeline::{Duration, Instant};

use crate::{Operation, Record, Score, Start};

/// How long the host waits for a command before it calls it lost.
const PATIENCE: Duration = Duration::from_secs(86_400);

/// How the host replays.
#[derive(Clone, Copy, Debug)]
pub struct ReplayOptions {
    /// How many requests it lets be outstanding. Above 1 they are tagged.
    pub depth: u8,
    /// Whether it counts its requests as steps, for triggers that name one.
    pub counts_steps: bool,
}

/// What became of one request.
#[derive(Clone, Debug)]
pub struct Row {
    /// Its place in the trace, from 1.
    pub number: u64,
    /// The request.
    pub record: Record,
    /// When it was due, from the start of the replay.
    pub due: Duration,
    /// From then until its end.
    pub simulated: Duration,
    /// Its status, or the first that was not GOOD if it took several commands.
    pub status: Status,
    /// The retries since the row before.
    pub retries: usize,
    /// The codes latched since the row before.
    pub codes: Vec<Code>,
}

/// What came of a replay.
#[derive(Clone, Debug, Default)]
pub struct Replay {
    /// The simulated time of every request.
    pub latencies: Histogram,
    /// How those compare with the measured times that there were.
    pub score: Score,
    /// Where the drive's time went.
    pub breakdown: Vec<(&'static str, Duration)>,
    /// How often each code was latched.
    pub codes: BTreeMap<Code, u64>,
    /// Retries.
    pub retries: u64,
    /// Requests that did not end in GOOD.
    pub failed: u64,
    /// Simulated time from the first request to the end of the last.
    pub elapsed: Duration,
    /// Servo samples stepped.
    pub samples: u64,
}

/// A command that has been sent. A long request takes several.
struct Outstanding {
    id: RequestId,
    tag: u8,
    row: Row,
    is_last: bool,
}

struct Host<'a, F> {
    drive: &'a mut Drive,
    ledger: Ledger,
    origin: Instant,
    outstanding: Vec<Outstanding>,
    /// The first bad status among the earlier commands of a long request.
    earlier: Option<Status>,
    replay: Replay,
    sink: F,
}

/// Sends `records` to `drive`, and hands each row to `sink` as its request ends.
pub fn replay(
    drive: &mut Drive,
    records: impl Iterator<Item = Result<Record>>,
    options: ReplayOptions,
    sink: impl FnMut(&Row) -> Result<()>,
) -> Result<Replay> {
    let (origin, samples) = (drive.now(), drive.samples());
    let ledger = Ledger::new(drive.model().firmware(), 0, false);
    let mut host = Host {
        drive,
        ledger,
        origin,
        outstanding: Vec::new(),
        earlier: None,
        replay: Replay::default(),
        sink,
    };
    for (record, number) in records.zip(1..) {
        host.send(record?, number, options)?;
    }
    host.make_room(1)?;
    Ok(Replay {
        breakdown: host.ledger.tallies[0].breakdown(),
        elapsed: host.drive.now() - origin,
        samples: host.drive.samples() - samples,
        ..host.replay
    })
}

impl<F: FnMut(&Row) -> Result<()>> Host<'_, F> {
    fn send(&mut self, record: Record, number: u64, options: ReplayOptions) -> Result<()> {
        self.make_room(options.depth)?;
        let due = match record.start {
            Start::After(pause) => self.drive.now() + pause,
            Start::At(time) => self.origin + time,
        };
        while !self.outstanding.is_empty() && self.collect(due)? {}
        self.drive.wait(due - self.drive.now());
        if options.counts_steps {
            self.drive.begin_step(number as u32);
        }
        let row = Row {
            number,
            record,
            due: due - self.origin,
            simulated: Duration::ZERO,
            status: Status::Good,
            retries: 0,
            codes: Vec::new(),
        };
        // The drive is given only what the host asked for, and never the measured time.
        let Record { operation, block, count, .. } = record;
        let opcode =
            [opcode::READ_10, opcode::WRITE_10, opcode::SYNCHRONIZE_CACHE][operation as usize];
        for done in (0..count.max(1)).step_by(0xFFFF) {
            let first = if operation == Operation::Flush { 0 } else { block as u32 + done };
            let mut request =
                Request::new(Cdb::ten(opcode, 0, first, (count - done).min(0xFFFF) as u16).bytes());
            let tag = (0..u8::MAX)
                .find(|tag| self.outstanding.iter().all(|sent| sent.tag != *tag))
                .unwrap_or(u8::MAX);
            request.carries_data = false;
            request.tag = (options.depth > 1).then_some(Tag { kind: TagKind::Simple, number: tag });
            let (id, is_last) = (self.drive.submit(request), count - done <= 0xFFFF);
            self.outstanding.push(Outstanding { id, tag, row: row.clone(), is_last });
            if !is_last {
                self.make_room(1)?;
            }
        }
        Ok(())
    }

    /// Waits until fewer than `depth` commands are outstanding.
    fn make_room(&mut self, depth: u8) -> Result<()> {
        while self.outstanding.len() >= depth.into() {
            if !self.collect(self.drive.now() + PATIENCE)? {
                self.replay.failed += self.outstanding.drain(..).count() as u64;
            }
        }
        Ok(())
    }

    /// Says whether a command ended by `deadline`.
    fn collect(&mut self, deadline: Instant) -> Result<bool> {
        let Some(completion) = self.drive.wait_for_any(deadline) else { return Ok(false) };
        self.drive.drain_journal().for_each(|entry| self.ledger.enter(entry));
        let Some(place) = self.outstanding.iter().position(|sent| sent.id == completion.id) else {
            return Ok(true);
        };
        let Outstanding { mut row, is_last, .. } = self.outstanding.swap_remove(place);
        if !is_last {
            self.earlier =
                self.earlier.or(Some(completion.status).filter(|status| *status != Status::Good));
            return Ok(true);
        }
        let (tally, replay) = (&mut self.ledger.tallies[0], &mut self.replay);
        row.status = self.earlier.take().unwrap_or(completion.status);
        row.simulated = completion.finished - self.origin - row.due;
        row.retries = tally.recovery.drain(..).count();
        row.codes = std::mem::take(&mut tally.codes);
        row.codes.iter().for_each(|&code| *replay.codes.entry(code).or_default() += 1);
        replay.retries += row.retries as u64;
        replay.failed += u64::from(row.status != Status::Good);
        replay.latencies.add(row.simulated);
        if let Some(measured) = row.record.measured {
            replay.score.add(measured, row.simulated);
        }
        (self.sink)(&row).map(|()| true)
    }
}
