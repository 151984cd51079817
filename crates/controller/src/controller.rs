//! The controller as its host sees it: something that can be run up to any instant, and no further.

use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, Waker};

use spindlesim_scsi::{Completion, Request, Sense};
use spindlesim_supervisor::SupervisorParams;
use spindlesim_timeline::Instant;

use crate::bus::Process;
use crate::front::Front;
use crate::jobs::Back;
use crate::processor::{Cpu, Handover, Shared};
use crate::tables::Tables;
use crate::unit::Readiness;
use crate::{ControllerParams, Machine, NonVolatile, Ticket};

const AWAY: &str = "between the host's calls no job is running";

/// A job owns what it works on, and gives that back when it ends.
type Job<M> = Pin<Box<dyn Future<Output = (Box<Shared<M>>, Box<Back>)> + Send>>;

/// The SCSI target with the hardware that it runs on.
pub struct Controller<M> {
    shared: Option<Box<Shared<M>>>,
    /// `None` while a job has it, or the power is off.
    back: Option<Box<Back>>,
    /// The lock is never taken: it only makes a suspended job `Sync`.
    job: Option<Mutex<Job<M>>>,
    handover: Handover<M>,
    supervisor: Arc<SupervisorParams>,
}

impl<M: Machine> Controller<M> {
    /// A controller with the power off, that has kept `saved`.
    pub fn new(
        machine: M,
        params: Arc<ControllerParams>,
        supervisor: Arc<SupervisorParams>,
        saved: NonVolatile,
    ) -> Self {
        let (front, until) = (Front::new(&params), machine.now());
        let shared = Box::new(Shared { machine, front, tables: Tables::new(params, saved), until });
        Self { shared: Some(shared), back: None, job: None, handover: Handover::new(), supervisor }
    }

    #[inline]
    fn seen(&self) -> &Shared<M> {
        self.shared.as_ref().expect(AWAY)
    }

    #[inline]
    fn shared(&mut self) -> &mut Shared<M> {
        self.shared.as_mut().expect(AWAY)
    }

    /// The hardware.
    #[inline]
    pub fn machine(&self) -> &M {
        &self.seen().machine
    }

    /// The hardware, to change.
    #[inline]
    pub fn machine_mut(&mut self) -> &mut M {
        &mut self.shared().machine
    }

    /// Whether no job is half done.
    #[inline]
    pub fn is_at_rest(&self) -> bool {
        self.job.is_none()
    }

    /// A copy, if it is at rest. A suspended job cannot be copied.
    pub fn try_clone(&self) -> Option<Self>
    where
        M: Clone,
    {
        self.is_at_rest().then(|| Self {
            shared: self.shared.clone(),
            back: self.back.clone(),
            job: None,
            handover: Handover::new(),
            supervisor: self.supervisor.clone(),
        })
    }

    /// Starts the firmware, or drops it wherever it is.
    pub fn set_power(&mut self, on: bool) {
        let Shared { machine, tables, front, .. } = &mut **self.shared.as_mut().expect(AWAY);
        if on == front.is_powered() {
            return;
        }
        if on {
            front.power_on(tables);
            self.back = Some(Box::new(Back::new(&tables.params, self.supervisor.clone())));
        } else {
            front.power_off(machine, &tables.params);
            *tables = Tables::new(tables.params.clone(), tables.non_volatile());
            (self.back, self.job) = (None, None);
        }
    }

    /// An initiator starts to arbitrate, for `request`.
    pub fn select(&mut self, ticket: Ticket, request: Arc<Request>) {
        let Shared { machine, tables, front, .. } = self.shared();
        front.call(Process::new(ticket, request, machine.now(), tables.params.overheads.reselect));
    }

    /// An initiator asserts RST.
    pub fn reset_bus(&mut self) {
        let Shared { machine, tables, front, .. } = self.shared();
        front.reset_bus(machine, tables);
    }

    /// Runs towards `until`, but not beyond the instant at which a request ends. It pauses after each
    /// job, and says whether there is more to do.
    pub fn step(&mut self, until: Instant) -> bool {
        self.shared().until = until;
        let job = match self.job.take() {
            Some(job) => {
                self.handover.swap(&mut self.shared);
                Some(job.into_inner().unwrap_or_else(PoisonError::into_inner))
            }
            None => self.idle_until_job(),
        };
        let Some(mut job) = job else { return false };
        match job.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready((shared, back)) => (self.shared, self.back) = (Some(shared), Some(back)),
            Poll::Pending => {
                self.handover.swap(&mut self.shared);
                self.job = Some(Mutex::new(job));
            }
        }
        self.is_at_rest()
    }

    fn idle_until_job(&mut self) -> Option<Job<M>> {
        loop {
            let shared = self.shared.as_mut()?;
            shared.serve_front();
            if let Some(job) = self.back.as_mut().and_then(|back| back.next_job(shared)) {
                let mut back = self.back.take()?;
                let mut cpu = Cpu::new(self.shared.take()?, &self.handover, job.stops_at_reset());
                return Some(Box::pin(async move {
                    back.work(&mut cpu, job).await;
                    (cpu.into_shared(), back)
                }));
            }
            let alarm =
                self.back.as_ref().map(|back| back.post_at).filter(|at| *at > shared.machine.now());
            let limit = shared.limit().min(alarm.unwrap_or(Instant::NEVER));
            shared.machine.idle_until(limit);
            if shared.is_level() {
                return None;
            }
        }
    }

    /// Takes the next request that has ended.
    #[inline]
    pub fn take_completion(&mut self) -> Option<(Ticket, Completion)> {
        self.shared().front.done.pop_front()
    }

    /// What would survive if the power failed now.
    pub fn non_volatile(&self) -> NonVolatile {
        self.seen().tables.non_volatile()
    }

    /// Whether the power-on sequence or a start is still under way.
    pub fn is_starting(&self) -> bool {
        let front = &self.seen().front;
        front.is_powered() && front.unit.readiness == Readiness::Starting
    }

    /// Whether the cache may hold writes that are not on the platters yet.
    pub fn has_cached_writes(&self) -> bool {
        self.seen().front.disk.has_cached_writes
    }

    /// Whether the maintenance log has entries that it is going to post.
    pub fn has_queued_log(&self) -> bool {
        self.seen().tables.has_unposted_entries() && self.machine().servo().spun_up
    }

    /// The failures of cached writes that it has yet to tell their initiators of.
    pub fn deferred_errors(&self) -> impl Iterator<Item = Sense> {
        self.seen().front.unit.deferred_errors()
    }

    /// Whether it takes queue tags, in its present mode.
    pub fn takes_tags(&self) -> bool {
        self.seen().tables.pages.takes_tags()
    }

    /// Sectors in a logical block.
    pub fn block_sectors(&self) -> u32 {
        self.seen().tables.block_sectors
    }

    /// Clears every initiator's unit attention, as if each had asked for its sense data.
    pub fn clear_unit_attentions(&mut self) {
        self.shared().front.unit.clear_unit_attentions();
    }
}

impl<M: fmt::Debug> fmt::Debug for Controller<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Controller");
        fields.field("shared", &self.shared).field("back", &self.back).finish_non_exhaustive()
    }
}
