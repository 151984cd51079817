//! Work that no command waits for: reading ahead, and writing what the cache holds back.

use spindlesim_media::Header;
use spindlesim_servo::Grade;
use spindlesim_timeline::Instant;

use crate::disk::cache::CachedWrite;
use crate::disk::read::judge;
use crate::disk::stream::{Stream, through_buffer};
use crate::report::Report;
use crate::task::{Outcome, Stop};
use crate::{Controller, Machine};

impl Controller {
    /// Waits until `deadline`, reading ahead meanwhile.
    #[inline]
    pub(crate) fn work_until(&mut self, hw: &mut impl Machine, deadline: Instant) -> Outcome {
        if self.cache.is_reading_ahead() {
            self.read_ahead(hw, deadline)?;
        }
        Ok(hw.wait_until(deadline)?)
    }

    /// Reads ahead until `deadline`.
    /// It stops at the first error, which a command will meet for itself.
    pub(crate) fn read_ahead(&mut self, hw: &mut impl Machine, deadline: Instant) -> Outcome {
        let Some((mut stream, limit)) = self.cache.take_read_ahead() else { return Ok(()) };
        let heads = self.heads();
        while stream.lba < limit && hw.now() < deadline {
            if stream.left == 0 {
                match self.aim(hw, &mut stream, Grade::Read) {
                    Err(Stop::PowerLost) => return Err(Stop::PowerLost),
                    Err(_) => return Ok(()),
                    Ok(()) => continue,
                }
            }
            if !hw.turn_to(stream.slot.end_turns, deadline)? {
                break;
            }
            let place = stream.slot.place;
            let read = judge(hw.read_sector(place.sector), Header::of(place, heads));
            let Some(data) = read.ok().and_then(|data| through_buffer(hw, data).ok()) else {
                return Ok(());
            };
            self.cache.push(data);
            stream.advance();
        }
        self.cache.read_ahead_to(stream, limit);
        Ok(())
    }

    /// Does `write`. If it fails, the rest of it is lost.
    fn write_back(&mut self, hw: &mut impl Machine, write: &CachedWrite) -> Outcome {
        self.cache.stop_reading_ahead();
        let mut stream = Stream::at(write.start);
        // The host was told that this write is done, so aborting a command must not stop it.
        let active = self.active.take();
        let outcome = write
            .sectors
            .iter()
            .try_for_each(|data| self.write_next(hw, &mut stream, data.clone(), Instant::ZERO));
        self.active = active;
        if outcome.is_err() {
            self.cache.invalidate(write.lbas());
        }
        outcome
    }

    /// Does the oldest cached write. Its initiator hears of a failure with its next command.
    pub(crate) fn write_back_deferred(&mut self, hw: &mut impl Machine) -> Outcome {
        let Some(write) = self.cache.take_oldest_write() else { return Ok(()) };
        let recovered = self.recovered;
        let outcome = self.write_back(hw, &write);
        self.recovered = recovered;
        let Err(Stop::Check(mut report)) = outcome else { return outcome };
        report.sense.deferred = true;
        self.deferred.push((write.initiator, report));
        Ok(())
    }

    /// The oldest failed write that `initiator` has not heard of.
    #[inline]
    pub(crate) fn take_deferred(&mut self, initiator: usize) -> Option<Report> {
        let index = self.deferred.iter().position(|(owner, _)| *owner == initiator)?;
        Some(self.deferred.remove(index).1)
    }

    /// Does all cached writes, for a command that needs the platters to be up to date.
    #[inline]
    pub(crate) fn flush(&mut self, hw: &mut impl Machine) -> Outcome {
        while self.cache.is_dirty() {
            self.write_back_deferred(hw)?;
        }
        Ok(())
    }
}
