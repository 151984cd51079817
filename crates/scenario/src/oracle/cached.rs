//! The writes that the drive has acknowledged, and may have only in its cache.

use std::collections::VecDeque;
use std::ops::Range;

use spindlesim_scsi::Sense;
use spindlesim_timeline::Instant;

use super::Oracle;
use super::history::During;

#[derive(Clone, Debug)]
pub(super) struct OwedWrite {
    lbas: Range<u32>,
    during: During,
    /// When the host learnt that the write is on the platters.
    flushed_at: Instant,
}

/// One initiator's cached writes, the oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct CachedWrites {
    unflushed: VecDeque<OwedWrite>,
    sectors: usize,
    /// Flushed writes are kept, as a deferred error can arrive after a later flush's status.
    just_flushed: Vec<OwedWrite>,
}

impl Oracle {
    /// Records a cached write. One that two buffers' worth of writes have followed is on the
    /// platters: had it failed, a later write of its initiator would have been refused.
    pub(super) fn note_cached(&mut self, initiator: u8, lbas: Range<u32>, during: During) {
        let writes = self.cached.entry(initiator).or_default();
        writes.just_flushed.retain(|write| write.flushed_at >= self.horizon);
        writes.sectors += lbas.len();
        writes.unflushed.push_back(OwedWrite { lbas, during, flushed_at: Instant::NEVER });
        while let Some(oldest) = writes
            .unflushed
            .pop_front_if(|oldest| writes.sectors - oldest.lbas.len() > 2 * self.buffer_sectors)
        {
            writes.sectors -= oldest.lbas.len();
            self.history.replace(&oldest.lbas, oldest.during, during.finished);
            writes.just_flushed.push(OwedWrite { flushed_at: during.finished, ..oldest });
        }
    }

    /// A `flush` of `lbas` has succeeded.
    pub(super) fn note_flush(&mut self, lbas: Range<u32>, flush: During) {
        for writes in self.cached.values_mut() {
            let is_covered = |write: &OwedWrite| {
                write.during.finished <= flush.started
                    && lbas.start <= write.lbas.start
                    && write.lbas.end <= lbas.end
            };
            let (covered, rest): (VecDeque<_>, _) =
                writes.unflushed.drain(..).partition(is_covered);
            writes.unflushed = rest;
            for write in covered {
                writes.sectors -= write.lbas.len();
                self.history.replace(&write.lbas, write.during, flush.finished);
                writes.just_flushed.push(OwedWrite { flushed_at: flush.finished, ..write });
            }
        }
    }

    /// Notes that a cached write has failed as of `since`. Without `sense`, it may be any of them.
    pub(super) fn note_failed_write(&mut self, sense: Option<Sense>, since: Instant) {
        // The size of a block may have changed since the drive named it.
        let is_named = |lbas: &Range<u32>| match sense.and_then(|sense| sense.information) {
            Some(block) => [1, 2, 4, 8, 16]
                .into_iter()
                .any(|size| (lbas.start / size..lbas.end.div_ceil(size)).contains(&block)),
            None => true,
        };
        let is_lost = |write: &OwedWrite| write.flushed_at > since && is_named(&write.lbas);
        for writes in self.cached.values_mut() {
            let (lost, rest): (VecDeque<_>, _) = writes.unflushed.drain(..).partition(is_lost);
            writes.sectors -= lost.iter().map(|write| write.lbas.len()).sum::<usize>();
            writes.unflushed = rest;
            for write in
                lost.into_iter().chain(writes.just_flushed.extract_if(.., |write| is_lost(write)))
            {
                self.history.take_back(&write.lbas, write.during, since);
                self.doubts.iter_mut().for_each(|doubt| doubt.excuse_stale(&write.lbas));
            }
        }
    }
}
