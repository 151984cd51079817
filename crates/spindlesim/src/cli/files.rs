//! The files that commands find and write.

use std::path::Path;

use spindlesim_input::{Error, Output, Replacement, Result, write_file};
use spindlesim_report::Figure;

use crate::cli::terminal::wrote;

pub(crate) fn save(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_file(path, bytes).map(|()| wrote(path))
}

pub(crate) fn save_figure(figure: &Figure, path: &Path) -> Result<()> {
    figure.save(path).map(|()| wrote(path))
}

/// A CSV that is written row by row. It replaces an older one only once it is whole.
pub(crate) struct CsvFile<'a> {
    path: &'a Path,
    writer: csv::Writer<Replacement>,
}

impl<'a> CsvFile<'a> {
    pub(crate) fn create(
        path: &'a Path,
        kind: Output,
        headings: &[impl AsRef<[u8]>],
    ) -> Result<Self> {
        kind.check(path)?;
        let mut file = Self { path, writer: csv::Writer::from_writer(Replacement::of(path)?) };
        file.add(headings).map(|()| file)
    }

    pub(crate) fn add(&mut self, cells: &[impl AsRef<[u8]>]) -> Result<()> {
        let written = self.writer.write_record(cells);
        written.map_err(|cause| Error::io("write", self.path, &cause.into()))
    }

    pub(crate) fn finish(self) -> Result<()> {
        let flushed = self.writer.into_inner();
        flushed.map_err(|cause| Error::io("write", self.path, cause.error()))?.commit()
    }
}
