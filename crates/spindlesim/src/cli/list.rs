//! `spindlesim list`. The reference tables in the docs are its Markdown.

use clap::Args;
use clap::builder::PossibleValue;
use spindlesim_input::Result;
use spindlesim_library::reference::{TOPICS, Topic};

use crate::cli::options::{DriveOptions, one_of};
use crate::cli::terminal::{show, warn};

/// List the models, the kinds of fault, or the other names that files can use
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim list models
  spindlesim list faults
  spindlesim list parameters --model hp-c2247")]
pub(crate) struct ListArgs {
    /// What to list
    #[arg(value_parser = one_of(TOPICS, |(name, help, _)| PossibleValue::new(name).help(help)))]
    topic: Topic,
    /// Print one JSON document
    #[arg(long, conflicts_with = "markdown")]
    json: bool,
    /// Print a Markdown table
    #[arg(long)]
    markdown: bool,
    #[command(flatten)]
    drive: DriveOptions,
}

impl ListArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let ((name, _, table), options) = (self.topic, self.drive.options());
        let table = table(&options)?;
        if name == "parameters" {
            warn(options.warnings()?);
        }
        let text = if self.markdown { table.to_markdown() } else { table.to_text() };
        show(self.json, &serde_json::json!({ "rows": table.to_json() }), text).map(|()| true)
    }
}
