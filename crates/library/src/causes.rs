//! Looking up what may have caused a code.
use std::path::Path;

use spindlesim_campaign::{Results, Survey, Symptom};
use spindlesim_document::explain::{read_sense, sense_bytes};
use spindlesim_document::text::{plain, plural};
use spindlesim_document::{CausesResult, PossibleCause, causes_result};
use spindlesim_input::{Error, Result, path_word, suggest};
use spindlesim_supervisor::{Code, Firmware};

use crate::{Campaign, built_in};

/// The text names the kinds that are at least this likely, and three at least.
const LEAST_SHOWN: f64 = 0.01;

/// The kinds of fault that give `symptom`: codes in the order in which they came, or sense data in
/// hex. They are looked up in the survey that ships, or in the folder of a campaign's results.
pub fn causes(
    symptom: &str,
    firmware: Option<Firmware>,
    survey: Option<&Path>,
) -> Result<CausesResult> {
    let symptom = symptom_of(symptom, firmware)?;
    let (survey, place) = match survey {
        Some(folder) => {
            (Survey::of(&Results::open(folder)?)?, path_word(&folder.to_string_lossy()))
        }
        None => (
            Survey::from_digest(&Campaign::shipped("survey")?.0, built_in::SURVEY_DIGEST)?,
            format!("{}survey", built_in::PREFIX),
        ),
    };
    Ok(causes_result(&survey, &place, &symptom))
}

/// What `text` shows: codes, or else sense data.
fn symptom_of(text: &str, firmware: Option<Firmware>) -> Result<Symptom> {
    let bytes = sense_bytes(text).unwrap_or_default();
    // Sense data may start with F1, which is a code too, but then it goes on with a zero.
    if let Some((sense, code, whose)) = read_sense(&bytes, firmware).filter(|_| bytes.contains(&0))
    {
        let code = code.filter(|code| code.all_clear().is_none());
        return Ok(Symptom::new(code.as_slice(), Some([sense.key.0, sense.asc]), whose));
    }
    let read = |word: &str| {
        let code: Code = word.parse().map_err(|message: String| {
            Error::new(message).help("`spindlesim codes` lists them; sense data starts with 70")
        })?;
        owner(code.catalogued(), firmware).map(|_| code)
    };
    let words = text.split([' ', ',', '\t', '\n']).filter(|word| !word.is_empty());
    match words.map(read).collect::<Result<Vec<_>>>()? {
        codes if codes.is_empty() => {
            Err(Error::new("no code is given").help("name one, such as D9"))
        }
        codes => Ok(Symptom::new(&codes, None, firmware)),
    }
}

/// The firmware that has `code`: the `wanted` one, or else the late before the early.
pub(crate) fn owner(code: Code, wanted: Option<Firmware>) -> Result<Firmware> {
    if let Some(meaning) = code.all_clear() {
        return Err(Error::new(format!("{code} is not a failure: it means \"{meaning}\""))
            .help("`spindlesim codes` lists the failures"));
    }
    let has_it = |firmware: &Firmware| firmware.look_up(code).is_some();
    let any = [Firmware::Late, Firmware::Early].into_iter().find(has_it);
    let help = match (wanted.filter(has_it), any) {
        (Some(firmware), _) => return Ok(firmware),
        (None, Some(firmware)) if wanted.is_none() => return Ok(firmware),
        (None, Some(other)) => format!("the {0} firmware has it; use --firmware {0}", other.name()),
        (None, None) if matches!(code, Code::Device(_)) => {
            "`spindlesim codes` lists those that are not".to_owned()
        }
        (None, None) => {
            let codes = Firmware::ALL.into_iter().flat_map(Firmware::catalogue).map(|row| row.code);
            let tests = codes.filter(|code| !matches!(code, Code::Device(_)));
            suggest(&code.to_string(), tests.map(|code| code.to_string()))
        }
    };
    let place = wanted.map(|firmware| format!("the {} firmware", firmware.name()));
    let place = place.as_deref().unwrap_or("both firmwares");
    Err(Error::new(format!("{code} is reserved in {place}")).help(help))
}

/// What [`causes`] has `found` for `symptom`, in words.
pub fn text(found: &CausesResult, symptom: &str, firmware: Option<Firmware>) -> Result<String> {
    let symptom = symptom_of(symptom, firmware)?;
    let shown = (0..).zip(&found.causes).filter(|(at, it)| *at < 3 || it.share >= LEAST_SHOWN);
    let body: String = shown.map(|(_, it)| paragraph(it)).collect();
    let body = if body.is_empty() { unseen(&symptom) } else { format!("{body}{}\n", found.note) };
    Ok(format!("{}\n{body}", heading(found, &symptom)))
}

fn heading(survey: &CausesResult, symptom: &Symptom) -> String {
    let meaning = |code: &Code| {
        let firmware = owner(code.catalogued(), symptom.firmware).ok();
        let entry = firmware.and_then(|firmware| firmware.look_up(*code));
        format!("{code}: {}\n", entry.map_or("reserved".to_owned(), |entry| entry.meaning))
    };
    let sense = symptom.sense.map(|[key, asc]| format!("sense {key:02X}/{asc:02X}\n"));
    format!(
        "{}{}In {} on {}, {} firmware:\n",
        sense.unwrap_or_default(),
        symptom.codes.iter().map(meaning).collect::<String>(),
        plural(survey.survey_trials, "trial", "trials"),
        plain(&survey.settings.model),
        symptom.firmware.map_or("either", Firmware::name),
    )
}

fn paragraph(suspect: &PossibleCause) -> String {
    let doses = suspect.doses.iter().map(|(name, span)| format!("{name} {span}"));
    let doses = doses.collect::<Vec<_>>().join("; ");
    let retries = match suspect.retries {
        [least, most] if least == most => plural(most, "retry", "retries"),
        [least, most] => format!("{least} to {most} retries"),
    };
    let trials = match suspect.trials {
        0 => "seen only with similar codes".to_owned(),
        count => plural(count, "trial", "trials"),
    };
    let outcome = format!("{retries}; {:.0} % recovered; {trials}", 100.0 * suspect.recovered);
    let lines = [&doses, &outcome, &suspect.command].into_iter().filter(|line| !line.is_empty());
    let lines: String = lines.map(|line| format!("         {}\n", plain(line))).collect();
    format!("{:5.1} %  {}\n{lines}\n", 100.0 * suspect.share, suspect.kind)
}

fn unseen(symptom: &Symptom) -> String {
    let way = |code: &Code| format!("`spindlesim reproduce {code}` shows what does give {code}.\n");
    format!(
        "No fault of the survey gives this.\n{}",
        symptom.codes.iter().map(way).collect::<String>()
    )
}
