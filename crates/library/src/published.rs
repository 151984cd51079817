//! The project's own `results/`: the table of codes, the survey, the stuck-at coverage and the plots.

use std::path::Path;

use spindlesim_campaign::Survey;
use spindlesim_input::{Result, write_file};
use spindlesim_report::plots::{self, View};
use spindlesim_report::{Figure, Table, campaign};

use crate::code_table::code_table;
use crate::{Campaign, Options, bode_plot, shipped};

const MADE_BY: &str = "Made by `spindlesim results`.";
const CODES_NOTE: &str = "Each row is from the code's scenarios in `scenarios/codes/`, on the \
    model `hp-c2490a`. Time lost is against the same scenario without its faults. An empty cell is \
    a case that the code does not have. Sense 00/00 is a code that REQUEST SENSE shows after GOOD. \
    The last column has the mildest dose, to within 5 %, from which the drive recovers after each \
    number of retries; `spindlesim reproduce CODE --retries N` runs such a case.";
const COVERAGE_NOTE: &str = "Every wire of the board is tied to 0 and to 1 in turn. A fault counts \
    as caught if the host gets anything but success. HP's host requirements ask for more than \
    90 %.";

/// Writes them into `out`, telling `wrote` of each file, and says whether every code was reproduced.
pub fn write(out: &Path, with_survey: bool, wrote: fn(&Path)) -> Result<bool> {
    let save = |name: &str, text: String| {
        write_file(&out.join(name), text).map(|()| wrote(&out.join(name)))
    };
    let draw =
        |name: &str, figure: Figure| figure.save(&out.join(name)).map(|()| wrote(&out.join(name)));
    let (codes, passed) = code_table()?;
    let codes = codes.to_markdown();
    save("codes.md", format!("# Every failure code\n\n{MADE_BY} {CODES_NOTE}\n\n{codes}"))?;
    save("stuck-at.md", coverage()?)?;
    if with_survey {
        save("survey.csv", Survey::run(&Campaign::shipped("survey")?.0)?.to_digest())?;
    }
    let views = [
        ("demo.toml", View::Seek, "fault.svg"),
        ("seek.toml", View::Seek, "seek.svg"),
        ("seek.toml", View::PhasePlane, "phase-plane.svg"),
        ("power-on.toml", View::PowerOn, "power-on.svg"),
        ("warm-up.toml", View::Alignment, "warm-up.svg"),
    ];
    for (file, view, picture) in views {
        let (scenario, outcome) = shipped::traced(file)?;
        draw(picture, plots::run(&scenario, &outcome, &view.into())?)?;
    }
    draw("seek-curve.svg", shipped::seek_curve()?)?;
    draw("loop.svg", bode_plot(&Options::new().analyse_loop()?))?;
    let dropouts = Campaign::shipped("dropout")?.0;
    let map = campaign::heat_map(&dropouts.design, &dropouts.summarise()?);
    map.map_or(Ok(()), |figure| draw("dropout.svg", figure)).map(|()| passed)
}

/// What the self-tests make of every stuck wire.
fn coverage() -> Result<String> {
    let mut text = format!("# Stuck-at coverage of the self-test\n\n{MADE_BY} {COVERAGE_NOTE}\n");
    for (name, title) in
        [("stuck-at-power-on", "At power-on"), ("stuck-at-diagnostic", "By SEND DIAGNOSTIC")]
    {
        let campaign = Campaign::shipped(name)?.0;
        let (design, trials) = (&campaign.design, campaign.run(0..campaign.design.trials, &|| ())?);
        let mut escapes = Table::new(&["wire that escapes", "stuck at"]);
        let escaped = || trials.iter().filter(|trial| !trial.judgement.failed);
        escaped().for_each(|trial| {
            escapes.push(
                design
                    .variables
                    .iter()
                    .zip(&trial.values)
                    .map(|(variable, &value)| variable.label(value)),
            )
        });
        let caught = trials.len() - escaped().count();
        text += &format!(
            "\n## {title}\n\n{caught} of {} caught: {:.1} %.\n\n{}",
            trials.len(),
            100.0 * caught as f64 / trials.len() as f64,
            escapes.to_markdown()
        );
    }
    Ok(text)
}
