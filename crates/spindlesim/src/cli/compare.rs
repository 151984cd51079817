//! `spindlesim compare`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_campaign::{Results, compare};
use spindlesim_document::ComparisonResult;
use spindlesim_input::{Output, Result};
use spindlesim_report::{comparison, plain};

use crate::cli::files::save;
use crate::cli::terminal::{print, print_json, tell};

/// Say what differs between the results of two campaigns, and whether that is beyond chance
#[derive(Args)]
#[command(after_help = "Run both with the same seed and trials, so that they can be paired.

Examples:
  spindlesim compare before after
  spindlesim compare before after --out change")]
pub(crate) struct Compare {
    /// A folder of results
    #[arg(value_name = "DIR")]
    first: PathBuf,
    /// Another
    #[arg(value_name = "DIR")]
    second: PathBuf,
    /// Write compare.html and compare.json to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print compare.json
    #[arg(long)]
    json: bool,
}

impl Compare {
    pub(crate) fn execute(self) -> Result<bool> {
        let (first, second) = (Results::open(&self.first)?, Results::open(&self.second)?);
        let folders = [&self.first, &self.second].map(|folder| plain(&folder.to_string_lossy()));
        let folders = [folders[0].as_str(), &folders[1]];
        let found = compare([&first, &second])?;
        if first.have_present_physics() != second.have_present_physics() {
            tell("warning: releases with different physics ran these, which is part of any change");
        }
        let document = serde_json::json!(ComparisonResult::of(&found));
        if let Some(out) = &self.out {
            Output::Comparison.check(&out.join("compare.json"))?;
            save(&out.join("compare.html"), comparison::page(&found, folders)?.render())?;
            save(&out.join("compare.json"), format!("{document:#}\n"))?;
        }
        if self.json { print_json(&document) } else { print(comparison::text(&found, folders)) }
            .map(|()| true)
    }
}
