//! Copying a drive whose firmware is in the middle of a job.
//!
//! A suspended job cannot be copied, but it can be repeated. So a drive keeps a copy of itself from
//! a recent rest, and all that its host has done since.

use std::fmt;
use std::sync::Arc;

use spindlesim_controller::Controller;
use spindlesim_timeline::Instant;

use crate::hardware::Hardware;

/// The work between checkpoints, in servo samples. It bounds what a copy costs, beyond the job.
const CHECKPOINT_SAMPLES: u64 = 16_384;
/// What an action counts as, and a stored piece, which a write after a checkpoint has to copy.
const SAMPLES_PER_ACTION: u64 = 64;
const SAMPLES_PER_PIECE: u64 = 16;

pub(super) type Target = Controller<Hardware>;
type Action = Arc<dyn Fn(&mut Target) + Send + Sync>;

pub(super) struct Recorded {
    live: Target,
    checkpoint: Arc<Target>,
    since: Vec<(Instant, Action)>,
}

/// A copy without what the probes hold, if `target` is at rest.
fn snapshot(target: &mut Target) -> Option<Target> {
    let probes = std::mem::take(&mut target.machine_mut().probes);
    let copy = target.try_clone();
    target.machine_mut().probes = probes;
    copy
}

/// Runs all the way to `time`, past any requests that end.
fn repeat_until(target: &mut Target, time: Instant) {
    loop {
        while target.step(time) {}
        while target.take_completion().is_some() {}
        if target.machine().now >= time {
            return;
        }
    }
}

impl Recorded {
    pub(super) fn new(mut live: Target) -> Self {
        let checkpoint = snapshot(&mut live).expect("a new controller is at rest");
        Self { live, checkpoint: Arc::new(checkpoint), since: Vec::new() }
    }

    #[inline]
    pub(super) fn target(&self) -> &Target {
        &self.live
    }

    /// For the probes and for taking completions, on which nothing depends.
    #[inline]
    pub(super) fn unrecorded(&mut self) -> &mut Target {
        &mut self.live
    }

    /// Does `action` now, and lets all happen that follows from it at this instant.
    pub(super) fn apply(&mut self, action: impl Fn(&mut Target) + Send + Sync + 'static) {
        let now = self.live.machine().now;
        action(&mut self.live);
        self.since.push((now, Arc::new(action)));
        self.run(now);
    }

    /// Runs until `deadline`, or to the end of the instant at which a request ends.
    pub(super) fn run(&mut self, deadline: Instant) {
        while self.step(deadline) {}
    }

    /// The same, but only to the end of one job. Says whether there is more to do.
    pub(super) fn step(&mut self, deadline: Instant) -> bool {
        let more = self.live.step(deadline);
        if self.live.is_at_rest() && self.is_checkpoint_due() {
            self.take_checkpoint();
        }
        more
    }

    fn is_checkpoint_due(&self) -> bool {
        let hardware = self.live.machine();
        let samples = hardware.samples - self.checkpoint.machine().samples;
        samples + SAMPLES_PER_ACTION * self.since.len() as u64
            >= CHECKPOINT_SAMPLES + SAMPLES_PER_PIECE * hardware.platters.stored_pieces() as u64
    }

    pub(super) fn take_checkpoint(&mut self) {
        if let Some(copy) = snapshot(&mut self.live) {
            self.checkpoint = Arc::new(copy);
            self.since.clear();
        }
    }

    fn repeat(&self) -> Target {
        let mut copy = self.checkpoint.try_clone().expect("a checkpoint is at rest");
        for (at, action) in &self.since {
            repeat_until(&mut copy, *at);
            action(&mut copy);
        }
        repeat_until(&mut copy, self.live.machine().now);
        copy.machine_mut().probes = self.live.machine().probes.clone();
        copy
    }
}

impl Clone for Recorded {
    fn clone(&self) -> Self {
        Self {
            live: self.live.try_clone().unwrap_or_else(|| self.repeat()),
            checkpoint: self.checkpoint.clone(),
            since: self.since.clone(),
        }
    }
}

impl fmt::Debug for Recorded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.live.fmt(f)
    }
}
