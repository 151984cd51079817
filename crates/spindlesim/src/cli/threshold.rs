//! `spindlesim threshold`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;
use spindlesim_campaign::{Goal, Verdict, find_threshold};
use spindlesim_input::{Result, Source, folder_of};
use spindlesim_report::{json, plain, plural};
use spindlesim_scenario::Scenario;
use spindlesim_supervisor::Code;

use crate::options::DriveOptions;
use crate::terminal::{print, print_json};

#[derive(Clone, Copy, ValueEnum)]
enum Effect {
    /// The drive notices: a code or a retry
    Detected,
    /// A command fails
    Failure,
    /// Data is corrupted silently
    Corruption,
}

/// Find the weakest dose of a fault that produces a code or a failure
#[derive(Args)]
#[command(after_help = "Exit status is 1 if no dose in the range has the effect.

Examples:
  spindlesim threshold scenarios/demo.toml --vary fault.1.duration --from '1 us' --to '1 ms'
  spindlesim threshold mine.toml --vary fault.1.strength --from '0 g' --to '300 g' --code D3
  spindlesim threshold mine.toml --vary fault.1.gain --from '100 %' --to '0 %' --until failure")]
pub(crate) struct Threshold {
    /// A scenario
    file: PathBuf,
    /// The value to vary, by its path in the file, such as fault.1.duration
    #[arg(long, value_name = "PATH")]
    vary: String,
    /// The mildest dose
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    from: String,
    /// The harshest dose
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    to: String,
    /// The effect to look for
    #[arg(long, default_value = "detected", conflicts_with = "code")]
    until: Effect,
    /// Look for this code instead
    #[arg(long)]
    code: Option<Code>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    drive: DriveOptions,
}

impl Threshold {
    pub(crate) fn execute(self) -> Result<bool> {
        let verdict = [Verdict::Recovered, Verdict::ReportedFailure, Verdict::SilentCorruption]
            [self.until as usize];
        let goal = self.code.map_or(Goal::AtLeast(verdict), Goal::Code);
        let (source, folder, workshop) =
            (Source::read(&self.file)?, folder_of(&self.file), self.drive.workshop());
        let settings = Scenario::parse(&source, folder, &workshop)?.rig.model.settings().clone();
        let found =
            find_threshold(&source, folder, &workshop, &self.vary, [&self.from, &self.to], goal)?;
        let codes: Vec<String> = found
            .iter()
            .flat_map(|found| found.trial.latched())
            .map(|code| code.to_string())
            .collect();
        if self.json {
            let found = found.as_ref();
            print_json(&json!({
                "settings": json::settings(&settings),
                "vary": self.vary,
                "threshold": found.map(|found| &found.dose),
                "harmless": found.and_then(|found| found.harmless.as_ref()),
                "outcome": found.map(|found| found.trial.judgement.verdict.name()),
                "codes": codes,
                "retries": found.map(|found| found.trial.retries),
            }))?;
            return Ok(found.is_some());
        }
        print(plain(&settings.to_string()) + "\n")?;
        if let Some(found) = &found {
            let below =
                found.harmless.as_ref().map_or("it is the mildest dose tried".to_owned(), |dose| {
                    format!("{dose} does not")
                });
            let (outcome, retries) = (
                found.trial.judgement.verdict.name(),
                plural(found.trial.retries, "retry", "retries"),
            );
            print(format_args!(
                "{} = {} has the effect; {below}\nthere: {outcome}, codes [{}], {retries}\n",
                plain(&self.vary),
                found.dose,
                codes.join(", ")
            ))?;
        } else {
            let Self { vary, from, to, .. } = &self;
            print(plain(&format!("no {vary} from {from} to {to} has the effect")) + "\n")?;
        }
        Ok(found.is_some())
    }
}
