//! Logical unit 0's pending sense for each initiator, and the checks that every command passes.

use spindlesim_scsi::{Cdb, INITIATORS, Sense, SenseKey, Status, asc, opcode};
use spindlesim_supervisor::{Condition, Firmware};

use crate::ControllerParams;
use crate::bus::Process;
use crate::command_set::{CommandInfo, Needs, changes_medium, is_flush};
use crate::report::Report;
use crate::stop::{BAD_FIELD, BECOMING_READY, CommandEnd, Fallible, NEEDS_START, ensure};

pub(crate) const NO_SUCH_UNIT: Report = Report::illegal(asc::NO_SUCH_UNIT);
const WRITE_PROTECTED: CommandEnd = CommandEnd::check(SenseKey::DATA_PROTECT, asc::WRITE_PROTECTED);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readiness {
    Starting,
    Ready,
    Stopped,
    /// The start-up failed. Every command that needs the medium gets this.
    Failed(Report),
    /// The start-up failed with the spindle not at speed. Once reported, this becomes NOT READY.
    Stalled(Report),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reservation {
    /// Who may use the drive.
    pub holder: u8,
    /// Who may change or release the reservation.
    pub maker: u8,
}

/// One for a power-on or a reset and one of each other kind, since none waits twice.
const MOST_UNIT_ATTENTIONS: usize = 6;

#[derive(Clone, Copy, Debug, Default)]
struct Owed {
    /// The sense of its last command.
    sense: Option<Report>,
    /// The pending unit attentions, the oldest first.
    unit_attentions: [Option<Attention>; MOST_UNIT_ATTENTIONS],
}

impl Owed {
    fn unit_attention(&self) -> Option<Report> {
        self.unit_attentions[0].map(Attention::report)
    }
}

/// What a unit attention can tell an initiator of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attention {
    PowerOn,
    Reset,
    ModeChanged,
    LogChanged,
    DefinitionChanged,
    MicrocodeChanged,
    CommandsCleared,
}

impl Attention {
    fn report(self) -> Report {
        let (asc, qualifier) = match self {
            Self::PowerOn => return Report::of(SenseKey::UNIT_ATTENTION, Condition::PoweredOn),
            Self::Reset => (asc::POWER_ON_OR_RESET, 0),
            Self::ModeChanged => (asc::PARAMETERS_CHANGED, 1),
            Self::LogChanged => (asc::PARAMETERS_CHANGED, 2),
            Self::DefinitionChanged => (asc::CONDITIONS_CHANGED, 0),
            Self::MicrocodeChanged => (asc::CONDITIONS_CHANGED, 1),
            Self::CommandsCleared => (asc::CLEARED_BY_ANOTHER, 0),
        };
        Report::new(SenseKey::UNIT_ATTENTION, asc).qualified(qualifier)
    }
}

/// The failure of a write that its initiator was told had succeeded.
#[derive(Clone, Copy, Debug)]
struct Deferred {
    initiator: u8,
    report: Report,
    /// Another initiator's SYNCHRONIZE CACHE has failed with it.
    has_failed_flush: bool,
}

fn deferred(mut report: Report, is_deferred: bool) -> Report {
    report.sense.deferred = is_deferred;
    report
}

/// The logical unit's state. A report stays here until delivered, so an abort cannot lose it.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub readiness: Readiness,
    pub reservation: Option<Reservation>,
    owed: Box<[Owed; INITIATORS]>,
    /// Deferred errors. Each fails its initiator's next command, and a reset does not clear them.
    deferred: Vec<Deferred>,
}

impl Unit {
    pub(crate) fn new() -> Self {
        Self {
            readiness: Readiness::Starting,
            reservation: None,
            owed: Box::default(),
            deferred: Vec::new(),
        }
    }

    /// Forgets sense data, unit attentions and the reservation, and tells every initiator `why`.
    pub(crate) fn reset(&mut self, why: Attention) {
        self.owed.fill(Owed::default());
        self.owed.iter_mut().for_each(|owed| owed.unit_attentions[0] = Some(why));
        self.reservation = None;
    }

    pub(crate) fn clear_unit_attentions(&mut self) {
        self.owed.iter_mut().for_each(|owed| owed.unit_attentions.fill(None));
    }

    /// Gives `initiator` a unit attention after those that it has, unless it has that one already.
    pub(crate) fn tell(&mut self, initiator: u8, news: Attention) {
        let waiting = &mut self.owed[usize::from(initiator)].unit_attentions;
        if let Some(slot) = waiting.iter_mut().find(|slot| slot.is_none_or(|it| it == news)) {
            *slot = Some(news);
        }
    }

    pub(crate) fn tell_others(&mut self, except: u8, news: Attention) {
        (0..INITIATORS as u8).filter(|id| *id != except).for_each(|id| self.tell(id, news));
    }

    pub(crate) fn sense(&self, initiator: u8) -> Option<Report> {
        self.owed[usize::from(initiator)].sense
    }

    pub(crate) fn set_sense(&mut self, initiator: u8, sense: Option<Report>) {
        self.owed[usize::from(initiator)].sense = sense;
    }

    pub(crate) fn defer(&mut self, initiator: u8, report: Report) {
        let report = deferred(report, true);
        self.deferred.push(Deferred { initiator, report, has_failed_flush: false });
    }

    /// The oldest failed write that `initiator` has not heard of.
    #[inline]
    pub(crate) fn deferred(&self, initiator: u8) -> Option<Report> {
        self.deferred.iter().find(|it| it.initiator == initiator).map(|it| it.report)
    }

    pub(crate) fn deferred_errors(&self) -> impl Iterator<Item = Sense> {
        self.deferred.iter().map(|it| it.report.sense)
    }

    /// The failed write that a flush by `initiator` must report. It is a current error, because a
    /// host retries a command that got a deferred error, and would then get GOOD.
    pub(crate) fn flush_failure(&self, initiator: u8) -> Option<Report> {
        let met = self.deferred.iter().find(|it| it.initiator == initiator || !it.has_failed_flush);
        met.map(|it| deferred(it.report, false))
    }

    /// What a REQUEST SENSE has to tell `initiator`, if anything.
    pub(crate) fn pending(&self, initiator: u8) -> Option<Report> {
        let owed = self.owed[usize::from(initiator)];
        owed.sense.or(owed.unit_attention()).or_else(|| self.deferred(initiator))
    }

    /// `report` has reached `initiator`, who is no longer owed it.
    pub(crate) fn delivered(&mut self, initiator: u8, report: Report) {
        let owed = &mut self.owed[usize::from(initiator)];
        if owed.sense == Some(report) {
            owed.sense = None;
        } else if owed.unit_attention() == Some(report) {
            owed.unit_attentions[0] = None;
            owed.unit_attentions.rotate_left(1);
        } else if self.readiness == Readiness::Stalled(report) {
            let not_ready = Report::new(SenseKey::NOT_READY, asc::NOT_READY).qualified(3);
            self.readiness = Readiness::Failed(Report { condition: report.condition, ..not_ready });
        } else {
            self.deliver_deferred(initiator, deferred(report, true));
        }
    }

    fn deliver_deferred(&mut self, initiator: u8, report: Report) {
        let is_news = |it: &Deferred| it.initiator == initiator || !it.has_failed_flush;
        match self.deferred.iter().position(|it| it.report == report && is_news(it)) {
            Some(own) if self.deferred[own].initiator == initiator => _ = self.deferred.remove(own),
            Some(other) => self.deferred[other].has_failed_flush = true,
            None => {}
        }
    }

    /// Everything that can refuse a command before it starts, in order of priority.
    pub(crate) fn screen(&mut self, params: &ControllerParams, process: &Process) -> Fallible {
        let (cdb, initiator, firmware) = (process.cdb, process.initiator, params.firmware);
        let info = CommandInfo::find(firmware, cdb.opcode());
        let needs = info.map_or(Needs::Medium, |info| info.needs);
        if process.lun == 0 {
            self.check_standing(firmware, initiator, &cdb, needs)?;
        } else {
            ensure(needs == Needs::Nothing, CommandEnd::Check(NO_SUCH_UNIT))?;
        }
        let info = info.ok_or(CommandEnd::Check(Report::illegal(asc::INVALID_OPCODE)))?;
        ensure(info.accepts(params, &cdb), BAD_FIELD)?;
        self.check_readiness(&cdb, needs)?;
        ensure(!(params.jumper.write_protect && changes_medium(&cdb)), WRITE_PROTECTED)
    }

    fn check_readiness(&self, cdb: &Cdb, needs: Needs) -> Fallible {
        match (self.readiness, needs) {
            (Readiness::Ready, _) | (_, Needs::Nothing) => Ok(()),
            (Readiness::Starting, _) => Err(BECOMING_READY),
            (_, Needs::Power) => Ok(()),
            (Readiness::Stopped, _) => Err(NEEDS_START),
            _ if cdb.opcode() == opcode::SEND_DIAGNOSTIC => Ok(()),
            (Readiness::Failed(report) | Readiness::Stalled(report), _) => {
                Err(CommandEnd::Check(report))
            }
        }
    }

    /// Checks for a reservation conflict, and for a pending unit attention or deferred error.
    fn check_standing(
        &mut self,
        firmware: Firmware,
        initiator: u8,
        cdb: &Cdb,
        needs: Needs,
    ) -> Fallible {
        let (owed, operation) = (&mut self.owed[usize::from(initiator)], cdb.opcode());
        if operation != opcode::REQUEST_SENSE {
            owed.sense = None;
        }
        let is_admitted = self.reservation.is_none_or(|held| match operation {
            opcode::INQUIRY | opcode::RELEASE => true,
            opcode::REQUEST_SENSE if firmware == Firmware::Late || owed.sense.is_some() => true,
            opcode::RESERVE => held.maker == initiator,
            _ => held.holder == initiator,
        });
        ensure(is_admitted, CommandEnd::Status(Status::ReservationConflict))?;
        match owed.unit_attention().or_else(|| self.deferred(initiator).filter(|_| !is_flush(cdb)))
        {
            Some(report) if needs != Needs::Nothing => Err(CommandEnd::Check(report)),
            _ => Ok(()),
        }
    }
}
