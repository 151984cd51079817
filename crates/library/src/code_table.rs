//! The list of every code, and the table that running their scenarios gives.

use std::path::Path;
use std::sync::Arc;

use spindlesim_algorithms::in_parallel;
use spindlesim_document::table::Table;
use spindlesim_document::{CodeList, code_list};
use spindlesim_input::{Result, Source};
use spindlesim_scenario::{Detail, ModelCache, Outcome, Scenario, StepOutcome};
use spindlesim_scsi::key_and_asc;
use spindlesim_supervisor::{Code, CodeInfo, Firmware};
use spindlesim_timeline::Duration;

use crate::built_in::scenarios_of;
use crate::reproduce::ladder::{Ladder, last_latching, latches};

const HEADINGS: [&str; 10] = [
    "firmware",
    "code",
    "meaning",
    "cause",
    "sense",
    ">retries when recovered",
    ">retries when exhausted",
    ">time lost when recovered (ms)",
    ">time to give up (ms)",
    "dose at which each retry begins",
];

/// The catalogues of both firmwares.
pub(crate) fn every_entry() -> Vec<(Firmware, CodeInfo)> {
    let entries =
        |firmware: Firmware| firmware.catalogue().into_iter().map(move |entry| (firmware, entry));
    Firmware::ALL.into_iter().flat_map(entries).collect()
}

/// The codes of one firmware or of both, and their list for a terminal.
pub fn listed(only: Option<Firmware>) -> (CodeList, String) {
    let entries = every_entry();
    let rows = entries.iter().filter(|(firmware, _)| only.is_none_or(|only| *firmware == only));
    let list = code_list(rows.map(|(firmware, entry)| {
        let sources = scenarios_of(*firmware, entry.code).into_iter().flatten();
        (*firmware, entry, sources.map(|source| source.name.clone()).collect())
    }));
    let mut table = Table::new(&["firmware", "code", "sense", "meaning", "scenario"]);
    for it in &list.codes {
        let (sense, scenario) = (format!("{}/{}", it.sense_key, it.asc), it.scenario.as_deref());
        table.push([it.firmware, &it.code, &sense, &it.meaning, scenario.unwrap_or_default()]);
    }
    (list, table.to_text())
}

/// Runs every code's scenarios. Returns their table, and whether all passed.
pub fn code_table() -> Result<(Table, bool)> {
    let (model_cache, entries) = (ModelCache::default(), every_entry());
    let rows = in_parallel(&entries, |(firmware, entry)| row(*firmware, entry, &model_cache));
    let rows: Vec<_> = rows.into_iter().collect::<Result<_>>()?;
    let mut table = Table::new(&HEADINGS);
    rows.iter().for_each(|(cells, _)| table.push(cells));
    Ok((table, rows.iter().all(|(_, passed)| *passed)))
}

/// A scenario of `code`, played.
struct Played {
    code: Code,
    scenario: Scenario,
    outcome: Outcome,
}

impl Played {
    fn play(code: Code, source: &Arc<Source>, model_cache: &ModelCache) -> Result<Self> {
        let scenario = Scenario::parse(source, Path::new(""), model_cache)?;
        Ok(Self { code, outcome: scenario.run(Detail::Story)?, scenario })
    }

    fn last_latching(&self) -> Option<&StepOutcome> {
        last_latching(&self.outcome, self.code)
    }

    /// Its faults, or with none the step that provokes the code.
    fn cause(&self) -> String {
        if self.outcome.faults.is_empty() {
            let step = self.outcome.steps.iter().position(|step| latches(step, self.code));
            return self.scenario.describe_step(step.unwrap_or(0));
        }
        let faults = (0..self.outcome.faults.len()).map(|at| self.scenario.describe_fault(at));
        faults.collect::<Vec<_>>().join(" with ")
    }

    /// The sense key and ASC under which the host gets the code.
    fn sense(&self) -> Option<String> {
        let reports =
            |step: &&StepOutcome| step.reported_code.map(Code::catalogued) == Some(self.code);
        let sense = self.outcome.steps.iter().find(reports)?.sense();
        Some(sense.map_or(key_and_asc(0, 0), |sense| key_and_asc(sense.key.0, sense.asc)))
    }

    fn time_lost(&self) -> Result<Duration> {
        let calm = self.scenario.clone().into_faultless().run(Detail::Story)?;
        // A host that polls sees the end of a start-up only to the next poll.
        let ready = |outcome: &Outcome| {
            let mut events = outcome.tallies().flat_map(|tally| &tally.events);
            let ready = events.find(|entry| entry.what.moment() == Some("ready"));
            ready.filter(|_| self.scenario.starts_off()).map(|entry| entry.at)
        };
        let delay = ready(&self.outcome).zip(ready(&calm)).map(|(late, usual)| late - usual);
        Ok(delay
            .filter(|delay| *delay > Duration::ZERO)
            .unwrap_or(self.outcome.time() - calm.time()))
    }
}

/// One code's cells, and whether its scenarios passed.
fn row(
    firmware: Firmware,
    entry: &CodeInfo,
    model_cache: &ModelCache,
) -> Result<([String; 10], bool)> {
    let play = |source: Arc<Source>| Played::play(entry.code, &source, model_cache);
    let sources = scenarios_of(firmware, entry.code);
    let ladder = Ladder::of(entry.code, &sources, model_cache)?;
    let [recovered, lasting] = sources.map(|source| source.map(play));
    let (recovered, lasting) = (recovered.transpose()?, lasting.transpose()?);
    let cases = || lasting.iter().chain(&recovered);
    let [won, lost] = [&recovered, &lasting].map(|case| case.as_ref()?.last_latching());
    let retries = |step: &StepOutcome| step.tally.retries().to_string();
    let ms = |time: Duration| format!("{:.1}", time.millis());
    let cells = [
        Some(firmware.name().to_owned()),
        Some(entry.code.to_string()),
        Some(entry.meaning.clone()),
        cases().next_back().map(Played::cause),
        cases().find_map(Played::sense),
        won.map(retries),
        lost.map(retries),
        recovered.as_ref().map(Played::time_lost).transpose()?.map(ms),
        lost.map(|step| ms(step.time())),
        Some(ladder.describe()),
    ];
    let passed = cases().count() > 0 && cases().all(|case| case.outcome.passed());
    Ok((cells.map(Option::unwrap_or_default), passed))
}
