//! Crediting a finished command to its step.

use spindlesim_controller::{Work, device_code};
use spindlesim_scsi::{Completion, Status, opcode, succeeded};

use super::{Host, Outstanding};
use crate::step::Action;
use crate::{StepOutcome, Tally};

impl StepOutcome {
    /// Takes the retries of one more command from the ledger's tally `so_far`. Until the run ends,
    /// the step's own tally holds what its earlier commands have been credited with.
    fn credit_retries(&mut self, so_far: &Tally) {
        let new = &so_far.recovery[self.tally.recovery.len()..];
        if !new.is_empty() {
            let recovering = |tally: &Tally| tally.work[Work::Recovery as usize];
            self.recovery_times.add(recovering(so_far) - recovering(&self.tally));
            self.most_retries = self.most_retries.max(new.len());
            self.tally.recovery.extend(new);
            self.tally.work = so_far.work;
        }
    }
}

impl Host<'_> {
    pub(super) fn credit(&mut self, sent: &Outstanding, completion: Completion) {
        let step = &mut self.steps[sent.step];
        step.end = step.end.max(completion.finished);
        step.credit_retries(&self.ledger.tallies[sent.step + 1]);
        if let Some(cdb) = &sent.cdb {
            step.wrong_blocks += self.shadow.observe(cdb, &sent.data_out, &completion, &self.drive);
        }
        let of_many = matches!(self.scenario.steps[sent.step].action, Action::Workload(_));
        // A failure outranks a recovered error, which outranks GOOD.
        let is_first_failure =
            step.succeeded() && !succeeded(completion.status, completion.sense());
        if !of_many || step.status == Status::Good || is_first_failure {
            let asked_for_sense = sent.cdb.is_some_and(|cdb| cdb.opcode() == opcode::REQUEST_SENSE)
                && completion.status == Status::Good;
            let sense = if asked_for_sense {
                Some(&completion.data_in)
            } else {
                completion.sense_data.as_ref()
            };
            step.reported_code =
                sense.and_then(|sense| device_code(self.drive.model().firmware(), sense));
            (step.status, step.sense_data) = (completion.status, completion.sense_data.clone());
        }
        step.bytes_moved += (completion.data_in.len() + completion.data_out_wanted) as u64;
        if of_many {
            step.latencies.add(completion.latency());
        } else {
            step.padded_bytes = completion.data_out_wanted.saturating_sub(sent.data_out.len());
            (step.data_in, step.messages_in) = (completion.data_in, completion.messages_in);
        }
    }
}
