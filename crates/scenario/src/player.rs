//! Playing a scenario's steps through the host.

mod credit;
mod feed;
mod routines;

use spindlesim_drive::{Drive, Fault};
use spindlesim_input::Result;
use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::{Cdb, Request, Status, opcode};
use spindlesim_timeline::{Duration, Instant};

use self::feed::Feed;
use crate::shadow::Shadow;
use crate::step::{Action, Step};
use crate::{Detail, FaultOutcome, Host, Order, Outcome, Scenario, StepOutcome};

/// The longest that a scenario may run, in simulated time: a week.
const LONGEST: Duration = Duration::from_secs(7 * 86_400);
const POWER_CYCLE: Duration = Duration::from_secs(20);

struct Player<'a> {
    scenario: &'a Scenario,
    host: Host,
    shadow: Shadow,
    /// The workloads that are running.
    feeds: Vec<Feed<'a>>,
    /// The commands that have not come back.
    outstanding: usize,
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
        let (origin, samples_before) = (drive.now(), drive.samples());
        let deadline = origin + LONGEST;
        drive.set_tracing(detail == Detail::Trace);
        self.faults().for_each(|fault| _ = drive.add_fault(fault.clone()));
        let mut player = Player {
            scenario: self,
            host: Host::new(drive, detail),
            shadow: Shadow::default(),
            feeds: Vec::new(),
            outstanding: 0,
            steps: Vec::with_capacity(self.steps.len()),
            deadline,
        };
        self.steps.iter().for_each(|step| player.play(step));
        player.finish(detail);
        let silently_lost = player.audit();
        let (steps, drive) = (player.steps, player.host.drive());
        let fired = |(index, fault): (usize, &Fault)| FaultOutcome {
            kind: fault.kind(),
            fired: drive.times_fired(index),
        };
        Outcome {
            origin,
            faults: self.faults().enumerate().map(fired).collect(),
            steps,
            silently_lost,
            timed_out: drive.now() >= deadline,
            samples: drive.samples() - samples_before,
            probes: player.host.into_probes(),
        }
    }
}

impl<'a> Player<'a> {
    fn play(&mut self, step: &'a Step) {
        let index = self.steps.len();
        self.wait(step.pause);
        self.credit_background();
        self.steps.push(StepOutcome::new(self.host.now()));
        let follows_commands = !self.answers_for_all(index);
        self.host.bench().begin_step(index as u32 + 1, follows_commands);
        if self.switches_on(index) {
            self.switch(true);
        }
        match &step.action {
            _ if self.is_over() => self.steps[index].status = Status::NoResponse,
            Action::Send => return self.send(step, step.request.clone()),
            Action::Fill(bytes) => {
                return self.send(step, self.filled(step.request.clone(), bytes));
            }
            Action::Workload(workload) => return self.run_workload(step, workload),
            Action::Mode(change) => self.change_mode(step, change),
            Action::Wait(time) => self.wait(*time),
            Action::WaitReady => self.await_ready(step),
            Action::Power(on) => self.switch(*on),
            Action::PowerCycle => {
                self.switch(false);
                self.wait(POWER_CYCLE);
                self.switch(true);
            }
            Action::BusReset => self.host.bench().reset_bus(),
        }
        self.steps[index].end = self.host.now();
    }

    /// Whether the step with `index` answers for whatever the drive does in its time.
    fn answers_for_all(&self, index: usize) -> bool {
        self.scenario.steps[index].watches() || self.switches_on(index)
    }

    /// A drive that starts off is switched on with the first step, unless a `power` step does that.
    fn switches_on(&self, index: usize) -> bool {
        let mut actions = self.scenario.steps.iter().map(|step| &step.action);
        index == 0
            && self.scenario.starts_off
            && !matches!(
                actions.find(|action| matches!(action, Action::Power(_) | Action::PowerCycle)),
                Some(Action::Power(true))
            )
    }

    fn switch(&mut self, on: bool) {
        self.host.bench().set_power(on);
        if !on {
            self.shadow.forget_volatile();
        }
    }

    fn filled(&self, request: Request, bytes: &[u8]) -> Request {
        let sectors = request.cdb.map_or(0, |cdb| cdb.blocks() * self.host.drive().block_sectors());
        let length = sectors as usize * DATA_BYTES;
        let mut data = bytes.repeat(length.div_ceil(bytes.len()));
        data.truncate(length);
        request.with_data(data)
    }

    /// Hands a command of the step with `index` to the host.
    fn submit(&mut self, index: usize, request: Request) -> u64 {
        let step = &self.scenario.steps[index];
        let managed = matches!(step.action, Action::Workload(_));
        self.outstanding += 1;
        self.host.submit(Order { request, step: index as u32 + 1, timeout: step.timeout, managed })
    }

    fn send(&mut self, step: &Step, request: Request) {
        let serial = self.submit(self.steps.len() - 1, request);
        while !step.background && self.attend(Instant::NEVER) != Some(serial) {}
    }

    fn wait(&mut self, time: Duration) {
        let until = self.deadline.min(self.host.now() + time);
        while self.attend(until).is_some() || self.host.now() < until {}
    }

    fn is_over(&self) -> bool {
        self.host.now() >= self.deadline
    }

    /// Lets time pass until a command ends, a workload has something to do, or `until`.
    /// Gives the command's serial number.
    fn attend(&mut self, until: Instant) -> Option<u64> {
        if self.is_over() {
            self.host.give_up();
        }
        let done = self.host.next(until.min(self.deadline).min(self.next_feeding()));
        let serial = done.map(|done| self.credit(done));
        self.feed();
        serial
    }

    fn finish(&mut self, detail: Detail) {
        while self.outstanding > 0 || !self.feeds.is_empty() {
            self.attend(Instant::NEVER);
        }
        self.credit_background();
        for (outcome, step) in self.steps.iter_mut().zip(&self.scenario.steps) {
            if detail > Detail::Counts {
                outcome.tally.sort();
                outcome.failures = step.expect.check(outcome);
            }
        }
    }

    /// Compares the platters with what the host expects, once a copy of the drive has emptied its
    /// cache.
    fn audit(&mut self) -> u32 {
        if !self.shadow.has_volatile() {
            return self.shadow.audit(self.host.drive());
        }
        let mut copy = self.host.drive().clone();
        let synchronize = Cdb::ten(opcode::SYNCHRONIZE_CACHE, 0, 0, 0);
        if copy.execute(Request::new(synchronize.bytes())).status != Status::Good {
            self.shadow.forget_volatile();
        }
        self.shadow.audit(&copy)
    }
}
