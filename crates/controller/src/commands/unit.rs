//! Commands about the drive as a whole: measuring, seeking, starting, stopping and testing it.

use spindlesim_media::{DATA_BYTES, Lba, Place};
use spindlesim_servo::Grade;
use spindlesim_supervisor::Condition;

use super::Command;
use crate::disk::{Disk, DiskProcessor, Sequence};
use crate::processor::Cpu;
use crate::stop::{BAD_FIELD, CommandEnd, Fallible, OUT_OF_RANGE, ensure};
use crate::unit::Readiness;
use crate::{Machine, Work};

/// Takes the next step of the start-up, and lets the unit know if that was the last.
pub(crate) async fn continue_start_up<M: Machine>(hw: &mut Cpu<M>, disk: &mut Disk) -> Fallible {
    let outcome = Box::pin(disk.continue_start_up(hw)).await;
    let is_stalled = disk.supervisor.wants_spindle() && !hw.servo().spun_up;
    hw.shared().front.unit.readiness = match outcome {
        Err(CommandEnd::Check(report))
            if is_stalled && !matches!(report.condition, Some(Condition::Test(_))) =>
        {
            Readiness::Stalled(report)
        }
        Err(CommandEnd::Check(report)) => Readiness::Failed(report),
        _ if disk.is_starting() => Readiness::Starting,
        _ => Readiness::Ready,
    };
    outcome
}

impl<M: Machine> Command<'_, M> {
    /// With PMI it gives the last block before the next change of track.
    pub(super) fn read_capacity(&mut self) -> Fallible {
        let from = self.cdb.address();
        let last = if self.cdb.bit(8, 0) {
            let lba = self.tables().sectors_of(from, 0)?.start;
            let run = self.tables().saved.layout.locate(Lba(lba)).ok_or(OUT_OF_RANGE)?;
            ((lba + run.length) / self.tables().block_sectors).max(from + 1) - 1
        } else {
            ensure(from == 0, BAD_FIELD)?;
            self.tables().blocks() - 1
        };
        let data =
            [last, self.tables().block_sectors * DATA_BYTES as u32].map(u32::to_be_bytes).concat();
        self.reply(&data, 8)
    }

    pub(super) async fn seek(&mut self) -> Fallible {
        self.seek_to_sector(self.tables().sectors_of(self.cdb.address(), 0)?.start).await
    }

    pub(super) async fn seek_to_sector(&mut self, lba: u32) -> Fallible {
        let block = lba / self.tables().block_sectors;
        self.seek_to(self.tables().place_of(lba)?).await.map_err(|stop| stop.at_block(block))
    }

    pub(super) async fn seek_to(&mut self, place: Place) -> Fallible {
        self.take_heads().await?;
        self.hw.doing(Work::Positioning);
        self.disk.tend_alignment(self.hw, place).await?;
        self.disk.position(self.hw, place, Grade::Read).await
    }

    pub(super) async fn rezero_unit(&mut self) -> Fallible {
        self.take_heads().await?;
        self.hw.doing(Work::Positioning);
        let first = self.tables().place_of(0)?;
        self.disk.attend_to(self.hw.tables_mut(), first);
        self.disk.supervisor.recalibrate(self.hw).await?;
        self.disk.supervisor.align_on_rezero(self.hw).await?;
        self.disk.position(self.hw, first, Grade::Read).await
    }

    pub(super) async fn start_stop_unit(&mut self) -> Fallible {
        let (immediate, start) = (self.cdb.bit(1, 0), self.cdb.bit(4, 0));
        let readiness = self.unit().readiness;
        let sequence = match readiness {
            _ if !start => {
                self.take_heads().await?;
                self.disk.cache.forget_reads();
                self.unit().readiness = Readiness::Stopped;
                return Ok(self.disk.supervisor.stop_spindle(self.hw, !immediate).await?);
            }
            Readiness::Ready if self.hw.servo().spun_up => return Ok(()),
            Readiness::Ready | Readiness::Stopped if self.disk.is_tested => {
                Sequence::restart(self.tables().heads())
            }
            _ => Sequence::power_on(self.tables().heads()),
        };
        if immediate {
            self.begin_start_up(sequence);
            return Ok(());
        }
        self.take_heads().await?;
        self.become_ready(sequence).await
    }

    fn begin_start_up(&mut self, sequence: Sequence) {
        self.disk.start(sequence, self.ticket);
        self.unit().readiness = Readiness::Starting;
    }

    async fn become_ready(&mut self, sequence: Sequence) -> Fallible {
        self.begin_start_up(sequence);
        while self.disk.is_starting() {
            continue_start_up(self.hw, self.disk).await?;
        }
        Ok(())
    }

    /// Without the self-test bit it does nothing.
    pub(super) async fn send_diagnostic(&mut self) -> Fallible {
        if !self.cdb.bit(1, 2) {
            return Ok(());
        }
        self.take_heads().await?;
        self.disk.cache.forget_reads();
        match self.unit().readiness {
            Readiness::Ready => {
                self.disk.run_sequence(self.hw, Sequence::diagnostic(self.tables().heads())).await
            }
            _ => self.become_ready(Sequence::power_on(self.tables().heads())).await,
        }
    }

    /// The results of a self-test are in its sense data, so the only page is the list of pages.
    pub(super) fn receive_diagnostic(&mut self) -> Fallible {
        self.reply(&[0x00, 0, 0, 1, 0x00], self.cdb.field(3, 4))
    }
}
