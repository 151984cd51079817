//! The target's side of the bus:
//! phases, their times, parity retries, disconnecting and reselecting.

mod messages;
pub(crate) mod port;
mod selection;

use spindlesim_media::DATA_BYTES;
use spindlesim_scsi::bus::BusPhase;
use spindlesim_scsi::{Message, SenseKey, Status, TagKind, asc};
use spindlesim_supervisor::{Note, Recovery};
use spindlesim_timeline::{Duration, Instant};

use crate::task::{ABORTED, Outcome, Stop, Task};
use crate::{Controller, Machine, Work};

/// One REQ/ACK handshake (assumed).
const ASYNCHRONOUS_PERIOD: Duration = Duration::from_nanos(200);

/// What has been negotiated with one initiator.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Agreement {
    /// The synchronous period in units of 4 ns, unless transfers are asynchronous.
    pub period: Option<u8>,
    pub wide: bool,
    /// Whether WDTR has been exchanged, and whether SDTR has been since.
    pub width_settled: bool,
    pub period_settled: bool,
}

impl Controller {
    /// The time that `bytes` take in `phase`. Data moves at the agreed rate, if the host keeps up.
    #[inline]
    pub(crate) fn transfer_time(&self, task: &Task, phase: BusPhase, bytes: usize) -> Duration {
        let sector_time = match phase {
            BusPhase::DataIn => self.params.adapter.read_sector_time,
            BusPhase::DataOut => self.params.adapter.write_sector_time,
            _ => return ASYNCHRONOUS_PERIOD * bytes as u64,
        };
        let agreement = self.initiators[task.initiator()].agreement;
        let period = agreement
            .period
            .map_or(ASYNCHRONOUS_PERIOD, |period| Duration::from_nanos(4) * period.into());
        let transfers = if agreement.wide { bytes.div_ceil(2) } else { bytes };
        (period * transfers as u64).max(sector_time * bytes as u64 / DATA_BYTES as u64)
    }

    /// Moves `count` bytes that begin with `sample`. After a parity error they are sent once more.
    #[inline]
    pub(crate) fn exchange(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        phase: BusPhase,
        earliest: Instant,
        sample: &[u8],
        count: usize,
    ) -> Outcome {
        let time = self.transfer_time(task, phase, count);
        self.port.occupy(hw, phase, earliest, time);
        if hw.bad_parity(phase, sample) {
            self.resend(hw, task, phase, time, sample)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn resend(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        phase: BusPhase,
        time: Duration,
        sample: &[u8],
    ) -> Outcome {
        let seen_by_initiator =
            matches!(phase, BusPhase::DataIn | BusPhase::Status | BusPhase::MessageIn);
        if seen_by_initiator {
            // INITIATOR DETECTED ERROR, or MESSAGE PARITY ERROR.
            self.port.occupy(hw, BusPhase::MessageOut, Instant::ZERO, ASYNCHRONOUS_PERIOD);
        }
        if !matches!(phase, BusPhase::MessageIn | BusPhase::MessageOut) {
            self.say(hw, task, Message::RestorePointers)?;
        }
        hw.note(Note::Retry(Recovery::Resend));
        self.logs.count_non_medium_error();
        self.port.occupy(hw, phase, Instant::ZERO, time);
        match phase {
            _ if !hw.bad_parity(phase, sample) => Ok(()),
            BusPhase::Command | BusPhase::DataOut => {
                Err(Stop::check(SenseKey::ABORTED_COMMAND, asc::PARITY))
            }
            BusPhase::DataIn => {
                Err(Stop::check(SenseKey::ABORTED_COMMAND, asc::INITIATOR_DETECTED))
            }
            _ => Err(ABORTED),
        }
    }

    /// Sends one message.
    pub(crate) fn say(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        message: Message,
    ) -> Outcome {
        let said = &mut task.completion.messages_in;
        let before = said.len();
        message.encode(said);
        let (first, count) = (said[before], said.len() - before);
        self.exchange(hw, task, BusPhase::MessageIn, Instant::ZERO, &[first], count)
    }

    /// Leaves the bus for now, if the initiator allows it.
    pub(crate) fn disconnect(&mut self, hw: &mut impl Machine, task: &mut Task) -> Outcome {
        self.disconnect_at(hw, task, hw.now())
    }

    pub(crate) fn disconnect_at(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        earliest: Instant,
    ) -> Outcome {
        if task.connected && task.request.may_disconnect {
            self.port.occupy(hw, BusPhase::MessageIn, earliest, Duration::ZERO);
            if task.completion.data_out_wanted + task.completion.data_in.len() > 0 {
                self.say(hw, task, Message::SaveDataPointer)?;
            }
            self.say(hw, task, Message::Disconnect)?;
            self.port.close(hw);
            task.connected = false;
        }
        Ok(())
    }

    /// Gets back on the bus, no earlier than `earliest`.
    #[inline]
    pub(crate) fn reconnect(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        earliest: Instant,
    ) -> Outcome {
        if task.connected {
            return Ok(());
        }
        self.heed_host(hw, false)?;
        self.port.acquire(hw, BusPhase::Reselection, earliest + self.params.overheads.reselect);
        task.connected = true;
        self.say(hw, task, Message::Identify(0x80 | task.request.lun))?;
        match task.request.tag {
            Some(tag) => self.say(hw, task, Message::QueueTag(TagKind::Simple, tag.number)),
            None => Ok(()),
        }
    }

    /// Sends `data` in DATA IN.
    #[inline]
    pub(crate) fn send(&mut self, hw: &mut impl Machine, task: &mut Task, data: &[u8]) -> Outcome {
        self.reconnect(hw, task, hw.now())?;
        self.exchange(hw, task, BusPhase::DataIn, hw.now(), data, data.len())?;
        if task.request.carries_data {
            task.completion.data_in.extend_from_slice(data);
        }
        Ok(())
    }

    /// Sends as much of a reply as the initiator has made room for.
    pub(crate) fn reply(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        data: &[u8],
        allocation: u32,
    ) -> Outcome {
        let data = &data[..data.len().min(allocation as usize)];
        if data.is_empty() {
            return Ok(());
        }
        self.send(hw, task, data)?;
        if data.len() % 2 == 1 && self.initiators[task.initiator()].agreement.wide {
            self.say(hw, task, Message::IgnoreWideResidue(1))?;
        }
        Ok(())
    }

    /// Books DATA OUT for the next `count` bytes, from `earliest`, and says where they start in the
    /// request's data.
    pub(crate) fn request_data(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        earliest: Instant,
        count: usize,
    ) -> Outcome<usize> {
        let offset = task.completion.data_out_wanted;
        if count > 0 {
            self.reconnect(hw, task, earliest)?;
            task.completion.data_out_wanted += count;
            let data = std::mem::take(&mut task.request.data_out);
            let rest = data.get(offset..).unwrap_or_default();
            let sent = self.exchange(hw, task, BusPhase::DataOut, earliest, rest, count);
            task.request.data_out = data;
            sent?;
        }
        Ok(offset)
    }

    /// Takes the next `count` bytes in DATA OUT, and waits for them.
    pub(crate) fn receive(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        count: usize,
    ) -> Outcome<Vec<u8>> {
        let offset = self.request_data(hw, task, hw.now(), count)?;
        self.await_bus(hw)?;
        let given = task.request.data_out.iter().skip(offset).copied();
        Ok(given.chain(std::iter::repeat(0)).take(count).collect())
    }

    /// Waits until the bus has done all that is booked.
    pub(crate) fn await_bus(&mut self, hw: &mut impl Machine) -> Outcome {
        if self.port.cursor > hw.now() {
            hw.doing(Work::Bus);
        }
        self.work_until(hw, self.port.cursor)
    }

    /// Sends the status and the message that ends the command.
    pub(crate) fn send_status(
        &mut self,
        hw: &mut impl Machine,
        task: &mut Task,
        status: Status,
        earliest: Instant,
    ) -> Outcome {
        let Some(byte) = status.byte() else { return Ok(()) };
        self.reconnect(hw, task, earliest)?;
        self.exchange(hw, task, BusPhase::Status, earliest, &[byte], 1)?;
        if status == Status::CheckCondition && self.pages.extended_allegiance() {
            self.recovering = Some(task.request.initiator);
            self.say(hw, task, Message::InitiateRecovery)?;
        }
        let linked = Message::LinkedCommandComplete(task.cdb.control() & 0b10 != 0);
        let last = if status == Status::Intermediate { linked } else { Message::CommandComplete };
        self.say(hw, task, last)
    }
}
