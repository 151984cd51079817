//! The steps that are made of several commands.

use spindlesim_scsi::{Cdb, SenseKey, Status, Tag, TagKind, opcode};
use spindlesim_timeline::{Duration, Source, stream};

use super::Host;
use crate::StepOutcome;
use crate::mode::ModeChange;
use crate::step::{Step, stamp};
use crate::workload::Workload;

const POLL: Duration = Duration::from_millis(100);

/// How long a host polls a drive that stays NOT READY.
const READY_PATIENCE: Duration = Duration::from_secs(120);

impl Host<'_> {
    /// Sends one of the commands that a step is made of.
    fn ask(&mut self, step: &Step, cdb: &[u8], data_out: Vec<u8>) -> &mut StepOutcome {
        let index = self.steps.len() - 1;
        let mut request = step.request.clone().with_data(data_out);
        request.cdb = Some(Cdb::new(cdb));
        self.steps[index] = StepOutcome::new(self.steps[index].start);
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
        let give_up = self.drive.now() + READY_PATIENCE;
        loop {
            let sense = self.ask(step, &[opcode::TEST_UNIT_READY], Vec::new()).sense();
            match sense.map(|sense| sense.key) {
                _ if self.drive.now() >= give_up => return,
                Some(SenseKey::UNIT_ATTENTION) => {}
                Some(SenseKey::NOT_READY) => self.drive.wait(POLL),
                _ => return,
            }
        }
    }

    pub(super) fn run_workload(&mut self, step: &Step, workload: &Workload) {
        let index = self.steps.len() - 1;
        let mut random = stream(self.scenario.seed ^ (index as u64) << 40, Source::Workload);
        let capacity = self.drive.model().sectors() / self.drive.block_sectors();
        let mine = |host: &Self| host.outstanding.iter().filter(|sent| sent.step == index).count();
        for number in 0..workload.commands {
            let mut request = step.request.clone();
            let cdb = *request.cdb.insert(workload.command(number, capacity, &mut random));
            if workload.depth > 1 {
                let free = (0..=u8::MAX)
                    .find(|&tag| self.outstanding.iter().all(|sent| sent.tag != Some(tag)));
                request.tag = free.map(|number| Tag {
                    kind: request.tag.map_or(TagKind::Simple, |tag| tag.kind),
                    number,
                });
            }
            if cdb.opcode() == opcode::WRITE_10 {
                request = self.filled(request, &stamp(index as u32 + 1, number));
            }
            self.submit(request);
            if mine(self) >= workload.depth.into() {
                while mine(self) >= workload.depth.into() && self.collect().is_some() {}
                self.drive.wait(workload.think);
            }
            if self.drive.now() >= self.deadline {
                break;
            }
        }
        while mine(self) > 0 && self.collect().is_some() {}
    }
}
