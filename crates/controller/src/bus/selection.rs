//! What happens when an initiator takes the bus, to select the drive or to reset it.

use spindlesim_scsi::bus::{BusPhase, RESET_HOLD_TIME, UNANSWERED_SELECTION};
use spindlesim_scsi::{Cdb, Completion, INITIATORS, Request, RequestId, SenseKey, Status, asc};
use spindlesim_timeline::{Duration, Instant};

use crate::report::Report;
use crate::task::{ABORTED, Outcome, Stop, Task, ensure};
use crate::{Controller, Machine};

/// How long reloading the tables keeps the drive off the bus after a reset (assumed).
const RESET_TIME: Duration = Duration::from_millis(2);
const WAS_RESET: Report = Report::new(SenseKey::UNIT_ATTENTION, asc::POWER_ON_OR_RESET);

impl Controller {
    /// Deals with what initiators have done so far. Returns a command that can start at once,
    /// still holding the bus.
    pub(crate) fn serve_host(&mut self, hw: &mut impl Machine) -> Option<Task> {
        while hw.next_host_action() <= hw.now() {
            if let Some(at) = hw.take_reset(false) {
                self.bus_reset(hw, at);
            } else if let Some((at, (id, request))) = hw.take_selection() {
                let mut task = new_task(at, id, request);
                match self.admit(hw, &mut task) {
                    Ok(()) if task.connected => return Some(task),
                    Ok(()) => self.enqueue(task),
                    Err(stop) => {
                        let cursor = self.port.cursor;
                        self.conclude(hw, task, Err(stop), cursor);
                    }
                }
            }
        }
        None
    }

    /// Lets a command in progress notice the host:
    /// a reset always, and selections if it is off the bus.
    #[inline]
    pub(crate) fn heed_host(&mut self, hw: &mut impl Machine, connected: bool) -> Outcome {
        if hw.next_host_action() > hw.now() || self.active.is_none() {
            return Ok(());
        }
        if !connected {
            // With a command active, nothing else can start.
            if let Some(task) = self.serve_host(hw) {
                self.enqueue(Task { connected: false, ..task });
            }
        } else if let Some(at) = hw.take_reset(true) {
            self.bus_reset(hw, at);
        }
        ensure(self.active.is_some(), ABORTED)
    }

    fn bus_reset(&mut self, hw: &mut impl Machine, at: Instant) {
        self.port.occupy(hw, BusPhase::Reset, at, RESET_HOLD_TIME);
        self.port.close(hw);
        self.reset_by_host();
        self.port.cursor += RESET_TIME;
    }

    /// What a bus reset and BUS DEVICE RESET have in common.
    pub(crate) fn reset_by_host(&mut self) {
        self.abort(|_| true);
        self.reset(WAS_RESET);
    }

    /// Takes a request from selection to the end of its command, and off the bus if it must wait.
    fn admit(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let continues_link =
            self.linked.take_if(|linked| *linked == task.request.initiator).is_some();
        if !continues_link {
            self.port.acquire(hw, BusPhase::Selection, task.completion.started);
            if task.request.target.is_some_and(|target| target != self.scsi_id) {
                self.port.occupy(hw, BusPhase::Selection, Instant::ZERO, UNANSWERED_SELECTION);
                return Err(Stop::Status(Status::NoResponse));
            }
        }
        if !continues_link || !task.request.messages.is_empty() {
            self.take_messages(hw, task)?;
        }
        let cdb = task.request.cdb.ok_or(ABORTED)?;
        let (started, bytes) = (task.completion.started, cdb.bytes());
        self.exchange(hw, task, BusPhase::Command, started, bytes, bytes.len())?;
        task.received = self.port.cursor;
        // Linked commands are one I/O process, so nothing comes between them.
        if !continues_link && self.must_wait(task)? {
            ensure(task.request.may_disconnect, Stop::Status(Status::Busy))?;
            self.disconnect_at(hw, task, task.received)?;
        }
        Ok(())
    }
}

fn new_task(at: Instant, id: RequestId, mut request: Request) -> Task {
    (request.initiator, request.lun) = (request.initiator % INITIATORS as u8, request.lun & 0b111);
    Task {
        cdb: request.cdb.unwrap_or(Cdb::new(&[])),
        completion: Completion::new(id, request.initiator, at),
        connected: true,
        received: at,
        overtaken: 0,
        request,
    }
}
