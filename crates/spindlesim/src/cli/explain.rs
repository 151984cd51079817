//! `spindlesim explain`.

use clap::Args;
use spindlesim_input::Result;

use crate::cli::options::FirmwareName;
use crate::cli::terminal::show;

/// Decode a code, or sense data of either firmware, into words
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim explain D9
  spindlesim explain 70 00 04 00 00 00 00 14 00 00 00 00 15 00 00 00 00 00 00 00 00 00 00 00 D1 14 00 00
  spindlesim explain --json f00003000012340a00000000110000000000")]
pub(crate) struct ExplainArgs {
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

impl ExplainArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let found = crate::explain(&self.bytes.join(" "), self.firmware.map(Into::into))?;
        show(self.json, &found.result, &found.text).map(|()| true)
    }
}
