//! What the processor is waiting for, so that whoever runs the hardware knows when to wake it.

use spindlesim_media::Track;

/// What the hardware is to do while the processor waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Awaited {
    /// Nothing: the wait is over.
    Nothing,
    /// The processor has a new job, and is about to touch the hardware.
    Start,
    /// The processor has no job.
    Work,
    /// Run on until the platters reach `angle_turns`, or until what the processor is to `watch` for.
    Angle {
        /// The angle, which is infinite if the processor waits only for a time.
        angle_turns: f64,
        /// What else ends the wait.
        watch: Watch,
    },
    /// Let the controller chip write up to so many sectors by itself, from the one that the gate has
    /// just opened for.
    Writing(usize),
    /// Run on until the write gate closes.
    Gate {
        /// Whether it is to close at the end of the sector that is under the head.
        cut_short: bool,
    },
}

/// What ends a wait before its time or its angle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watch {
    /// Nothing does.
    Nothing,
    /// Any change on the DSP's lines does.
    Changes,
    /// The controller chip reads this track's sectors by itself, until one needs the processor.
    Reading(Track),
}

/// Why the hardware has stopped running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wake {
    /// It has come to the time that it was given.
    Deadline,
    /// The platters have reached the angle, or the end of what the write gate was open for.
    Angle,
    /// Something has happened that the processor must look at.
    Change,
}
