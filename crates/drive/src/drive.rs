//! A drive on a bus, as its host and its test bench handle it.

mod tools;

use std::collections::VecDeque;

use spindlesim_controller::{Controller, NonVolatile, device_code};
use spindlesim_input::{Error, Result};
use spindlesim_scsi::bus::UNANSWERED_SELECTION;
use spindlesim_scsi::{Completion, Request, RequestId, Status, opcode};
use spindlesim_supervisor::{Code, Condition};
use spindlesim_timeline::{Duration, Instant};

pub use self::tools::Persistent;
use crate::hardware::{Event, Hardware};
use crate::{Fault, Model, Sample};

/// How long a host waits for a command that is stuck in the queue.
const PATIENCE: Duration = Duration::from_secs(86_400);

#[derive(Clone, Debug)]
enum Firmware {
    Running(Box<Controller>),
    Off(Box<NonVolatile>),
}

/// A simulated drive with its host. A clone is an independent drive in the same state.
///
/// The host has a clock of its own. Waiting only moves that clock; the drive catches up when it
/// is next asked for something, so whatever the host does lands at exactly the host's time.
#[derive(Clone, Debug)]
pub struct Drive {
    hardware: Hardware,
    firmware: Firmware,
    host_time: Instant,
    next_id: u64,

    /// The requests for which the host will fetch sense, with their logical units.
    wants_sense: Vec<(RequestId, u8)>,
    /// Each REQUEST SENSE that is under way, and the completion that waits for it.
    fetching: Vec<(RequestId, Completion)>,
    finished: VecDeque<Completion>,
}

impl Drive {
    /// A cold drive with the power off.
    pub fn off(model: &Model) -> Self {
        Self {
            hardware: Hardware::new(model),
            firmware: Firmware::Off(Box::new(NonVolatile::factory(model.layout().clone()))),
            host_time: Instant::ZERO,
            next_id: 0,

            wants_sense: Vec::new(),
            fetching: Vec::new(),
            finished: VecDeque::new(),
        }
    }

    /// A warm drive that has spun up and aligned its heads, with no unit attention pending.
    pub fn ready(model: &Model) -> Result<Self> {
        Self::off(model).made_ready()
    }

    /// Warms up a drive that is off, and takes it through its power-on sequence.
    #[doc(hidden)]
    pub fn made_ready(mut self) -> Result<Self> {
        self.hardware.mechanism.heat.set_load(self.host_time, true, 0.0);
        self.hardware.mechanism.heat.soak();
        self.set_power(true);
        self.catch_up();
        while matches!(&self.firmware, Firmware::Running(controller) if controller.is_starting()) {
            self.pump(self.hardware.now + Duration::from_millis(10));
        }
        self.host_time = self.hardware.now;
        self.execute(Request::new(&[opcode::TEST_UNIT_READY]));
        let status = self.execute(Request::new(&[opcode::TEST_UNIT_READY])).status;
        let first_trouble = self.take_conditions().find(|found| *found != Condition::PoweredOn);
        if let Firmware::Running(controller) = &mut self.firmware {
            controller.clear_unit_attentions();
        }
        if status == Status::Good {
            return Ok(self);
        }
        let cause = first_trouble
            .map_or_else(String::new, |condition| format!(": {}", condition.meaning()));
        Err(Error::new(format!(
            "a drive of model `{}` does not become ready{cause}",
            self.model().name()
        ))
        .help(
            "the servo loop may be unstable, or the motor or the actuator too weak; undo the last \
             change to the model, or watch the start-up with start = \"off\" and --plot",
        ))
    }

    /// Its model.
    pub fn model(&self) -> &Model {
        &self.hardware.model
    }

    /// Restarts every noise source from `seed`.
    pub fn reseed(&mut self, seed: u64) {
        self.hardware.mechanism.reseed(seed);
        self.hardware.platters.reseed(seed);
    }

    /// The host's time.
    pub fn now(&self) -> Instant {
        self.host_time
    }

    /// Arms `fault` now, and returns the index by which to ask about it.
    pub fn add_fault(&mut self, fault: Fault) -> usize {
        self.hardware.arm(fault, self.host_time)
    }

    /// How often the fault with `index` has fired.
    pub fn times_fired(&self, index: usize) -> u32 {
        self.hardware.bench.fired(index)
    }

    /// Lets `time` pass for the host.
    pub fn wait(&mut self, time: Duration) {
        self.host_time += time;
    }

    /// Switches the supply on or off now.
    pub fn set_power(&mut self, on: bool) {
        self.hardware.events.push(self.host_time, Event::Power(on));
    }

    /// Resets the bus now.
    pub fn reset_bus(&mut self) {
        self.hardware.resets.push(self.host_time, ());
    }

    /// Sends `request` and waits for its end.
    pub fn execute(&mut self, request: Request) -> Completion {
        let id = self.submit(request);
        self.wait_for(id)
    }

    /// Starts `request` now, without waiting for it.
    pub fn submit(&mut self, request: Request) -> RequestId {
        self.submit_at(self.host_time, request)
    }

    fn submit_at(&mut self, at: Instant, request: Request) -> RequestId {
        self.hardware.journal.thin_if_unread();
        let id = RequestId(self.next_id);
        self.next_id += 1;
        if request.auto_sense {
            self.wants_sense.push((id, request.lun));
        }
        self.hardware.selections.push(at, (id, request));
        id
    }

    /// Waits for the end of request `id`. One that has not ended after a day has no response.
    pub fn wait_for(&mut self, id: RequestId) -> Completion {
        let give_up = self.host_time + PATIENCE;
        let completion = loop {
            let place = self.finished.iter().position(|completion| completion.id == id);
            if let Some(completion) = place.and_then(|place| self.finished.remove(place)) {
                break completion;
            }
            if !self.pump(give_up) {
                let mut nothing = Completion::new(id, 0, self.host_time);
                nothing.finished = give_up;
                break nothing;
            }
        };
        self.host_time = self.host_time.max(completion.finished);
        completion
    }

    /// Waits until any request ends, or until `deadline`.
    pub fn wait_for_any(&mut self, deadline: Instant) -> Option<Completion> {
        while self.finished.is_empty() && self.pump(deadline) {}
        let completion = self.finished.pop_front();
        self.host_time = self
            .host_time
            .max(completion.as_ref().map_or(deadline, |completion| completion.finished));
        completion
    }

    /// Runs the drive up to the host's time.
    pub fn catch_up(&mut self) {
        while self.pump(self.host_time) {}
    }

    /// The failure code in `completion`'s sense data, if there is one.
    pub fn code_in(&self, completion: &Completion) -> Option<Code> {
        device_code(self.model().firmware(), completion.sense_data.as_deref()?)
    }

    /// Starts or stops recording every servo sample.
    pub fn set_tracing(&mut self, on: bool) {
        self.hardware.trace = on.then(Vec::new);
        self.hardware.note_climate();
    }

    /// Takes the samples recorded so far.
    pub fn take_trace(&mut self) -> Vec<Sample> {
        self.hardware.trace.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Takes every failure code that the drive has latched since the last call, recovered ones too.
    pub fn take_codes(&mut self) -> Vec<Code> {
        let firmware = self.model().firmware();
        self.take_conditions().filter_map(|condition| condition.code(firmware)).collect()
    }

    fn take_conditions(&mut self) -> impl Iterator<Item = Condition> {
        self.hardware.journal.drain().filter_map(|entry| entry.what.condition())
    }

    /// Runs the firmware until something ends or the supply changes.
    /// Says `false` if `until` came first.
    fn pump(&mut self, until: Instant) -> bool {
        let hardware = &mut self.hardware;
        let outcome = hardware.handle_due_events().and_then(|()| match &mut self.firmware {
            Firmware::Running(controller) => controller.run(hardware, until),
            Firmware::Off(_) => {
                hardware.idle(until.min(hardware.selections.next_due()))?;
                while hardware.resets.pop_due(hardware.now).is_some() {}
                Ok(hardware.selections.pop_due(hardware.now).map(|(at, (id, request))| {
                    let mut unanswered = Completion::new(id, request.initiator, at);
                    unanswered.finished = at + UNANSWERED_SELECTION;
                    unanswered
                }))
            }
        });
        match outcome {
            Ok(None) => return false,
            Ok(Some(completion)) => self.collect(completion),
            Err(_) => self.follow_supply(),
        }
        true
    }

    /// Starts or stops the firmware after a change of the supply.
    fn follow_supply(&mut self) {
        let parts = self.hardware.model.0.clone();
        self.firmware = match &mut self.firmware {
            Firmware::Running(controller) => {
                let (saved, ended) = controller.power_off(self.hardware.now);
                ended.into_iter().for_each(|completion| self.collect(completion));
                Firmware::Off(Box::new(saved))
            }
            Firmware::Off(saved) => {
                let controller = Controller::power_on(
                    &mut self.hardware,
                    parts.controller.clone(),
                    parts.supervisor.clone(),
                    NonVolatile::clone(saved),
                );
                Firmware::Running(Box::new(controller))
            }
        };
    }

    /// Files a completion, after fetching its sense data if the host does that.
    fn collect(&mut self, completion: Completion) {
        if let Some(place) = self.fetching.iter().position(|(id, _)| *id == completion.id) {
            let (_, mut checked) = self.fetching.swap_remove(place);
            checked.finished = completion.finished;
            checked.sense_data = (completion.status == Status::Good).then_some(completion.data_in);
            return self.finished.push_back(checked);
        }
        let place = self.wants_sense.iter().position(|(id, _)| *id == completion.id);
        match place.map(|place| self.wants_sense.swap_remove(place)) {
            Some((_, lun)) if completion.status == Status::CheckCondition => {
                let mut request = Request::new(&[opcode::REQUEST_SENSE, 0, 0, 0, 0xFF]);
                (request.initiator, request.lun, request.auto_sense) =
                    (completion.initiator, lun, false);
                let id = self.submit_at(completion.finished, request);
                self.fetching.push((id, completion));
            }
            _ => self.finished.push_back(completion),
        }
    }
}
