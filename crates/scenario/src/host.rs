//! The simulated host, which plays a scenario's steps against a drive.

mod credit;
mod routines;

use spindlesim_drive::{Drive, Entry, Fault};
use spindlesim_input::Result;
use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::{Cdb, Request, RequestId, Status, opcode};
use spindlesim_timeline::{Duration, Instant};

use crate::shadow::Shadow;
use crate::step::{Action, Step};
use crate::{FaultOutcome, Ledger, Outcome, Probes, Scenario, StepOutcome};

/// The longest that a scenario may run, in simulated time: a week.
const LONGEST: Duration = Duration::from_secs(7 * 86_400);
const POWER_CYCLE: Duration = Duration::from_secs(20);
/// How long a host waits for any of its outstanding commands.
const PATIENCE: Duration = Duration::from_secs(86_400);
/// The most of the journal that the probes keep.
const MOST_ENTRIES: usize = 4_000_000;

/// How much of a run to keep. It changes nothing in the run itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// Codes, retries and times. Expectations are not checked.
    Counts,
    /// Phases and events too.
    Story,
    /// Every servo sample too.
    Trace,
}

/// A command that has been sent.
struct Outstanding {
    id: RequestId,
    step: usize,
    cdb: Option<Cdb>,
    tag: Option<u8>,
    data_out: Vec<u8>,
}

struct Host<'a> {
    scenario: &'a Scenario,
    drive: Drive,
    ledger: Ledger,
    journal: Option<Vec<Entry>>,
    shadow: Shadow,
    outstanding: Vec<Outstanding>,
    steps: Vec<StepOutcome>,
    deadline: Instant,
}

impl Scenario {
    /// Plays the scenario. It fails only if the model cannot become ready.
    pub fn run(&self, detail: Detail) -> Result<Outcome> {
        let drive = if self.starts_off {
            let mut drive = Drive::off(&self.rig.model);
            drive.reseed(self.seed);
            drive
        } else {
            self.rig.ready(self.seed)?
        };
        Ok(self.run_on(drive, detail))
    }

    fn run_on(&self, mut drive: Drive, detail: Detail) -> Outcome {
        let (deadline, samples_before) = (drive.now() + LONGEST, drive.samples());
        drive.set_tracing(detail == Detail::Trace);
        drive.cut_power_at(deadline);
        self.faults().for_each(|fault| _ = drive.add_fault(fault.clone()));
        let mut host = Host {
            scenario: self,
            ledger: Ledger::new(
                drive.model().firmware(),
                self.steps.len(),
                detail > Detail::Counts,
            ),
            journal: (detail == Detail::Trace).then(Vec::new),
            shadow: Shadow::default(),
            outstanding: Vec::new(),
            steps: Vec::with_capacity(self.steps.len()),
            drive,
            deadline,
        };
        self.steps.iter().for_each(|step| host.play(step));
        host.finish(detail, samples_before)
    }
}

impl Host<'_> {
    fn play(&mut self, step: &Step) {
        let index = self.steps.len();
        self.drive.wait(step.pause);
        self.steps.push(StepOutcome::new(self.drive.now()));
        self.drive.begin_step(index as u32 + 1);
        if index == 0 && self.scenario.starts_off && !self.switches_on_itself() {
            self.drive.set_power(true);
        }
        match &step.action {
            _ if self.drive.now() >= self.deadline => self.steps[index].status = Status::NoResponse,
            Action::Send => return self.send(step, step.request.clone()),
            Action::Fill(bytes) => {
                return self.send(step, self.filled(step.request.clone(), bytes));
            }
            Action::Mode(change) => self.change_mode(step, change),
            Action::Workload(workload) => self.run_workload(step, workload),
            Action::Wait(time) => self.drive.wait(*time),
            Action::WaitReady => self.await_ready(step),
            Action::Power(on) => self.switch(*on),
            Action::PowerCycle => {
                self.switch(false);
                self.drive.wait(POWER_CYCLE);
                self.switch(true);
            }
            Action::BusReset => self.drive.reset_bus(),
        }
        self.steps[index].end = self.drive.now();
    }

    /// Whether the first `power` step switches the drive on, so that the host must not.
    fn switches_on_itself(&self) -> bool {
        let mut actions = self.scenario.steps.iter().map(|step| &step.action);
        matches!(
            actions.find(|action| matches!(action, Action::Power(_) | Action::PowerCycle)),
            Some(Action::Power(true))
        )
    }

    fn switch(&mut self, on: bool) {
        self.drive.set_power(on);
        if !on {
            self.shadow.forget_volatile();
        }
    }

    fn filled(&self, request: Request, bytes: &[u8]) -> Request {
        let sectors = request.cdb.map_or(0, |cdb| cdb.blocks() * self.drive.block_sectors());
        let length = sectors as usize * DATA_BYTES;
        let mut data = bytes.repeat(length.div_ceil(bytes.len()));
        data.truncate(length);
        request.with_data(data)
    }

    fn submit(&mut self, request: Request) -> RequestId {
        let (cdb, tag, data_out) =
            (request.cdb, request.tag.map(|tag| tag.number), request.data_out.clone());
        let id = self.drive.submit(request);
        self.outstanding.push(Outstanding { id, step: self.steps.len() - 1, cdb, tag, data_out });
        id
    }

    fn send(&mut self, step: &Step, request: Request) {
        let id = self.submit(request);
        if step.background {
            self.ledger.charge(id, self.steps.len());
        } else {
            while self.collect().is_some_and(|ended| ended != id) {}
        }
    }

    /// Waits for any command to end, and credits its step. `None` if none does.
    fn collect(&mut self) -> Option<RequestId> {
        let completion = self.drive.wait_for_any(self.deadline.min(self.drive.now() + PATIENCE));
        self.read_journal();
        let Some(completion) = completion else {
            for stuck in self.outstanding.drain(..) {
                (self.steps[stuck.step].status, self.steps[stuck.step].end) =
                    (Status::NoResponse, self.drive.now());
            }
            return None;
        };
        let id = completion.id;
        if let Some(place) = self.outstanding.iter().position(|sent| sent.id == id) {
            let sent = self.outstanding.swap_remove(place);
            self.credit(&sent, completion);
        }
        Some(id)
    }

    fn read_journal(&mut self) {
        for entry in self.drive.drain_journal() {
            self.ledger.enter(entry);
            if let Some(kept) = self.journal.as_mut().filter(|kept| kept.len() < MOST_ENTRIES) {
                kept.push(entry);
            }
        }
    }

    fn finish(mut self, detail: Detail, samples_before: u64) -> Outcome {
        while !self.outstanding.is_empty() && self.collect().is_some() {}
        self.drive.catch_up();
        self.read_journal();
        let silently_lost = self.audit();
        for ((outcome, tally), step) in
            self.steps.iter_mut().zip(self.ledger.tallies.drain(1..)).zip(&self.scenario.steps)
        {
            outcome.tally = tally;
            if detail > Detail::Counts {
                outcome.failures = step.expect.check(outcome);
            }
        }
        // Faults with no trigger strike before the first step begins.
        if let Some(first) = self.steps.first_mut() {
            first.tally.events.splice(0..0, self.ledger.tallies[0].events.drain(..));
        }
        let fired = |(index, fault): (usize, &Fault)| FaultOutcome {
            kind: fault.kind(),
            fired: self.drive.times_fired(index),
        };
        Outcome {
            faults: self.scenario.faults().enumerate().map(fired).collect(),
            steps: self.steps,
            silently_lost,
            timed_out: self.drive.now() >= self.deadline,
            samples: self.drive.samples() - samples_before,
            probes: self.journal.map(|mut journal| {
                journal.sort_by_key(|entry| entry.at);
                Box::new(Probes { samples: self.drive.take_trace(), journal, drive: self.drive })
            }),
        }
    }

    /// Compares the platters with what the host expects, once a copy of the drive has emptied its
    /// cache.
    fn audit(&mut self) -> u32 {
        if !self.shadow.has_volatile() {
            return self.shadow.audit(&self.drive);
        }
        let mut copy = self.drive.clone();
        let synchronize = Cdb::ten(opcode::SYNCHRONIZE_CACHE, 0, 0, 0);
        if copy.execute(Request::new(synchronize.bytes())).status != Status::Good {
            self.shadow.forget_volatile();
        }
        self.shadow.audit(&copy)
    }
}
