//! The failures that are the host's own doing, and so say nothing against the drive.

use spindlesim_scsi::{Completion, INITIATORS, Message, Request, Sense, SenseKey, Status, asc};

/// For each initiator, whether it has yet to hear of a reset that the scenario has made.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OwnResets([bool; INITIATORS]);

impl OwnResets {
    /// The host has reset the drive or switched its power.
    pub(super) fn note_reset(&mut self) {
        self.0.fill(true);
    }

    pub(super) fn note_request(&mut self, request: &Request) {
        let mut bytes = &request.messages[..];
        if std::iter::from_fn(|| Message::take(&mut bytes)).any(|it| it == Message::BusDeviceReset)
        {
            self.note_reset();
        }
    }

    /// Whether `completion` brings the news of such a reset, which it does only once. `sense` is its
    /// sense data, or the data of a REQUEST SENSE.
    pub(super) fn is_told_by(
        &mut self,
        request: &Request,
        completion: &Completion,
        sense: Option<Sense>,
    ) -> bool {
        let is_owed = &mut self.0[usize::from(completion.initiator) % INITIATORS];
        match sense.map(|sense| (sense.key, sense.asc)) {
            Some((SenseKey::UNIT_ATTENTION, asc::POWER_ON_OR_RESET)) => std::mem::take(is_owed),
            Some(_) => false,
            // A host that fetches no sense data sees only the status.
            None => *is_owed && !request.auto_sense && completion.status == Status::CheckCondition,
        }
    }
}
