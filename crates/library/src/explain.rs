//! Decoding a code or sense data into words.

use std::path::Path;

use indexmap::IndexMap;
use spindlesim_document::explain::{self, explain_code, sense_bytes};
use spindlesim_input::{Error, Result, Source};
use spindlesim_scsi::key_and_asc;
use spindlesim_supervisor::{Code, Firmware};

use crate::causes::owner;

/// What a code or sense data means.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Each field in words, under its name in the command's JSON.
    pub result: IndexMap<String, String>,
    /// What the command prints.
    pub text: String,
}

/// Decodes `text`: a code, sense data in hex, or the path of a file that holds sense data. Without
/// a `firmware`, the bytes tell whose layout it is.
pub fn explain(text: &str, firmware: Option<Firmware>) -> Result<Explanation> {
    let fields = match text.parse() {
        Ok(code) => of_code(code, firmware)?,
        Err(_) if Path::new(text).is_file() => {
            of_sense(&Source::read(Path::new(text))?.text, firmware)?
        }
        Err(_) => of_sense(text, firmware)?,
    };
    let key = |name: &str| name.to_lowercase().replace(' ', "_");
    Ok(Explanation {
        text: fields.iter().map(|(name, value)| format!("{name:16}{value}\n")).collect(),
        result: fields.into_iter().map(|(name, value)| (key(name), value)).collect(),
    })
}

type Fields = Vec<(&'static str, String)>;

fn of_code(code: Code, firmware: Option<Firmware>) -> Result<Fields> {
    let firmware = match code.all_clear() {
        Some(_) => Firmware::Late,
        None => owner(code.catalogued(), firmware)?,
    };
    let mut fields = explain_code(code, firmware);
    let sense = firmware.look_up(code).map(|entry| key_and_asc(entry.key.0, entry.asc));
    fields.splice(1..1, sense.map(|sense| ("sense", sense)));
    Ok(fields)
}

fn of_sense(text: &str, firmware: Option<Firmware>) -> Result<Fields> {
    let bytes = sense_bytes(text)
        .map_err(|message| Error::new(message).help("write bytes like 70 00 04"))?;
    explain::explain(&bytes, firmware).ok_or_else(|| {
        Error::new("these bytes are not extended sense data")
            .help("it starts with 70, 71, F0 or F1; for several codes, use `spindlesim causes`")
    })
}
