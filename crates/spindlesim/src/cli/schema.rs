//! `spindlesim schema`: JSON Schemas made from the same tables that the readers check against.

use clap::Args;
use spindlesim_input::Result;
use spindlesim_library::FileKind;
use spindlesim_library::schema::{self, OUTPUTS, Printed};

use crate::cli::options::{file_kind, one_of};
use crate::cli::terminal::print_json;

/// Print the JSON Schema of a file format, or of a command's JSON
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim schema scenario > scenario.schema.json
  spindlesim schema --output campaign > summary.schema.json")]
pub(crate) struct SchemaArgs {
    /// Which format
    #[arg(required_unless_present = "output", value_parser = file_kind())]
    kind: Option<FileKind>,
    /// Describe what a command prints with --json instead
    #[arg(long, value_name = "COMMAND", conflicts_with = "kind")]
    #[arg(value_parser = one_of(OUTPUTS, |(name, _)| name.into()))]
    output: Option<Printed>,
}

impl SchemaArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        match self.kind {
            Some(kind) => print_json(&schema::of_file(kind)),
            None => print_json(&self.output.map(|(_, schema)| schema())),
        }
        .map(|()| true)
    }
}
