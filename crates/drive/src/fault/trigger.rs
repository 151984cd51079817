//! When a fault strikes. Triggers belong to the test bench; the firmware cannot see them.

use std::ops::RangeInclusive;

use spindlesim_controller::ControllerEvent;
use spindlesim_input::{Meanings, Node, Result};
use spindlesim_scsi::opcode;
use spindlesim_servo::{Activity, SpinStage};
use spindlesim_supervisor::{Stage, SupervisorEvent};
use spindlesim_timeline::Duration;

use crate::DriveEvent;

/// What `phase` may name in a trigger, each with the moment that it stands for.
#[rustfmt::skip]
pub static MOMENTS: &Meanings = &[
    ("slow-accel", "A seek begins."),
    ("fast-accel", "A seek goes to full current."),
    ("coast", "A seek reaches its top speed."),
    ("fast-decel", "A seek starts to brake hard."),
    ("slow-decel", "A seek starts to brake gently."),
    ("flare", "A seek starts its final approach."),
    ("gross-settle", "The tracking loop takes over."),
    ("fine-settle", "The head has stayed in the wide window."),
    ("tracking", "The DSP ends a command with the head on a track."),
    ("offset", "The DSP starts to settle after a head switch or on an offset."),
    ("recalibrate", "The DSP starts to look for cylinder 0."),
    ("read-track-number", "The DSP starts to read a track number."),
    ("seek-failed", "The supervisor has seen an attempt to position the heads fail."),
    ("measure-band", "The DSP starts a turn on an alignment band."),
    ("bias-adaptation", "The supervisor starts to null the servo head's error."),
    ("gain-calibration", "The supervisor starts to calibrate the servo head's gain."),
    ("alignment", "The supervisor starts to align a head."),
    ("command", "The controller takes up a command."),
    ("read", "The first sector of a run is about to be read."),
    ("write", "The first sector of a run is about to be written, or a sector to be written again."),
    ("power-on", "The power-on sequence begins."),
    ("spin-up", "The motor is started."),
    ("heroics", "The DSP starts to rock the spindle."),
    ("accelerate", "The platters have begun to turn."),
    ("pll-lock", "The spindle is at speed, and the PLL starts to pull in."),
    ("index-check", "The PLL has locked, and the index and TMR2 checks begin."),
    ("ready", "The drive has become ready."),
    ("spin-down", "The brake goes on."),
    ("processor-test", "That self-test begins."),
    ("processor-ram-test", "That self-test begins."),
    ("rom-test", "That self-test begins."),
    ("controller-test", "That self-test begins."),
    ("ecc-test", "That self-test begins."),
    ("buffer-start-test", "That self-test begins."),
    ("servo-processor-test", "That self-test begins."),
    ("scsi-test", "That self-test begins."),
    ("buffer-test", "That self-test begins."),
    ("write-read-test", "That self-test begins."),
];

/// The name of the moment that `event` marks.
pub(crate) fn moment_of(event: &DriveEvent) -> Option<&'static str> {
    Some(match *event {
        DriveEvent::Servo(activity) => match activity {
            Activity::Seek(phase) => phase.name(),
            Activity::Tracking => "tracking",
            Activity::Offset => "offset",
            Activity::Recalibrate => "recalibrate",
            Activity::ReadTrackNumber => "read-track-number",
            Activity::MeasureBand => "measure-band",
            Activity::SpinUp(SpinStage::Kick) => "spin-up",
            Activity::SpinUp(SpinStage::Heroics) => "heroics",
            Activity::SpinUp(SpinStage::Accelerate) => "accelerate",
            Activity::SpinUp(SpinStage::Lock) => "pll-lock",
            Activity::SpinUp(SpinStage::Check) => "index-check",
            Activity::SpinDown => "spin-down",
            Activity::SelfTest | Activity::Parked | Activity::Holding => return None,
        },
        DriveEvent::Firmware(SupervisorEvent::Began(stage)) => match stage {
            Stage::PowerOn => "power-on",
            Stage::Test(test) => test.name(),
            Stage::BiasAdaptation => "bias-adaptation",
            Stage::GainCalibration => "gain-calibration",
            Stage::Alignment(_) => "alignment",
            Stage::SeekFailed => "seek-failed",
            Stage::Read => "read",
            Stage::Write => "write",
            Stage::Ready => "ready",
            Stage::Restart => return None,
        },
        DriveEvent::Controller(ControllerEvent::Serving(..)) => "command",
        _ => return None,
    })
}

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

    /// Whether `event`, which belongs to `steps`, meets it.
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
                let transfers = matches!(
                    cdb.opcode(),
                    READ_6 | READ_10 | WRITE_6 | WRITE_10 | VERIFY | WRITE_AND_VERIFY | WRITE_SAME
                );
                transfers
                    && cdb.address() <= *blocks.end()
                    && cdb.address().saturating_add(cdb.blocks()) > *blocks.start()
            }
            _ => moment.is_some() && moment == self.moment,
        };
        matches && (self.step.is_none() || steps.contains(&self.step))
    }
}
