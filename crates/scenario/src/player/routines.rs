//! The steps that are made of several commands.

use spindlesim_scsi::{Cdb, SenseKey, Status, opcode};
use spindlesim_timeline::Duration;

use super::Player;
use crate::StepOutcome;
use crate::mode::ModeChange;
use crate::step::Step;

const POLL: Duration = Duration::from_millis(100);

/// How long a host polls a drive that stays NOT READY.
const READY_PATIENCE: Duration = Duration::from_secs(120);

impl Player<'_> {
    /// Sends one of the commands that a step is made of.
    fn ask(&mut self, step: &Step, cdb: &[u8], data_out: Vec<u8>) -> &mut StepOutcome {
        let index = self.steps.len() - 1;
        let mut request = step.request.clone().with_data(data_out);
        request.cdb = Some(Cdb::new(cdb));
        self.send(step, request);
        &mut self.steps[index]
    }

    pub(super) fn change_mode(&mut self, step: &Step, change: &ModeChange) {
        let sensed = self.ask(step, &[opcode::MODE_SENSE_6, 0, 0x3F, 0, 0xFF], Vec::new());
        if sensed.status == Status::Good {
            let list = change.apply(std::mem::take(&mut sensed.data_in));
            let cdb = [opcode::MODE_SELECT_6, 0x10 | u8::from(change.save), 0, 0, list.len() as u8];
            self.ask(step, &cdb, list);
        }
    }

    pub(super) fn await_ready(&mut self, step: &Step) {
        let give_up = self.host.now() + READY_PATIENCE;
        loop {
            let asked = self.ask(step, &[opcode::TEST_UNIT_READY], Vec::new());
            let sense = asked.sense();
            // A drive that has given up says why, or asks for manual intervention.
            let has_given_up =
                asked.reported_code.is_some() || sense.is_some_and(|sense| sense.ascq == 3);
            match sense.map(|sense| sense.key) {
                _ if self.host.now() >= give_up => return,
                Some(SenseKey::UNIT_ATTENTION) => {}
                Some(SenseKey::NOT_READY) if !has_given_up => self.wait(POLL),
                _ => return,
            }
        }
    }
}
