//! What logical unit 0 owes each initiator, and the checks that every command passes.

use spindlesim_scsi::{INITIATORS, Status, asc, opcode};
use spindlesim_supervisor::Firmware;

use crate::bus::Process;
use crate::command_set::{CommandInfo, Needs};
use crate::report::Report;
use crate::stop::{BAD_FIELD, BECOMING_READY, NEEDS_START, Outcome, Stop, ensure};

pub(crate) const NO_SUCH_UNIT: Report = Report::illegal(asc::NO_SUCH_UNIT);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readiness {
    Starting,
    Ready,
    Stopped,
    /// The start-up failed. Every command that needs the medium gets this.
    Failed(Report),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reservation {
    /// Who may use the drive.
    pub holder: u8,
    /// Who may change or release the reservation.
    pub maker: u8,
}

#[derive(Clone, Copy, Debug, Default)]
struct Owed {
    /// The sense of its last command.
    sense: Option<Report>,
    unit_attention: Option<Report>,
}

/// A report stays here until it has reached its initiator, so an abort cannot lose it.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub readiness: Readiness,
    pub reservation: Option<Reservation>,
    owed: Box<[Owed; INITIATORS]>,
    /// Failures of writes that these initiators were told had succeeded. Each fails a command
    /// before that can add to them, and a reset does not hide them.
    deferred: Vec<(u8, Report)>,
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

    /// Forgets sense data and the reservation, and gives every initiator `unit_attention`.
    pub(crate) fn reset(&mut self, unit_attention: Report) {
        self.owed.fill(Owed { sense: None, unit_attention: Some(unit_attention) });
        self.reservation = None;
    }

    pub(crate) fn clear_unit_attentions(&mut self) {
        self.owed.iter_mut().for_each(|owed| owed.unit_attention = None);
    }

    /// Gives `initiator` a unit attention, unless it has one already.
    pub(crate) fn tell(&mut self, initiator: u8, report: Report) {
        self.owed[usize::from(initiator)].unit_attention.get_or_insert(report);
    }

    pub(crate) fn tell_others(&mut self, except: u8, report: Report) {
        (0..INITIATORS as u8).filter(|id| *id != except).for_each(|id| self.tell(id, report));
    }

    pub(crate) fn set_sense(&mut self, initiator: u8, sense: Option<Report>) {
        self.owed[usize::from(initiator)].sense = sense;
    }

    pub(crate) fn defer(&mut self, initiator: u8, mut report: Report) {
        report.sense.deferred = true;
        self.deferred.push((initiator, report));
    }

    /// The oldest failed write that `initiator` has not heard of.
    #[inline]
    pub(crate) fn deferred(&self, initiator: u8) -> Option<Report> {
        self.deferred.iter().find(|(owner, _)| *owner == initiator).map(|(_, report)| *report)
    }

    /// What a REQUEST SENSE has to tell `initiator`, if anything.
    pub(crate) fn pending(&self, initiator: u8) -> Option<Report> {
        let owed = self.owed[usize::from(initiator)];
        owed.sense.or(owed.unit_attention).or_else(|| self.deferred(initiator))
    }

    /// `report` has reached `initiator`, who is no longer owed it.
    pub(crate) fn delivered(&mut self, initiator: u8, report: Report) {
        let owed = &mut self.owed[usize::from(initiator)];
        let slots = [&mut owed.sense, &mut owed.unit_attention];
        if let Some(slot) = slots.into_iter().find(|slot| **slot == Some(report)) {
            *slot = None;
        } else if let Some(place) = self.deferred.iter().position(|it| *it == (initiator, report)) {
            self.deferred.remove(place);
        }
    }

    /// Everything that can refuse a command before it starts, in order of priority.
    pub(crate) fn screen(&mut self, firmware: Firmware, process: &Process) -> Outcome {
        let (cdb, initiator) = (process.cdb, process.initiator);
        let info = CommandInfo::find(firmware, cdb.opcode());
        let needs = info.map_or(Needs::Medium, |info| info.needs);
        if process.lun == 0 {
            self.check_standing(firmware, initiator, cdb.opcode(), needs)?;
        } else {
            ensure(needs == Needs::Nothing, Stop::Check(NO_SUCH_UNIT))?;
        }
        let info = info.ok_or(Stop::Check(Report::illegal(asc::INVALID_OPCODE)))?;
        ensure(info.accepts(firmware, &cdb), BAD_FIELD)?;
        match (self.readiness, needs) {
            (Readiness::Ready, _) | (_, Needs::Nothing) => Ok(()),
            (Readiness::Stopped | Readiness::Failed(_), Needs::Power) => Ok(()),
            (Readiness::Failed(_), _) if cdb.opcode() == opcode::SEND_DIAGNOSTIC => Ok(()),
            (Readiness::Failed(report), _) => Err(Stop::Check(report)),
            (Readiness::Starting, _) => Err(BECOMING_READY),
            (Readiness::Stopped, _) => Err(NEEDS_START),
        }
    }

    /// Whether a reservation, or something that `initiator` has yet to hear, is in the way.
    fn check_standing(
        &mut self,
        firmware: Firmware,
        initiator: u8,
        operation: u8,
        needs: Needs,
    ) -> Outcome {
        let owed = &mut self.owed[usize::from(initiator)];
        if operation != opcode::REQUEST_SENSE {
            owed.sense = None;
        }
        let exempt = match operation {
            opcode::INQUIRY | opcode::RELEASE | opcode::RESERVE => true,
            opcode::REQUEST_SENSE => firmware == Firmware::Late || owed.sense.is_some(),
            _ => false,
        };
        let admitted = self.reservation.is_none_or(|held| held.holder == initiator);
        ensure(exempt || admitted, Stop::Status(Status::ReservationConflict))?;
        match owed.unit_attention.or_else(|| self.deferred(initiator)) {
            Some(report) if needs != Needs::Nothing => Err(Stop::Check(report)),
            _ => Ok(()),
        }
    }
}
