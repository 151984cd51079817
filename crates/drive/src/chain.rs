//! A host adapter with the drives on its bus, all on one scheduler.

mod adapter;

use std::sync::Arc;

use spindlesim_controller::Ticket;
use spindlesim_scheduler::Scheduler;
use spindlesim_scsi::{Completion, Request, RequestId};
use spindlesim_timeline::{Duration, Instant};

use self::adapter::AutoSense;
use crate::target::{Assembly, Target};

/// Drives that share a clock and a SCSI bus. A request's `target` picks one, and by default the first.
#[derive(Clone, Debug)]
pub struct Chain {
    pub(crate) scheduler: Scheduler<Target>,
    auto_sense: AutoSense,
    next_id: u64,
}

impl Chain {
    pub(crate) fn of(targets: Vec<Target>) -> Self {
        Self { scheduler: Scheduler::new(targets), auto_sense: AutoSense::default(), next_id: 0 }
    }

    /// The time.
    #[inline]
    pub fn now(&self) -> Instant {
        self.scheduler.now()
    }

    /// Starts `request` now on behalf of a scenario's `step`, without waiting for it.
    pub fn submit(&mut self, step: u32, request: Arc<Request>) -> RequestId {
        let targets = self.scheduler.parts_mut();
        // The first drive's side of the bus also plays a selection that nobody answers.
        let place = targets.iter().position(|it| Some(it.live.id()) == request.target).unwrap_or(0);
        let hardware = targets[place].live.machine_mut();
        hardware.model.0.stop.heed();
        hardware.probes.journal.thin_if_unread();
        let id = RequestId(self.next_id);
        self.next_id += 1;
        if request.auto_sense {
            self.auto_sense.watch(id, &request);
        }
        select(&mut targets[place], Ticket { id, step }, request);
        id
    }

    /// Resets the bus now. That ends every request, as soon as RST is released.
    pub fn reset_bus(&mut self) {
        self.auto_sense.give_up_fetching();
        self.scheduler.parts_mut().iter_mut().for_each(|target| target.apply(Assembly::reset_bus));
    }

    /// Lets `time` pass. Requests that end meanwhile are kept until they are waited for.
    pub fn wait(&mut self, time: Duration) {
        self.wait_for(self.now() + time, |_| false);
    }

    /// Waits until a request ends that is `wanted`, but not beyond `deadline`.
    pub fn wait_for(
        &mut self,
        deadline: Instant,
        wanted: impl Fn(&Completion) -> bool,
    ) -> Option<Completion> {
        loop {
            if let Some(place) = self.auto_sense.finished.iter().position(&wanted) {
                return self.auto_sense.finished.remove(place);
            }
            if self.now() >= deadline {
                return None;
            }
            self.scheduler.advance(deadline);
            self.collect();
        }
    }

    /// Takes the requests that have ended, and sends for the sense data of those that need it.
    pub(crate) fn collect(&mut self) {
        for target in self.scheduler.parts_mut() {
            while let Some((ticket, completion)) = target.live.take_completion() {
                if let Some(request_sense) = self.auto_sense.collect(completion) {
                    select(target, ticket, Arc::new(request_sense));
                }
            }
        }
    }
}

fn select(target: &mut Target, ticket: Ticket, request: Arc<Request>) {
    target.apply(move |assembly| assembly.select(ticket, request.clone()));
}
