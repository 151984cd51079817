//! Task management: aborts and resets.

use std::io;
use std::time::{Duration, Instant};

use super::tasks::Task;
use super::{Session, unit_of};
use crate::bridge::Function;
use crate::connection::WINDOW;
use crate::pdu::*;
use crate::roster::Seat;

const ABORT_TASK: u8 = 1;
const ABORT_TASK_SET: u8 = 2;
const CLEAR_TASK_SET: u8 = 4;
const UNIT_RESET: u8 = 5;
const WARM_RESET: u8 = 6;
const COLD_RESET: u8 = 7;
const REASSIGN_TASK: u8 = 8;

const COMPLETE: u8 = 0;
/// Linux and libiscsi send no more data once they have asked for a reset, so the wait has an end.
const DATA_PATIENCE: Duration = Duration::from_secs(5);

/// Where ABORT TASK names its task's tag and CmdSN.
const REFERENCED_TAG: usize = 20;
const REFERENCED_NUMBER: usize = 32;

impl Session<'_> {
    /// A multi-task function first waits for the tasks' solicited data (RFC 7143, 4.2.3.3).
    pub(super) fn take_function(&mut self, request: Pdu) -> io::Result<()> {
        match request.header[1] & 0x7F {
            ABORT_TASK_SET | CLEAR_TASK_SET..=WARM_RESET if self.held.len() < WINDOW as usize => {
                self.held.push((request, Instant::now()));
                Ok(())
            }
            _ => self.manage(&request),
        }
    }

    /// Carries out the functions that need wait no longer. Says whether none is left.
    pub(super) fn finish_held(&mut self) -> io::Result<bool> {
        let is_due = self.held.first().is_some_and(|(_, since)| since.elapsed() > DATA_PATIENCE);
        if is_due || !self.tasks.iter().any(Task::awaits_asked_data) {
            std::mem::take(&mut self.held)
                .iter()
                .try_for_each(|(request, _)| self.manage(request))?;
        }
        Ok(self.held.is_empty())
    }

    /// Drops the tasks that another session has cleared before they came to the drive.
    pub(super) fn heed_clearings(&mut self) {
        let now = self.seat.as_ref().map_or(self.clearings, Seat::clearings);
        let (before, count) = (std::mem::replace(&mut self.clearings, now), self.tasks.len());
        if before != now {
            self.tasks.retain(|task| task.key.is_some());
            // The drive itself reports a reset, and the clearing of tasks that had reached it.
            self.was_cleared |= before[1] != now[1] && count > 0 && self.tasks.is_empty();
        }
    }

    /// Carries out a task management function, and answers once its tasks have left the drive.
    fn manage(&mut self, request: &Pdu) -> io::Result<()> {
        const NO_SUCH_TASK: u8 = 1;
        const NO_SUCH_UNIT: u8 = 2;
        const NO_REASSIGNMENT: u8 = 4;
        const UNSUPPORTED: u8 = 5;
        let function = request.header[1] & 0x7F;
        let verdict = match function {
            ABORT_TASK..=UNIT_RESET if unit_of(request) != 0 => NO_SUCH_UNIT,
            ABORT_TASK if self.abort(request)? => COMPLETE,
            ABORT_TASK => NO_SUCH_TASK,
            ABORT_TASK_SET => self.end_all(Function::AbortTaskSet)?,
            CLEAR_TASK_SET => self.end_all(Function::ClearTaskSet)?,
            UNIT_RESET => self.end_all(Function::UnitReset)?,
            WARM_RESET | COLD_RESET => self.end_all(Function::BusReset)?,
            REASSIGN_TASK => NO_REASSIGNMENT,
            _ => UNSUPPORTED,
        };
        let mut response = request.answer(TASK_MANAGEMENT + RESPONSE, FINAL);
        (response.header[2], self.connection.waiting) = (verdict, self.tasks.len() as u32);
        self.connection.respond(response)?;
        if function == COLD_RESET {
            self.seat.iter().for_each(Seat::drop_everyone);
        }
        Ok(())
    }

    /// ABORT TASK. Says whether there was such a task.
    fn abort(&mut self, request: &Pdu) -> io::Result<bool> {
        let (tag, number) = (request.word(REFERENCED_TAG), request.word(REFERENCED_NUMBER));
        if let Some(place) = self.tasks.iter().position(|task| task.request.word(TASK_TAG) == tag) {
            let key = self.tasks.remove(place).and_then(|task| task.key);
            key.map_or(Ok(()), |key| self.in_drive(Function::AbortTask(key)))?;
            return Ok(true);
        }
        // A command that was numbered but never sent counts as received, or all later ones would be
        // lost.
        let ahead = request.word(COMMAND_NUMBER).wrapping_sub(number);
        let unsent = number == self.connection.expected_command && (1..=WINDOW).contains(&ahead);
        self.connection.expected_command =
            self.connection.expected_command.wrapping_add(unsent.into());
        Ok(unsent)
    }

    fn in_drive(&self, function: Function) -> io::Result<()> {
        self.seat.iter().try_for_each(|seat| seat.manage(function))
    }

    fn end_all(&mut self, function: Function) -> io::Result<u8> {
        self.tasks.clear();
        if let Some(seat) = self.seat.as_ref().filter(|_| function != Function::AbortTaskSet) {
            seat.clear_everyone(function == Function::ClearTaskSet);
        }
        self.in_drive(function).map(|()| COMPLETE)
    }
}
