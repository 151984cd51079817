//! Finding the spindle's speed, the skews and the slipped tracks from when writes end.
//!
//! An uncached write ends just after its last sector has passed, so its end time, in turns, gives
//! that sector's angle. Writes to nearby tracks give the speed and its slow wander. With those
//! known, the slips of each zone are the cheapest path through its writes, in track order.

mod rotation;
mod slips;

use spindlesim_algorithms::{sort_by, sort_by_key};
use spindlesim_drive::{Mark, ModelFile};
use spindlesim_input::Result;
use spindlesim_media::{Zone, after_slips};

use self::rotation::Rotation;
use self::slips::refit_zone;
use crate::edit::{set_number, set_zones};
use crate::{Operation, Record, Start};

const FEWEST_WRITES: usize = 200;
/// The first stretch of the trace that is used, over which the speed is steady enough.
const LONGEST_S: f64 = 600.0;
/// How close an end must be to where it is expected to count as explained.
const SCATTER_TURNS: f64 = 0.012;

/// One write's last sector, and when it had passed.
#[derive(Clone, Copy, Debug)]
struct End {
    time_s: f64,
    zone: usize,
    /// Its track in the zone before any slips, and its sector on that track.
    track: u32,
    sector: u32,
}

/// How well an angle that should be a whole number of turns is explained, from 0 to 1.
fn agreement(turns: f64, scatter: f64) -> f64 {
    let miss = ((turns + 1e6 + 0.5).fract() - 0.5) / scatter;
    1.0 / (1.0 + miss * miss)
}

/// The angle at which `end`'s sector ends, if `slips` tracks before it have slipped.
fn expected(zone: &Zone, heads: u8, end: &End, slips: u32) -> f64 {
    f64::from(zone.skew(end.track + slips, heads) + end.sector + 1) / f64::from(zone.sectors)
}

fn listed_slips(zone: &Zone, end: &End) -> u32 {
    after_slips(end.track, &zone.slipped_tracks) - end.track
}

/// Leaves `file` as it is if the requests have too few timed writes.
pub(super) fn fit(file: &mut ModelFile, requests: &[Record]) -> Result<()> {
    let geometry = file.build()?.layout().geometry().clone();
    let (heads, mut zones) = (geometry.heads, geometry.zones.clone());
    let ends = write_ends(requests, &zones, heads);
    if ends.len() < FEWEST_WRITES || file.params().cache.write_cache {
        return Ok(());
    }
    let rotation = Rotation::of(&ends, &zones, heads, file.params().spindle.rpm / 60.0);
    for (number, zone) in zones.iter_mut().enumerate() {
        let mut seen: Vec<(End, f64)> = ends
            .iter()
            .filter(|end| end.zone == number)
            .map(|end| (*end, rotation.angle(end.time_s)))
            .collect();
        sort_by_key(&mut seen, |(end, _)| end.track);
        refit_zone(zone, heads, &seen);
    }
    if zones != geometry.zones {
        set_zones(file, &zones, Mark::Fitted)?;
    }
    set_number(file, "spindle.speed", rotation.turns_per_s * 60.0, Mark::Fitted)
}

/// `file` with the speed and the zones that `before` had.
pub(super) fn taken_from(before: &ModelFile, file: &ModelFile) -> Result<ModelFile> {
    let mut file = file.clone();
    ["spindle.speed", "geometry.zones"]
        .iter()
        .try_for_each(|key| file.take_over(before, key))
        .map(|()| file)
}

fn write_ends(requests: &[Record], zones: &[Zone], heads: u8) -> Vec<End> {
    let (mut ends, mut time_s) = (Vec::new(), 0.0);
    for record in requests {
        let Some(measured) = record.measured else { break };
        time_s = measured.secs()
            + match record.start {
                Start::After(pause) => time_s + pause.secs(),
                Start::At(time) => time.secs(),
                _ => time_s,
            };
        let mut last = (record.block + u64::from(record.count)).saturating_sub(1) as u32;
        for (number, zone) in zones
            .iter()
            .enumerate()
            .filter(|_| record.operation == Operation::Write && time_s < LONGEST_S)
        {
            if last < zone.capacity(heads) {
                let [track, sector, _] = zone.split(last);
                ends.push(End { time_s, zone: number, track, sector });
                break;
            }
            last -= zone.capacity(heads);
        }
    }
    sort_by(&mut ends, |a, b| a.time_s.total_cmp(&b.time_s));
    ends
}

/// A sector either way for each skew, with no change first.
fn skew_changes() -> Vec<[i32; 2]> {
    [0, -1, 1].into_iter().flat_map(|track| [0, -1, 1].map(|cylinder| [track, cylinder])).collect()
}

fn reskewed(zones: &[Zone], [track, cylinder]: [i32; 2]) -> Vec<Zone> {
    let changed =
        |zone: &Zone, skew: u32, by: i32| (skew as i32 + by).rem_euclid(zone.sectors as i32) as u32;
    zones
        .iter()
        .map(|zone| Zone {
            track_skew: changed(zone, zone.track_skew, track),
            cylinder_skew: changed(zone, zone.cylinder_skew, cylinder),
            ..zone.clone()
        })
        .collect()
}
