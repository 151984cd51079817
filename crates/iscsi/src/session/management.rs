//! Task management: aborts and resets.

use std::io;

use super::{Session, unit_of};
use crate::bridge::Function;
use crate::connection::WINDOW;
use crate::pdu::*;
use crate::server::Seat;

const ABORT_TASK: u8 = 1;
const ABORT_TASK_SET: u8 = 2;
const CLEAR_TASK_SET: u8 = 4;
const UNIT_RESET: u8 = 5;
const WARM_RESET: u8 = 6;
const COLD_RESET: u8 = 7;
const REASSIGN_TASK: u8 = 8;

const COMPLETE: u8 = 0;

/// Where ABORT TASK names its task's tag and CmdSN.
const REFERENCED_TAG: usize = 20;
const REFERENCED_NUMBER: usize = 32;

impl Session<'_> {
    /// It answers once the tasks that it ends are out of the drive.
    pub(super) fn manage(&mut self, request: &Pdu) -> io::Result<()> {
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
        self.in_drive(function).map(|()| COMPLETE)
    }
}
