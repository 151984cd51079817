//! What a host's commands came to.

use spindlesim_timeline::{Duration, Histogram};

use crate::StepOutcome;

/// The commands of some steps. A step that is no workload counts as one command.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Commands {
    /// The latency of each.
    pub latencies: Histogram,
    /// For each that needed retries, the time from its first failure until it was past them.
    pub recovery_times: Histogram,
    /// The retries in their time, those in the background too.
    pub retries: u64,
    /// The most retries of any one.
    pub most_retries: u64,
    /// The bytes that they moved.
    pub bytes: u64,
    /// From the start of the first step to the end of the last.
    pub time: Duration,
}

impl Commands {
    /// The commands of `steps`, which follow one another.
    pub fn of(steps: &[StepOutcome]) -> Self {
        let mut all = Self::default();
        for step in steps {
            all.retries += (step.tally.retries() + step.background.retries()) as u64;
            all.recovery_times.merge(&step.recovery_times);
            all.time = all.time.max(step.end - steps[0].start);
            if step.sends_commands {
                match step.latencies.count() {
                    0 => all.latencies.add(step.time()),
                    _ => all.latencies.merge(&step.latencies),
                }
                all.most_retries = all.most_retries.max(step.most_retries as u64);
                all.bytes += step.bytes_moved;
            }
        }
        all
    }

    /// How many there are.
    pub fn count(&self) -> u64 {
        self.latencies.count()
    }
}
