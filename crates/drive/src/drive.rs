//! A drive on a bus, as its host and its test bench handle it.

mod adapter;
mod events;
mod history;
mod tools;
mod warm_start;

use std::sync::Arc;

use spindlesim_controller::{Controller, NonVolatile, Ticket, device_code};
use spindlesim_input::Result;
use spindlesim_scsi::{Completion, Request, RequestId};
use spindlesim_supervisor::{Code, Condition};
use spindlesim_timeline::{Duration, Instant};

use self::adapter::Adapter;
pub use self::events::Event;
use self::history::Recorded;
pub use self::tools::Persistent;
pub use self::warm_start::FailedStart;
use crate::hardware::Hardware;
use crate::{Fault, Model, Sample};

/// How long a host waits for a command that is stuck in the queue.
const PATIENCE: Duration = Duration::from_secs(86_400);

/// A simulated drive with its host.
///
/// The two share one clock, which moves only while the host waits. Whatever the host does takes
/// effect at that instant, in the middle of anything, and how it slices its waiting changes nothing.
///
/// A clone is an independent drive in the same state. One that is made in the middle of a command
/// costs as much as running that command so far.
#[derive(Clone, Debug)]
pub struct Drive {
    core: Recorded,
    adapter: Adapter,
    next_id: u64,
}

impl Drive {
    /// A cold drive with the power off.
    pub fn off(model: &Model) -> Self {
        Self::of(Hardware::new(model), NonVolatile::factory(model.layout().clone()))
    }

    fn of(hardware: Hardware, saved: NonVolatile) -> Self {
        let parts = hardware.model.0.clone();
        let controller =
            Controller::new(hardware, parts.controller.clone(), parts.supervisor.clone(), saved);
        Self { core: Recorded::new(controller), adapter: Adapter::default(), next_id: 0 }
    }

    #[inline]
    fn hardware(&self) -> &Hardware {
        self.core.target().machine()
    }

    /// The hardware, for its probes alone.
    #[inline]
    fn probed(&mut self) -> &mut Hardware {
        self.core.unrecorded().machine_mut()
    }

    /// Changes the hardware now.
    fn change(&mut self, change: impl Fn(&mut Hardware) + Send + Sync + 'static) {
        self.core.apply(move |target| change(target.machine_mut()));
    }

    /// A warm drive that has spun up and aligned its heads, with no unit attention pending.
    pub fn ready(model: &Model) -> Result<Self> {
        Self::off(model).made_ready()
    }

    /// Starts a drive that is off as [`Drive::warm_start`] does. It is an error if that fails.
    #[doc(hidden)]
    pub fn made_ready(mut self) -> Result<Self> {
        match self.warm_start() {
            Ok(()) => Ok(self),
            Err(failure) => Err(failure.to_error(self.model())),
        }
    }

    /// Its model.
    pub fn model(&self) -> &Model {
        &self.hardware().model
    }

    /// Restarts every noise source from `seed`.
    pub fn reseed(&mut self, seed: u64) {
        self.change(move |hardware| {
            hardware.stop_idling();
            hardware.mechanism.reseed(seed);
            hardware.platters.reseed(seed);
            hardware.bench.seed = seed;
        });
    }

    /// The host's time.
    #[inline]
    pub fn now(&self) -> Instant {
        self.hardware().now
    }

    /// Arms `fault` now, and returns the index by which to ask about it.
    pub fn add_fault(&mut self, fault: Fault) -> usize {
        let index = self.hardware().bench.count();
        self.change(move |hardware| hardware.arm(fault.clone()));
        index
    }

    /// How often the fault with `index` has fired.
    pub fn times_fired(&self, index: usize) -> u32 {
        self.hardware().bench.fired(index)
    }

    /// Lets `time` pass. Requests that end meanwhile are kept until they are waited for.
    pub fn wait(&mut self, time: Duration) {
        let deadline = self.now() + time;
        while self.now() < deadline {
            self.run(deadline);
        }
    }

    /// Switches the supply on or off now.
    pub fn set_power(&mut self, on: bool) {
        self.core.apply(move |target| {
            target.machine_mut().set_power(on);
            target.set_power(on);
        });
        self.collect();
    }

    /// Resets the bus now. That ends every request, as soon as RST is released.
    pub fn reset_bus(&mut self) {
        self.adapter.give_up_fetching();
        self.core.apply(Controller::reset_bus);
    }

    /// Sends `request` and waits for its end.
    pub fn execute(&mut self, request: Request) -> Completion {
        let id = self.submit(request);
        self.wait_for(id)
    }

    /// Starts `request` now, without waiting for it.
    pub fn submit(&mut self, request: Request) -> RequestId {
        self.submit_for(0, Arc::new(request))
    }

    /// The same on behalf of a scenario's step `step`.
    #[doc(hidden)]
    pub fn submit_for(&mut self, step: u32, request: Arc<Request>) -> RequestId {
        self.model().0.stop.heed();
        self.probed().probes.journal.thin_if_unread();
        let id = RequestId(self.next_id);
        self.next_id += 1;
        if request.auto_sense {
            self.adapter.watch(id, &request);
        }
        self.select(Ticket { id, step }, request);
        id
    }

    fn select(&mut self, ticket: Ticket, request: Arc<Request>) {
        self.core.apply(move |target| target.select(ticket, request.clone()));
    }

    /// Waits for the end of request `id`. One that has not ended after a day has no response.
    pub fn wait_for(&mut self, id: RequestId) -> Completion {
        let began = self.now();
        self.wait_for_until(id, began + PATIENCE).unwrap_or_else(|| {
            let mut nothing = Completion::new(id, 0, began);
            nothing.finished = self.now();
            nothing
        })
    }

    /// Waits for the end of request `id`, but not beyond `deadline`. If that comes first, the request
    /// is still outstanding, and the host may wait again, abort it or reset the bus.
    pub fn wait_for_until(&mut self, id: RequestId, deadline: Instant) -> Option<Completion> {
        self.wait_until_one(deadline, |completion| completion.id == id)
    }

    /// Waits until any request ends, but not beyond `deadline`.
    pub fn wait_for_any(&mut self, deadline: Instant) -> Option<Completion> {
        self.wait_until_one(deadline, |_| true)
    }

    fn wait_until_one(
        &mut self,
        deadline: Instant,
        wanted: impl Fn(&Completion) -> bool,
    ) -> Option<Completion> {
        loop {
            if let Some(place) = self.adapter.finished.iter().position(&wanted) {
                return self.adapter.finished.remove(place);
            }
            if self.now() >= deadline {
                return None;
            }
            self.run(deadline);
        }
    }

    /// Does nothing: the drive is always at the host's time.
    pub fn catch_up(&mut self) {}

    /// The failure code in `completion`'s sense data, if there is one.
    pub fn code_in(&self, completion: &Completion) -> Option<Code> {
        device_code(self.model().firmware(), completion.sense_data.as_deref()?)
    }

    /// Starts or stops recording every servo sample.
    pub fn set_tracing(&mut self, on: bool) {
        self.probed().set_tracing(on);
    }

    /// Takes the samples recorded so far.
    pub fn take_trace(&mut self) -> Vec<Sample> {
        self.probed().take_trace()
    }

    /// Takes every failure code that the drive has latched since the last call, recovered ones too.
    pub fn take_codes(&mut self) -> Vec<Code> {
        let firmware = self.model().firmware();
        self.take_conditions().filter_map(|condition| condition.code(firmware)).collect()
    }

    fn take_conditions(&mut self) -> impl Iterator<Item = Condition> {
        self.probed().probes.journal.drain().filter_map(|entry| entry.what.condition())
    }

    /// Runs until `deadline`, or until a request ends.
    fn run(&mut self, deadline: Instant) {
        self.core.run(deadline);
        self.collect();
    }

    fn collect(&mut self) {
        while let Some((ticket, completion)) = self.core.unrecorded().take_completion() {
            if let Some(request_sense) = self.adapter.collect(completion) {
                self.select(ticket, Arc::new(request_sense));
            }
        }
    }
}
