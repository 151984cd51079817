//! A seek curve.

use indexmap::IndexMap;
use spindlesim_drive::{SeekPoint, Settings};
use spindlesim_servo::Phase;

use crate::DriveSettings;

documents! {
    /// Seek times by distance.
    pub struct SeekCurveResult {
        /// One for each distance.
        pub points: Vec<SeekTimes>,
        /// The error against a measured curve, if one was given.
        pub rms_error_ms: Option<f64>,
        /// The drive.
        pub settings: DriveSettings,
    }

    /// The seeks over one distance.
    pub struct SeekTimes {
        /// In cylinders.
        pub distance: u32,
        /// Their mean time.
        pub mean_ms: f64,
        /// The least.
        pub min_ms: f64,
        /// The greatest.
        pub max_ms: f64,
        /// How many were timed.
        pub seeks: u64,
        /// How many needed a retry or failed.
        pub troubled: u32,
        /// The mean time of each phase.
        pub phases_ms: IndexMap<&'static str, f64>,
    }
}

/// The document of a curve through `points`.
pub fn seek_curve_result(
    points: &[SeekPoint],
    rms_error_ms: Option<f64>,
    settings: &Settings,
) -> SeekCurveResult {
    let times = |point: &SeekPoint| SeekTimes {
        distance: point.distance,
        mean_ms: point.times.mean().millis(),
        min_ms: point.times.min().millis(),
        max_ms: point.times.max().millis(),
        seeks: point.times.count(),
        troubled: point.troubled,
        phases_ms: Phase::ALL
            .map(|phase| (phase.name(), point.phases[phase as usize].mean().millis()))
            .into(),
    };
    SeekCurveResult {
        points: points.iter().map(times).collect(),
        rms_error_ms,
        settings: settings.into(),
    }
}
