//! The file beside an image that keeps the drive's non-volatile state.

mod record;

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use spindlesim_drive::{Model, Persistent};
use spindlesim_input::{Error, Framed, Replacement, Result};

use self::record::{FORMAT, StateV1};

pub(crate) const START_AFRESH: &str = "move the state file away to start with a new drive's defect \
    lists, pages and logs; the image keeps its data";

#[derive(Debug)]
pub(crate) struct StateFile {
    pub path: PathBuf,
    /// What the file holds.
    saved: Option<StateV1>,
}

impl StateFile {
    /// The state file of `image`, which need not exist.
    pub(crate) fn beside(image: &Path) -> Self {
        let mut name = image.as_os_str().to_owned();
        name.push(".state");
        Self { path: name.into(), saved: None }
    }

    pub(crate) fn load(&mut self, model: &Model) -> Result<Option<Persistent>> {
        let path = &self.path;
        let mut input = match File::open(path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            opened => BufReader::new(opened.map_err(|cause| Error::io("read", path, &cause))?),
        };
        FORMAT.read_header(&mut input, path)?;
        let mut frame = || {
            FORMAT
                .read_frame::<StateV1>(&mut input)
                .map_err(|cause| Error::io("read", path, &cause))
        };
        let (Framed::Whole(state, _), Framed::End) = (frame()?, frame()?) else {
            return Err(Error::new(format!("{} is damaged", path.display()))
                .help(format!("restore it, or {START_AFRESH}")));
        };
        self.saved = Some(state.clone());
        let foreign = || {
            Error::new(format!("{} belongs to another model", path.display()))
                .help(format!("choose that --model, or {START_AFRESH}"))
        };
        state.restore(model).map(Some).ok_or_else(foreign)
    }

    /// Replaces the file if the state has changed. Usage counts alone do that only if `with_usage`.
    pub(crate) fn save(
        &mut self,
        model: &Model,
        state: &Persistent,
        with_usage: bool,
        first: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let mut record = StateV1::of(model, state);
        let usage = record.usage;
        record.usage =
            self.saved.as_ref().filter(|_| !with_usage).map_or(usage, |saved| saved.usage);
        if self.saved.as_ref() == Some(&record) {
            return Ok(());
        }
        record.usage = usage;
        first()?;
        Replacement::holding(&self.path, &FORMAT.file_start(&record)?)?.commit()?;
        self.saved = Some(record);
        Ok(())
    }
}
