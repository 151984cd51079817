//! A drive model: the numbers of a model file, checked and sorted by the part that needs them.

mod build;
mod choices;
mod file;
mod idle_settings;
mod mechanism;
mod parameters;
mod settings;
mod zones;

use std::path::Path;
use std::sync::Arc;

pub use file::{Mark, ModelFile};
pub use parameters::PARAMETERS;
pub use settings::Settings;
use spindlesim_controller::ControllerParams;
use spindlesim_input::Result;
use spindlesim_mechanics::{
    ActuatorParams, HeadParams, HeatParams, ServoHeadParams, SpindleParams,
};
use spindlesim_media::Layout;
use spindlesim_servo::ServoParams;
use spindlesim_supervisor::{Firmware, SupervisorParams};
use spindlesim_timeline::Duration;

/// A checked drive model. Copies are cheap.
#[derive(Clone, Debug)]
pub struct Model(pub(crate) Arc<Parts>);

#[derive(Debug)]
pub(crate) struct Parts {
    pub settings: Settings,
    pub stop: crate::Stop,
    pub sample_period: Duration,
    pub layout: Arc<Layout>,
    pub spindle: SpindleParams,
    pub actuator: ActuatorParams,
    /// The same without this unit's deviations.
    pub designed_actuator: ActuatorParams,
    pub servo_head: ServoHeadParams,
    pub heads: HeadParams,
    pub heat: HeatParams,
    pub servo: ServoParams,
    pub supervisor: Arc<SupervisorParams>,
    pub controller: Arc<ControllerParams>,
    pub buffer_bytes: usize,
    pub write_interlock: bool,
    pub comparator: ComparatorParams,
}

impl Model {
    /// The name of the model that is used when none is given.
    pub const DEFAULT: &str = "hp-c2490a";

    /// Loads a built-in model by its name, or a model file by its path.
    pub fn load(name_or_path: &str) -> Result<Self> {
        ModelFile::load(name_or_path, Path::new(""))?.build()
    }

    /// Whether its drives refuse to change the medium.
    pub fn is_write_protected(&self) -> bool {
        self.0.controller.write_protected
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.0.settings.model
    }

    /// The firmware that it runs.
    pub fn firmware(&self) -> Firmware {
        self.0.controller.firmware
    }

    /// The number of cylinders that hold user data or spares.
    pub fn cylinders(&self) -> u32 {
        self.0.layout.geometry().cylinders()
    }

    /// The number of data heads.
    pub fn heads(&self) -> u8 {
        self.0.layout.geometry().heads
    }

    /// The number of 512-byte sectors of user data.
    pub fn sectors(&self) -> u32 {
        self.0.layout.capacity()
    }

    /// The spindle's nominal speed.
    pub fn rpm(&self) -> f64 {
        self.0.controller.rpm
    }

    /// The time between servo samples.
    pub fn sample_period(&self) -> Duration {
        self.0.sample_period
    }

    /// How close to its track a head must stay to read and to write, in tracks.
    #[doc(hidden)]
    pub fn settle_windows(&self) -> [f64; 2] {
        [self.0.servo.settle.read_window_tracks, self.0.servo.settle.write_window_tracks]
    }

    /// The error at which a write is stopped, in tracks.
    #[doc(hidden)]
    pub fn off_track_limit(&self) -> f64 {
        self.0.comparator.limit_tracks
    }

    /// Its name, its firmware and what was overridden.
    #[doc(hidden)]
    pub fn settings(&self) -> &Settings {
        &self.0.settings
    }

    /// The most sectors that its cache can hold.
    #[doc(hidden)]
    pub fn cache_sectors(&self) -> usize {
        let cache = &self.0.controller.cache;
        cache.segments * cache.segment_sectors as usize
    }

    /// The map of a new drive.
    #[doc(hidden)]
    pub fn layout(&self) -> &Arc<Layout> {
        &self.0.layout
    }
}

/// The off-track comparator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ComparatorParams {
    pub limit_tracks: f64,
    /// From the head's passing the limit to the write current's end.
    pub delay: Duration,
}
