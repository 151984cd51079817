//! What `campaign` and `merge` make of finished results.

use std::path::{Path, PathBuf};

use clap::Args;
use spindlesim_campaign::{Campaign, Folder, Results, Shard, Summary};
use spindlesim_document::CampaignSummary;
use spindlesim_input::{Output, Result, path_word, write_file};
use spindlesim_report::{Case, Page, campaign as report, junit, plain, plural};

use crate::cli::files::{CsvFile, save};
use crate::cli::gate::Gate;
use crate::cli::terminal::{print, print_json, tell, wrote};

/// What to make of finished results.
#[derive(Args)]
pub(crate) struct Reporting {
    /// Write trials.csv too, with a row for each trial
    #[arg(long)]
    csv: bool,
    /// Print summary.json
    #[arg(long)]
    json: bool,
    /// Write the verdicts on the expectations and on --fail-on as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    gate: Gate,
}

impl Reporting {
    /// Refuses, before any work, an output that would cost a file.
    pub(crate) fn check(&self) -> Result<()> {
        self.junit.iter().try_for_each(|path| Output::Junit.check(path))
    }

    /// Writes the folder's other files, and says whether every expectation and gate held.
    pub(crate) fn finish(
        &self,
        folder: Folder,
        results: &Results,
        summary: &Summary,
        campaign: Option<&Campaign>,
    ) -> Result<bool> {
        let (design, document) =
            (&results.design, serde_json::json!(CampaignSummary::of(&results.design, summary)));
        let mut names = vec!["summary.json", "report.html"];
        write_file(&folder.place_of(names[0]), format!("{document:#}\n"))?;
        if self.csv || folder.had("trials.csv") {
            write_csv(&folder.place_of("trials.csv"), results)?;
            names.insert(1, "trials.csv");
        }
        let title = match results.shard {
            Shard::WHOLE => design.name.clone(),
            Shard { index, count } => format!("{} (shard {index}/{count})", design.name),
        };
        let mut page = Page::new(&title, &summary.settings, &report::headline(summary));
        // Shards are many, and are read through their merge.
        page.extend(report::sections(
            design,
            summary,
            campaign.filter(|_| results.shard == Shard::WHOLE),
        )?);
        write_file(&folder.place_of("report.html"), page.render())?;
        let path = folder.path().to_owned();
        folder.commit()?;
        names.iter().for_each(|name| wrote(&path.join(name)));
        match self.json {
            true => print_json(&document)?,
            false => print(report::text(design, summary))?,
        }
        let cases = self.cases(&path, &design.name, summary);
        cases.iter().flat_map(|case| &case.failures).for_each(tell);
        if let Some(path) = &self.junit {
            save(path, junit("campaign", &cases)?)?;
        }
        if summary.trials > 0 && summary.fired == 0 && design.has_faults() {
            tell("warning: no fault fired in any trial");
        }
        Ok(cases.iter().all(|case| case.failures.is_empty()))
    }

    /// A case for the expectations, and one for each outcome of the gate.
    fn cases(&self, folder: &Path, name: &str, summary: &Summary) -> Vec<Case> {
        let case = |what: String, deed: String, met: Option<(u64, u64)>| {
            let failure = met.map(|(count, first)| {
                let (trials, folder) =
                    (plural(count, "trial", "trials"), path_word(&folder.to_string_lossy()));
                plain(&format!(
                    "{trials} {deed}; to repeat the first: spindlesim trial {folder} {first}"
                ))
            });
            Case { name: what, file: name.to_owned(), time: 0.0, failures: Vec::from_iter(failure) }
        };
        let gates = self.gate.outcomes().into_iter().map(|outcome| {
            let name = outcome.name();
            case(
                format!("no {name}"),
                format!("had the outcome {name}"),
                summary.occurrences[outcome as usize],
            )
        });
        let expectations =
            case("expectations".to_owned(), "broke an expectation".to_owned(), summary.broken);
        [Case { time: summary.time_ns as f64 / 1e9, ..expectations }]
            .into_iter()
            .chain(gates)
            .collect()
    }
}

fn write_csv(path: &Path, results: &Results) -> Result<()> {
    let mut file = CsvFile::create(path, Output::Trials, &report::csv_headings(&results.design))?;
    results.for_each(|trial| file.add(&report::csv_row(&results.design, &trial)))?;
    file.finish()
}
