//! The full feature phase of one session. Its commands go to the drive one at a time, in order.

mod management;
mod tasks;

use std::collections::VecDeque;
use std::io;

use self::tasks::Task;
use crate::TARGET_NAME;
use crate::connection::Connection;
use crate::keys::{pairs, put_pair};
use crate::pdu::*;
use crate::server::Seat;
use crate::terms::Terms;

const PROTOCOL_ERROR: u8 = 0x04;
const NOT_SUPPORTED: u8 = 0x05;

pub(crate) struct Session<'a> {
    connection: Connection,
    terms: Terms,
    /// Its place on the bus. A discovery session has none.
    seat: Option<Seat<'a>>,
    tasks: VecDeque<Task>,
    next_transfer_tag: u32,
}

/// The logical unit of a PDU. Any that SCSI-2 cannot name becomes 7, which the drive lacks too.
fn unit_of(pdu: &Pdu) -> u8 {
    if pdu.word(8) & 0xBFF8_FFFF == 0 && pdu.word(12) == 0 { pdu.header[9] } else { 7 }
}

impl<'a> Session<'a> {
    pub(crate) fn new(connection: Connection, terms: Terms, seat: Option<Seat<'a>>) -> Self {
        Self { connection, terms, seat, tasks: VecDeque::new(), next_transfer_tag: 0 }
    }

    /// Serves the session until it logs out or fails.
    pub(crate) fn run(&mut self) -> io::Result<()> {
        loop {
            if let Some(left) = self.advance()? {
                // Pings and aborts must be answered however long the drive takes.
                if !self.connection.stirs_within(left / 2)? {
                    continue;
                }
            } else if !self.connection.stirs_within(self.connection.timeout)? {
                // A peer that has gone without a word is found out by a ping.
                self.connection.send(Pdu::new(NOP_OUT + RESPONSE, FINAL).with(TASK_TAG, NO_TAG))?;
            }
            let pdu = self.connection.receive(self.connection.deadline())?;
            if pdu.opcode() != DATA_OUT && pdu.opcode() <= LOGOUT && !pdu.is_immediate() {
                // On one connection commands cannot overtake, so any other number is outside the
                // window.
                if pdu.word(COMMAND_NUMBER) != self.connection.expected_command {
                    continue;
                }
                self.connection.expected_command = self.connection.expected_command.wrapping_add(1);
            }
            match pdu.opcode() {
                NOP_OUT if pdu.word(TASK_TAG) == NO_TAG => {}
                NOP_OUT => {
                    let data =
                        pdu.data[..pdu.data.len().min(self.terms.peer_segment as usize)].to_vec();
                    self.connection.respond(Pdu {
                        data,
                        ..pdu.echo(NOP_OUT + RESPONSE, FINAL).with(TRANSFER_TAG, NO_TAG)
                    })?;
                }
                TEXT => self.text(&pdu)?,
                LOGOUT => return self.log_out(&pdu),
                SCSI_COMMAND | DATA_OUT | TASK_MANAGEMENT if self.seat.is_none() => {
                    self.reject(&pdu, PROTOCOL_ERROR)?
                }
                SCSI_COMMAND => self.accept(pdu)?,
                DATA_OUT => self.take_data(&pdu),
                TASK_MANAGEMENT => self.manage(&pdu)?,
                _ => self.reject(&pdu, NOT_SUPPORTED)?,
            }
        }
    }

    fn reject(&mut self, pdu: &Pdu, reason: u8) -> io::Result<()> {
        let mut rejection =
            Pdu { data: pdu.header.to_vec(), ..Pdu::new(REJECT, FINAL).with(TASK_TAG, NO_TAG) };
        rejection.header[2] = reason;
        self.connection.respond(rejection)
    }

    fn text(&mut self, request: &Pdu) -> io::Result<()> {
        let mut response = request.echo(TEXT + RESPONSE, FINAL).with(TRANSFER_TAG, NO_TAG);
        for (key, value) in pairs(&request.data)? {
            match (key.as_str(), value.as_str()) {
                ("SendTargets", "All" | "" | TARGET_NAME) => {
                    put_pair(&mut response.data, "TargetName", TARGET_NAME);
                    put_pair(
                        &mut response.data,
                        "TargetAddress",
                        format_args!("{},1", self.connection.stream().local_addr()?),
                    );
                }
                ("SendTargets", _) => {}
                ("MaxRecvDataSegmentLength", _) => {
                    if let Some(answer) = self.terms.negotiate(&key, &value) {
                        put_pair(&mut response.data, &key, answer);
                    }
                }
                _ => put_pair(&mut response.data, &key, "NotUnderstood"),
            }
        }
        if !request.has_flag(FINAL) || response.data.len() > self.terms.peer_segment as usize {
            return self.reject(request, NOT_SUPPORTED);
        }
        self.connection.respond(response)
    }

    fn log_out(&mut self, request: &Pdu) -> io::Result<()> {
        const FOR_RECOVERY: u8 = 2;
        // Its reservation is gone by the time that it hears the answer.
        self.seat = None;
        let mut response = request.answer(LOGOUT + RESPONSE, FINAL);
        response.header[2] = if request.header[1] & 0x7F == FOR_RECOVERY { 2 } else { 0 };
        self.connection.respond(response)
    }
}
