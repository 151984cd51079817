//! Where the time of a figure went.

use std::collections::BTreeMap;

use spindlesim_timeline::Duration;

/// Milliseconds by name.
pub type Parts = Vec<(&'static str, f64)>;

/// Samples whose times agree in this many leading bits are kept together.
const SIGNIFICANT_BITS: u32 = 8;

/// The parts of many samples, sorted by their whole times.
#[derive(Debug, Default)]
pub(crate) struct Profile(BTreeMap<u64, (u64, Parts)>);

fn class_of(time: Duration) -> u64 {
    let dropped = (u64::BITS - time.nanos().leading_zeros()).saturating_sub(SIGNIFICANT_BITS);
    time.nanos() >> dropped << dropped
}

fn add_to(sums: &mut Parts, parts: &[(&'static str, f64)]) {
    match sums.is_empty() {
        true => sums.extend(parts),
        false => sums.iter_mut().zip(parts).for_each(|((_, sum), (_, ms))| *sum += ms),
    }
}

impl Profile {
    /// Adds a sample that took `time`. What its `parts` leave over is called `rest`.
    pub(crate) fn add(
        &mut self,
        time: Duration,
        parts: &[(&'static str, Duration)],
        rest: &'static str,
    ) {
        let left = (rest, time - parts.iter().map(|(_, time)| *time).sum());
        let parts: Parts =
            parts.iter().chain([&left]).map(|(name, time)| (*name, time.millis())).collect();
        let (count, sums) = self.0.entry(class_of(time)).or_default();
        *count += 1;
        add_to(sums, &parts);
    }

    pub(crate) fn merge(&mut self, other: Self) {
        for (class, (more, parts)) in other.0 {
            let (count, sums) = self.0.entry(class).or_default();
            *count += more;
            add_to(sums, &parts);
        }
    }

    /// The mean parts of the samples that took `least` or longer.
    pub(crate) fn mean_from(&self, least: Duration) -> Parts {
        let (mut total, mut sums) = (0, Parts::new());
        // A percentile is rounded too, so it may lie just above the longest class.
        let first = class_of(least).min(self.0.keys().next_back().copied().unwrap_or(0));
        for (count, parts) in self.0.range(first..).map(|(_, class)| class) {
            total += count;
            add_to(&mut sums, parts);
        }
        sums.into_iter().map(|(name, sum)| (name, sum / total as f64)).collect()
    }
}

/// `parts` in the same proportions, with a sum of `whole`.
pub(crate) fn scaled(parts: Parts, whole: f64) -> Parts {
    let sum: f64 = parts.iter().map(|(_, ms)| ms).sum();
    parts
        .into_iter()
        .map(|(name, ms)| (name, if sum > 0.0 { ms * whole / sum } else { 0.0 }))
        .collect()
}
