//! Writing one sector or one track, and retrying when the gate closes or the header is missed.

use spindlesim_media::{Data, Header, Place};
use spindlesim_scsi::{SenseKey, asc};
use spindlesim_servo::Grade;
use spindlesim_supervisor::{Condition, Note, Recovery, Stage, Trouble, WriteFault};
use spindlesim_timeline::Instant;

use crate::disk::stream::{Slot, Stream, through_buffer, turn_to};
use crate::report::Report;
use crate::tables::logs::{Access, Effort};
use crate::task::{Outcome, Stop};
use crate::{Content, Controller, Damage, Event, Machine, Work, Written};

/// Opens the gate for one passage.
#[inline]
fn write_pass(hw: &mut impl Machine, slot: Slot, content: Content<'_>) -> Outcome<Written> {
    if !turn_to(hw, slot.start_turns)? {
        return Ok(Written::Missed(Damage::NoMark));
    }
    let whole_track = matches!(content, Content::Track(_) | Content::ErasedTrack);
    let end_turns = if whole_track { slot.start_turns + 1.0 } else { slot.end_turns };
    Ok(hw.write(slot.place.sector, end_turns, content)?)
}

impl Controller {
    /// Writes the stream's next sector, whose data is in the buffer from `arrives`.
    #[inline]
    pub(crate) fn write_next(
        &mut self,
        hw: &mut impl Machine,
        stream: &mut Stream,
        data: Data,
        arrives: Instant,
    ) -> Outcome {
        let block = stream.lba / self.block_sectors;
        // If the data is late, its sector has gone by.
        if stream.left == 0 || arrives > hw.now() {
            self.approach(hw, stream, Grade::Write, arrives)
                .map_err(|stop| stop.at_block(block))?;
        }
        let (place, data) = (stream.slot.place, through_buffer(hw, data)?);
        let content = Content::Sector(Header::of(place, self.heads()), &data);
        match write_pass(hw, stream.slot, content)? {
            Written::Done => stream.advance(),
            failed => {
                match self.recover_write(hw, place, content, failed, Some(block)) {
                    Err(Stop::Check(report))
                        if report.sense.key == SenseKey::MEDIUM_ERROR
                            && self.pages.reallocates_writes() =>
                    {
                        self.reallocate_after_write(hw, place, stream.lba, &data)
                    }
                    outcome => outcome,
                }
                .map_err(|stop| stop.at_block(block))?;
                stream.skip();
            }
        }
        self.logs.count_sectors(Access::Write, 1);
        Ok(())
    }

    /// Writes `content` at `place`, with retries.
    pub(crate) fn write_place(
        &mut self,
        hw: &mut impl Machine,
        place: Place,
        content: Content<'_>,
    ) -> Outcome {
        self.position(hw, place, Grade::Write)?;
        match write_pass(hw, self.next_slot(hw, place), content)? {
            Written::Done => Ok(()),
            failed => self.recover_write(hw, place, content, failed, None),
        }
    }

    /// Writes one physical sector's data, with retries.
    pub(crate) fn write_data(
        &mut self,
        hw: &mut impl Machine,
        place: Place,
        data: &Data,
    ) -> Outcome {
        self.write_place(hw, place, Content::Sector(Header::of(place, self.heads()), data))
    }

    #[cold]
    fn recover_write(
        &mut self,
        hw: &mut impl Machine,
        place: Place,
        content: Content<'_>,
        mut result: Written,
        block: Option<u32>,
    ) -> Outcome {
        hw.doing(Work::Recovery);
        let allowed = self.pages.retries(true, self.params.rpm);
        let (mut effort, mut missed, mut first) = (Effort::default(), None, None);
        while result != Written::Done {
            let stop = if let Written::Missed(damage) = result {
                hw.record(hw.now(), Event::Damaged(place, damage));
                missed = Some(damage);
                Stop::check(SenseKey::MEDIUM_ERROR, damage.asc())
            } else {
                effort.write_fault = true;
                Stop::from(self.explain_closed_gate(hw))
            };
            let first = *first.get_or_insert(stop);
            if effort.retries == allowed {
                self.log_recovery(Access::Write, place, missed, effort);
                return Err(first);
            }
            self.heed_host(hw, true)?;
            effort.retries += 1;
            // A header missed twice may mean the wrong track.
            let reseek = missed.is_some() && effort.retries % 3 == 0;
            hw.note(Note::Retry(if reseek { Recovery::Reseek } else { Recovery::Rewrite }));
            if reseek {
                self.supervisor.forget_position();
            }
            self.supervisor.position(hw, place.track, 0.0, Grade::Write)?;
            let slot = self.next_slot(hw, place);
            result = if turn_to(hw, slot.start_turns)? {
                hw.note(Note::Began(Stage::Write));
                write_pass(hw, slot, content)?
            } else {
                Written::Missed(Damage::NoMark)
            };
        }
        self.log_recovery(Access::Write, place, missed, Effort { recovered: true, ..effort });
        let how = if effort.write_fault { asc::WRITE_FAULT } else { asc::RECOVERED_BY_RETRY };
        self.recovered = Some(Report::new(SenseKey::RECOVERED_ERROR, how).with_information(block));
        Ok(())
    }

    fn explain_closed_gate(&mut self, hw: &mut impl Machine) -> Trouble {
        let explained = self.supervisor.service_attention(hw).err();
        explained
            .unwrap_or_else(|| self.supervisor.latch(hw, Condition::Write(WriteFault::Unknown)))
    }
}
