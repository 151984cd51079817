//! `spindlesim new`.

use std::path::PathBuf;

use clap::Args;
use spindlesim_input::{Result, create_new};
use spindlesim_library::FileKind;

use crate::cli::options::file_kind;
use crate::cli::terminal::{print, wrote};

/// Write a commented file to start from
#[derive(Args)]
#[command(after_help = "Examples:
  spindlesim new scenario --out mine.toml
  spindlesim new budget")]
pub(crate) struct NewArgs {
    /// What kind
    #[arg(default_value = "scenario", value_parser = file_kind())]
    kind: FileKind,
    /// Where to write it [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl NewArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        match self.out {
            Some(path) => create_new(&path, self.kind.starter()).map(|_| wrote(&path)),
            None => print(self.kind.starter()),
        }
        .map(|()| true)
    }
}
