//! `spindlesim explain`.

use clap::Args;
use spindlesim_input::{Error, Result, parse_hex};
use spindlesim_report::explain;
use spindlesim_report::json::object;

use crate::options::FirmwareName;
use crate::terminal::{print, print_json};

/// Decode sense data of either firmware into words
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim explain 70 00 04 00 00 00 00 14 00 00 00 00 15 00 00 00 00 00 00 00 00 00 00 00 D1 14 00 00
  spindlesim explain --json f00003000012340a00000000110000000000")]
pub(crate) struct Explain {
    /// The bytes in hex, with or without spaces or commas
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
    pub(crate) fn execute(self) -> Result<bool> {
        let bytes = parse_hex(&self.bytes.join(" "))
            .map_err(|message| Error::new(message).help("write bytes like 70 00 04"))?;
        let not_sense = || {
            Error::new("these bytes are not extended sense data").help(
                "it starts with 70, 71, F0 or F1; for a failure code, use `spindlesim reproduce`",
            )
        };
        let lines = explain(&bytes, self.firmware.map(Into::into)).ok_or_else(not_sense)?;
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
