//! The full feature phase of one session. Its commands enter the drive's queue in order, and are
//! answered as they end.

mod management;
mod tasks;

use std::collections::VecDeque;
use std::net::Shutdown;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::time::{Duration, Instant};
use std::{io, thread};

use self::tasks::Task;
use crate::TARGET_NAME;
use crate::connection::{Connection, Inlet};
use crate::keys::{pairs, put_pair};
use crate::pdu::*;
use crate::server::Seat;
use crate::terms::Terms;
use crate::translate::Reply;

const PROTOCOL_ERROR: u8 = 0x04;
const NOT_SUPPORTED: u8 = 0x05;

pub(crate) struct Session<'a> {
    connection: Connection,
    terms: Terms,
    /// Its place on the bus. A discovery session has none.
    seat: Option<Seat<'a>>,
    tasks: VecDeque<Task>,
    next_key: u64,
    next_transfer_tag: u32,
}

/// What a session waits for.
enum Notice {
    Pdu(io::Result<Pdu>),
    /// The peer has said nothing for as long as it may.
    Silence,
    /// The drive's answer to the task with this key.
    Reply(u64, Reply),
}

/// Passes on what the peer sends. It takes a `turn` for each PDU, so that a peer cannot pile them up.
fn listen(
    mut inlet: Inlet,
    digests: Digests,
    timeout: Duration,
    turn: &SyncSender<()>,
    inbox: &Sender<Notice>,
) {
    loop {
        let pdu = match inlet.stirs_within(timeout) {
            Ok(false) => {
                _ = inbox.send(Notice::Silence);
                continue;
            }
            stirred => stirred.and_then(|_| inlet.receive(digests, Instant::now() + timeout)),
        };
        let is_last = pdu.is_err();
        if turn.send(()).is_err() || inbox.send(Notice::Pdu(pdu)).is_err() || is_last {
            return;
        }
    }
}

/// The logical unit of a PDU. Any that SCSI-2 cannot name becomes 7, which the drive lacks too.
fn unit_of(pdu: &Pdu) -> u8 {
    if pdu.word(8) & 0xBFF8_FFFF == 0 && pdu.word(12) == 0 { pdu.header[9] } else { 7 }
}

impl<'a> Session<'a> {
    pub(crate) fn new(connection: Connection, terms: Terms, seat: Option<Seat<'a>>) -> Self {
        Self { connection, terms, seat, tasks: VecDeque::new(), next_key: 0, next_transfer_tag: 0 }
    }

    /// Serves the session until it logs out or fails.
    pub(crate) fn run(&mut self) -> io::Result<()> {
        let inlet = self.connection.inlet.take().ok_or(io::ErrorKind::NotConnected)?;
        let (digests, timeout) = (self.connection.digests, self.connection.timeout);
        let ((post, notices), (turn, turns)) = (mpsc::channel(), mpsc::sync_channel(1));
        let inbox = post.clone();
        thread::scope(|scope| {
            thread::Builder::new()
                .spawn_scoped(scope, move || listen(inlet, digests, timeout, &turn, &inbox))?;
            let ending = self.attend(&notices, &post, turns);
            _ = self.connection.stream().shutdown(Shutdown::Read);
            ending
        })
    }

    fn attend(
        &mut self,
        notices: &Receiver<Notice>,
        post: &Sender<Notice>,
        turns: Receiver<()>,
    ) -> io::Result<()> {
        let mut was_pinged = false;
        for notice in notices {
            match notice {
                Notice::Reply(key, reply) => self.take_reply(key, reply)?,
                Notice::Silence if self.awaits_drive() => {}
                Notice::Silence if was_pinged => return Err(io::ErrorKind::TimedOut.into()),
                // A peer that has gone without a word is found out by a ping.
                Notice::Silence => {
                    self.connection
                        .send(Pdu::new(NOP_OUT + RESPONSE, FINAL).with(TASK_TAG, NO_TAG))?;
                    was_pinged = true;
                }
                Notice::Pdu(pdu) => {
                    (was_pinged, _) = (false, turns.recv());
                    if self.take_pdu(pdu?)?.is_break() {
                        break;
                    }
                }
            }
            self.advance(post)?;
        }
        Ok(())
    }

    fn take_pdu(&mut self, pdu: Pdu) -> io::Result<ControlFlow<()>> {
        if pdu.opcode() != DATA_OUT && pdu.opcode() <= LOGOUT && !pdu.is_immediate() {
            // On one connection commands cannot overtake, so any other number is outside the window.
            if pdu.word(COMMAND_NUMBER) != self.connection.expected_command {
                return Ok(ControlFlow::Continue(()));
            }
            self.connection.expected_command = self.connection.expected_command.wrapping_add(1);
        }
        match pdu.opcode() {
            NOP_OUT if pdu.word(TASK_TAG) == NO_TAG => {}
            NOP_OUT => {
                let data =
                    pdu.data[..pdu.data.len().min(self.terms.peer_segment as usize)].to_vec();
                let header = pdu.echo(NOP_OUT + RESPONSE, FINAL).with(TRANSFER_TAG, NO_TAG);
                self.connection.respond(Pdu { data, ..header })?;
            }
            TEXT => self.text(&pdu)?,
            LOGOUT => return self.log_out(&pdu).map(ControlFlow::Break),
            SCSI_COMMAND | DATA_OUT | TASK_MANAGEMENT if self.seat.is_none() => {
                self.reject(&pdu, PROTOCOL_ERROR)?
            }
            SCSI_COMMAND => self.accept(pdu)?,
            DATA_OUT => self.take_data(&pdu),
            TASK_MANAGEMENT => self.manage(&pdu)?,
            _ => self.reject(&pdu, NOT_SUPPORTED)?,
        }
        Ok(ControlFlow::Continue(()))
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
