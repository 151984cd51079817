//! One drive as a part that the scheduler advances.

mod history;
mod run;

use std::sync::Arc;

use spindlesim_controller::NonVolatile;
use spindlesim_scheduler::{Grant, Part, Port};
use spindlesim_timeline::Instant;

use self::history::Replayable;
pub(crate) use self::run::Assembly;
use self::run::Slice;
use crate::hardware::Hardware;

#[derive(Debug)]
pub(crate) struct Target {
    /// Change this only through `apply`, except for the probes and the taking of completions.
    pub live: Assembly,
    history: Replayable,
    /// Whether to hand control back to the caller when the start-up ends.
    pub announces_start: bool,
}

impl Target {
    pub(crate) fn new(hardware: Hardware, saved: NonVolatile) -> Self {
        let parts = hardware.model.0.clone();
        let mut live =
            Assembly::new(hardware, parts.controller.clone(), parts.supervisor.clone(), saved);
        let history = Replayable::starting_at(&mut live).expect("a new controller is at rest");
        Self { live, history, announces_start: false }
    }

    /// Does `deed` now, and lets all happen that follows from it at this instant.
    pub(crate) fn apply(&mut self, deed: impl Fn(&mut Assembly) + Send + Sync + 'static) {
        deed(&mut self.live);
        self.history.since.push((self.now(), Arc::new(deed)));
        self.advance(self.now());
    }

    pub(crate) fn take_checkpoint(&mut self) {
        if let Some(history) = Replayable::starting_at(&mut self.live) {
            self.history = history;
        }
    }

    fn has_started(&self) -> bool {
        self.announces_start && !self.live.is_starting()
    }
}

impl Part for Target {
    #[inline]
    fn now(&self) -> Instant {
        self.live.machine().now
    }

    fn advance(&mut self, until: Instant) {
        let mut slice = Slice::of(&self.live, until);
        loop {
            let has_more = slice.run_job(&mut self.live);
            if self.live.is_at_rest() && self.history.is_long(&self.live) {
                self.take_checkpoint();
            }
            if !has_more {
                return;
            }
            if self.has_started() {
                slice.until = self.now();
            }
        }
    }

    fn quiet_until(&self) -> Instant {
        let (awaited, alarm) = self.live.wait();
        alarm.min(self.live.machine().earliest_wake(awaited))
    }

    #[inline]
    fn has_news(&self) -> bool {
        self.live.has_completions() || self.has_started()
    }

    #[inline]
    fn port(&self) -> Port {
        self.live.port()
    }

    fn grant(&mut self, grant: Grant) {
        self.apply(move |assembly| assembly.port_mut().accept(grant));
    }
}

impl Clone for Target {
    fn clone(&self) -> Self {
        Self {
            live: self.live.try_clone().unwrap_or_else(|| self.history.repeat(&self.live)),
            history: self.history.clone(),
            ..*self
        }
    }
}
