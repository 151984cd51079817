//! The power-on sequence, and the parts of it that START UNIT and SEND DIAGNOSTIC repeat.
//!
//! It advances a step at a time, and goes on in the background if its command is aborted.

use std::collections::VecDeque;

use spindlesim_media::Head;
use spindlesim_supervisor::{Condition, Recovery, Stage, SupervisorEvent, Test};
use spindlesim_timeline::Duration;

use super::{Disk, DiskProcessor};
use crate::stop::{CommandEnd, Fallible};
use crate::{Probe, Ticket};
use spindlesim_supervisor::Peripherals;

const TEST_RETRIES: u8 = 1;
const MOTOR_RETRIES: u8 = 2;
/// The motor is watched in steps of this length, which keeps each job short.
const MOTOR_WATCH: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum StartUpStep {
    Wake,
    Announce,
    Test(Test),
    StartMotor,
    AwaitMotor,
    Recalibrate,
    CalibrateServo,
    Align(Head),
    LoadTables,
}

#[derive(Clone, Debug)]
pub(crate) struct Sequence {
    steps: VecDeque<StartUpStep>,
    /// Retries of the present test, and of the motor.
    retries: [u8; 2],
    /// The command that began it, if one did.
    origin: Option<Ticket>,
}

impl Sequence {
    /// The whole power-on sequence, in the manual's order.
    pub(crate) fn power_on(heads: u8) -> Self {
        let before_motor = Test::ALL.into_iter().take_while(|test| *test != Test::Buffer);
        let tests = before_motor.map(StartUpStep::Test);
        let motor = [
            StartUpStep::StartMotor,
            StartUpStep::Test(Test::Buffer),
            StartUpStep::AwaitMotor,
            StartUpStep::Recalibrate,
            StartUpStep::CalibrateServo,
        ];
        let align = (0..heads).map(|head| StartUpStep::Align(Head(head)));
        let steps = [StartUpStep::Announce].into_iter().chain(tests).chain(motor).chain(align);
        Self {
            steps: steps
                .chain([StartUpStep::Test(Test::WriteRead), StartUpStep::LoadTables])
                .collect(),
            retries: [0; 2],
            origin: None,
        }
    }

    /// The power-on sequence for a real power-on, which first latches the power-on condition.
    pub(super) fn first(heads: u8) -> Self {
        let mut sequence = Self::power_on(heads);
        sequence.steps.push_front(StartUpStep::Wake);
        sequence
    }

    /// START UNIT after STOP UNIT: no tests.
    pub(crate) fn restart(heads: u8) -> Self {
        Self::power_on(heads)
            .without(|step| matches!(step, StartUpStep::Announce | StartUpStep::Test(_)))
    }

    /// The sequence for SEND DIAGNOSTIC, which keeps the present calibration and head alignment.
    pub(crate) fn diagnostic(heads: u8) -> Self {
        Self::power_on(heads).without(|step| {
            matches!(
                step,
                StartUpStep::Announce
                    | StartUpStep::CalibrateServo
                    | StartUpStep::Align(_)
                    | StartUpStep::LoadTables
            )
        })
    }

    fn without(mut self, unwanted: impl Fn(StartUpStep) -> bool) -> Self {
        self.steps.retain(|step| !unwanted(*step));
        self
    }
}

impl Disk {
    pub(crate) fn is_starting(&self) -> bool {
        self.sequence.is_some()
    }

    pub(crate) fn start(&mut self, sequence: Sequence, origin: Ticket) {
        self.sequence = Some(Sequence { origin: Some(origin), ..sequence });
    }

    /// Takes the next step of the start-up that is under way. A failure ends it.
    pub(crate) async fn continue_start_up(&mut self, hw: &mut impl DiskProcessor) -> Fallible {
        let Some(mut sequence) = self.sequence.take() else { return Ok(()) };
        hw.duty().origin = sequence.origin;
        let outcome = self.advance_sequence(hw, &mut sequence).await;
        let is_over = sequence.steps.is_empty() || matches!(outcome, Err(CommandEnd::Check(_)));
        // A start-up leaves the tests out only after one that has succeeded.
        self.is_tested = is_over && outcome.is_ok();
        self.sequence = (!is_over).then_some(sequence);
        outcome
    }

    /// Runs `sequence` to its end, or drops the rest of it at an interruption.
    pub(crate) async fn run_sequence(
        &mut self,
        hw: &mut impl DiskProcessor,
        mut sequence: Sequence,
    ) -> Fallible {
        while !sequence.steps.is_empty() {
            self.advance_sequence(hw, &mut sequence).await?;
        }
        Ok(())
    }

    async fn advance_sequence(
        &mut self,
        hw: &mut impl DiskProcessor,
        sequence: &mut Sequence,
    ) -> Fallible {
        let Some(&step) = sequence.steps.front() else { return Ok(()) };
        let [test_retries, motor_retries] = &mut sequence.retries;
        match (self.take_step(hw, step).await, step) {
            (Ok(false), _) => {}
            (Ok(true), _) => {
                *test_retries = 0;
                sequence.steps.pop_front();
            }
            (Err(CommandEnd::Check(_)), StartUpStep::Test(_)) if *test_retries < TEST_RETRIES => {
                *test_retries += 1;
                hw.note(SupervisorEvent::Retry(Recovery::Retest));
            }
            (Err(CommandEnd::Check(_)), StartUpStep::StartMotor | StartUpStep::AwaitMotor)
                if *motor_retries < MOTOR_RETRIES =>
            {
                *motor_retries += 1;
                hw.note(SupervisorEvent::Retry(Recovery::SpinUp));
                if step == StartUpStep::AwaitMotor {
                    sequence.steps.push_front(StartUpStep::StartMotor);
                }
            }
            (Err(stop), _) => return Err(stop),
        }
        Ok(())
    }

    /// Says whether the step is over.
    async fn take_step(
        &mut self,
        hw: &mut impl DiskProcessor,
        step: StartUpStep,
    ) -> Fallible<bool> {
        match step {
            StartUpStep::Wake => {
                self.supervisor.latch(hw, Condition::PoweredOn);
                // Power-on is reported to the host, but is not an error to log.
                self.supervisor.take_incidents();
            }
            StartUpStep::Announce => hw.note(SupervisorEvent::Began(Stage::PowerOn)),
            StartUpStep::Test(test) => self.run_test(hw, test).await?,
            StartUpStep::StartMotor => self.supervisor.start_spindle(hw).await?,
            StartUpStep::AwaitMotor => {
                let until = hw.now() + MOTOR_WATCH;
                return Ok(self.supervisor.await_spindle(hw, until).await?);
            }
            StartUpStep::Recalibrate => self.supervisor.recalibrate(hw).await?,
            StartUpStep::CalibrateServo => self.supervisor.calibrate_servo(hw).await?,
            StartUpStep::Align(head) => self.supervisor.align_head(hw, head).await?,
            StartUpStep::LoadTables => {
                self.supervisor.allow_writing(hw);
                self.visit_system_area(hw).await?;
                self.supervisor.start_alignment_timer(hw.now());
                hw.note(SupervisorEvent::Began(Stage::Ready));
            }
        }
        Ok(true)
    }
}
