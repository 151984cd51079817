//! Sorting the drive's journal into what each step or request has to answer for.

use spindlesim_controller::{Event, Work};
use spindlesim_drive::{Entry, Happening};
use spindlesim_scsi::RequestId;
use spindlesim_servo::{Activity, Phase};
use spindlesim_supervisor::{Firmware, Note, Stage};
use spindlesim_timeline::Instant;

use crate::{Span, Tally};

/// The most spans and events that one tally lists. Its totals go on.
const MOST_LISTED: usize = 200_000;

fn list<T>(items: &mut Vec<T>, item: T) {
    if items.len() < MOST_LISTED {
        items.push(item);
    }
}

/// Reads a journal in order, and keeps a [`Tally`] for each step.
/// Account 0 is for before the first.
#[derive(Clone, Debug)]
pub struct Ledger {
    /// The tallies by step number.
    pub tallies: Vec<Tally>,
    firmware: Firmware,
    details: bool,
    step: usize,
    /// Background requests and their steps, which are charged for them whenever they run.
    background: Vec<(RequestId, usize)>,
    serving: Option<usize>,
    phase: Option<(Phase, Instant, usize)>,
    work: Option<(Work, Instant)>,
}

impl Ledger {
    /// A ledger for `steps` steps. Without `details` it keeps only codes, retries and totals.
    pub fn new(firmware: Firmware, steps: usize, details: bool) -> Self {
        let tallies = vec![Tally::default(); steps + 1];
        Self {
            tallies,
            firmware,
            details,
            step: 0,
            background: Vec::new(),
            serving: None,
            phase: None,
            work: None,
        }
    }

    pub(crate) fn charge(&mut self, request: RequestId, step: usize) {
        self.background.push((request, step));
    }

    /// Takes the next entry of the journal.
    #[inline]
    pub fn enter(&mut self, entry: Entry) {
        let (at, account) = (entry.at, self.serving.unwrap_or(self.step));
        match entry.what {
            Happening::Step(step) => self.step = (step as usize).min(self.tallies.len() - 1),
            Happening::Servo(activity) => self.change_activity(at, activity, account),
            Happening::Controller(Event::Serving(request, ..)) => {
                let place = self.background.iter().position(|(other, _)| *other == request);
                self.serving =
                    Some(place.map_or(self.step, |place| self.background.swap_remove(place).1));
                self.work = Some((Work::Overhead, at));
            }
            Happening::Controller(Event::Doing(work)) => self.change_work(at, Some(work)),
            Happening::Firmware(Note::Began(Stage::SeekFailed)) => {
                self.change_work(at, Some(Work::Recovery))
            }
            Happening::Controller(Event::Served) => {
                self.change_work(at, None);
                self.serving = None;
            }
            Happening::Controller(Event::Bus(phase, end)) if self.details => {
                list(&mut self.tallies[account].bus, Span { what: phase, start: at, end })
            }
            Happening::Controller(Event::Bus(..))
            | Happening::Firmware(Note::Began(Stage::Read | Stage::Write)) => {}
            _ => self.count(entry, account),
        }
    }

    /// Takes an entry that is out of the ordinary.
    fn count(&mut self, entry: Entry, account: usize) {
        let tally = &mut self.tallies[account];
        match entry.what {
            Happening::Controller(Event::Damaged(..)) => tally.detections += 1,
            Happening::Firmware(Note::Latched(condition)) => {
                tally.detections += 1;
                tally.codes.extend(condition.code(self.firmware));
            }
            Happening::Firmware(Note::Retry(recovery)) => tally.recovery.push(recovery),
            Happening::Firmware(Note::Aligned(..)) => tally.alignments += 1,
            _ => {}
        }
        if self.details {
            list(&mut tally.events, entry);
        }
    }

    fn change_activity(&mut self, at: Instant, activity: Activity, account: usize) {
        if let Some((phase, start, account)) = self.phase.take() {
            let tally = &mut self.tallies[account];
            if let Some((Work::Positioning, _)) = self.work {
                tally.seeking[phase as usize] += at - start;
            }
            if self.details {
                list(&mut tally.phases, Span { what: phase, start, end: at });
            }
        }
        if let Activity::Seek(phase) = activity {
            self.phase = Some((phase, at, account));
        }
    }

    fn change_work(&mut self, at: Instant, next: Option<Work>) {
        if let (Some((work, since)), Some(account)) = (self.work, self.serving) {
            self.tallies[account].work[work as usize] += at - since;
            self.work = next.map(|work| (work, at.max(since)));
        }
    }
}
