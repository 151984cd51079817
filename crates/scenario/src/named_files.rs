//! The files that a scenario names. Each is read once, however many trials use it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crc::{CRC_64_XZ, Crc};
use spindlesim_input::{Node, Result};
use spindlesim_scsi::{Cdb, opcode};
use spindlesim_timeline::Duration;
use spindlesim_trace::{Operation, Record, Start, Trace, TraceOptions};

/// The most blocks of one command. A longer request takes several.
pub const MOST_BLOCKS: u32 = 0xFFFF;

/// A trace's errors name `replay`'s flags, for which a workload has keys.
const FLAGS_AS_KEYS: &[(&str, &str)] = &[
    ("--wrap", "`wrap = true`"),
    ("--columns", "the key `columns`"),
    ("--device", "the key `device`"),
    ("--time-unit", "the key `time_unit`"),
];

/// The folder of a scenario, and what has been read from it.
#[derive(Debug)]
pub struct NamedFiles {
    folder: PathBuf,
    traces: Mutex<BTreeMap<String, Arc<TracedCommands>>>,
}

/// How a workload reads a trace.
#[derive(Debug)]
pub(crate) struct TraceReading {
    pub options: TraceOptions,
    /// The drive's size, and whether blocks beyond it are folded back.
    pub fit: (u32, bool),
    /// Reading stops after so many commands.
    pub most: u32,
}

/// The commands of a trace.
#[derive(Debug, Default)]
pub(crate) struct TracedCommands {
    pub commands: Vec<(Cdb, Start)>,
    pub warnings: Vec<String>,
    checksum: u64,
}

/// The command for `record`'s blocks after the first `done`.
pub fn command_of(record: &Record, done: u32) -> Cdb {
    let (opcode, first) = match record.operation {
        Operation::Read => (opcode::READ_10, record.block as u32 + done),
        Operation::Write => (opcode::WRITE_10, record.block as u32 + done),
        _ => (opcode::SYNCHRONIZE_CACHE, 0),
    };
    let blocks = (record.count - done).min(MOST_BLOCKS) as u16;
    Cdb::ten(opcode, u8::from(record.fua) << 3, first, blocks)
}

impl NamedFiles {
    /// For a scenario whose paths are taken from `folder`.
    pub fn in_folder(folder: &Path) -> Arc<Self> {
        Arc::new(Self { folder: folder.to_owned(), traces: Mutex::default() })
    }

    /// A checksum of each file that has been read.
    pub fn checksums(&self) -> Vec<u64> {
        let traces = self.traces.lock().unwrap_or_else(PoisonError::into_inner);
        traces.values().map(|trace| trace.checksum).collect()
    }

    /// The trace whose path is at `node`.
    pub(crate) fn trace(&self, node: &Node, how: &TraceReading) -> Result<Arc<TracedCommands>> {
        let key = format!("{} {how:?}", node.text()?);
        let mut traces = self.traces.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = traces.get(&key) {
            return Ok(known.clone());
        }
        let path = self.folder.join(node.text()?);
        if !path.is_file() {
            let error = node.error(format!("there is no file {}", path.display()));
            return Err(error.help("give the trace's path from the folder of this file"));
        }
        let read = read_trace(&path, how).map_err(|error| error.reworded(FLAGS_AS_KEYS))?;
        Ok(traces.entry(key).or_insert(Arc::new(read)).clone())
    }
}

fn read_trace(path: &Path, how: &TraceReading) -> Result<TracedCommands> {
    let (mut trace, mut commands) = (Trace::open_with(path, &how.options)?, Vec::new());
    trace.fit_to(how.fit.0, how.fit.1);
    while commands.len() < how.most as usize
        && let Some(record) = trace.next().transpose()?
    {
        for done in (0..record.count.max(1)).step_by(MOST_BLOCKS as usize) {
            let follows = done > 0 && matches!(record.start, Start::After(_));
            let start = if follows { Start::After(Duration::ZERO) } else { record.start };
            commands.push((command_of(&record, done), start));
        }
    }
    commands.truncate(how.most as usize);
    let crc = Crc::<u64>::new(&CRC_64_XZ);
    let mut digest = crc.digest();
    commands
        .iter()
        .for_each(|(cdb, start)| digest.update(format!("{:?}{start:?}", cdb.bytes()).as_bytes()));
    Ok(TracedCommands { commands, warnings: trace.warnings(), checksum: digest.finalize() })
}
