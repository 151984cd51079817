//! The view of the bus: who held it when, and what each drive was doing meanwhile.

use std::ops::Range;

use spindlesim_algorithms::sort_by;
use spindlesim_controller::{ControllerEvent, Work};
use spindlesim_drive::{DriveEvent, JournalEntry};
use spindlesim_scenario::Outcome;
use spindlesim_scsi::bus::BusPhase;
use spindlesim_supervisor::{Stage, SupervisorEvent};
use spindlesim_timeline::{Duration, Instant};

use super::{TAIL, Window};
use crate::Figure;
use crate::figure::palette::{BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, YELLOW};
use crate::figure::{Axis, Colour, Panel, PlotMark, Series, Style};

/// In a longer stretch than this, single connections could not be told apart.
const LONGEST_SHOWN: Duration = Duration::from_millis(300);
const ROW_HEIGHT: f64 = 26.0;
/// Nothing is drawn narrower than this share of the axis.
const LEAST_WIDTH: f64 = 1.0 / 900.0;

type Look = (&'static str, Colour);
type Stretch = (Range<Instant>, Look);

/// The whole run if it is short, and else the stretch in which its first trouble begins.
pub(super) fn telling_stretch(outcome: &Outcome) -> Range<Instant> {
    let is_trouble = |entry: &&JournalEntry| {
        matches!(
            entry.what,
            DriveEvent::Firmware(SupervisorEvent::Retry(_) | SupervisorEvent::Latched(_))
        )
    };
    let trouble =
        outcome.tallies().flat_map(|tally| &tally.events).filter(is_trouble).map(|it| it.at).min();
    let first_use = outcome.tallies().flat_map(|tally| &tally.bus).map(|span| span.start).min();
    let (start, end) = (outcome.start(), outcome.start() + outcome.time() + TAIL);
    let from = trouble.map(|at| at - LONGEST_SHOWN / 5).or(first_use).unwrap_or(start);
    let from = from.min(end - LONGEST_SHOWN).max(start);
    from..end.min(from + LONGEST_SHOWN)
}

fn look_of_phase(phase: BusPhase) -> Look {
    match phase {
        BusPhase::DataIn => ("data in", BLUE),
        BusPhase::DataOut => ("data out", ORANGE),
        BusPhase::Reset => ("reset", VERMILION),
        _ => ("selection, command, status or message", INK),
    }
}

fn look_of_work(work: Work) -> Look {
    match work {
        Work::Overhead => ("overhead", GREY),
        Work::Positioning => ("seek", SKY),
        Work::Rotation => ("rotation", YELLOW),
        Work::Transfer => ("transfer", GREEN),
        Work::Bus => ("needs the bus", PURPLE),
        Work::Recovery | Work::Alignment => ("retries or alignment", VERMILION),
    }
}

/// Each phase that the drive of `journal` has had on the bus.
pub(super) fn bus_phases(
    journal: &[JournalEntry],
) -> impl Iterator<Item = (Range<Instant>, BusPhase)> {
    journal.iter().filter_map(|entry| match entry.what {
        DriveEvent::Controller(ControllerEvent::Bus(phase, start)) => {
            Some((start..entry.at, phase))
        }
        _ => None,
    })
}

/// Each time from an arbitration until the bus went free, that it was held with the drive of `journal`.
fn connections(journal: &[JournalEntry]) -> impl Iterator<Item = Range<Instant>> {
    journal.iter().filter_map(|entry| match entry.what {
        DriveEvent::Controller(ControllerEvent::Released(since)) => Some(since..entry.at),
        _ => None,
    })
}

/// What the command that the drive of `journal` was serving has waited for.
fn work_stretches(journal: &[JournalEntry]) -> Vec<Stretch> {
    let (mut stretches, mut current) = (Vec::new(), None);
    for entry in journal.iter().filter(|entry| entry.request.is_some()) {
        let is_current = current.is_some_and(|(_, _, request)| request == entry.request);
        let next = match entry.what {
            DriveEvent::Controller(ControllerEvent::Serving(..)) if current.is_none() => {
                Some(Work::Overhead)
            }
            DriveEvent::Controller(ControllerEvent::Doing(work)) if is_current => Some(work),
            DriveEvent::Firmware(SupervisorEvent::Began(Stage::SeekFailed)) if is_current => {
                Some(Work::Recovery)
            }
            DriveEvent::Controller(ControllerEvent::Served) if is_current => None,
            _ => continue,
        };
        stretches.extend(current.map(|(since, work, _)| (since..entry.at, look_of_work(work))));
        current = next.map(|work| (entry.at, work, entry.request));
    }
    stretches
}

impl Window<'_> {
    /// Each drive's ID and journal.
    pub(super) fn journals(&self) -> Vec<(u8, &[JournalEntry])> {
        let each = self
            .outcome
            .drives
            .iter()
            .filter_map(|it| Some((it.id, &it.probes.as_ref()?.journal[..])));
        let each = Vec::from_iter(each);
        if each.is_empty() { vec![(0, &self.probes.journal)] } else { each }
    }

    /// A panel with a row of stretches under each name.
    fn rows(&self, title: &str, rows: Vec<(String, Vec<Stretch>)>) -> Panel {
        let (x, count, mut series) = (self.axis(), rows.len() as f64, Vec::<Series>::new());
        let (least, mut names) = ((x.most - x.least) * LEAST_WIDTH, Vec::new());
        for (row, (name, stretches)) in (0..).map(|row| -f64::from(row)).zip(rows) {
            names.push((row, name));
            for (time, (label, colour)) in
                stretches.into_iter().filter(|(it, _)| self.shown_of(it) > Duration::ZERO)
            {
                let place = series.iter().position(|it| it.label == label).unwrap_or(series.len());
                series.extend(
                    (place == series.len()).then(|| Series::new(label, colour, Style::Boxes, [])),
                );
                let [from, to] = [time.start.max(self.time.start), time.end.min(self.time.end)]
                    .map(|at| self.x(at));
                let (to, points) = (to.max(from + least), &mut series[place].points);
                match points.last_mut() {
                    // Boxes that touch are drawn as one, or a long run would take thousands.
                    Some((end, top)) if *top == row + 0.35 && from <= *end => *end = to,
                    _ => points.extend([(from, row - 0.35), (to, row + 0.35)]),
                }
            }
        }
        Panel {
            series,
            x,
            y: Axis { names, ..Axis::new(title, 0.5 - count, 0.5) },
            height: ROW_HEIGHT * count.max(3.0),
        }
    }

    /// How much of `time` lies in the window.
    fn shown_of(&self, time: &Range<Instant>) -> Duration {
        time.end.min(self.time.end) - time.start.max(self.time.start)
    }

    pub(super) fn bus(&self) -> Figure {
        let (journals, length) = (self.journals(), self.time.end - self.time.start);
        let share = |journal: &[JournalEntry]| {
            100.0 * connections(journal).map(|time| self.shown_of(&time)).sum::<Duration>().secs()
                / length.secs()
        };
        let name = |id: &u8| format!("drive {id}");
        let phases = |journal| {
            let held = connections(journal).map(|time| (time, ("held, with no transfer", GREY)));
            held.chain(bus_phases(journal).map(|(time, phase)| (time, look_of_phase(phase))))
                .collect()
        };
        let panels = vec![
            self.rows(
                "Has the bus",
                journals.iter().map(|(id, it)| (name(id), phases(it))).collect(),
            ),
            self.rows(
                "Its command",
                journals.iter().map(|(id, it)| (name(id), work_stretches(it))).collect(),
            ),
        ];
        let shares = Vec::from_iter(
            journals.iter().map(|(id, it)| format!("{:.0} % with drive {id}", share(it))),
        );
        let all: f64 = journals.iter().map(|(_, it)| share(it)).sum();
        let part = if length < self.outcome.time() {
            format!("{length} of {}", self.outcome.time())
        } else {
            "the whole run".to_owned()
        };
        let subtitle =
            format!("In {part} the bus is held for {all:.0} % of the time: {}", shares.join(", "));
        Figure { subtitle, panels, marks: self.bus_marks(&journals), ..Figure::default() }
    }

    /// The faults and the codes of all drives. A fault that strikes several at once is marked once.
    fn bus_marks(&self, journals: &[(u8, &[JournalEntry])]) -> Vec<PlotMark> {
        // A flaw fires at every pass, and the retries that follow show well enough.
        let is_news = |entry: &&JournalEntry| match entry.what {
            DriveEvent::FaultFired(index) => self
                .scenario
                .faults()
                .nth(index)
                .is_some_and(|it| !matches!(it.kind(), "flaw" | "faded-data")),
            what => matches!(what, DriveEvent::Firmware(SupervisorEvent::Latched(_))),
        };
        let of_drive = |(id, journal): &(u8, &[JournalEntry])| {
            let marks = self.marks_of(journal.iter().filter(is_news)).into_iter();
            let named = |mark: PlotMark| match mark.colour == INK {
                true => PlotMark { label: format!("{} on {id}", mark.label), ..mark },
                false => mark,
            };
            Vec::from_iter(marks.map(named))
        };
        let mut marks = Vec::from_iter(journals.iter().flat_map(of_drive));
        sort_by(&mut marks, |a, b| a.at.total_cmp(&b.at).then_with(|| a.label.cmp(&b.label)));
        marks.dedup_by(|a, b| (a.at, &a.label) == (b.at, &b.label));
        marks
    }
}
