//! The parts of a campaign's page.

use spindlesim_campaign::{Campaign, Design, Summary, Variable, Verdict};
use spindlesim_document::commands_in_words;
use spindlesim_input::Result;
use spindlesim_scenario::Detail;

use super::{
    code_table, figures, grouped, heat_map, interval, percent, rare, responses, sense_table,
};
use crate::page::Tile;
use crate::{Section, Table, plots, story};

/// The most trials whose traces a report shows.
const MOST_EXAMPLES: usize = 6;
/// Tracing steps every servo sample, so a longer trial is told but not plotted.
const LONGEST_TRACED_S: f64 = 20.0;

/// The sections of a report. Example traces need `campaign`, to run trials again.
pub fn sections(
    design: &Design,
    summary: &Summary,
    campaign: Option<&Campaign>,
) -> Result<Vec<Section>> {
    let mut sections = match &summary.rare {
        // The shares of steered trials are no rates.
        Some(estimate) => vec![rare::section(design, summary, estimate)],
        None => shares(design, summary)?,
    };
    let limits = spindlesim_document::campaign_limits(design, summary);
    sections.splice(0..0, (!limits.is_empty()).then(|| crate::budget::section("Limits", &limits)));
    let shown = campaign
        .filter(|_| design.has_steps())
        .map(|campaign| (campaign, chosen(summary)))
        .filter(|(_, trials)| !trials.is_empty());
    sections.extend(shown.map(|(campaign, trials)| examples(campaign, trials)).transpose()?);
    sections.push(plan(design));
    Ok(sections)
}

fn shares(design: &Design, summary: &Summary) -> Result<Vec<Section>> {
    let mut sections = vec![outcomes(design, summary)?];
    sections.extend(responses::section(design, summary)?);
    if !summary.codes.is_empty() {
        let note = "A trial counts under each code that it latched, with the most retries of a command \
            that met the code. The likely causes are the \
            faults that had fired, with the values that set these trials apart. Click a heading \
            to sort.";
        sections.push(Section::new("Codes").text(note).table(&code_table(design, summary, true)));
    }
    if !summary.senses.is_empty() {
        let note = "The sense data of the first command that failed in each trial.";
        sections.push(Section::new("What the host saw").text(note).table(&sense_table(summary)));
    }
    let costs = Section::new("Retries and latency").figure(&figures::retries(summary))?;
    sections.push(match summary.fired {
        0 => costs,
        _ => costs.figure(&figures::added_latency(summary))?,
    });
    Ok(sections)
}

/// How many trials have `verdict` with their faults taken out, if that is news.
fn own_count(summary: &Summary, verdict: Verdict) -> Option<String> {
    let count = summary.without_faults[verdict as usize];
    let is_news = summary.fired > 0 && verdict > Verdict::Masked && count > 0;
    is_news.then(|| format!("{} without faults", grouped(count)))
}

fn outcomes(design: &Design, summary: &Summary) -> Result<Section> {
    let tile = |(verdict, count): (Verdict, u64)| Tile {
        figure: percent(count, summary.trials),
        caption: verdict.name().replace('-', " "),
        notes: [
            verdict.meaning().to_owned(),
            format!("{} of {}", grouped(count), grouped(summary.trials)),
            format!("({})", interval(count, summary.trials)),
        ]
        .into_iter()
        .chain(own_count(summary, verdict))
        .collect(),
        colour: figures::colour_of(verdict),
        is_empty: count == 0,
    };
    let mut section = Section::new("Outcomes");
    if !design.description.is_empty() {
        section = section.text(&design.description);
    }
    section = section.tiles(Verdict::ALL.into_iter().zip(summary.verdicts).map(tile));
    section = commands_in_words(&(&summary.commands).into())
        .iter()
        .fold(section, |it, words| it.text(words));
    match heat_map(design, summary) {
        Some(figure) => section.figure(&figure),
        None => Ok(section),
    }
}

fn plan(design: &Design) -> Section {
    const MOST_LISTED: f64 = 8.0;
    let values = |variable: &Variable| match variable.range[1] {
        last if variable.is_list() && last < MOST_LISTED => (0..=last as u32)
            .map(|pick| variable.short_label(pick.into()))
            .collect::<Vec<_>>()
            .join(", "),
        last if variable.is_list() => format!("{} options", last + 1.0),
        _ => variable.range.map(|value| variable.label(value)).join(" to "),
    };
    let mut variables = Table::new(&["variable", "path", "values", "how"]);
    for variable in &design.variables {
        let how = variable
            .points()
            .map_or("drawn".to_owned(), |points| format!("swept over {points} points"));
        let spacing = if variable.logarithmic { ", by ratios" } else { "" };
        variables.push([
            variable.title.clone(),
            variable.name.clone(),
            values(variable),
            how + spacing,
        ]);
    }
    let method =
        if design.steering.is_some() { "" } else { " Ranges of shares are 95 % Wilson intervals." };
    let mut section =
        Section::new("What was run").text(&format!("The seed is {}.{method}", design.seed));
    if !design.variables.is_empty() {
        section = section.table(&variables);
    }
    section.fold(Section::new("The campaign's file").verbatim(design.text()), false)
}

/// The first trial with each verdict, the worst first, and then with the commonest codes.
fn chosen(summary: &Summary) -> Vec<(u64, String)> {
    if let Some(estimate) = &summary.rare {
        return estimate
            .examples
            .iter()
            .map(|(_, index)| (*index, estimate.event.to_string()))
            .collect();
    }
    let by_verdict = Verdict::ALL
        .into_iter()
        .zip(summary.examples)
        .skip(1)
        .rev()
        .filter_map(|(verdict, index)| Some((index?, verdict.name().replace('-', " "))));
    let mut by_code: Vec<_> = summary.codes.iter().collect();
    by_code.sort_by_key(|(_, code)| std::cmp::Reverse(code.trials));
    let mut chosen: Vec<(u64, String)> = Vec::new();
    for (index, why) in by_verdict
        .chain(by_code.into_iter().map(|(code, of_code)| (of_code.example, format!("code {code}"))))
    {
        if chosen.len() < MOST_EXAMPLES && chosen.iter().all(|(other, _)| *other != index) {
            chosen.push((index, why));
        }
    }

    chosen
}

fn examples(campaign: &Campaign, chosen: Vec<(u64, String)>) -> Result<Section> {
    let mut section = Section::new("Example trials").text(
        "Any trial repeats exactly. `spindlesim trial FOLDER INDEX` tells its story, `--plot` \
         draws it, and `--print` writes it out as a scenario.",
    );
    for (place, (index, why)) in chosen.into_iter().enumerate() {
        let scenario = campaign.trial_scenario(index)?;
        let mut outcome = scenario.run(Detail::Story)?;
        if outcome.time().secs() <= LONGEST_TRACED_S {
            outcome = scenario.run(Detail::Trace)?;
        }
        let told = Section::new(&format!("Trial {index}: {why}"))
            .verbatim(&story(&scenario, &outcome, None));
        // A step with no trace has only its story.
        let shown = match plots::interactive(&scenario, &outcome, &plots::Choice::default()) {
            Ok(trace) => told.trace(&trace),
            Err(_) => told,
        };
        section = section.fold(shown, place == 0);
    }
    Ok(section)
}
