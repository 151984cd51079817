//! The dose at which a fault begins to tell.

use spindlesim_campaign::{Dose, Edge};
use spindlesim_drive::Settings;
use spindlesim_supervisor::Code;

use crate::DriveSettings;

documents! {
    /// The edge on one seed, and the doses over many.
    pub struct ThresholdResult {
        /// The drive.
        pub settings: DriveSettings,
        /// What was varied.
        pub vary: String,
        /// The least dose that has the effect, on the scenario's own seed.
        pub threshold: Option<String>,
        /// The nearest that does not.
        pub harmless: Option<String>,
        /// The outcome at the threshold.
        pub outcome: Option<&'static str>,
        /// The codes there.
        pub codes: Vec<String>,
        /// The retries there.
        pub retries: Option<u32>,
        /// How many seeds were tried.
        pub seeds: u32,
        /// The doses for three shares of them.
        pub doses: Vec<ShareDose>,
    }

    /// The dose that has the effect on a share of the seeds.
    pub struct ShareDose {
        /// The share that was asked for.
        pub share: f64,
        /// The dose, if it is in the range.
        pub dose: Option<String>,
        /// Its 95 % interval. An end beyond the range is missing.
        pub interval: Option<[Option<String>; 2]>,
        /// The share that it really has.
        pub share_there: Option<f64>,
    }
}

/// The document of a search along `vary`.
pub fn threshold_result<'a>(
    settings: &Settings,
    vary: &str,
    edge: Option<&Edge>,
    seeds: u32,
    doses: impl Iterator<Item = (f64, Option<&'a Dose>)>,
) -> ThresholdResult {
    let dose = |(share, found): (f64, Option<&Dose>)| ShareDose {
        share,
        dose: found.map(|found| found.dose.clone()),
        interval: found.map(|found| found.interval.clone()),
        share_there: found.map(|found| found.share),
    };
    let codes = edge.map(|edge| edge.trial.latched()).unwrap_or_default();
    ThresholdResult {
        settings: settings.into(),
        vary: vary.to_owned(),
        threshold: edge.map(|edge| edge.dose.clone()),
        harmless: edge.and_then(|edge| edge.harmless.clone()),
        outcome: edge.map(|edge| edge.trial.judgement.verdict.name()),
        codes: codes.iter().map(Code::to_string).collect(),
        retries: edge.map(|edge| edge.trial.retries),
        seeds,
        doses: doses.map(dose).collect(),
    }
}
