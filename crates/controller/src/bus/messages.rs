//! The messages that follow a selection, and the negotiation of width and speed.

use spindlesim_scsi::bus::BusPhase;
use spindlesim_scsi::{Message, SenseKey, Tag, asc};
use spindlesim_timeline::Instant;

use crate::bus::Agreement;
use crate::report::Report;
use crate::task::{ABORTED, Outcome, Stop, Task, ensure};
use crate::{Controller, Machine};

impl Controller {
    /// The MESSAGE OUT phase after selection, and the answers that it calls for.
    pub(crate) fn take_messages(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let messages = std::mem::take(&mut task.request.messages);
        let count = 1 + 2 * usize::from(task.request.tag.is_some()) + messages.len();
        let identify = 0x80 | u8::from(task.request.may_disconnect) << 6 | task.request.lun;
        self.exchange(hw, task, BusPhase::MessageOut, task.completion.started, &[identify], count)?;
        let mut rest = messages.as_slice();
        while let Some(message) = Message::take(&mut rest) {
            self.obey_message(hw, task, message)?;
        }
        if task.request.tag.is_some() && !self.pages.takes_tags() {
            task.request.tag = None;
            self.say(hw, task, Message::Reject)?;
        }
        if self.pages.negotiates() && !self.initiators[task.initiator()].agreement.period_settled {
            self.negotiate(hw, task)?;
        }
        Ok(())
    }

    fn obey_message(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        message: Message,
    ) -> Outcome {
        let nexus = task.nexus();
        match message {
            Message::NoOperation | Message::Reject => return Ok(()),
            Message::Identify(byte) => {
                (task.request.lun, task.request.may_disconnect) = (byte & 0b111, byte & 0x40 != 0);
                return ensure(
                    byte & 0x38 == 0,
                    Stop::Check(Report::illegal(asc::INVALID_IDENTIFY)),
                );
            }
            Message::QueueTag(kind, number) => {
                task.request.tag = Some(Tag { kind, number });
                return Ok(());
            }
            Message::Synchronous(period, offset) => {
                let answer = self.agree_synchronous(task, period, offset);
                return self.say(hw, task, answer);
            }
            Message::Wide(exponent) => {
                let answer = self.agree_width(task, exponent > 0);
                return self.say(hw, task, answer);
            }
            Message::InitiatorDetectedError => {
                return Err(Stop::check(SenseKey::ABORTED_COMMAND, asc::INITIATOR_DETECTED));
            }
            Message::Abort => {
                self.abort(|other| other.initiator == nexus.initiator);
                let initiator = &mut self.initiators[task.initiator()];
                (initiator.sense, initiator.allegiance_since) = (None, None);
            }
            Message::AbortTag => self.abort(|other| other == nexus),
            Message::ClearQueue => self.clear_queue(nexus.initiator),
            Message::BusDeviceReset => self.reset_by_host(),
            Message::ReleaseRecovery => {
                _ = self.recovering.take_if(|holder| *holder == nexus.initiator)
            }
            // With no message to send again, SCSI-2 has the target leave the bus.
            Message::ParityError => {}
            _ => return self.say(hw, task, Message::Reject),
        }
        Err(ABORTED)
    }

    /// The drive's own WDTR and SDTR, and the adapter's answers.
    fn negotiate(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        let adapter = self.params.adapter;
        if self.params.wide && !self.initiators[task.initiator()].agreement.width_settled {
            self.say(hw, task, Message::Wide(1))?;
            self.exchange(hw, task, BusPhase::MessageOut, Instant::ZERO, &[0x01], 4)?;
            self.agree_width(task, adapter.wide);
        }
        self.say(hw, task, Message::Synchronous(self.params.sync_period, self.params.sync_offset))?;
        self.exchange(hw, task, BusPhase::MessageOut, Instant::ZERO, &[0x01], 5)?;
        self.agree_synchronous(task, adapter.period, adapter.offset);
        Ok(())
    }

    fn agree_synchronous(&mut self, task: &Task, period: u8, offset: u8) -> Message {
        let (period, offset) =
            (period.max(self.params.sync_period), offset.min(self.params.sync_offset));
        let agreement = &mut self.initiators[task.initiator()].agreement;
        (agreement.period, agreement.period_settled) = ((offset > 0).then_some(period), true);
        Message::Synchronous(period, offset)
    }

    /// A change of width returns transfers to asynchronous.
    fn agree_width(&mut self, task: &Task, wide: bool) -> Message {
        let wide = wide && self.params.wide;
        self.initiators[task.initiator()].agreement =
            Agreement { wide, width_settled: true, ..Agreement::default() };
        Message::Wide(wide.into())
    }
}
