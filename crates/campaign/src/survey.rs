//! What a survey of faults has seen, and what that says of the cause of a code.
mod digest;
mod ranking;

use std::collections::BTreeMap;

use spindlesim_drive::Settings;
use spindlesim_input::Result;
use spindlesim_supervisor::{Code, Firmware};

pub use self::ranking::{Suspect, Symptom};
use crate::{Campaign, Design, Finished, Results, Trial, Verdict};

/// A kind of fault with what the drive reported of it. Trials are grouped by this key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Sighting {
    firmware: &'static str,
    codes: Vec<Code>,
    /// The sense key and ASC of the first failure; `None` if every command succeeded.
    sense: Option<[u8; 2]>,
    kind: String,
    retries: u32,
}

/// The trials of a campaign in which a fault gave a code or sense data.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The campaign's plan.
    pub design: Design,
    /// Its drive.
    pub settings: Settings,
    /// The indices of the trials of each sighting.
    seen: BTreeMap<Sighting, Vec<u64>>,
}

impl Survey {
    fn empty(design: &Design, settings: Settings) -> Self {
        Self { design: design.clone(), settings, seen: BTreeMap::new() }
    }

    /// Runs `campaign`.
    pub fn run(campaign: &Campaign) -> Result<Self> {
        let mut survey = Self::empty(&campaign.design, campaign.settings.clone());
        campaign.for_each(&mut |trial| survey.add(&trial)).map(|()| survey)
    }

    /// Reads the `results` of any campaign.
    pub fn of(results: &Results) -> Result<Self> {
        let mut survey = Self::empty(&results.design, results.settings());
        results.trials()?.try_for_each(|trial| trial.map(|trial| survey.add(&trial)))?;
        Ok(survey)
    }

    fn add(&mut self, trial: &Trial) {
        // Trouble that also occurs without the faults says nothing about them.
        let is_to_blame = trial.has_fired() && trial.without_faults <= Some(Verdict::NeverFired);
        if !is_to_blame || trial.codes.is_empty() && trial.judgement.sense.is_none() {
            return;
        }
        let sighting = Sighting {
            firmware: trial.firmware.map_or("", Firmware::name),
            codes: trial.latched(),
            sense: trial.judgement.sense,
            kind: trial.causes.clone(),
            retries: trial.codes.first().map_or(trial.retries, |(_, retries)| *retries),
        };
        self.seen.entry(sighting).or_default().push(trial.index);
    }
}

fn firmware_name(text: &str) -> Option<&'static str> {
    Firmware::ALL.into_iter().map(Firmware::name).find(|name| *name == text)
}
