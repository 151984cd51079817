//! Results go to standard output, and messages to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use spindlesim_input::{Error, Output, Result, write_file};
use spindlesim_report::{Figure, plain};

use crate::cli::progress::clear_for;

/// Prints a result. A reader that has gone away, such as `head`, is no error.
pub(crate) fn print(text: impl Display) -> Result<()> {
    let mut out = io::stdout().lock();
    printed(clear_for(|| write!(out, "{text}").and_then(|()| out.flush())))
}

fn printed(result: io::Result<()>) -> Result<()> {
    match result {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io("write", Path::new("standard output"), &cause))
        }
        _ => Ok(()),
    }
}

pub(crate) fn print_json(document: &impl Serialize) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    printed(clear_for(|| {
        serde_json::to_writer_pretty(&mut out, document)?;
        writeln!(out).and_then(|()| out.flush())
    }))
}

/// Prints a message. If that fails there is nowhere left to say so.
pub(crate) fn tell(message: impl Display) {
    _ = clear_for(|| writeln!(io::stderr(), "{message}"));
}

pub(crate) fn wrote(path: &Path) {
    tell(format_args!("wrote {}", plain(&path.to_string_lossy())));
}

/// Tells warnings, which may hold users' text.
pub(crate) fn warn(lines: impl IntoIterator<Item = impl AsRef<str>>) {
    lines.into_iter().for_each(|line| tell(format_args!("warning: {}", plain(line.as_ref()))));
}

/// Prints a `result` as JSON, or else its `text`.
pub(crate) fn show(as_json: bool, result: &impl Serialize, text: impl Display) -> Result<()> {
    if as_json { print_json(result) } else { print(text) }
}

pub(crate) fn save(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_file(path, bytes).map(|()| wrote(path))
}

pub(crate) fn save_figure(figure: &Figure, path: &Path) -> Result<()> {
    figure.save(path).map(|()| wrote(path))
}

/// Writes what `render` gives to `path`, if one was asked for.
pub(crate) fn save_if(path: Option<&Path>, render: impl FnOnce() -> Result<String>) -> Result<()> {
    path.map_or(Ok(()), |path| save(path, render()?))
}

/// Refuses, before any work, an output that would cost a file or another of the outputs.
pub(crate) fn check_outputs(outputs: &[(Output, Option<&Path>)]) -> Result<()> {
    let given = Vec::from_iter(outputs.iter().filter_map(|(kind, path)| Some((kind, (*path)?))));
    given.iter().enumerate().try_for_each(|(at, (kind, path))| {
        match given[..at].iter().any(|it| it.1 == *path) {
            true => Err(Error::new(format!("two outputs are both {}", path.display()))
                .help("name a file for each")),
            false => kind.check(path),
        }
    })
}
