//! Writing a whole trial store, which takes the place of any other only when it is done.

use std::io::Write;
use std::path::PathBuf;

use spindlesim_input::{Error, Replacement, Result};

use super::{Folder, STORE};
use crate::Trial;
use crate::campaign::batch_size;
use crate::store::Manifest;

pub(super) struct StoreWriter {
    path: PathBuf,
    file: Replacement,
    manifest: Manifest,
    batch: Vec<Trial>,
}

impl StoreWriter {
    pub(super) fn new(folder: &Folder, manifest: Manifest) -> Result<Self> {
        let path = folder.place_of(STORE);
        let file = Replacement::holding(&path, &manifest.file_start()?)?;
        Ok(Self { path, file, manifest, batch: Vec::new() })
    }

    pub(super) fn add(&mut self, trial: Trial) -> Result<()> {
        self.batch.push(trial);
        if self.batch.len() == batch_size(self.manifest.run.trials) {
            self.end_batch()
        } else {
            Ok(())
        }
    }

    /// Writes the trials that have not filled a batch.
    pub(super) fn end_batch(&mut self) -> Result<()> {
        if self.batch.is_empty() {
            return Ok(());
        }
        let frame = self.manifest.frame_of(&std::mem::take(&mut self.batch))?;
        self.file.write_all(&frame).map_err(|cause| Error::io("write", &self.path, &cause))
    }

    /// Puts the store in place, with the batches that have been ended.
    pub(super) fn commit(self) -> Result<()> {
        self.file.commit()
    }
}
