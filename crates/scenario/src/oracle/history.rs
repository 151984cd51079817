//! For each sector, the values that it has been given and may still show.

use std::collections::BTreeMap;
use std::ops::{Bound, Range};

use spindlesim_media::Data;
use spindlesim_timeline::Instant;

use super::value::Value;

/// When the host sent a command, and when it heard of its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct During {
    pub started: Instant,
    pub finished: Instant,
}

#[derive(Clone, Debug)]
pub(super) struct Version {
    pub value: Value,
    written: During,
    /// Its write may have stopped in the middle of a sector.
    may_be_torn: bool,
    /// From this time no read may return the value, as a later write has been acknowledged.
    pub hidden_at: Instant,
    /// From this time the platters may not hold the value, as a later write is known to be there.
    pub gone_at: Instant,
}

impl Version {
    pub(super) fn new(value: Value, written: During, may_be_torn: bool) -> Self {
        Self { value, written, may_be_torn, hidden_at: Instant::NEVER, gone_at: Instant::NEVER }
    }

    pub(super) fn explains(&self, lba: u32, found: Option<&Data>) -> bool {
        self.value.is_held_in(lba, found) || found.is_none() && self.may_be_torn
    }
}

/// Stretches of sectors that have the same versions, by their first sectors.
#[derive(Clone, Debug)]
pub(super) struct History(BTreeMap<u32, Vec<Version>>);

impl Default for History {
    fn default() -> Self {
        let long_ago = During { started: Instant::ZERO, finished: Instant::ZERO };
        Self([(0, vec![Version::new(Value::Zeros, long_ago, false)])].into())
    }
}

impl History {
    pub(super) fn of(&self, lba: u32) -> &[Version] {
        self.0.range(..=lba).next_back().map_or(&[], |(_, versions)| versions)
    }

    /// The end of the stretch that `lba` is in.
    pub(super) fn end_of(&self, lba: u32) -> u32 {
        let next = self.0.range((Bound::Excluded(lba), Bound::Unbounded)).next();
        next.map_or(u32::MAX, |(start, _)| *start)
    }

    /// Gives what [`History::of`] does, and is quicker for sectors that follow each other.
    pub(super) fn walker<'a>(&'a self) -> impl FnMut(u32) -> &'a [Version] {
        let (mut lbas, mut versions) = (0..0, &[][..]);
        move |lba| {
            if !lbas.contains(&lba) {
                (lbas, versions) = (lba..self.end_of(lba), self.of(lba));
            }
            versions
        }
    }

    /// Each stretch below `end`, with its versions.
    pub(super) fn stretches(&self, end: u32) -> impl Iterator<Item = (Range<u32>, &[Version])> {
        let ends = self.0.keys().skip(1).copied().chain([end]);
        self.0
            .iter()
            .zip(ends)
            .map(move |((start, versions), next)| (*start..next.min(end), &versions[..]))
    }

    fn within(&mut self, lbas: &Range<u32>) -> impl Iterator<Item = &mut Vec<Version>> {
        for edge in [lbas.start, lbas.end] {
            if !self.0.contains_key(&edge) {
                self.0.insert(edge, self.of(edge).to_vec());
            }
        }
        self.0.range_mut(lbas.clone()).map(|(_, versions)| versions)
    }

    /// Adds `version`, and forgets those that were gone before `horizon`.
    pub(super) fn add(&mut self, lbas: &Range<u32>, version: &Version, horizon: Instant) {
        for versions in self.within(lbas) {
            versions.retain(|old| old.gone_at >= horizon);
            versions.push(version.clone());
        }
    }

    /// Failed writes replace nothing, so their versions would pile up. This drops those in `lbas`
    /// that ended before `horizon` and that `is_recorded` finds nowhere, except the latest `kept`.
    pub(super) fn prune(
        &mut self,
        lbas: &Range<u32>,
        (horizon, kept): (Instant, usize),
        mut is_recorded: impl FnMut(&Value, Range<u32>) -> bool,
    ) {
        let mut end = lbas.end;
        for (&start, versions) in self.0.range_mut(lbas.clone()).rev() {
            let stretch = start..std::mem::replace(&mut end, start);
            if versions.len() > 2 * kept {
                let older = ..versions.len() - kept;
                let is_dead = |old: &mut Version| {
                    old.may_be_torn
                        && old.written.finished < horizon
                        && !matches!(old.value, Value::Unknown)
                        && !is_recorded(&old.value, stretch.clone())
                };
                // The last dead version stays, to show that a sector may have been torn.
                let last = versions.extract_if(older, is_dead).last();
                versions.splice(..0, last);
            }
        }
    }

    /// A `write` has succeeded, and is known to be on the platters from `durable_at`. It replaces
    /// only what had ended before it began, since the drive may order overlapping commands either way.
    pub(super) fn replace(&mut self, lbas: &Range<u32>, write: During, durable_at: Instant) {
        let is_earlier =
            |old: &&mut Version| old.written.finished <= write.started && old.written != write;
        for old in self.within(lbas).flatten().filter(is_earlier) {
            old.hidden_at = old.hidden_at.min(write.finished);
            old.gone_at = old.gone_at.min(durable_at);
        }
    }

    /// A cached `write` may be lost, so versions not overwritten by `since` become valid again.
    pub(super) fn take_back(&mut self, lbas: &Range<u32>, write: During, since: Instant) {
        for version in self.within(lbas).flatten().filter(|version| version.gone_at > since) {
            (version.hidden_at, version.gone_at) = (Instant::NEVER, Instant::NEVER);
            version.may_be_torn |= version.written == write;
        }
    }
}
