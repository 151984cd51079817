//! The power-on sequence, and the parts of it that START UNIT and SEND DIAGNOSTIC repeat.
//!
//! It advances a step at a time, and goes on in the background if its command is aborted.

use std::collections::VecDeque;

use spindlesim_media::Head;
use spindlesim_supervisor::{Condition, Note, Recovery, Stage, Test};
use spindlesim_timeline::Duration;

use super::{Disk, DiskProcessor};
use crate::stop::{Fallible, Stop};
use crate::{Probe, Ticket};
use spindlesim_supervisor::Peripherals;

const TEST_RETRIES: u8 = 1;
const MOTOR_RETRIES: u8 = 2;
/// The motor is watched in steps of this length, which keeps each job short.
const MOTOR_WATCH: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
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
    steps: VecDeque<Step>,
    /// Retries of the present test, and of the motor.
    retries: [u8; 2],
    /// The command that began it, if one did.
    origin: Option<Ticket>,
}

impl Sequence {
    /// In the manual's order.
    pub(crate) fn power_on(heads: u8) -> Self {
        let before_motor = Test::ALL.into_iter().take_while(|test| *test != Test::Buffer);
        let tests = before_motor.map(Step::Test);
        let motor = [
            Step::StartMotor,
            Step::Test(Test::Buffer),
            Step::AwaitMotor,
            Step::Recalibrate,
            Step::CalibrateServo,
        ];
        let align = (0..heads).map(|head| Step::Align(Head(head)));
        let steps = [Step::Announce].into_iter().chain(tests).chain(motor).chain(align);
        Self {
            steps: steps.chain([Step::Test(Test::WriteRead), Step::LoadTables]).collect(),
            retries: [0; 2],
            origin: None,
        }
    }

    /// The same when the power has truly just come on.
    pub(super) fn first(heads: u8) -> Self {
        let mut sequence = Self::power_on(heads);
        sequence.steps.push_front(Step::Wake);
        sequence
    }

    /// START UNIT after STOP UNIT: no tests.
    pub(crate) fn restart(heads: u8) -> Self {
        Self::power_on(heads).without(|step| matches!(step, Step::Announce | Step::Test(_)))
    }

    /// SEND DIAGNOSTIC: the alignment stands.
    pub(crate) fn diagnostic(heads: u8) -> Self {
        Self::power_on(heads).without(|step| {
            matches!(
                step,
                Step::Announce | Step::CalibrateServo | Step::Align(_) | Step::LoadTables
            )
        })
    }

    fn without(mut self, unwanted: impl Fn(Step) -> bool) -> Self {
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
        let is_over = sequence.steps.is_empty() || matches!(outcome, Err(Stop::Check(_)));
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
            (Err(Stop::Check(_)), Step::Test(_)) if *test_retries < TEST_RETRIES => {
                *test_retries += 1;
                hw.note(Note::Retry(Recovery::Retest));
            }
            (Err(Stop::Check(_)), Step::StartMotor | Step::AwaitMotor)
                if *motor_retries < MOTOR_RETRIES =>
            {
                *motor_retries += 1;
                hw.note(Note::Retry(Recovery::SpinUp));
                if step == Step::AwaitMotor {
                    sequence.steps.push_front(Step::StartMotor);
                }
            }
            (Err(stop), _) => return Err(stop),
        }
        Ok(())
    }

    /// Says whether the step is over.
    async fn take_step(&mut self, hw: &mut impl DiskProcessor, step: Step) -> Fallible<bool> {
        match step {
            Step::Wake => {
                self.supervisor.latch(hw, Condition::PoweredOn);
                // That is news for the host, and nothing to log.
                self.supervisor.take_incidents();
            }
            Step::Announce => hw.note(Note::Began(Stage::PowerOn)),
            Step::Test(test) => self.run_test(hw, test).await?,
            Step::StartMotor => self.supervisor.start_spindle(hw).await?,
            Step::AwaitMotor => {
                let until = hw.now() + MOTOR_WATCH;
                return Ok(self.supervisor.await_spindle(hw, until).await?);
            }
            Step::Recalibrate => self.supervisor.recalibrate(hw).await?,
            Step::CalibrateServo => self.supervisor.calibrate_servo(hw).await?,
            Step::Align(head) => self.supervisor.align_head(hw, head).await?,
            Step::LoadTables => {
                self.supervisor.allow_writing(hw);
                self.visit_system_area(hw).await?;
                self.supervisor.start_alignment_timer(hw.now());
                hw.note(Note::Began(Stage::Ready));
            }
        }
        Ok(true)
    }
}
