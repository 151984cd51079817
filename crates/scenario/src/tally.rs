//! What happened inside the drive on one step's or one request's account.

use std::collections::BTreeMap;
use std::ops::Range;

use spindlesim_controller::Work;
use spindlesim_drive::JournalEntry;
use spindlesim_scsi::bus::BusPhase;
use spindlesim_servo::Phase;
use spindlesim_supervisor::{Code, Recovery};
use spindlesim_timeline::{Duration, Instant};

/// The most spans and events that one tally lists. Its totals go on.
const MOST_LISTED: usize = 200_000;

pub(crate) fn list<T>(items: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    items.extend(more.into_iter().take(MOST_LISTED.saturating_sub(items.len())));
}

/// A stretch of time spent on one thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span<T> {
    /// The thing.
    pub what: T,
    /// The ID of the drive that spent it.
    pub drive: u8,
    /// Its start.
    pub start: Instant,
    /// Its end.
    pub end: Instant,
}

/// What happened on one account.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally {
    /// Every code latched, recovered ones too.
    pub codes: Vec<Code>,
    /// How each retry began, with each use of the ECC, or of a spare for a failed write.
    pub recovery: Vec<Recovery>,
    /// For each code, the most retries of one command or write-back that met it.
    pub retries_by_code: BTreeMap<Code, u32>,
    /// The sectors of cached writes that failed to reach the platters.
    pub lost_writes: Vec<Range<u32>>,
    /// Conditions detected and passes spoilt, whether or not the firmware has a code for them.
    /// Power-on is none.
    pub detections: u32,
    /// Heads aligned.
    pub alignments: u32,
    /// The time that commands spent on each kind of [`Work`], in its order.
    pub work: [Duration; Work::KINDS],
    /// The time that they spent in each seek phase while positioning.
    pub seeking: [Duration; 8],
    /// The seek phases, if details are kept.
    pub phases: Vec<Span<Phase>>,
    /// The bus phases, if details are kept.
    pub bus: Vec<Span<BusPhase>>,
    /// Faults, detections, retries and alignments, if details are kept.
    pub events: Vec<JournalEntry>,
}

impl Tally {
    /// The attempts after the first.
    pub fn retries(&self) -> usize {
        self.recovery.iter().filter(|recovery| recovery.is_retry()).count()
    }

    /// All since it had so many `codes` and `recoveries` has been one piece of work.
    pub(crate) fn end_work(&mut self, (codes, recoveries): (usize, usize)) {
        let retries = self.recovery[recoveries..].iter().filter(|it| it.is_retry()).count() as u32;
        for &code in &self.codes[codes..] {
            let most = self.retries_by_code.entry(code).or_default();
            *most = retries.max(*most);
        }
    }

    /// Takes on all that is in `other`.
    pub fn add(&mut self, other: Self) {
        self.alignments += other.alignments;
        self.add_times(other.work, other.seeking);
        let lists =
            [other.codes.len(), other.recovery.len(), other.lost_writes.len(), other.events.len()];
        if other.detections == 0
            && lists == [0; 4]
            && other.phases.is_empty()
            && other.bus.is_empty()
        {
            return;
        }
        self.codes.extend(other.codes);
        self.recovery.extend(other.recovery);
        for (code, retries) in other.retries_by_code {
            let most = self.retries_by_code.entry(code).or_default();
            *most = retries.max(*most);
        }
        self.lost_writes.extend(other.lost_writes);
        self.detections += other.detections;
        list(&mut self.phases, other.phases);
        list(&mut self.bus, other.bus);
        list(&mut self.events, other.events);
    }

    /// A copy without the times, the phases and the events.
    pub(crate) fn counts(&self) -> Self {
        Self {
            codes: self.codes.clone(),
            recovery: self.recovery.clone(),
            retries_by_code: self.retries_by_code.clone(),
            lost_writes: self.lost_writes.clone(),
            detections: self.detections,
            alignments: self.alignments,
            ..Self::default()
        }
    }

    /// Drops the phases and the events of all drives but the one with `id`.
    pub(crate) fn keep_only(&mut self, id: u8) {
        self.phases.retain(|span| span.drive == id);
        self.bus.retain(|span| span.drive == id);
        self.events.retain(|entry| entry.drive == id);
    }

    /// Whether the drive detected anything or tried anything again.
    pub(crate) fn has_trouble(&self) -> bool {
        self.detections > 0 || !self.recovery.is_empty()
    }

    /// Takes on only another's `work` and `seeking`.
    #[inline]
    pub fn add_times(&mut self, work: [Duration; Work::KINDS], seeking: [Duration; 8]) {
        let pairs = self.work.iter_mut().zip(work).chain(self.seeking.iter_mut().zip(seeking));
        pairs.for_each(|(sum, time)| *sum += time);
    }

    /// Puts what overlapping commands have added in time order.
    pub(crate) fn sort(&mut self) {
        self.phases.sort_by_key(|span| span.start);
        self.bus.sort_by_key(|span| span.start);
        self.events.sort_by_key(|entry| entry.at);
    }

    /// Where the commands' time went, by name.
    /// Positioning that is no seek phase counts as head switching.
    pub fn breakdown(&self) -> Vec<(&'static str, Duration)> {
        let work = |work: Work| self.work[work as usize];
        let mut parts = vec![("overhead", work(Work::Overhead))];
        parts.extend(Phase::ALL.map(Phase::name).into_iter().zip(self.seeking));
        parts.push(("head-switch", work(Work::Positioning) - self.seeking.into_iter().sum()));
        parts.extend([
            ("alignment", work(Work::Alignment)),
            ("rotation", work(Work::Rotation)),
            ("transfer", work(Work::Transfer)),
            ("bus", work(Work::Bus)),
            ("retries", work(Work::Recovery)),
        ]);
        parts
    }
}
