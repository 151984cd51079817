//! `spindlesim codes`.

use clap::Args;
use spindlesim_input::Result;
use spindlesim_library::code_table;

use crate::cli::options::FirmwareName;
use crate::cli::terminal::show;

/// List the failure codes, with their meanings, sense and scenarios
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim codes
  spindlesim codes --firmware early --json")]
pub(crate) struct CodesArgs {
    /// List only this firmware's
    #[arg(long, ignore_case = true)]
    firmware: Option<FirmwareName>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl CodesArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let (list, text) = code_table::listed(self.firmware.map(Into::into));
        show(self.json, &list, text).map(|()| true)
    }
}
