//! Writing a long table to a file.

use std::path::Path;

use spindlesim_input::{Error, Output, Replacement, Result};

/// A CSV that is written row by row. It replaces an older one only once it is whole.
pub struct CsvFile<'a> {
    path: &'a Path,
    writer: csv::Writer<Replacement>,
}

impl<'a> CsvFile<'a> {
    /// Starts a table of `kind` at `path`, unless that would replace a file which is not ours.
    pub fn create(path: &'a Path, kind: Output, headings: &[impl AsRef<[u8]>]) -> Result<Self> {
        kind.check(path)?;
        let mut file = Self { path, writer: csv::Writer::from_writer(Replacement::of(path)?) };
        file.add(headings).map(|()| file)
    }

    /// Adds a row.
    pub fn add(&mut self, cells: &[impl AsRef<[u8]>]) -> Result<()> {
        let written = self.writer.write_record(cells);
        written.map_err(|cause| Error::io("write", self.path, &cause.into()))
    }

    /// Puts the table in its place.
    pub fn finish(self) -> Result<()> {
        let flushed = self.writer.into_inner();
        flushed.map_err(|cause| Error::io("write", self.path, cause.error()))?.commit()
    }
}
