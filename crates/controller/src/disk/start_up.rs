//! The power-on sequence, and the parts of it that START UNIT and SEND DIAGNOSTIC repeat.
//!
//! It advances a step at a time, so that the drive can answer commands in between.

use std::collections::VecDeque;

use spindlesim_media::Head;
use spindlesim_supervisor::{Note, Recovery, Stage, Test};
use spindlesim_timeline::Instant;

use crate::report::Report;
use crate::task::{Outcome, Stop};
use crate::{Controller, Machine};

const TEST_RETRIES: u8 = 1;
const MOTOR_RETRIES: u8 = 2;

#[derive(Clone, Debug)]
pub(crate) enum Readiness {
    Starting(Sequence),
    Ready,
    Stopped,
    /// The sequence failed. Every command that needs the medium gets this.
    Failed(Report),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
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
        }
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

impl Controller {
    /// Takes the next step of the start-up that is under way, or waits for the motor until
    /// `deadline`.
    pub(crate) fn continue_start_up(
        &mut self,
        hw: &mut impl Machine,
        deadline: Instant,
    ) -> Outcome {
        let Readiness::Starting(mut sequence) =
            std::mem::replace(&mut self.readiness, Readiness::Stopped)
        else {
            return Ok(());
        };
        let outcome = self.advance(hw, &mut sequence, deadline);
        self.readiness = match outcome {
            Err(Stop::Check(report)) => Readiness::Failed(report),
            Ok(()) if sequence.steps.is_empty() => Readiness::Ready,
            _ => Readiness::Starting(sequence),
        };
        outcome
    }

    /// Runs `sequence` to its end.
    pub(crate) fn run_sequence(
        &mut self,
        hw: &mut impl Machine,
        mut sequence: Sequence,
    ) -> Outcome {
        while !sequence.steps.is_empty() {
            self.advance(hw, &mut sequence, Instant::NEVER)?;
        }
        Ok(())
    }

    fn advance(
        &mut self,
        hw: &mut impl Machine,
        sequence: &mut Sequence,
        deadline: Instant,
    ) -> Outcome {
        let Some(&step) = sequence.steps.front() else { return Ok(()) };
        let [test_retries, motor_retries] = &mut sequence.retries;
        match (self.take_step(hw, step, deadline), step) {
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
    fn take_step(&mut self, hw: &mut impl Machine, step: Step, deadline: Instant) -> Outcome<bool> {
        match step {
            Step::Announce => hw.note(Note::Began(Stage::PowerOn)),
            Step::Test(test) => self.run_test(hw, test)?,
            Step::StartMotor => self.supervisor.start_spindle(hw)?,
            Step::AwaitMotor => return Ok(self.supervisor.await_spindle(hw, deadline)?),
            Step::Recalibrate => self.supervisor.recalibrate(hw)?,
            Step::CalibrateServo => self.supervisor.calibrate_servo(hw)?,
            Step::Align(head) => self.supervisor.align_head(hw, head)?,
            Step::LoadTables => {
                self.supervisor.allow_writing(hw);
                self.visit_system_area(hw)?;
                self.supervisor.start_alignment_timer(hw.now());
                hw.note(Note::Began(Stage::Ready));
            }
        }
        Ok(true)
    }
}
