//! Commands about the drive as a whole: seeking, starting, stopping and testing it.

use spindlesim_media::Place;
use spindlesim_servo::Grade;

use crate::disk::start_up::{Readiness, Sequence};
use crate::task::{NEEDS_START, Outcome, Stop, Task, ensure};
use crate::{Controller, Machine, Work};

/// A fault or an ESDI word can stop the spindle of a drive that had become ready.
pub(super) fn test_unit_ready(hw: &impl Machine) -> Outcome {
    ensure(hw.servo().spun_up, NEEDS_START)
}

impl Controller {
    pub(super) fn seek(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let place = self.place_of(self.sectors_of(task.cdb.address(), 0)?.start)?;
        self.seek_to(hw, task, place)
    }

    pub(super) fn seek_to(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        place: Place,
    ) -> Outcome {
        self.take_heads(hw, task)?;
        hw.doing(Work::Positioning);
        self.supervisor.tend_alignment(hw, place.track.head)?;
        self.position(hw, place, Grade::Read)
    }

    pub(super) fn rezero_unit(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        self.take_heads(hw, task)?;
        hw.doing(Work::Positioning);
        self.supervisor.recalibrate(hw)?;
        self.supervisor.align_on_rezero(hw)?;
        self.position(hw, self.place_of(0)?, Grade::Read)
    }

    pub(super) fn start_stop_unit(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let (immediate, start) = (task.cdb.bit(1, 0), task.cdb.bit(4, 0));
        let sequence = match self.readiness {
            _ if !start => {
                self.take_heads(hw, task)?;
                self.cache.forget_reads();
                self.readiness = Readiness::Stopped;
                return Ok(self.supervisor.stop_spindle(hw, !immediate)?);
            }
            Readiness::Ready if hw.servo().spun_up => return Ok(()),
            Readiness::Failed(_) => Sequence::power_on(self.heads()),
            _ => Sequence::restart(self.heads()),
        };
        if immediate {
            self.readiness = Readiness::Starting(sequence);
            return Ok(());
        }
        self.take_heads(hw, task)?;
        self.become_ready(hw, sequence)
    }

    fn become_ready(&mut self, hw: &mut impl Machine, sequence: Sequence) -> Outcome {
        let outcome = self.run_sequence(hw, sequence);
        self.readiness = match outcome {
            Ok(()) => Readiness::Ready,
            Err(Stop::Check(report)) => Readiness::Failed(report),
            Err(_) => Readiness::Stopped,
        };
        outcome
    }

    /// Without the self-test bit it does nothing.
    pub(super) fn send_diagnostic(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        if !task.cdb.bit(1, 2) {
            return Ok(());
        }
        self.take_heads(hw, task)?;
        self.cache.forget_reads();
        match self.readiness {
            Readiness::Ready => self.run_sequence(hw, Sequence::diagnostic(self.heads())),
            _ => self.become_ready(hw, Sequence::power_on(self.heads())),
        }
    }

    /// The results of a self-test are in its sense data, so the only page is the list of pages.
    pub(super) fn receive_diagnostic(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        self.reply(hw, task, &[0x00, 0, 0, 1, 0x00], task.cdb.field(3, 4))
    }
}
