//! The tour that `spindlesim demo` gives: one fault's story, and a page of all that the product does.

use std::path::Path;

use include_dir::Dir;
use spindlesim_document::LimitResult;
use spindlesim_input::{Error, Output, Result, write_file};
use spindlesim_report::budget;
use spindlesim_report::plots::{self, View};
use spindlesim_report::{Page, Section, campaign};
use spindlesim_scenario::{Outcome, Scenario};

use crate::built_in::{SCENARIOS, source};
use crate::code_table::{code_table, every_entry};
use crate::suite::told;
use crate::{Campaign, File, Options, shipped};

/// Writes the tour's plot and page into the folder `out`, and says whether all in it held. `print` is
/// given the story and then the headline, and `wrote` each file.
pub fn write(out: &Path, print: &dyn Fn(&str) -> Result<()>, wrote: fn(&Path)) -> Result<bool> {
    if out.join("trials.bin").exists() {
        return Err(Error::new(format!("{} holds a campaign's results", out.display()))
            .help("choose another --out"));
    }
    let (picture, report) = (out.join("seek.svg"), out.join("report.html"));
    Output::Page.check(&report)?;
    let (scenario, outcome) = shipped::traced("demo.toml")?;
    let story = told(&scenario, &outcome)?;
    print(&story)?;
    plots::run(&scenario, &outcome, &View::Seek.into())?.save(&picture)?;
    wrote(&picture);
    let fault = one_fault(&scenario, &outcome, &story)?;
    let (table, codes_passed) = code_table()?;
    let codes = Section::new("Every code")
        .text(
            "Each row names its cause, and `spindlesim reproduce CODE` runs it. \
                Sense 00/00 is a code that REQUEST SENSE shows after GOOD.",
        )
        .table(&table);
    let lines = crate::budget::check_budgets(&shipped_budgets()?, &Options::new(), None)?.limits;
    let held = lines.iter().filter(|line| line.passed).count();

    let reproduced = if codes_passed {
        format!("All {} failure codes were reproduced", every_entry().len())
    } else {
        "Some failure codes were NOT reproduced".to_owned()
    };
    let headline = format!("{reproduced}, and {held} of {} timing limits hold.", lines.len());
    let mut page =
        Page::new("spindlesim: a simulated HP C2490A", scenario.built.model.settings(), &headline);
    page.extend([fault, seeks()?, start_up()?, codes, dropouts()?, budgets(&lines)]);
    print(&headline)?;
    write_file(&report, page.render())?;
    wrote(&report);
    Ok(outcome.passed() && codes_passed && held == lines.len())
}

fn shipped_budgets() -> Result<Vec<File>> {
    let files = SCENARIOS.get_dir("budgets").into_iter().flat_map(Dir::files);
    let names = files.filter_map(|file| file.path().file_name()?.to_str());
    let mut names: Vec<&str> = names.filter(|name| name.ends_with(".toml")).collect();
    names.sort_unstable();
    names.into_iter().map(|name| source(&format!("budgets/{name}")).map(File::of)).collect()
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
    let dropouts = Campaign::shipped("dropout")?.0;
    let (design, summary) = (&dropouts.design, dropouts.summarise()?);
    let section = Section::new("A campaign").text(&format!(
        "{}, from `spindlesim campaign scenarios/campaigns/dropout.toml --out dropout`. {}",
        design.name,
        campaign::headline(&summary)
    ));
    let parts = campaign::sections(design, &summary, Some(&dropouts))?;
    Ok(parts.into_iter().fold(section, Section::part))
}

fn budgets(lines: &[LimitResult]) -> Section {
    let section = Section::new("Budgets").text(
        "`spindlesim budget scenarios/budgets` measures each figure by running the drive, and \
        exits with status 1 if any is outside its limit.",
    );
    lines
        .chunk_by(|a, b| a.file == b.file)
        .fold(section, |section, lines| section.part(budget::section(&lines[0].budget, lines)))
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
