//! A long list of events, summed up by code and place.

use std::collections::BTreeMap;

use spindlesim_algorithms::sort_by_key;
use spindlesim_controller::ControllerEvent;
use spindlesim_drive::{DriveEvent, JournalEntry};
use spindlesim_media::Track;

use crate::table::Table;

/// The most rows, and the most heads that a row names.
const MOST_ROWS: usize = 12;
const MOST_HEADS: usize = 4;

#[derive(Default)]
struct Count {
    times: u64,
    heads: BTreeMap<u8, u64>,
    cylinders: Option<[i32; 2]>,
}

impl Count {
    fn add(&mut self, place: Option<Track>) {
        self.times += 1;
        if let Some(Track { cylinder, head }) = place {
            *self.heads.entry(head.0).or_default() += 1;
            let [first, last] = self.cylinders.unwrap_or([cylinder.0; 2]);
            self.cylinders = Some([first.min(cylinder.0), last.max(cylinder.0)]);
        }
    }

    fn heads(&self) -> String {
        let mut heads = Vec::from_iter(&self.heads);
        sort_by_key(&mut heads, |(_, times)| std::cmp::Reverse(**times));
        let named = heads.iter().take(MOST_HEADS).map(|(head, times)| format!("{head} ({times})"));
        let more = (heads.len() > MOST_HEADS).then(|| format!("{} more", heads.len() - MOST_HEADS));
        Vec::from_iter(named.chain(more)).join(", ")
    }

    fn cylinders(&self) -> String {
        match self.cylinders {
            Some([first, last]) if first < last => format!("{first} to {last}"),
            only => only.map(|[first, _]| first.to_string()).unwrap_or_default(),
        }
    }
}

/// A row for each kind of event among `entries` that `tell` has words for, the commonest first.
pub(crate) fn event_counts<'a>(
    entries: impl Iterator<Item = &'a JournalEntry>,
    tell: impl Fn(&JournalEntry) -> Option<(String, String)>,
) -> Table {
    let (mut counts, mut selected) = (BTreeMap::<(String, String), Count>::new(), None);
    for entry in entries {
        let place = match entry.what {
            DriveEvent::Place(track) => {
                selected = Some(track);
                continue;
            }
            DriveEvent::Controller(
                ControllerEvent::Damaged(place, _) | ControllerEvent::Reassigned(place),
            ) => Some(place.track),
            DriveEvent::Firmware(spindlesim_supervisor::SupervisorEvent::Latched(_)) => {
                selected.take()
            }
            _ => None,
        };
        tell(entry).into_iter().for_each(|what| counts.entry(what).or_default().add(place));
    }
    let mut rows = Vec::from_iter(counts);
    sort_by_key(&mut rows, |(_, count)| (count.heads.is_empty(), std::cmp::Reverse(count.times)));
    let mut table = Table::new(&[">times", "event", "", "on heads (times)", "cylinders"]);
    for ((label, words), count) in rows.iter().take(MOST_ROWS) {
        table.push([&count.times.to_string(), label, words, &count.heads(), &count.cylinders()]);
    }
    if let Some(rest @ [_, ..]) = rows.get(MOST_ROWS..) {
        let times: u64 = rest.iter().map(|(_, count)| count.times).sum();
        table.push([times.to_string(), "others".to_owned(), format!("of {} kinds", rest.len())]);
    }
    table
}
