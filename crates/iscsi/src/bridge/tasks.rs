//! The sessions' commands and task management functions, on their way through the drive.

use std::sync::mpsc::Sender;

use spindlesim_input::Result;
use spindlesim_scenario::Done;
use spindlesim_scsi::{
    Completion, Message, Request, Sense, SenseKey, Status, Tag, TagKind, opcode,
};

use super::Bridge;
use crate::translate::{Command, Reply};

/// A unit attention or a deferred error may each refuse a RELEASE once.
const RELEASE_ATTEMPTS: u8 = 3;
const WRITE_ERROR: u8 = 0x0C;

/// A command from a session.
pub(crate) struct ServedTask {
    pub initiator: u8,
    /// What its session knows it by.
    pub key: u64,
    pub kind: TagKind,
    pub command: Command,
    pub answer: Box<dyn FnOnce(Reply) + Send>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    /// ABORT TASK, for the task with this key.
    AbortTask(u64),
    AbortTaskSet,
    ClearTaskSet,
    UnitReset,
    BusReset,
    /// The session is over, and SCSI-2 has no other way to free its reservation.
    Leave,
}

/// What a session asks of the bridge.
pub(crate) enum Call {
    Run(ServedTask),
    /// A task management function of this initiator. The sender is told when its tasks have ended.
    Manage(u8, Function, Sender<()>),
}

enum TaskPurpose {
    /// A session's command: its key, the bytes cut off its write, and where to send the reply.
    Task(u64, usize, Box<dyn FnOnce(Reply) + Send>),
    /// A RELEASE for a session that has left: the attempts that remain, and whom to tell.
    Release(u8, Sender<()>),
    Message,
}

/// A request that is in the drive.
pub(super) struct Sent {
    serial: u64,
    initiator: u8,
    lun: u8,
    tag: Option<Tag>,
    purpose: TaskPurpose,
}

/// A function that is complete when these requests have ended.
pub(super) struct Waiter {
    serials: Vec<u64>,
    /// The initiator that leaves then, if one does.
    leaving: Option<u8>,
    notify: Sender<()>,
}

impl Sent {
    fn key(&self) -> Option<u64> {
        if let TaskPurpose::Task(key, ..) = self.purpose { Some(key) } else { None }
    }
}

impl Function {
    /// Whether it ends the task of `initiator` with `key`, if `by` asks for it.
    fn ends(self, by: u8, initiator: u8, key: u64) -> bool {
        match self {
            Self::AbortTask(named) => (by, named) == (initiator, key),
            Self::AbortTaskSet | Self::Leave => by == initiator,
            Self::ClearTaskSet | Self::UnitReset | Self::BusReset => true,
        }
    }
}

impl Bridge {
    pub(super) fn take_call(&mut self, call: Call) -> Result<()> {
        match call {
            Call::Run(task) => self.backlog.push_back(task),
            Call::Manage(initiator, function, notify) => {
                self.manage(initiator, function, notify)?
            }
        }
        self.move_on()
    }

    /// Lets go of every session that is waiting, since nothing more will happen.
    pub(crate) fn abandon_tasks(&mut self) {
        (self.backlog, self.sent, self.waiters) = Default::default();
    }

    fn send(&mut self, request: Request, purpose: TaskPurpose) -> Result<u64> {
        let (initiator, lun, tag) = (request.initiator, request.lun, request.tag);
        let serial = self.submit(request)?;
        self.sent.push(Sent { serial, initiator, lun, tag, purpose });
        Ok(serial)
    }

    fn say(&mut self, initiator: u8, tag: Option<Tag>, message: Message) -> Result<u64> {
        let mut request = Request::new(&[]);
        (request.initiator, request.tag, request.messages) = (initiator, tag, message.to_bytes());
        self.send(request, TaskPurpose::Message)
    }

    /// Completes the functions that can be, and sends the commands that the drive has room for.
    fn move_on(&mut self) -> Result<()> {
        while let Some(place) = self.waiters.iter().position(|waiter| waiter.serials.is_empty()) {
            let Waiter { leaving, notify, .. } = self.waiters.swap_remove(place);
            match leaving {
                Some(initiator) => self.release(initiator, RELEASE_ATTEMPTS, notify)?,
                None => _ = notify.send(()),
            }
        }
        while self.sent.len() < self.host.drive().queue_depth()
            && let Some(place) = self.backlog.iter().position(|task| self.may_send(task.initiator))
            && let Some(task) = self.backlog.remove(place)
        {
            self.start(task)?;
        }
        Ok(())
    }

    /// An initiator can have several commands in the drive only if all have tags.
    fn may_send(&self, initiator: u8) -> bool {
        let mut own = self.sent.iter().filter(|sent| sent.initiator == initiator);
        own.all(|sent| sent.tag.is_some() && self.host.drive().takes_tags())
    }

    fn start(&mut self, task: ServedTask) -> Result<()> {
        let ServedTask { initiator, key, kind, mut command, answer } = task;
        let cut = match command.translate(self.host.drive().block_sectors()) {
            Ok(cut) => cut,
            Err(reply) => {
                answer(reply);
                return Ok(());
            }
        };
        let mut request = Request::new(command.cdb.bytes()).with_data(command.data_out);
        (request.initiator, request.lun, request.pads_data) = (initiator, command.unit, false);
        // Prefer the step's own number as the tag, which keeps a recording short.
        let tags = (1..=256).map(|ahead| self.latest.0.wrapping_add(ahead) as u8);
        let is_taken = |number| {
            let mut own = self.sent.iter().filter(|sent| sent.initiator == initiator);
            own.any(|sent| sent.tag.is_some_and(|tag| tag.number == number))
        };
        let free = tags.into_iter().find(|number| !is_taken(*number));
        request.tag =
            free.filter(|_| self.host.drive().takes_tags()).map(|number| Tag { kind, number });
        self.send(request, TaskPurpose::Task(key, cut, answer)).map(drop)
    }

    fn manage(&mut self, by: u8, function: Function, notify: Sender<()>) -> Result<()> {
        let is_ended = |task: &ServedTask| function.ends(by, task.initiator, task.key);
        let (dropped, kept): (Vec<_>, Vec<_>) = self.backlog.drain(..).partition(is_ended);
        self.backlog = kept.into();
        dropped.into_iter().for_each(|task| (task.answer)(Reply::no_status()));
        let victims: Vec<&Sent> = (self.sent.iter())
            .filter(|sent| sent.key().is_some_and(|key| function.ends(by, sent.initiator, key)))
            .collect();
        let mut serials: Vec<u64> = victims.iter().map(|sent| sent.serial).collect();
        // The drive answers for any other unit at once, so there is nothing to abort.
        let first = victims.iter().find(|sent| sent.lun == 0).map(|sent| sent.tag);
        match (function, first) {
            (Function::BusReset, _) => {
                self.begin_step(None)?;
                self.host.bench().reset_bus();
            }
            (Function::UnitReset, _) => {
                serials.push(self.say(by, None, Message::BusDeviceReset)?)
            }
            (Function::ClearTaskSet, _) => serials.push(self.say(by, None, Message::ClearQueue)?),
            (Function::AbortTask(_), Some(tag @ Some(_))) => {
                serials.push(self.say(by, tag, Message::AbortTag)?)
            }
            (_, Some(_)) => serials.push(self.say(by, None, Message::Abort)?),
            (_, None) => {}
        }
        self.reserved.take_if(|_| matches!(function, Function::UnitReset | Function::BusReset));
        self.waiters.push(Waiter {
            serials,
            leaving: (function == Function::Leave).then_some(by),
            notify,
        });
        Ok(())
    }

    fn release(&mut self, initiator: u8, attempts: u8, notify: Sender<()>) -> Result<()> {
        let Some((_, party)) = self.reserved.filter(|(maker, _)| *maker == initiator) else {
            _ = notify.send(());
            return Ok(());
        };
        let mut request = Request::new(&[opcode::RELEASE, party]);
        request.initiator = initiator;
        self.send(request, TaskPurpose::Release(attempts - 1, notify)).map(drop)
    }

    /// Linux retries any command that gets a deferred error, and so never learns of the lost write. As
    /// an adapter may, this fails the initiator's next flush that would have succeeded.
    fn reply(&mut self, request: &Request, completion: Completion, cut: usize) -> Reply {
        let (initiator, is_flush) = (
            request.initiator,
            request.cdb.is_some_and(|cdb| cdb.opcode() == opcode::SYNCHRONIZE_CACHE),
        );
        let is_loss = |sense: Sense| {
            sense.deferred && matches!(sense.key, SenseKey::MEDIUM_ERROR | SenseKey::HARDWARE_ERROR)
        };
        let is_owed = self.unflushed.contains(&initiator);
        self.unflushed
            .extend((!is_owed && completion.sense().is_some_and(is_loss)).then_some(initiator));
        if !(is_owed && is_flush && completion.status == Status::Good) {
            return Reply::of(completion, cut);
        }
        self.unflushed.retain(|other| *other != initiator);
        Reply::refusal(Sense::new(SenseKey::HARDWARE_ERROR, WRITE_ERROR))
    }

    /// Does what the end of a request calls for.
    pub(super) fn follow_up(&mut self, done: Done) -> Result<()> {
        let Done { serial, request, completion, .. } = done;
        let Some(place) = self.sent.iter().position(|sent| sent.serial == serial) else {
            return Ok(());
        };
        let Sent { initiator, purpose, .. } = self.sent.swap_remove(place);
        self.waiters.iter_mut().for_each(|waiter| waiter.serials.retain(|other| *other != serial));
        if let Some(cdb) = request.cdb.filter(|cdb| cdb.opcode() == opcode::RESERVE)
            && completion.status == Status::Good
        {
            self.reserved = Some((initiator, cdb.byte(1)));
        }
        // With EECA the drive shuts everyone else out until it gets a message that iSCSI lacks.
        if completion.initiates_recovery() {
            self.say(initiator, None, Message::ReleaseRecovery)?;
        }
        match purpose {
            TaskPurpose::Task(_, cut, answer) => answer(self.reply(&request, completion, cut)),
            TaskPurpose::Release(attempts @ 1.., notify)
                if completion.status == Status::CheckCondition =>
            {
                self.release(initiator, attempts, notify)?
            }
            TaskPurpose::Release(_, notify) => {
                self.reserved.take_if(|(maker, _)| *maker == initiator);
                _ = notify.send(());
            }
            TaskPurpose::Message => {}
        }
        self.move_on()
    }
}
