//! Campaigns whose results are kept in a folder.

use std::path::{Path, PathBuf};

use spindlesim_campaign::{Existing, Finished, Folder, Goal, Results, Shard, Summary};
use spindlesim_document::{CampaignSummary, LimitResult, campaign_summary};
use spindlesim_input::{Output, Result, path_word, write_file};
use spindlesim_report::campaign::Report;
use spindlesim_report::{Case, CsvFile, Page, budget, campaign as report, plain, plural};
use spindlesim_scenario::Verdict;

use crate::anywhere::{trial_command, with_budget_command};
use crate::budget::repeat_command;
use crate::plots::with_commands;
use crate::{Campaign, Options, gate};

/// Where results go, and what is made of them.
pub struct Storage<'a> {
    /// The folder.
    pub out: &'a Path,
    /// What to do about results that are there already.
    pub existing: Existing,
    /// Whether to write `trials.csv` too.
    pub csv: bool,
    /// The outcomes that fail the campaign.
    pub fail_on: &'a [Verdict],
}

/// Results that are in their folder.
pub struct StoredResults {
    /// The files that were written beside the trial store.
    pub files: Vec<PathBuf>,
    /// What `summary.json` holds.
    pub result: CampaignSummary,
    /// The summary for a terminal.
    pub text: String,
    /// The verdicts on the expectations, the limits, and each outcome that fails it.
    pub cases: Vec<Case>,
    /// What a reader of the results should know, a line each.
    pub warnings: Vec<String>,
}

impl Storage<'_> {
    /// Runs one `shard` of `campaign`. A `rare` event comes with a function that is called after each
    /// trial of the search for it. `progress` is told of the trials that were there already, and
    /// then of each new one.
    pub fn run(
        &self,
        Campaign(mut campaign): Campaign,
        shard: Shard,
        rare: Option<(Goal, &(dyn Fn() + Sync))>,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<StoredResults> {
        let mut folder = campaign.claim(self.out, self.existing)?;
        if let Some((event, on_each)) = rare {
            campaign.steer_into(event, &folder, on_each)?;
        }
        let (results, summary) = campaign.run_into(&mut folder, shard, progress)?;
        // Shards are many, and are read through their merge.
        self.finish(folder, &results, &summary, (shard == Shard::WHOLE).then_some(&campaign))
    }

    /// Joins the results in the folders of `shards`.
    pub fn merge(&self, shards: &[PathBuf]) -> Result<StoredResults> {
        let (folder, results) = spindlesim_campaign::merge(shards, self.out, self.existing)?;
        let campaign = results.campaign().ok().filter(|campaign| results.are_of(campaign));
        let mut stored = self.finish(folder, &results, &results.summary()?, campaign.as_ref())?;
        let warning = match results.have_present_physics() {
            false => Some(
                "these trials were run and judged by an earlier release, with other physics, so \
                 the report has no example trials",
            ),
            true => campaign.is_none().then_some(
                "the report has no example trials, because the model or the release has changed \
                 since the run",
            ),
        };
        stored.warnings.extend(warning.map(str::to_owned));
        Ok(stored)
    }

    /// The report for a terminal, with the limits as it has them, and the page. Only the page's commands
    /// must work from any folder. The page has example trials if it has a `campaign`.
    fn reports(
        &self,
        results: &Results,
        (summary, result): (&Summary, &CampaignSummary),
        campaign: Option<&spindlesim_campaign::Campaign>,
    ) -> Result<(String, Vec<LimitResult>, Page)> {
        let (design, shard, out) = (&results.design, results.shard, self.out.to_string_lossy());
        let (file, options) =
            (campaign.map_or(design.file(), |it| it.design.file()), Options(results.overrides()));
        // A shard has only some of the trials, so it leaves the limits to the merge.
        let judged = if shard == Shard::WHOLE { &result.limits[..] } else { &[] };
        let here = |index| Some(format!("spindlesim trial {} {index}", path_word(&out)));
        let own_run = |limit: &LimitResult| {
            repeat_command(
                limit,
                &path_word(file),
                &crate::options::flags(&options),
                Some(result.trials),
            )
        };
        let limits = with_commands(design, judged, own_run, &here);
        let report = Report {
            design,
            summary,
            result,
            limits: &limits,
            fail_on: self.fail_on,
            shard,
            repeat: &here,
        };
        let anywhere = |index| trial_command(&out, index, &Options::new());
        let own_run = |limit: &LimitResult| {
            with_budget_command(limit, file, &options, Some(result.trials)).repeat
        };
        let located = with_commands(design, judged, own_run, &anywhere);
        let page = Report { limits: &located, repeat: &anywhere, ..report }.page(campaign)?;
        Ok((report.text(), limits, page))
    }

    /// Writes the folder's other files.
    fn finish(
        &self,
        folder: Folder,
        results: &Results,
        summary: &Summary,
        campaign: Option<&spindlesim_campaign::Campaign>,
    ) -> Result<StoredResults> {
        let (design, result) = (&results.design, campaign_summary(&results.design, summary));
        let mut names = vec!["summary.json"];
        write_file(&folder.place_of(names[0]), format!("{:#}\n", serde_json::json!(result)))?;
        if self.csv || folder.had("trials.csv") {
            write_csv(&folder.place_of("trials.csv"), results)?;
            names.push("trials.csv");
        }
        if !result.failure_modes.is_empty() {
            write_failure_modes(&folder.place_of("failure-modes.csv"), &result)?;
            names.push("failure-modes.csv");
        }
        let (text, limits, page) = self.reports(results, (summary, &result), campaign)?;
        write_file(&folder.place_of("report.html"), page.render())?;
        names.push("report.html");
        folder.commit()?;
        let is_idle = summary.trials > 0 && summary.fired == 0 && design.has_faults();
        let mut cases = cases(self.out, &design.name, summary, self.fail_on);
        cases.extend(limits.iter().map(budget::case));
        Ok(StoredResults {
            files: names.iter().map(|name| self.out.join(name)).collect(),
            result,
            text,
            cases,
            warnings: Vec::from_iter(is_idle.then(|| "no fault fired in any trial".to_owned())),
        })
    }
}

fn write_failure_modes(path: &Path, result: &CampaignSummary) -> Result<()> {
    let rows = report::failure_mode_rows(result);
    let mut file = CsvFile::create(path, Output::FailureModes, &rows[0])?;
    rows[1..].iter().try_for_each(|row| file.add(row))?;
    file.finish()
}

/// A case for the expectations, and one for each outcome of the gate.
fn cases(folder: &Path, name: &str, summary: &Summary, fail_on: &[Verdict]) -> Vec<Case> {
    let case = |what: String, deed: String, found: Option<(u64, u64)>| {
        let failure = found.map(|(count, first)| {
            let (trials, folder) =
                (plural(count, "trial", "trials"), path_word(&folder.to_string_lossy()));
            plain(&format!(
                "{trials} {deed}; to repeat the first: spindlesim trial {folder} {first}"
            ))
        });
        Case { name: what, file: name.to_owned(), time: 0.0, failures: Vec::from_iter(failure) }
    };
    let gates = gate::ranked(fail_on).map(|outcome| {
        let name = outcome.name();
        case(
            format!("no {name}"),
            format!("had the outcome {name}"),
            summary.occurrences[outcome as usize],
        )
    });
    let expectations =
        case("expectations".to_owned(), "broke an expectation".to_owned(), summary.broken);
    [Case { time: summary.time_ns as f64 / 1e9, ..expectations }].into_iter().chain(gates).collect()
}

fn write_csv(path: &Path, results: &Results) -> Result<()> {
    let mut file = CsvFile::create(path, Output::Trials, &report::csv_headings(&results.design))?;
    results.for_each(|trial| file.add(&report::csv_row(&results.design, &trial)))?;
    file.finish()
}
