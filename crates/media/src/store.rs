//! The pristine data: a sparse map in memory, or a raw image that the caller provides.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use spindlesim_scsi::Stamp;

use crate::{Data, Lba};

/// Somewhere outside the simulation to keep user data. It keeps its own I/O errors for its owner.
pub trait Image: Debug + Send + Sync {
    /// The sector at `lba`.
    fn read(&self, lba: Lba) -> Data;
    /// Replaces the sector at `lba`.
    fn write(&self, lba: Lba, data: &Data);
    /// Sets the sectors of `lbas` to zeros.
    fn erase(&self, lbas: Range<u32>);
}

#[derive(Clone, Debug, PartialEq)]
enum Content {
    /// One sector at every key.
    Uniform(Data),
    /// These sectors, the first of them at this key.
    Listed(u64, Arc<[Data]>),
    /// The sectors of this stamp, whose number 0 would be at this key.
    Stamped(u64, Stamp),
}

impl Content {
    /// The content that stands for `sectors`, which start at key `first`.
    fn of(first: u64, sectors: &[Data]) -> Self {
        let stamped = || {
            let (stamp, start) = sectors[0].stamp()?;
            let follows = |(data, index): (&Data, u32)| {
                data.stamp() == Some((stamp, start.wrapping_add(index)))
            };
            let origin = first.wrapping_sub(start.into());
            sectors.iter().zip(0..).all(follows).then_some(Self::Stamped(origin, stamp))
        };
        match stamped() {
            Some(stamped) => stamped,
            None if sectors.iter().all(|it| *it == sectors[0]) => Self::Uniform(sectors[0].clone()),
            None => Self::Listed(first, sectors.into()),
        }
    }

    #[inline]
    fn at(&self, key: u64) -> Cow<'_, Data> {
        match self {
            Self::Uniform(data) => Cow::Borrowed(data),
            Self::Listed(first, sectors) => Cow::Borrowed(&sectors[(key - first) as usize]),
            Self::Stamped(origin, stamp) => {
                Cow::Owned(Data::stamped(*stamp, key.wrapping_sub(*origin) as u32))
            }
        }
    }
}

/// The keys up to `end`, and what they hold.
#[derive(Clone, Debug)]
struct Run {
    end: u64,
    content: Content,
}

/// Runs of sectors by their first key. Copies share it until one writes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sparse {
    runs: Arc<BTreeMap<u64, Run>>,
    /// The lowest key ever written.
    lowest: Option<u64>,
}

impl Sparse {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub(crate) fn runs(&self) -> usize {
        self.runs.len()
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = Range<u64>> {
        self.runs.iter().map(|(start, run)| *start..run.end)
    }

    /// A quick test that never says no to a key which is there.
    #[inline]
    pub(crate) fn may_hold(&self, key: u64) -> bool {
        self.lowest.is_some_and(|lowest| key >= lowest)
    }

    /// The sector at `key`.
    pub(crate) fn get(&self, key: u64) -> Data {
        self.walker()(key).into_owned()
    }

    /// Gives the sector at any key, and is quickest for keys that follow each other.
    pub(crate) fn walker<'a>(&'a self) -> impl FnMut(u64) -> Cow<'a, Data> {
        let mut last: Option<(&u64, &Run)> = None;
        move |key| {
            let holds = |(start, run): &(&u64, &Run)| (**start..run.end).contains(&key);
            last = last.filter(holds).or_else(|| self.runs.range(..=key).next_back().filter(holds));
            last.map(|(_, run)| run.content.at(key)).unwrap_or_default()
        }
    }

    /// The end of the run that has `key`, if that run is of a stamp.
    pub(crate) fn end_of_stamp(&self, key: u64) -> Option<u64> {
        let (_, run) = self.runs.range(..=key).next_back()?;
        (key < run.end && matches!(run.content, Content::Stamped(..))).then_some(run.end)
    }

    /// Whether nothing is kept at any of `keys`.
    pub(crate) fn is_clear(&self, keys: Range<u64>) -> bool {
        self.runs.range(..keys.end).next_back().is_none_or(|(_, run)| run.end <= keys.start)
    }

    /// Puts `sectors` at the keys from `first`.
    pub(crate) fn set(&mut self, first: u64, sectors: &[Data]) {
        let content = Content::of(first, sectors);
        let end = first + sectors.len() as u64;
        self.clear(first..end);
        if matches!(&content, Content::Uniform(data) if data.is_blank()) {
            return;
        }
        self.lowest = Some(self.lowest.map_or(first, |lowest| lowest.min(first)));
        let runs = Arc::make_mut(&mut self.runs);
        match runs.range_mut(..first).next_back() {
            Some((_, run)) if run.end == first && run.content == content => run.end = end,
            _ => _ = runs.insert(first, Run { end, content }),
        }
    }

    fn clear(&mut self, keys: Range<u64>) {
        while let Some((&start, run)) = self.runs.range(..keys.end).next_back()
            && run.end > keys.start
        {
            let (run, runs) = (run.clone(), Arc::make_mut(&mut self.runs));
            if run.end > keys.end {
                runs.insert(keys.end, run.clone());
            }
            if start < keys.start {
                runs.insert(start, Run { end: keys.start, ..run });
            } else {
                runs.remove(&start);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn equal_neighbours_share_a_run() {
        let mut store = Sparse::default();
        (10..20).for_each(|key| store.set(key, &[Data::new(b"a")]));
        store.set(20, &vec![Data::new(b"a"); 5]);
        assert_eq!(Vec::from_iter(store.keys()), [Range { start: 10, end: 25 }]);
    }

    #[test]
    fn a_stamped_write_is_packed_into_one_run() {
        let (mut store, stamp) = (Sparse::default(), Stamp([7; 16]));
        let sectors = Vec::from_iter((0..300).map(|number| Data::stamped(stamp, number)));
        (0..).zip(sectors.chunks(100)).for_each(|(at, track)| store.set(5 + 100 * at, track));
        store.set(50, &[Data::new(b"a")]);
        assert_eq!(Vec::from_iter(store.keys()), [5..50, 50..51, 51..305]);
        assert!((51..305).all(|key| store.get(key) == sectors[key as usize - 5]));
        assert_eq!(store.get(304).bytes()[508..], [7, 7, 7 ^ 0x01, 7 ^ 0x2B]);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn it_holds_what_an_array_would_and_a_copy_keeps_the_old(
            writes in prop::collection::vec((0usize..24, prop::collection::vec(0u8..3, 1..8)), 1..20),
        ) {
            let (mut store, mut array) = (Sparse::default(), [0; 32]);
            let all = |store: &Sparse| {
                std::array::from_fn(|key| store.get(key as u64).bytes()[0])
            };
            for (first, bytes) in writes {
                let copy = store.clone();
                store.set(first as u64, &Vec::from_iter(bytes.chunks(1).map(Data::new)));
                prop_assert_eq!(all(&copy), array);
                array[first..first + bytes.len()].copy_from_slice(&bytes);
                prop_assert_eq!(all(&store), array);
            }
        }
    }
}
