//! Which drive to simulate.
use std::fmt::Display;

use spindlesim_document::{LoopAnalysis, loop_analysis};
use spindlesim_drive::{Model, Stop};
use spindlesim_input::{Result, shell_word};
use spindlesim_scenario::{ModelCache, Overrides};
use spindlesim_servo::{ControlLaw, Law};
use spindlesim_supervisor::Firmware;

/// Which drive to simulate. As on the command line, these go before what a file says.
#[derive(Clone, Debug, Default)]
pub struct Options(pub(crate) Overrides);

impl Options {
    /// No change to any file.
    pub fn new() -> Self {
        Self::default()
    }

    /// With a built-in model, or the model file at a path.
    pub fn model(mut self, name_or_path: &str) -> Self {
        self.0.model = Some(name_or_path.to_owned());
        self
    }

    /// With this firmware.
    pub fn firmware(mut self, firmware: Firmware) -> Self {
        self.0.firmware = Some(firmware);
        self
    }

    /// With a model parameter changed, such as `spindle.speed` to `5000 rpm`.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.0.set.push(format!("{key}={value}"));
        self
    }

    /// With the noise starting from `seed`.
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = Some(seed);
        self
    }

    /// With a control law of your own, which reports call `name`.
    pub fn law(mut self, name: &str, law: impl ControlLaw + Clone) -> Self {
        self.0.law = Some(Law::new(name, law));
        self
    }

    /// With a switch that ends scenarios, campaigns, budgets and replays in an error. A bare
    /// `Drive` of such a model unwinds instead.
    pub fn stop(mut self, stop: &Stop) -> Self {
        self.0.stop = stop.clone();
        self
    }

    pub(crate) fn model_cache(&self) -> ModelCache {
        ModelCache::new(self.0.clone())
    }

    pub(crate) fn seed_or_first(&self) -> u64 {
        self.0.seed.unwrap_or(1)
    }

    /// Each of these options that has no effect on the model, in words.
    pub fn warnings(&self) -> Result<Vec<String>> {
        Ok(self.model_cache().default_model()?.file.warnings().collect())
    }

    /// The model that they describe.
    pub fn build(&self) -> Result<Model> {
        Ok(self.model_cache().default_model()?.model.clone())
    }

    /// Analyses and measures that model's tracking loop.
    pub fn analyse_loop(&self) -> Result<LoopAnalysis> {
        Stop::guard(|| {
            Ok(loop_analysis(&*self.model_cache().default_model()?, self.seed_or_first()))
        })
    }
}

/// The options that a command line has given.
pub fn given(overrides: Overrides) -> Options {
    Options(overrides)
}

/// The options as words of a shell command, each with a space before it.
pub(crate) fn flags(Options(given): &Options) -> String {
    let firmware = given.firmware.map(|firmware| ("firmware", firmware.name().to_owned()));
    let pairs = (given.model.clone().map(|model| ("model", model)).into_iter().chain(firmware))
        .chain(given.set.iter().map(|assignment| ("set", assignment.clone())))
        .chain(given.seed.map(|seed| ("seed", seed.to_string())));
    pairs.map(|(flag, value)| format!(" --{flag}={}", shell_word(&value))).collect()
}
