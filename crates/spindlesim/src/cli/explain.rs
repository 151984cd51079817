//! `spindlesim explain`.

use std::path::Path;

use clap::Args;
use spindlesim_input::{Error, Result, Source};
use spindlesim_report::json::object;
use spindlesim_report::{explain, explain_code, sense_bytes};
use spindlesim_scsi::key_and_asc;
use spindlesim_supervisor::{Code, Firmware};

use crate::causes::owner;
use crate::cli::options::FirmwareName;
use crate::cli::terminal::{print, print_json};

/// Decode a code, or sense data of either firmware, into words
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim explain D9
  spindlesim explain 70 00 04 00 00 00 00 14 00 00 00 00 15 00 00 00 00 00 00 00 00 00 00 00 D1 14 00 00
  spindlesim explain --json f00003000012340a00000000110000000000")]
pub(crate) struct Explain {
    /// A code, or the bytes in hex as typed or as a tool printed them, or a file of those
    #[arg(required = true, value_name = "SENSE-HEX")]
    bytes: Vec<String>,
    /// Whose layout it is [default: told from the bytes]
    #[arg(long, ignore_case = true)]
    firmware: Option<FirmwareName>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Explain {
    fn lines(&self) -> Result<Vec<(&'static str, String)>> {
        let (text, firmware) = (self.bytes.join(" "), self.firmware.map(Into::into));
        if let Ok(code) = text.parse::<Code>() {
            let firmware = match code.all_clear() {
                Some(_) => Firmware::Late,
                None => owner(code.catalogued(), firmware)?,
            };
            let mut lines = explain_code(code, firmware);
            let sense = firmware.look_up(code).map(|entry| key_and_asc(entry.key.0, entry.asc));
            lines.splice(1..1, sense.map(|sense| ("sense", sense)));
            return Ok(lines);
        }
        let text = if Path::new(&text).is_file() {
            Source::read(Path::new(&text))?.text.clone()
        } else {
            text
        };
        let bytes = sense_bytes(&text)
            .map_err(|message| Error::new(message).help("write bytes like 70 00 04"))?;
        explain(&bytes, firmware).ok_or_else(|| {
            Error::new("these bytes are not extended sense data")
                .help("it starts with 70, 71, F0 or F1; for several codes, use `spindlesim causes`")
        })
    }

    pub(crate) fn execute(self) -> Result<bool> {
        let lines = self.lines()?;
        if self.json {
            let key = |name: &str| name.to_lowercase().replace(' ', "_");
            print_json(&object(lines.into_iter().map(|(name, value)| (key(name), value))))?;
        } else {
            print(
                lines.iter().map(|(name, value)| format!("{name:16}{value}\n")).collect::<String>(),
            )?;
        }
        Ok(true)
    }
}
