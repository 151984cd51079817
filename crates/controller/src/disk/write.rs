//! Writing one sector or one track, and retrying when the gate closes or the header is missed.

use spindlesim_media::{Data, Header, Place};
use spindlesim_scsi::{SenseKey, asc};
use spindlesim_servo::Grade;
use spindlesim_supervisor::{Condition, Recovery, Stage, SupervisorEvent, Trouble, WriteFault};

use super::reallocate::failed_reallocation;
use super::stream::{Stream, sector_through_buffer, turn_to};
use super::{Disk, DiskProcessor, next_slot};
use crate::report::Report;
use crate::stop::{CommandEnd, Fallible, ensure};
use crate::tables::{Access, Effort};
use crate::{Content, ControllerEvent, Damage, Machine, Probe, Slot, Work, Written};
use spindlesim_supervisor::Peripherals;

/// What the attempts at one write have met.
#[derive(Default)]
struct WriteAttempts {
    effort: Effort,
    /// What was wrong with the header.
    missed: Option<Damage>,
    /// What first closed the gate.
    fault: Option<Condition>,
}

/// Writes `slot`, and as many more sectors of `run` (which starts with that slot's) as the chip can
/// write by itself. Returns how many came before the last attempted, and that one's result.
#[inline]
async fn write_passes(
    hw: &mut impl DiskProcessor,
    mut slot: Slot,
    content: Content,
    run: &[Data],
) -> (usize, Fallible<Written>) {
    match turn_to(hw, slot.start_turns).await {
        Ok(true) => {}
        late => {
            return (0, late.map(|_| Written::Missed(Damage::NoMark)).map_err(CommandEnd::from));
        }
    }
    if let Content::Track(_) = content {
        slot.end_turns = slot.start_turns + 1.0;
    }
    if let Err(refusal) = hw.open_gate(slot, content) {
        // The sector goes by unwritten, so the next attempt costs a turn.
        return (0, turn_to(hw, slot.end_turns).await.map(|_| refusal).map_err(CommandEnd::from));
    }
    if run.len() > 1 {
        // An interruption is heard below, once the gate has closed.
        _ = hw.let_chip_write(run.len()).await;
    }
    let (passed, is_open) = hw.give_sectors(run);
    let written = if is_open { hw.await_gate().await } else { Ok(Written::GateClosed) };
    (passed, written.map_err(CommandEnd::from))
}

async fn write_pass(
    hw: &mut impl DiskProcessor,
    slot: Slot,
    content: &Content,
) -> Fallible<Written> {
    write_passes(hw, slot, content.clone(), &[]).await.1
}

impl Disk {
    /// Writes at least the first of `sectors` at the stream's position, with retries and any AWRE.
    #[inline]
    pub(crate) async fn write_next(
        &mut self,
        hw: &mut impl DiskProcessor,
        stream: &mut Stream,
        sectors: &[Data],
    ) -> Fallible {
        if stream.left == 0 {
            self.approach(hw, stream, Grade::Write).await?;
            stream.await_sector(hw, Grade::Write).await?;
        }
        let (place, heads) = (stream.slot.place, hw.tables().heads());
        let data = hw.board().fetch_sector(stream.lba, sectors[0].clone());
        let data = sector_through_buffer(hw, place, Access::Write, data)?;
        let may_stop = self.recovered.is_some() && hw.tables().pages.stops_on_error();
        let run = &sectors[..sectors.len().min(if may_stop { 1 } else { stream.left as usize })];
        let content = Content::Sector(Header::of(place, heads), data.clone());
        let (passed, written) = write_passes(hw, stream.slot, content, run).await;
        (0..passed).for_each(|_| stream.advance());
        hw.tables_mut().logs.count_sectors(Access::Write, passed as u32);
        match written? {
            Written::Done => stream.advance(),
            failed => {
                let (place, data) =
                    (stream.slot.place, if passed == 0 { data } else { run[passed].clone() });
                let content = Content::Sector(Header::of(place, heads), data);
                Box::pin(self.rewrite_sector(hw, stream.lba, place, &content, failed)).await?;
                stream.skip();
            }
        }
        hw.tables_mut().logs.count_sectors(Access::Write, 1);
        Ok(())
    }

    /// Retries user sector `lba`, and moves its track if the header cannot be found.
    async fn rewrite_sector(
        &mut self,
        hw: &mut impl DiskProcessor,
        lba: u32,
        place: Place,
        content: &Content,
        failed: Written,
    ) -> Fallible {
        let block = lba / hw.tables().block_sectors;
        let outcome =
            match (self.recover_write(hw, place, content, failed, Some(block)).await, content) {
                (Err(stop), Content::Sector(_, data))
                    if stop.is_of_medium() && hw.tables().pages.reallocates_writes() =>
                {
                    let moved = self.reallocate_after_write(hw, place, data).await;
                    moved.map_err(|stop| failed_reallocation(stop, block))
                }
                (outcome, _) => outcome,
            };
        outcome.map_err(|stop| stop.at_block(block))
    }

    /// Writes `content` at `place`, with retries.
    pub(crate) async fn write_place(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        content: &Content,
    ) -> Fallible {
        self.position(hw, place, Grade::Write).await?;
        match write_pass(hw, next_slot(hw, place), content).await? {
            Written::Done => Ok(()),
            failed => self.recover_write(hw, place, content, failed, None).await,
        }
    }

    /// Writes one physical sector's data, with retries.
    pub(crate) async fn write_data(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        data: &Data,
    ) -> Fallible {
        let content = Content::Sector(Header::of(place, hw.tables().heads()), data.clone());
        self.write_place(hw, place, &content).await
    }

    /// Retries as page 01h directs, and logs how that went.
    async fn recover_write(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        content: &Content,
        failed: Written,
        block: Option<u32>,
    ) -> Fallible {
        hw.doing(Work::Recovery);
        self.attend_to(hw.tables_mut(), place);
        let mut attempts = WriteAttempts::default();
        let outcome = self.climb_write_ladder(hw, place, content, failed, &mut attempts).await;
        let WriteAttempts { effort, missed, fault } = attempts;
        if outcome != Err(CommandEnd::Interrupted) {
            hw.tables_mut().log_recovery(
                Access::Write,
                place,
                missed,
                Effort { recovered: outcome.is_ok(), ..effort },
            );
        }
        outcome?;
        let how = if effort.write_fault { asc::WRITE_FAULT } else { asc::RECOVERED_BY_RETRY };
        let report = Report::new(SenseKey::RECOVERED_ERROR, how).with_information(block);
        self.recovered = Some(Report { condition: fault, ..report });
        Ok(())
    }

    async fn climb_write_ladder(
        &mut self,
        hw: &mut impl DiskProcessor,
        place: Place,
        content: &Content,
        mut result: Written,
        WriteAttempts { effort, missed, fault }: &mut WriteAttempts,
    ) -> Fallible {
        let (allowed, mut first) = (hw.tables().pages.retries(true, hw.tables().params.rpm), None);
        while result != Written::Done {
            let stop = if let Written::Missed(damage) = result {
                hw.report(ControllerEvent::Damaged(place, damage));
                *missed = Some(damage);
                CommandEnd::check(SenseKey::MEDIUM_ERROR, damage.asc())
            } else {
                let trouble = self.explain_closed_gate(hw);
                effort.write_fault = true;
                if let Trouble::Found(condition) = trouble {
                    fault.get_or_insert(condition);
                }
                CommandEnd::from(trouble)
            };
            let first = *first.get_or_insert(stop);
            let has_time = self.supervisor.recovery_clock.allows_retry(hw.now());
            ensure(effort.retries < allowed && has_time, first)?;
            effort.retries += 1;
            let rung = hw.tables().params.write_rung(effort.retries, missed.is_some());
            hw.note(SupervisorEvent::Retry(rung));
            match rung {
                Recovery::Reseek => self.supervisor.forget_position(),
                Recovery::Recalibrate => self.supervisor.recalibrate(hw).await?,
                _ => {}
            }
            self.supervisor.position(hw, place.track, 0.0, Grade::Write).await?;
            let slot = next_slot(hw, place);
            result = if turn_to(hw, slot.start_turns).await? {
                hw.note(SupervisorEvent::Began(Stage::Write));
                write_pass(hw, slot, content).await?
            } else {
                Written::Missed(Damage::NoMark)
            };
        }
        Ok(())
    }

    fn explain_closed_gate(&mut self, hw: &mut impl DiskProcessor) -> Trouble {
        let explained = self.supervisor.service_attention(hw).err();
        explained
            .unwrap_or_else(|| self.supervisor.latch(hw, Condition::Write(WriteFault::Unknown)))
    }
}
