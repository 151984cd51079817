//! The pristine data: a sparse map in memory, or a raw image that the caller provides.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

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

/// Runs of equal sectors by their first key, each with its end. Copies share it until one writes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sparse {
    runs: Arc<BTreeMap<u64, (u64, Data)>>,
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
        self.runs.iter().map(|(start, (end, _))| *start..*end)
    }

    /// A quick test that never says no to a key which is there.
    #[inline]
    pub(crate) fn may_hold(&self, key: u64) -> bool {
        self.lowest.is_some_and(|lowest| key >= lowest)
    }

    pub(crate) fn get(&self, key: u64) -> Data {
        let run = self.runs.range(..=key).next_back().filter(|(_, (end, _))| key < *end);
        run.map(|(_, (_, data))| data.clone()).unwrap_or_default()
    }

    pub(crate) fn set(&mut self, key: u64, data: &Data) {
        if self.get(key) == *data {
            return;
        }
        self.lowest = Some(self.lowest.map_or(key, |lowest| lowest.min(key)));
        let runs = Arc::make_mut(&mut self.runs);
        if let Some((&start, (end, old))) =
            runs.range_mut(..=key).next_back().filter(|(_, (end, _))| key < *end)
        {
            let tail = (std::mem::replace(end, key), old.clone());
            if start == key {
                runs.remove(&key);
            }
            if key + 1 < tail.0 {
                runs.insert(key + 1, tail);
            }
        }
        match runs.range_mut(..key).next_back() {
            _ if data.is_blank() => {}
            Some((_, (end, before))) if *end == key && before == data => *end += 1,
            _ => _ = runs.insert(key, (key + 1, data.clone())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_neighbours_share_a_run_and_a_write_splits_it() {
        let (a, b) = (Data::new(b"a"), Data::new(b"b"));
        let mut store = Sparse::default();
        (10..20).for_each(|key| store.set(key, &a));
        assert_eq!(store.runs.len(), 1);
        let before = store.clone();
        store.set(15, &b);
        store.set(10, &Data::default());
        let firsts: Vec<u8> = (9..21).map(|key| store.get(key).bytes()[0]).collect();
        assert_eq!(firsts, b"\0\0aaaabaaaa\0");
        assert_eq!(before.get(15), a);
    }
}
