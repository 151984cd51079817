//! What a host's commands came to.

use spindlesim_timeline::{Histogram, PackedHistogram};

use crate::{Setbacks, StepOutcome};

/// The commands of some steps, or of many trials. A step that is no workload counts as one command.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Commands<Times = Histogram> {
    /// The latency of each.
    pub latencies: Times,
    /// For each that needed retries, the time from its first failure until it was past them.
    pub recovery_times: Times,
    /// How many failed, timed out or were late.
    pub setbacks: Setbacks,
    /// The retries in their time, those in the background too.
    pub retries: u64,
    /// The most retries of any one.
    pub most_retries: u64,
    /// The bytes that they moved.
    pub bytes: u64,
    /// From the start of the first step to the end of the last, in nanoseconds.
    pub time_ns: u128,
}

/// The commands of one trial, as they are kept.
pub type PackedCommands = Commands<PackedHistogram>;

impl<Times> Commands<Times> {
    fn with_times<Other>(&self, convert: impl Fn(&Times) -> Other) -> Commands<Other> {
        let Self { setbacks, retries, most_retries, bytes, time_ns, .. } = *self;
        let [latencies, recovery_times] = [&self.latencies, &self.recovery_times].map(convert);
        Commands { latencies, recovery_times, setbacks, retries, most_retries, bytes, time_ns }
    }
}

impl PackedCommands {
    /// These commands in the form from which figures are read.
    pub fn unpacked(&self) -> Commands {
        let mut all = Commands::default();
        all.add(self);
        all
    }
}

impl Commands {
    /// The commands of `steps`, which follow one another.
    pub fn of(steps: &[StepOutcome]) -> Self {
        let mut all = Self::default();
        for step in steps {
            all.retries += (step.tally.retries() + step.background.retries()) as u64;
            all.recovery_times.merge(&step.recovery_times);
            all.time_ns = all.time_ns.max((step.end - steps[0].start).nanos().into());
            if step.sends_commands {
                match step.latencies.count() {
                    0 => all.latencies.add(step.time()),
                    _ => all.latencies.merge(&step.latencies),
                }
                all.setbacks.add(step.setbacks);
                all.most_retries = all.most_retries.max(step.most_retries as u64);
                all.bytes += step.bytes_moved;
            }
        }
        all
    }

    /// These commands in little memory.
    pub fn packed(&self) -> PackedCommands {
        self.with_times(Histogram::packed)
    }

    /// Takes on the commands of another run.
    pub fn add(&mut self, other: &PackedCommands) {
        self.latencies.merge_packed(&other.latencies);
        self.recovery_times.merge_packed(&other.recovery_times);
        self.add_counts(other);
    }

    /// Takes on the commands of other runs.
    pub fn merge(&mut self, other: &Self) {
        self.latencies.merge(&other.latencies);
        self.recovery_times.merge(&other.recovery_times);
        self.add_counts(other);
    }

    fn add_counts<Times>(&mut self, other: &Commands<Times>) {
        self.setbacks.add(other.setbacks);
        self.retries += other.retries;
        self.most_retries = self.most_retries.max(other.most_retries);
        self.bytes += other.bytes;
        self.time_ns += other.time_ns;
    }

    /// How many there are.
    pub fn count(&self) -> u64 {
        self.latencies.count()
    }

    /// Their time in all, in seconds.
    pub fn seconds(&self) -> f64 {
        self.time_ns as f64 / 1e9
    }
}
