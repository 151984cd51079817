//! Fitting the controller's and host's overheads to measured service times, by replaying a trace.

use spindlesim_drive::{Drive, Mark, ModelFile, PARAMETERS};
use spindlesim_input::{Error, Result};
use spindlesim_scenario::{Detail, Host};

use super::search::{Direction, FreeParameter, by_coordinates, by_one_leap, turned};
use crate::edit::set_number;
use crate::{Operation, Record, ReplayOptions, Score, replay};

/// The most requests that each trial replays.
const MOST_REQUESTS: usize = 10_000;
/// The error in a service time that costs half as much as a lost revolution does.
const HALF_COST_MS: f64 = 0.35;
/// How much a millisecond of demerit, or of bias, counts beside the share of requests that miss.
const DEMERIT_WEIGHT: f64 = 0.1;
const BIAS_WEIGHT: f64 = 0.1;

/// A parameter is changed only if that lowers the cost by this much: 0.1 % of the requests.
const LEAST_GAIN: f64 = 0.001;

const TRACK_END: &str = "overhead.awaits_next_track";

/// Resets the parameters of `file` that were fitted to another drive's requests.
pub(super) fn forget(file: &mut ModelFile) -> Result<()> {
    // A host that is quicker than the bus makes no difference, so a search from zero finds no slope.
    let plain = |knob: &FreeParameter| {
        (knob.key, if knob.key.starts_with("host.") { knob.most / 2.0 } else { 0.0 })
    };
    for (key, value) in knobs(file).iter().map(plain).chain([(TRACK_END, 0.0)]) {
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
    let host = ["host.read_sector_time", "host.write_sector_time"].map(|key| up_to(key, 3e-4));
    host.into_iter()
        .chain(overheads)
        .chain([up_to("cache.reconnect_share", 1.0), up_to("cache.read_ahead", 1024.0)])
        .collect()
}

/// Extra search directions. Whether a sector is caught depends on sums of overheads, so each trades
/// time between two terms of a sum, or moves all the terms before a write or a read.
fn diagonals(knobs: &[FreeParameter]) -> Vec<Direction> {
    let trades: [(&str, &[&str]); 7] = [
        ("write_after_", &[]),
        ("miss_after_", &[]),
        ("read_completion", &["after_read"]),
        ("write_completion", &["after_write"]),
        ("write_extra_dwell", &["write_after_read", "write_after_write"]),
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

/// Fits `file` to `requests`, and returns its score on them.
pub(super) fn fit(file: &mut ModelFile, requests: &[Record]) -> Result<Score> {
    if requests.iter().all(|record| record.measured.is_none()) {
        return Err(Error::new("the trace has no measured times to fit to").help(
            "use DiskSim's validation format, blkparse with completions, or a measured_ms column",
        ));
    }
    let sample = &requests[..requests.len().min(MOST_REQUESTS)];
    let cost = |file: Result<ModelFile>| {
        file.and_then(|file| run(&file, sample)).map_or(f64::INFINITY, |(cost, _)| cost)
    };
    let knobs = knobs(file);
    let mut start: Vec<f64> = knobs
        .iter()
        .map(|knob| file.number(knob.key).map(|it| knob.place(it)))
        .collect::<Result<_>>()?;
    // The two cache parameters could mask wrong overheads, so the overheads are fitted first.
    let times = &knobs[..knobs.len() - 2];
    let of_times = |places: &[f64]| cost(turned(file, times, places));
    let (_, near) = by_coordinates(
        by_one_leap(start[..times.len()].to_vec(), of_times),
        &diagonals(times),
        &[0.02, 0.05, 0.15, 0.05, 0.02],
        of_times,
    );
    start[..times.len()].copy_from_slice(&near);
    let (mut least, places) = polish(start, &knobs, |places| cost(turned(file, &knobs, places)));

    // A parameter that the trace barely constrains keeps its original value.
    let mut kept: Vec<(FreeParameter, f64)> = knobs.into_iter().zip(places).collect();
    let with = |kept: &[(FreeParameter, f64)]| {
        let (knobs, places): (Vec<FreeParameter>, Vec<f64>) = kept.iter().copied().unzip();
        turned(file, &knobs, &places)
    };
    for index in (0..kept.len()).rev() {
        let fitted = kept.remove(index);
        match cost(with(&kept)) {
            without if without < least + LEAST_GAIN => least = without,
            _ => kept.insert(index, fitted),
        }
    }
    *file = with(&kept)?;
    try_track_end(file, sample)?;
    run(file, requests).map(|(_, score)| score)
}

/// Turns the wait at a track's end on or off, if that explains more.
fn try_track_end(file: &mut ModelFile, requests: &[Record]) -> Result<()> {
    let mut other = file.clone();
    set_number(&mut other, TRACK_END, 1.0 - file.number(TRACK_END)?, Mark::Fitted)?;
    if run(&other, requests)?.0 + LEAST_GAIN < run(file, requests)?.0 {
        *file = other;
    }
    Ok(())
}

/// The cost and the score of a replay. A miss's cost levels off, so a lost revolution cannot
/// outweigh many near misses. Slow writes and quick reads cancel in the demerit, but only for this
/// mix of requests, so the bias of each kind of request after each kind counts too.
fn run(file: &ModelFile, requests: &[Record]) -> Result<(f64, Score)> {
    let (mut misses, mut biases_ms, mut last_wrote) = (0.0, [[0.0; 2]; 2], false);
    let options = ReplayOptions { depth: 1, counts_steps: false, carries_data: false };
    let score = replay(
        &mut Host::new(Drive::ready(&file.build()?)?, Detail::Counts),
        requests.iter().copied().map(Ok),
        options,
        |row| {
            let error_ms = row
                .record
                .measured
                .map_or(0.0, |measured| row.simulated.millis() - measured.millis());
            let (miss, writes) =
                (error_ms / HALF_COST_MS, row.record.operation == Operation::Write);
            misses += miss * miss / (1.0 + miss * miss);
            biases_ms[usize::from(last_wrote)][usize::from(writes)] += error_ms;
            last_wrote = writes;
            Ok(())
        },
    )?
    .score;
    let bias_ms: f64 = biases_ms.as_flattened().iter().map(|bias| bias.abs()).sum();
    let each = (misses + BIAS_WEIGHT * bias_ms) / score.measured.count().max(1) as f64;
    Ok((each + DEMERIT_WEIGHT * score.demerit_ms(), score))
}
