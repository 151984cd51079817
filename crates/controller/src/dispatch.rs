//! The checks that every command passes, and how every command ends.

use spindlesim_scsi::{SenseKey, Status, asc, opcode};
use spindlesim_supervisor::{Condition, Firmware, PowerLost};
use spindlesim_timeline::{Duration, Instant};

use crate::commands::{CommandInfo, Needs};
use crate::disk::start_up::Readiness;
use crate::report::Report;
use crate::tables::logs::Access;
use crate::task::{ABORTED, BAD_FIELD, BECOMING_READY, NEEDS_START, Outcome, Stop, Task, ensure};
use crate::{Controller, Event, Machine, Work};

impl Controller {
    /// Runs one command to its end.
    pub(crate) fn execute(
        &mut self,
        hw: &mut impl Machine,
        mut task: Task,
    ) -> Result<(), PowerLost> {
        (self.active, self.recovered) = (Some(task.nexus()), None);
        hw.record(hw.now(), Event::Serving(task.completion.id, task.cdb, self.block_sectors));
        // A command that has kept the bus was being decoded while background work wound up.
        if !task.connected {
            task.received = task.received.max(hw.now());
        }
        let outcome = self.screen(hw, &mut task).and_then(|()| self.perform(hw, &mut task));
        let outcome = self.add_recovered_error(outcome);
        let wind_up = match task.direction() {
            Some(Access::Read) => self.params.overheads.read_completion,
            Some(_) => self.params.overheads.write_completion,
            None => Duration::ZERO,
        };
        let powered = outcome != Err(Stop::PowerLost);
        let data_done = if task.connected { self.port.cursor.max(hw.now()) } else { hw.now() };
        hw.doing(Work::Bus);
        hw.record(data_done, Event::Doing(Work::Overhead));
        let outcome = if powered {
            let waited = self.work_until(hw, data_done + wind_up);
            waited.and_then(|()| self.heed_host(hw, task.connected)).and(outcome)
        } else {
            outcome
        };
        let earliest = if powered { data_done + wind_up } else { hw.now() };
        let finished = self.conclude(hw, task, outcome, earliest);
        self.active = None;
        hw.record(finished, Event::Served);
        if outcome == Err(Stop::PowerLost) { Err(PowerLost) } else { Ok(()) }
    }

    /// Checks a command, and spends the time that decoding it takes.
    fn screen(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let verdict = self.check(task);
        // Reads and writes that go ahead have overheads of their own.
        if task.direction().is_none() || verdict.is_err() {
            self.think(hw, task, self.params.overheads.command)?;
        }
        verdict
    }

    /// Everything that can refuse a command before it starts, in order of priority.
    fn check(&mut self, task: &Task) -> Outcome {
        let (cdb, firmware) = (task.cdb, self.params.firmware);
        let info = CommandInfo::find(firmware, cdb.opcode());
        let needs = info.map_or(Needs::Medium, |info| info.needs);
        if cdb.opcode() != opcode::REQUEST_SENSE {
            self.initiators[task.initiator()].sense = None;
        }
        ensure(
            needs == Needs::Nothing || task.request.lun | cdb.lun() == 0,
            Stop::Check(Report::illegal(asc::NO_SUCH_UNIT)),
        )?;
        let exempt = match cdb.opcode() {
            opcode::INQUIRY | opcode::RELEASE | opcode::RESERVE => true,
            opcode::REQUEST_SENSE => {
                firmware == Firmware::Late || self.initiators[task.initiator()].sense.is_some()
            }
            _ => false,
        };
        let admitted =
            self.reservation.is_none_or(|reservation| reservation.holder == task.request.initiator);
        ensure(exempt || admitted, Stop::Status(Status::ReservationConflict))?;
        if needs != Needs::Nothing {
            let attention = self.initiators[task.initiator()].unit_attention.take();
            if let Some(report) = attention.or_else(|| self.take_deferred(task.initiator())) {
                return Err(Stop::Check(report));
            }
        }
        let info = info.ok_or(Stop::Check(Report::illegal(asc::INVALID_OPCODE)))?;
        ensure(info.accepts(firmware, &cdb), BAD_FIELD)?;
        match (&self.readiness, needs) {
            (Readiness::Ready, _) | (_, Needs::Nothing) => Ok(()),
            (Readiness::Stopped | Readiness::Failed(_), Needs::Power) => Ok(()),
            (Readiness::Failed(_), _) if cdb.opcode() == opcode::SEND_DIAGNOSTIC => Ok(()),
            (Readiness::Failed(report), _) => Err(Stop::Check(*report)),
            (Readiness::Starting(_), _) => Err(BECOMING_READY),
            (Readiness::Stopped, _) => Err(NEEDS_START),
        }
    }

    /// Spends the processor's time on a command, from when it was taken up.
    pub(crate) fn think(&mut self, hw: &mut impl Machine, task: &Task, time: Duration) -> Outcome {
        hw.doing(Work::Overhead);
        self.work_until(hw, task.received + time)
    }

    /// Logs what the command met, and turns a success after recovery into RECOVERED ERROR if asked
    /// to.
    fn add_recovered_error(&mut self, outcome: Outcome) -> Outcome {
        let incident = self.log_incidents();
        // The host asked to be in charge of alignment, so it is told whatever PER says.
        let for_host =
            matches!(incident, Some(Condition::AlignmentNeeded | Condition::AlignmentCritical));
        let of_incident =
            incident.map(|condition| Report::of(SenseKey::RECOVERED_ERROR, condition));
        let recovered =
            self.recovered.map(|report| Report { condition: incident, ..report }).or(of_incident);
        match (outcome, recovered) {
            (Ok(()), Some(report)) if self.pages.posts_errors() || for_host => {
                Err(Stop::Check(report))
            }
            (Err(Stop::Check(report)), _) if report.sense.key == SenseKey::MEDIUM_ERROR => {
                Err(Stop::Check(Report { condition: incident, ..report }))
            }
            _ => outcome,
        }
    }

    /// Sends the status that `outcome` calls for, and hands the request back.
    /// Returns when it ended.
    pub(crate) fn conclude(
        &mut self,
        hw: &mut impl Machine,
        mut task: Task,
        outcome: Outcome,
        earliest: Instant,
    ) -> Instant {
        let mut status = match outcome {
            Ok(()) if task.cdb.control() & 1 == 1 => Status::Intermediate,
            Ok(()) => Status::Good,
            Err(Stop::Check(_)) => Status::CheckCondition,
            Err(Stop::Status(status)) => status,
            Err(Stop::PowerLost) => Status::NoResponse,
        };
        if self.send_status(hw, &mut task, status, earliest) == Err(ABORTED) {
            status = Status::BusFree;
        }
        self.port.close(hw);
        let finished =
            if outcome == Err(Stop::PowerLost) { hw.now() } else { self.port.cursor.max(earliest) };
        if let (Err(Stop::Check(report)), Status::CheckCondition) = (outcome, status) {
            let initiator = &mut self.initiators[task.initiator()];
            (initiator.sense, initiator.allegiance_since) = (Some(report), Some(finished));
            self.unreported
                .take_if(|_| report.condition.is_some_and(|shown| shown != Condition::PoweredOn));
        }
        if status == Status::Intermediate {
            self.linked = Some(task.request.initiator);
        }
        (task.completion.status, task.completion.finished) = (status, finished);
        self.done.push_back(task.completion);
        finished
    }
}
