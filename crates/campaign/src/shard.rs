//! Dividing a campaign's trials among machines.

use std::ops::Range;
use std::str::FromStr;

pub(crate) const MOST_SHARDS: u32 = 100_000;

/// One of several equal parts of a campaign's trials, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// Which.
    pub index: u32,
    /// Of how many.
    pub count: u32,
}

impl Shard {
    /// All the trials.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// The indices of its trials.
    pub fn of(self, trials: u64) -> Range<u64> {
        let edge = |index: u32| {
            (u128::from(trials) * u128::from(index) / u128::from(self.count.max(1))) as u64
        };
        edge(self.index)..edge(self.index.saturating_add(1))
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let shard = text.split_once('/').and_then(|(index, count)| {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        });
        let shard = shard.filter(|shard| shard.index < shard.count && shard.count <= MOST_SHARDS);
        shard.ok_or_else(|| {
            format!("write it like 0/3, with up to {MOST_SHARDS} shards; they count from 0")
        })
    }
}
