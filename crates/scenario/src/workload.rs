//! Many commands in one step.

use std::fmt;
use std::ops::RangeInclusive;

use rand::Rng;
use spindlesim_drive::Model;
use spindlesim_input::{Dimension, Meanings, Node, Result, keys_of};
use spindlesim_scsi::{Cdb, opcode};
use spindlesim_timeline::{Duration, Random, unit_interval};

const MOST_COMMANDS: u32 = 10_000_000;

/// The keys of a workload, each with its meaning.
pub static WORKLOAD_KEYS: &Meanings = &[
    ("commands", "How many."),
    ("pattern", "random, the default, or sequential."),
    ("reads", "The share that are reads; the rest are writes. The default is 100 %."),
    ("seeks", "true sends seeks instead."),
    ("count", "Blocks in each. The default is 8."),
    ("blocks", "[first, last]: the part of the drive to use. The default is all of it."),
    ("think", "The host's pause after each. The default is none."),
    ("depth", "How many are outstanding at once, with simple tags. The default is 1, with none."),
];

#[derive(Clone, Debug)]
pub(crate) struct Workload {
    pub commands: u32,
    sequential: bool,
    reads: f64,
    pub seeks: bool,
    count: u16,
    blocks: RangeInclusive<u32>,
    pub think: Duration,
    pub depth: u8,
}

impl Workload {
    pub(crate) fn read(node: &Node, model: &Model) -> Result<Self> {
        let table = node.table(&keys_of(&[WORKLOAD_KEYS]))?;
        let end = model.sectors() - 1;
        let blocks =
            table.read("blocks", |node| node.span_of("block", 0..=end))?.unwrap_or(0..=end);
        let most = (blocks.end() - blocks.start() + 1).min(0xFFFF) as u16;
        Ok(Self {
            commands: table.need("commands")?.integer("commands", 1..=MOST_COMMANDS)?,
            sequential: table.read("pattern", |node| {
                node.choice("pattern", ["random", "sequential"], |word| *word)
            })? == Some("sequential"),
            reads: table
                .read("reads", |node| node.quantity(Dimension::SHARE, 0.0..=1.0))?
                .unwrap_or(1.0),
            seeks: table.read("seeks", Node::flag)?.unwrap_or(false),
            count: table
                .read("count", |node| node.integer("count", 1..=most))?
                .unwrap_or(most.min(8)),
            blocks,
            think: table.read("think", Node::duration)?.unwrap_or_default(),
            depth: table.read("depth", |node| node.integer("depth", 1..=255))?.unwrap_or(1),
        })
    }

    /// Command number `index`, on a drive that now has `capacity` blocks.
    pub(crate) fn command(&self, index: u32, capacity: u32, random: &mut Random) -> Cdb {
        let (first, count) = (*self.blocks.start(), u32::from(self.count));
        let room = (self.blocks.end() + 1).min(capacity).saturating_sub(first).max(count);
        let block = first
            + if self.sequential {
                index % (room / count) * count
            } else {
                random.random_range(0..=room - count)
            };
        if self.seeks {
            return Cdb::ten(opcode::SEEK_10, 0, block, 0);
        }
        let reads = unit_interval(random) < self.reads;
        Cdb::ten(if reads { opcode::READ_10 } else { opcode::WRITE_10 }, 0, block, self.count)
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.reads {
            _ if self.seeks => "seeks",
            1.0 => "reads",
            0.0 => "writes",
            _ => "reads and writes",
        };
        write!(
            f,
            "{} {} {what}",
            self.commands,
            if self.sequential { "sequential" } else { "random" }
        )
    }
}
