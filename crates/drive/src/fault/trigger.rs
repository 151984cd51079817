//! When a fault strikes. Triggers belong to the test bench; the firmware cannot see them.

use std::ops::RangeInclusive;

use spindlesim_controller::ControllerEvent;
use spindlesim_input::{Node, Result};
use spindlesim_scsi::opcode;
use spindlesim_timeline::Duration;

use crate::{DriveEvent, MOMENTS};

#[derive(Clone, Debug, Default)]
pub(crate) struct Trigger {
    /// Only in work for this step's commands, or during a step that sends none.
    pub step: Option<u32>,
    /// At this moment; if none, at the start of the step, or when the fault is armed.
    pub moment: Option<&'static str>,
    /// Only for a command that reads or writes one of these blocks.
    blocks: Option<RangeInclusive<u32>>,
    pub after: Duration,
    /// How many times it is met before it first fires.
    pub skip: u32,
}

impl Trigger {
    pub(crate) fn read(node: &Node, steps: u32) -> Result<Self> {
        let table = node.table(&["step", "phase", "after", "nth", "blocks"])?;
        let blocks = table.read("blocks", |node| node.span_of("block", 0..=u32::MAX))?;
        let moment = table
            .read("phase", |node| node.choice("phase", MOMENTS, |(name, _)| *name))?
            .map(|(name, _)| *name);
        let moment = moment.or(blocks.as_ref().map(|_| "command"));
        if let (Some(node), false) = (table.get("blocks"), moment == Some("command")) {
            return Err(node
                .error("`blocks` picks commands, not phases")
                .help("leave `phase` out, and place the fault with `after`"));
        }
        if let (Some(node), None) = (table.get("nth"), moment) {
            return Err(node
                .error("`nth` has nothing to count")
                .help("add a phase, such as phase = \"command\""));
        }
        Ok(Self {
            step: table.read("step", |node| node.integer("step", 1..=steps.max(1)))?,
            moment,
            blocks,
            after: table.read("after", Node::duration)?.unwrap_or_default(),
            skip: table
                .read("nth", |node| node.integer("nth", 1..=u32::MAX))?
                .map_or(0, |nth| nth - 1),
        })
    }

    /// Whether `event`, which belongs to `steps`, meets this trigger.
    pub(crate) fn is_met_by(
        &self,
        event: &DriveEvent,
        moment: Option<&str>,
        steps: &[Option<u32>],
    ) -> bool {
        let matches = match (event, &self.blocks) {
            (DriveEvent::Step(step), _) => {
                return self.moment.is_none() && self.step == Some(*step);
            }
            (DriveEvent::Controller(ControllerEvent::Serving(cdb, _)), Some(blocks)) => {
                use opcode::*;
                let count = match cdb.opcode() {
                    READ_6 | READ_10 | WRITE_6 | WRITE_10 | VERIFY | WRITE_AND_VERIFY
                    | WRITE_SAME => cdb.blocks(),
                    // Their length is the bytes of one block.
                    READ_LONG | WRITE_LONG => cdb.length().min(1),
                    _ => return false,
                };
                cdb.address() <= *blocks.end()
                    && cdb.address().saturating_add(count) > *blocks.start()
            }
            _ => moment.is_some() && moment == self.moment,
        };
        matches && (self.step.is_none() || steps.contains(&self.step))
    }
}
