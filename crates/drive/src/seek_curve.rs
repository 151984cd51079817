//! Timing seeks by running them.

use spindlesim_input::{Error, Result};
use spindlesim_scsi::{Cdb, Request, Status};
use spindlesim_servo::Activity;
use spindlesim_supervisor::SupervisorEvent;
use spindlesim_timeline::{Duration, Histogram, Instant};

use crate::{Drive, DriveEvent};

/// The seeks over one distance, from the start of motion to read-ready.
#[derive(Clone, Debug)]
pub struct SeekPoint {
    /// The distance in cylinders.
    pub distance: u32,
    /// The whole of each seek, with any retries.
    pub times: Histogram,
    /// The time that each spent in each phase.
    pub phases: [Histogram; 8],
    /// How many needed a retry or failed.
    pub troubled: u32,
    /// How many failed.
    pub failed: u32,
}

/// Distances that show the shape of a seek curve: close together at first, up to the full stroke.
pub fn usual_distances(cylinders: u32) -> Vec<u32> {
    let step = |distance: u32| {
        [(10, 1), (20, 2), (50, 5), (100, 10), (500, 25), (3000, 100)]
            .iter()
            .find(|(below, _)| distance < *below)
            .map_or(500, |band| band.1)
    };
    let rising = std::iter::successors(Some(1), |&distance| Some(distance + step(distance)));
    rising.take_while(|&distance| distance < cylinders - 1).chain([cylinders - 1]).collect()
}

/// Runs `pairs` seeks in and out over `distance`, from starts spread across the drive.
pub fn measure_seeks(drive: &mut Drive, distance: u32, pairs: u32) -> Result<SeekPoint> {
    watch_seeks(drive, distance, pairs, &mut |_, _| ())
}

/// Runs seeks as [`measure_seeks`] does, and shows `watcher` each one's total and phase times.
pub fn watch_seeks(
    drive: &mut Drive,
    distance: u32,
    pairs: u32,
    watcher: &mut dyn FnMut(Duration, [Duration; 8]),
) -> Result<SeekPoint> {
    let last = drive.model().cylinders() - 1;
    if !(1..=last).contains(&distance) {
        return Err(Error::new(format!("distance {distance} is out of range"))
            .help(format!("use distances from 1 to {last}")));
    }
    let mut point = SeekPoint {
        distance,
        times: Histogram::default(),
        phases: Default::default(),
        troubled: 0,
        failed: 0,
    };
    for pair in 0..pairs {
        let start =
            (u64::from(last - distance) * u64::from(2 * pair + 1) / u64::from(2 * pairs)) as u32;
        seek(drive, start);
        for (half, target) in (0..).zip([start + distance, start]) {
            // Rest, and start each seek at another point between two servo samples.
            let share =
                drive.model().sample_period() * u64::from(2 * pair + half) / u64::from(2 * pairs);
            drive.wait(Duration::from_millis(2) + share);
            let status = seek(drive, target);
            point.add(drive, status, watcher);
        }
    }
    Ok(point)
}

fn seek(drive: &mut Drive, cylinder: u32) -> Status {
    drive.drain_journal();
    drive.execute(Request::new(Cdb::special_seek(cylinder, 0).bytes())).status
}

impl SeekPoint {
    /// Adds the seek that is in the drive's journal.
    fn add(
        &mut self,
        drive: &mut Drive,
        status: Status,
        watcher: &mut dyn FnMut(Duration, [Duration; 8]),
    ) {
        let (mut phases, mut span) = ([Duration::ZERO; 8], None::<(Instant, Instant)>);
        let (mut current, mut troubled) = (None, status != Status::Good);
        for entry in drive.drain_journal() {
            match entry.what {
                DriveEvent::Servo(activity) => {
                    if let Some((Activity::Seek(phase), since)) =
                        current.replace((activity, entry.at))
                    {
                        phases[phase as usize] += entry.at - since;
                        span = Some((span.map_or(since, |(start, _)| start), entry.at));
                    }
                }
                DriveEvent::Firmware(SupervisorEvent::Retry(_)) => troubled = true,
                // An alignment came first, and this seek started from the band.
                DriveEvent::Firmware(SupervisorEvent::Aligned(..)) => return,
                _ => {}
            }
        }
        self.troubled += u32::from(troubled);
        self.failed += u32::from(status != Status::Good);
        if let Some((start, end)) = span {
            watcher(end - start, phases);
            self.times.add(end - start);
            self.phases.iter_mut().zip(phases).for_each(|(histogram, time)| histogram.add(time));
        }
    }
}
