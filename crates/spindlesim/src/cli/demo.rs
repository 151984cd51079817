//! `spindlesim demo`.

use std::path::{Path, PathBuf};

use clap::Args;
use spindlesim_input::{Error, Output, Result};
use spindlesim_report::budget::{self, Line};
use spindlesim_report::plots::{self, View};
use spindlesim_report::{Page, Section, campaign};
use spindlesim_scenario::{ModelCache, Outcome, Scenario};

use crate::cli::code_table::{code_table, every_entry};
use crate::cli::files::{save, save_figure};
use crate::cli::shipped;
use crate::cli::story::told;
use crate::cli::terminal::{print, tell};

/// Tell one fault's story, and build a report of every code, the plots, a campaign and the budgets
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim demo
  spindlesim demo --out tour")]
pub(crate) struct Demo {
    /// The folder for the report and the plot
    #[arg(long, value_name = "DIR", default_value = "spindlesim-demo")]
    out: PathBuf,
}

impl Demo {
    pub(crate) fn execute(self) -> Result<bool> {
        if self.out.join("trials.bin").exists() {
            return Err(Error::new(format!("{} holds a campaign's results", self.out.display()))
                .help("choose another --out"));
        }
        Output::Page.check(&self.out.join("report.html"))?;
        let (scenario, outcome) = shipped::traced("demo.toml")?;
        let (story, plot) =
            (told(&scenario, &outcome)?, plots::run(&scenario, &outcome, &View::Seek.into())?);
        print(format_args!("{story}\n"))?;
        save_figure(&plot, &self.out.join("seek.svg"))?;
        let fault = one_fault(&scenario, &outcome, &story)?;
        tell("reproducing every code, running a campaign and checking the budgets");
        let (table, codes_passed) = code_table()?;
        let codes = Section::new("Every code")
            .text(
                "Each row names its cause, and `spindlesim reproduce CODE` runs it. \
                Sense 00/00 is a code that REQUEST SENSE shows after GOOD.",
            )
            .table(&table);
        let sources: Vec<_> =
            shipped::budgets()?.into_iter().map(|source| (source, Path::new(""))).collect();
        let lines = crate::budget::check(&sources, &ModelCache::default(), None)?;
        let held = lines.iter().filter(|line| line.passes()).count();

        let reproduced = if codes_passed {
            format!("All {} failure codes were reproduced", every_entry().len())
        } else {
            "Some failure codes were NOT reproduced".to_owned()
        };
        let headline = format!("{reproduced}, and {held} of {} timing limits hold.", lines.len());
        let mut page = Page::new(
            "spindlesim: a simulated HP C2490A",
            scenario.built.model.settings(),
            &headline,
        );
        page.extend([fault, seeks()?, start_up()?, codes, dropouts()?, budgets(&lines)]);
        print(format_args!("{headline}\n"))?;
        save(&self.out.join("report.html"), page.render())?;
        Ok(outcome.passed() && codes_passed && held == lines.len())
    }
}

fn one_fault(scenario: &Scenario, outcome: &Outcome, story: &str) -> Result<Section> {
    let section = Section::new("One fault").text(
"A fault changes the hardware and never names a code. Here the servo signal fades twice; the \
         drive's own lock detector notices, and its firmware chooses the code and the way back. \
         `spindlesim new scenario` writes such a file for you to change.",
);
    let choice = View::Seek.into();
    let explored =
        Section::new("Zoom in on it").trace(&plots::interactive(scenario, outcome, &choice)?);
    Ok(section
        .verbatim(story)
        .figure(&plots::run(scenario, outcome, &choice)?)?
        .fold(explored, false))
}

fn dropouts() -> Result<Section> {
    let dropouts = shipped::campaign("dropout", None)?;
    let (design, summary) = (&dropouts.design, dropouts.summarise()?);
    let section = Section::new("A campaign").text(&format!(
        "{}, from `spindlesim campaign scenarios/campaigns/dropout.toml --out dropout`. {}",
        design.name,
        campaign::headline(&summary)
    ));
    let parts = campaign::sections(design, &summary, Some(&dropouts))?;
    Ok(parts.into_iter().fold(section, Section::part))
}

fn budgets(lines: &[Line]) -> Section {
    let section = Section::new("Budgets").text(
        "`spindlesim budget scenarios/budgets` measures each figure by running the drive, and \
        exits with status 1 if any is outside its limit.",
    );
    lines.chunk_by(|a, b| a.file == b.file).fold(section, |section, lines| {
        section.part(Section::new(&lines[0].finding.budget).table(&budget::table(lines)))
    })
}

fn seeks() -> Result<Section> {
    let (scenario, outcome) = shipped::traced("seek.toml")?;
    let views =
        [View::Seek, View::PhasePlane].map(|view| plots::run(&scenario, &outcome, &view.into()));
    let section = Section::new("Seeks").text(
        "No table or formula times a seek: it lasts as long as the servo loop takes, sample by \
        sample. `spindlesim seek` and `spindlesim seek-curve` draw these.",
    );
    let section =
        views.into_iter().try_fold(section, |section, figure| section.figure(&figure?))?;
    section.figure(&shipped::seek_curve()?)
}

fn start_up() -> Result<Section> {
    [("power-on.toml", View::PowerOn), ("warm-up.toml", View::Alignment)].into_iter().try_fold(
        Section::new("Power-on and warm-up").text(
            "The drive tests itself, spins up and aligns each head. As it warms, the data heads \
            drift from the servo head and are aligned again.",
        ),
        |section, (file, view)| {
            let (scenario, outcome) = shipped::traced(file)?;
            section.figure(&plots::run(&scenario, &outcome, &view.into())?)
        },
    )
}
