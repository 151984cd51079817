//! The options that choose the drive, which most commands have.

use std::sync::Arc;

use clap::{Args, ValueEnum};
use spindlesim_input::{Result, shell_word};
use spindlesim_scenario::{BuiltModel, ModelCache, Overrides};
use spindlesim_supervisor::Firmware;

use crate::cli::terminal::warn;

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum FirmwareName {
    Early,
    Late,
}

impl From<FirmwareName> for Firmware {
    fn from(name: FirmwareName) -> Self {
        Self::ALL[name as usize]
    }
}

/// Which drive to simulate. These go before what a file says.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Drive")]
pub(crate) struct DriveOptions {
    /// A built-in model or a model file [default: hp-c2490a]
    #[arg(long, value_name = "NAME|FILE")]
    pub model: Option<String>,
    /// The firmware to run [default: the model's own]
    #[arg(long, ignore_case = true)]
    pub firmware: Option<FirmwareName>,
    /// Override a model parameter, such as 'spindle.speed=5000 rpm'
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Where the noise starts [default: 1]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    pub seed: Option<u64>,
}

impl DriveOptions {
    pub(crate) fn model_cache(&self) -> ModelCache {
        self.options().model_cache()
    }

    /// The model that the options alone ask for. It warns of those that have no effect.
    pub(crate) fn built_model(&self) -> Result<Arc<BuiltModel>> {
        let built = self.model_cache().default_model()?;
        built.file.warnings().for_each(|line| warn(&line));
        Ok(built)
    }

    pub(crate) fn options(&self) -> crate::Options {
        crate::Options(Overrides {
            model: self.model.clone(),
            firmware: self.firmware.map(Into::into),
            set: self.set.clone(),
            seed: self.seed,
            ..Overrides::default()
        })
    }

    /// The options as words of a shell command, each with a space before it.
    pub(crate) fn to_words(&self) -> String {
        let firmware =
            self.firmware.map(|name| ("firmware", Firmware::from(name).name().to_owned()));
        let pairs = (self.model.clone().map(|model| ("model", model)).into_iter().chain(firmware))
            .chain(self.set.iter().map(|assignment| ("set", assignment.clone())))
            .chain(self.seed.map(|seed| ("seed", seed.to_string())));
        pairs.map(|(flag, value)| format!(" --{flag}={}", shell_word(&value))).collect()
    }
}
