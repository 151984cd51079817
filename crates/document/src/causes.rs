//! What may have caused a code.
use indexmap::IndexMap;
use spindlesim_campaign::{Survey, Suspect, Symptom};

use crate::{DriveSettings, map};

const CAVEAT: &str = "The shares follow from the survey's ranges of doses, moments and workloads. \
                      They are not field rates.";

documents! {
    /// A kind of fault that gives the codes.
    pub struct PossibleCause {
        /// Its name.
        pub kind: String,
        /// Its share of the survey's trials with them.
        pub share: f64,
        /// How many of its trials had them; 0 if only similar ones.
        pub trials: usize,
        /// The middle 90 % of each parameter in those trials.
        pub doses: IndexMap<String, String>,
        /// The fewest and the most retries.
        pub retries: [u32; 2],
        /// The share of them in which no command failed.
        pub recovered: f64,
        /// A command that repeats one.
        pub command: String,
    }

    /// What `causes` prints.
    pub struct CausesResult {
        /// The survey's drive.
        pub settings: DriveSettings,
        /// The codes that were looked up.
        pub codes: Vec<String>,
        /// The size of the survey.
        pub survey_trials: u64,
        /// What the shares are not.
        pub note: &'static str,
        /// The likeliest first.
        pub causes: Vec<PossibleCause>,
    }
}

/// The suspects for `symptom`. `place` is what `spindlesim trial` calls the survey.
pub fn causes_result(survey: &Survey, place: &str, symptom: &Symptom) -> CausesResult {
    let cause = |it: Suspect| PossibleCause {
        command: format!("spindlesim trial {place} {}", it.example),
        kind: it.kind,
        share: it.share,
        trials: it.trials,
        doses: map(it.doses),
        retries: it.retries,
        recovered: it.recovered,
    };
    CausesResult {
        settings: (&survey.settings).into(),
        codes: symptom.codes.iter().map(ToString::to_string).collect(),
        survey_trials: survey.design.trials,
        note: CAVEAT,
        causes: survey.suspects(symptom).into_iter().map(cause).collect(),
    }
}
