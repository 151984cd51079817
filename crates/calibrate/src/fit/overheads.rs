//! Fitting the controller's and host's overheads to measured service times, by replaying a trace.

use spindlesim_algorithms::in_parallel;
use spindlesim_drive::{Mark, ModelFile, PARAMETERS};
use spindlesim_input::Result;

use super::rehearsal::costs;
use super::search::{
    Direction, FreeParameter, by_coordinates, by_one_leap, quick_to_start, turned,
};
use crate::Record;
use crate::edit::set_number;

/// The most requests that each trial replays, in the first rough search and in the last.
const ROUGH_REQUESTS: usize = 1_200;
const MOST_REQUESTS: usize = 6_000;

/// A parameter is changed only if that lowers the cost by this much: 0.1 % of the requests.
const LEAST_GAIN: f64 = 0.001;

const TRACK_END: &str = "overhead.awaits_next_track";
const TAKES_WRITES: &str = "cache.takes_writes_while_seeking";
const SECTOR_TIMES: [&str; 2] = ["host.read_sector_time", "host.write_sector_time"];
const LONGEST_SECTOR_S: f64 = 3e-4;

/// The settings of the quickest bus that there can be, on which the host's own times decide. Unless a
/// drive negotiates, its transfers are asynchronous, at 5 MB/s, whatever those times are.
const OPEN_BUS: [(&str, f64); 5] = [
    ("bus.negotiates", 1.0),
    ("bus.wide", 1.0),
    ("host.wide", 1.0),
    ("bus.period", 48e-9),
    ("host.period", 48e-9),
];

/// The time for a sector on a bus that has not been opened.
const ASYNCHRONOUS_SECTOR_S: f64 = 512.0 * 200e-9;

/// Opens the bus of `file` if that would hold back its host.
pub(super) fn open_bus_if_needed(file: &mut ModelFile) -> Result<()> {
    let times = SECTOR_TIMES.iter().map(|key| file.number(key)).collect::<Result<Vec<_>>>()?;
    let is_quick = times.into_iter().any(|time| time > 0.0 && time < ASYNCHRONOUS_SECTOR_S);
    OPEN_BUS
        .iter()
        .filter(|_| is_quick)
        .try_for_each(|(key, value)| set_number(file, key, *value, Mark::Assumed))
}

/// Gives the host the time for a sector that explains most, from that of the quickest bus to the slowest.
fn find_bus(file: &mut ModelFile, requests: &[Record]) -> Result<()> {
    let with = |step: i32| {
        let mut other = file.clone();
        let time = (LONGEST_SECTOR_S * libm::pow(0.8, step.into()) * 1e6).round() / 1e6;
        SECTOR_TIMES.iter().try_for_each(|key| set_number(&mut other, key, time, Mark::Fitted))?;
        open_bus_if_needed(&mut other).map(|()| other)
    };
    let cost = |file: Result<ModelFile>| {
        costs(file.and_then(|it| quick_to_start(&it)), requests, usize::MAX)[0]
    };
    let tried = in_parallel(0..16, |step| (cost(with(step)), step));
    let best = tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((_, step)) = best.filter(|(least, _)| *least < 0.9 * cost(Ok(file.clone()))) {
        *file = with(step)?;
    }
    Ok(())
}

/// Resets the parameters of `file` that were fitted to another drive's requests.
pub(super) fn forget(file: &mut ModelFile) -> Result<()> {
    // A host that is quicker than the bus makes no difference, so a search from zero finds no slope.
    let plain = |knob: &FreeParameter| {
        (knob.key, if knob.key.starts_with("host.") { knob.most / 2.0 } else { 0.0 })
    };
    let habits = [TAKES_WRITES, TRACK_END].map(|key| (key, 0.0));
    for (key, value) in knobs(file).iter().map(plain).chain(habits) {
        if file.mark(key) == Some(Mark::Fitted) {
            set_number(file, key, value, Mark::Assumed)?;
        }
    }
    Ok(())
}

fn knobs(file: &ModelFile) -> Vec<FreeParameter> {
    let up_to = |key, most| FreeParameter { key, least: 0.0, most };
    let pauses = file.params().overhead.write_pause.nanos() > 0;
    let fitted = |key: &&str| {
        key.starts_with("overhead.")
            && !["overhead.command", TRACK_END].contains(key)
            && (pauses || *key != "overhead.write_pause")
    };
    let keys = PARAMETERS.iter().map(|field| field.key);
    let overheads =
        keys.filter(fitted).chain(["settle.write_extra_dwell"]).map(|key| up_to(key, 6e-3));
    let host = SECTOR_TIMES.map(|key| up_to(key, LONGEST_SECTOR_S));
    host.into_iter()
        .chain(overheads)
        .chain([up_to("cache.reconnect_share", 1.0), up_to("cache.read_ahead", 1024.0)])
        .collect()
}

/// Extra search directions. Whether a sector is caught depends on sums of overheads, so each trades
/// time between two terms of a sum, or moves all the terms before a write or a read.
fn diagonals(knobs: &[FreeParameter]) -> Vec<Direction> {
    let trades: [(&str, &[&str]); 9] = [
        ("write_after_", &[]),
        ("miss_after_", &[]),
        ("read_completion", &["after_read"]),
        ("write_completion", &["after_write"]),
        ("write_extra_dwell", &["write_after_read", "write_after_write"]),
        ("write_extra_dwell", &["write_after_read"]),
        ("write_extra_dwell", &["write_after_write"]),
        ("miss_while_reading_ahead", &["miss_after_read", "write_after_read"]),
        ("write_pause", &["write_after_read", "write_after_write"]),
    ];
    let rate = |key: &str, (more, less): (&str, &[&str])| {
        f64::from(
            i8::from(key.contains(more)) - i8::from(less.iter().any(|end| key.ends_with(end))),
        )
    };
    trades
        .map(|trade| knobs.iter().map(|knob| rate(knob.key, trade)).enumerate().collect())
        .to_vec()
}

/// Searches by small steps, and again from where that ends for as long as it pays: a step that was
/// no use can become so once other knobs have moved.
fn polish(
    start: Vec<f64>,
    knobs: &[FreeParameter],
    cost: impl Fn(&[f64]) -> f64 + Sync,
) -> (f64, Vec<f64>) {
    const MOST_PASSES: usize = 3;
    let (mut least, mut places) = (f64::INFINITY, start);
    for _ in 0..MOST_PASSES {
        let before = least;
        (least, places) =
            by_coordinates(places, &diagonals(knobs), &[0.007, 0.04, 0.015, 0.003], &cost);
        if least > before - LEAST_GAIN {
            break;
        }
    }
    (least, places)
}

/// The places of `knobs` at which `file` does best on `requests`.
fn search(file: &ModelFile, knobs: &[FreeParameter], requests: &[Record]) -> Result<Vec<f64>> {
    let quick = quick_to_start(file)?;
    let cost = |knobs: &[FreeParameter], places: &[f64], most: usize| {
        costs(turned(&quick, knobs, places), &requests[..requests.len().min(most)], usize::MAX)[0]
    };
    let mut start = knobs
        .iter()
        .map(|knob| Ok(knob.place(file.number(knob.key)?)))
        .collect::<Result<Vec<_>>>()?;
    // The two cache parameters could mask wrong overheads, so the overheads are fitted first.
    let times = &knobs[..knobs.len() - 2];
    let leapt = by_one_leap(start[..times.len()].to_vec(), |places| {
        cost(times, places, ROUGH_REQUESTS / 3)
    });
    let steps = [0.02, 0.05, 0.15, 0.05, 0.02];
    let (_, near) = by_coordinates(leapt, &diagonals(times), &steps, |places| {
        cost(times, places, ROUGH_REQUESTS)
    });
    start[..times.len()].copy_from_slice(&near);
    Ok(polish(start, knobs, |places| cost(knobs, places, MOST_REQUESTS)).1)
}

/// Fits `file` to the first `split` of `requests`. A change stays only if the rest of them agree.
pub(super) fn fit(file: &mut ModelFile, requests: &[Record], split: usize) -> Result<()> {
    find_bus(file, &requests[..split.min(ROUGH_REQUESTS)])?;
    if file.params().cache.write_cache {
        try_habit(file, TAKES_WRITES, requests, split)?;
    }
    let knobs = knobs(file);
    let places = search(file, &knobs, &requests[..split])?;
    let mut kept: Vec<(FreeParameter, f64)> = knobs.into_iter().zip(places).collect();
    let with = |kept: &[(FreeParameter, f64)]| {
        let (knobs, places): (Vec<FreeParameter>, Vec<f64>) = kept.iter().copied().unzip();
        turned(file, &knobs, &places)
    };
    let mut least = costs(with(&kept), requests, split);
    for index in (0..kept.len()).rev() {
        let fitted = kept.remove(index);
        match costs(with(&kept), requests, split) {
            without if is_gain(without, least) => kept.insert(index, fitted),
            without => least = without,
        }
    }
    *file = with(&kept)?;
    try_habit(file, TRACK_END, requests, split)
}

/// Turns the flag `key` on or off, if that explains more.
fn try_habit(file: &mut ModelFile, key: &str, requests: &[Record], split: usize) -> Result<()> {
    let mut other = file.clone();
    set_number(&mut other, key, 1.0 - file.number(key)?, Mark::Fitted)?;
    let [before, after] = [&*file, &other].map(|it| costs(Ok(it.clone()), requests, split));
    if is_gain(before, after) {
        *file = other;
    }
    Ok(())
}

/// Whether a change that takes the costs of both parts from `before` to `after` is worth keeping. The
/// fitted part must gain, and the part kept aside must not lose.
fn is_gain(before: [f64; 2], after: [f64; 2]) -> bool {
    after[0] + LEAST_GAIN <= before[0] && after[1] <= before[1]
}
