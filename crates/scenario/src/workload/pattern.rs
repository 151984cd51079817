//! Commands that are made up: random or sequential reads, writes and seeks.

use std::fmt;
use std::ops::RangeInclusive;

use rand::Rng;
use spindlesim_input::{Dimension, Node, Result, Table};
use spindlesim_scsi::{Cdb, opcode};
use spindlesim_timeline::{Random, unit_interval};

#[derive(Clone, Debug)]
pub(super) struct Pattern {
    sequential: bool,
    reads: f64,
    pub seeks: bool,
    count: u16,
    blocks: RangeInclusive<u32>,
}

impl Pattern {
    pub(super) const KEYS: [&str; 5] = ["pattern", "reads", "seeks", "count", "blocks"];

    pub(super) fn read(table: &Table<'_>, sectors: u32) -> Result<Self> {
        let end = sectors - 1;
        let blocks =
            table.read("blocks", |node| node.span_of("block", 0..=end))?.unwrap_or(0..=end);
        let most = (blocks.end() - blocks.start() + 1).min(0xFFFF) as u16;
        Ok(Self {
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
        })
    }

    /// Command number `index`, on a drive that now has `capacity` blocks.
    pub(super) fn command(&self, index: u32, capacity: u32, random: &mut Random) -> Cdb {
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

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.reads {
            _ if self.seeks => "seeks",
            1.0 => "reads",
            0.0 => "writes",
            _ => "reads and writes",
        };
        write!(f, "{} {what}", if self.sequential { "sequential" } else { "random" })
    }
}
