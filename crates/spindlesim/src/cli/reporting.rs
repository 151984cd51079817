//! What `campaign` and `merge` make of finished results.

use std::path::Path;

use clap::Args;
use spindlesim_campaign::{Campaign, Results, Shard, Summary, Verdict};
use spindlesim_input::{Result, path_word};
use spindlesim_report::{Page, campaign as report, plain, plural};

use crate::files::{CsvFile, save};
use crate::terminal::{print, print_json, tell};

/// What to make of finished results.
#[derive(Args)]
pub(crate) struct Reporting {
    /// Write trials.csv too, with a row for each trial
    #[arg(long)]
    csv: bool,
    /// Print summary.json
    #[arg(long)]
    json: bool,
}

impl Reporting {
    /// Writes the folder's other files, and says whether every expectation held.
    pub(crate) fn finish(
        &self,
        folder: &Path,
        results: &Results,
        summary: &Summary,
        campaign: Option<&Campaign>,
    ) -> Result<bool> {
        let (design, document) = (&results.design, report::json(&results.design, summary));
        save(&folder.join("summary.json"), format!("{document:#}\n"))?;
        if self.csv {
            write_csv(&folder.join("trials.csv"), results)?;
        }
        let title = match results.shard {
            Shard::WHOLE => design.name.clone(),
            Shard { index, count } => format!("{} (shard {index}/{count})", design.name),
        };
        let mut page = Page::new(&title, &report::headline(summary));
        // Shards are many, and are read through their merge.
        page.extend(report::sections(
            design,
            summary,
            campaign.filter(|_| results.shard == Shard::WHOLE),
        )?);
        save(&folder.join("report.html"), page.render())?;
        match self.json {
            true => print_json(&document)?,
            false => {
                print(report::text(design, summary, campaign.map(|campaign| campaign.firmware)))?
            }
        }
        if let Some((count, first)) = summary.broken {
            let (trials, folder) =
                (plural(count, "trial", "trials"), path_word(&folder.to_string_lossy()));
            let repeat = plain(&format!("spindlesim trial {folder} {first}"));
            tell(format_args!("{trials} broke an expectation; to repeat the first: {repeat}"));
        }
        if summary.trials > 0 && summary.verdicts[Verdict::NeverFired as usize] == summary.trials {
            tell("warning: no fault fired in any trial");
        }
        Ok(summary.broken.is_none())
    }
}

fn write_csv(path: &Path, results: &Results) -> Result<()> {
    let mut file = CsvFile::create(path, &report::csv_headings(&results.design))?;
    results.for_each(|trial| file.add(&report::csv_row(&results.design, &trial)))?;
    file.finish()
}
