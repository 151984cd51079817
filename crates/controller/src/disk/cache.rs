//! The buffer's segments, and the writes that are waiting in it for the platters.

use std::collections::VecDeque;
use std::ops::Range;

use spindlesim_media::Data;
use spindlesim_parameters::CacheParams;

use super::Stream;
use crate::Ticket;

/// Consecutive sectors. When it is full, the oldest make room.
#[derive(Clone, Debug, Default)]
struct Segment {
    start: u32,
    sectors: VecDeque<Data>,
}

impl Segment {
    fn end(&self) -> u32 {
        self.start + self.sectors.len() as u32
    }
}

/// A write that has been acknowledged but not done.
#[derive(Clone, Debug)]
pub(crate) struct CachedWrite {
    pub ticket: Ticket,
    pub initiator: u8,
    pub start: u32,
    pub sectors: Vec<Data>,
}

impl CachedWrite {
    pub(crate) fn lbas(&self) -> Range<u32> {
        self.start..self.start + self.sectors.len() as u32
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Cache {
    /// The read segments, the most recently used first. Reads and read-ahead fill the first.
    segments: Vec<Segment>,
    /// The last write's data, if writes have a segment of their own.
    written: Option<Segment>,
    pub capacity: u32,
    /// The transfer that runs on after a read, and the sector at which it stops.
    ahead: Option<(Stream, u32)>,
    /// The read command that started the read-ahead.
    pub reader: Option<Ticket>,
    dirty: VecDeque<CachedWrite>,
}

impl Cache {
    pub(crate) fn new(params: &CacheParams) -> Self {
        let separate = params.write_segment && params.segments > 1;
        Self {
            segments: vec![Segment::default(); params.segments - usize::from(separate)],
            written: separate.then(Segment::default),
            capacity: params.segment_sectors,
            ahead: None,
            reader: None,
            dirty: VecDeque::new(),
        }
    }

    /// Brings the segment that has `lba`, or is about to, to the front. Says whether there is one.
    pub(crate) fn find(&mut self, lba: u32) -> bool {
        let holds = |segment: &Segment| (segment.start..segment.end()).contains(&lba);
        if holds(&self.segments[0]) || self.ahead.is_some_and(|(stream, _)| stream.lba == lba) {
            return true;
        }
        if let Some(index) = self.segments.iter().position(holds) {
            self.segments[..=index].rotate_right(1);
        } else if let Some(written) = self.written.clone().filter(holds) {
            self.segments.rotate_right(1);
            self.segments[0] = written;
        } else {
            return false;
        }
        self.ahead = None;
        true
    }

    /// Empties the least recently used segment for sectors from `lba`.
    pub(crate) fn open(&mut self, lba: u32) {
        self.segments.rotate_right(1);
        self.segments[0].sectors.clear();
        (self.segments[0].start, self.ahead) = (lba, None);
    }

    /// Makes the front segment the next to be used again, with no reading ahead.
    pub(crate) fn give_up_front(&mut self) {
        self.segments.rotate_left(1);
        self.ahead = None;
    }

    /// Sector `lba` of the front segment.
    #[inline]
    pub(crate) fn get(&self, lba: u32) -> Option<&Data> {
        self.segments[0].sectors.get(lba.wrapping_sub(self.segments[0].start) as usize)
    }

    /// Appends the next sector to the front segment.
    #[inline]
    pub(crate) fn push(&mut self, data: Data) {
        let segment = &mut self.segments[0];
        if segment.sectors.len() as u32 >= self.capacity {
            segment.sectors.pop_front();
            segment.start += 1;
        }
        segment.sectors.push_back(data);
    }

    /// Lets `add` append sectors to the front segment, then drops the oldest that no longer fit.
    #[inline]
    pub(crate) fn extend<T>(&mut self, add: impl FnOnce(&mut VecDeque<Data>) -> T) -> T {
        let segment = &mut self.segments[0];
        let added = add(&mut segment.sectors);
        let excess = segment.sectors.len().saturating_sub(self.capacity as usize);
        if excess > 0 {
            segment.sectors.drain(..excess);
            segment.start += excess as u32;
        }
        added
    }

    /// Takes the stream that continues the front segment: the read-ahead, if one is running.
    pub(crate) fn take_stream(&mut self) -> Stream {
        self.ahead.take().map_or(Stream::at(self.segments[0].end()), |(stream, _)| stream)
    }

    pub(crate) fn read_ahead_to(&mut self, stream: Stream, limit: u32) {
        self.ahead = (stream.lba < limit).then_some((stream, limit));
    }

    pub(crate) fn take_read_ahead(&mut self) -> Option<(Stream, u32)> {
        self.ahead.take()
    }

    pub(crate) fn is_reading_ahead(&self) -> bool {
        self.ahead.is_some()
    }

    pub(crate) fn stop_reading_ahead(&mut self) {
        self.ahead = None;
    }

    /// Drops every copy of `lbas`, which are about to change.
    pub(crate) fn invalidate(&mut self, lbas: Range<u32>) {
        self.ahead = None;
        for segment in self.segments.iter_mut().chain(&mut self.written) {
            if segment.start < lbas.end && lbas.start < segment.end() {
                segment.sectors.clear();
            }
        }
    }

    pub(crate) fn forget_reads(&mut self) {
        self.invalidate(0..u32::MAX);
    }

    /// Keeps the data of a write for later reads.
    pub(crate) fn keep_written(&mut self, start: u32, sectors: Vec<Data>) {
        if self.written.is_none() {
            self.open(start);
        }
        *self.written.as_mut().unwrap_or(&mut self.segments[0]) =
            Segment { start, sectors: sectors.into() };
    }

    pub(crate) fn defer(&mut self, write: CachedWrite) {
        self.dirty.push_back(write);
    }

    /// Makes `write` the oldest again.
    pub(crate) fn put_back(&mut self, write: CachedWrite) {
        self.dirty.push_front(write);
    }

    pub(crate) fn take_oldest_write(&mut self) -> Option<CachedWrite> {
        self.dirty.pop_front()
    }

    #[inline]
    pub(crate) fn is_dirty(&self) -> bool {
        !self.dirty.is_empty()
    }

    pub(crate) fn dirty_sectors(&self) -> u32 {
        self.dirty.iter().map(|write| write.sectors.len() as u32).sum()
    }

    pub(crate) fn has_dirty(&self, lbas: Range<u32>) -> bool {
        self.dirty.iter().any(|write| write.start < lbas.end && lbas.start < write.lbas().end)
    }
}
