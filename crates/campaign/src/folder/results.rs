//! Reading the trials that a folder holds.

use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::{Path, PathBuf};

use spindlesim_input::{Error, Framed, Result, Source};
use spindlesim_scenario::Overrides;
use spindlesim_supervisor::Firmware;

use super::STORE;
use crate::store::{FORMAT, ManifestV1, TrialV1};
use crate::{Campaign, Design, Shard, Summary, Trial};

/// The trials in a folder.
#[derive(Debug)]
pub struct Results {
    /// Their campaign's plan.
    pub design: Design,
    /// Which part of it they are.
    pub shard: Shard,
    pub(super) folder: PathBuf,
    pub(super) manifest: ManifestV1,
}

impl Results {
    /// Opens the results in `folder`.
    pub fn open(folder: &Path) -> Result<Self> {
        let (_, manifest) = open_store(folder)?;
        let design = Design::parse(
            &Source::new(&manifest.file, &manifest.text),
            Some(manifest.trials),
            Some(manifest.seed),
        )?;
        Ok(Self {
            design,
            shard: Shard { index: manifest.shard[0], count: manifest.shard[1] },
            folder: folder.to_owned(),
            manifest,
        })
    }

    /// The campaign that made them, ready to run its trials again.
    pub fn campaign(&self) -> Result<Campaign> {
        let ManifestV1 { file, text, folder, trials, seed, model, firmware, set, .. } =
            &self.manifest;
        let firmware =
            Firmware::ALL.into_iter().find(|known| firmware.as_deref() == Some(known.name()));
        let overrides =
            Overrides { model: model.clone(), firmware, set: set.clone(), seed: Some(*seed) };
        Campaign::parse(&Source::new(file, text), Path::new(folder), overrides, Some(*trials))
    }

    /// Whether `campaign` would give the same trials: the model and the release are the same too.
    pub fn are_of(&self, campaign: &Campaign) -> bool {
        self.manifest.fingerprint == campaign.fingerprint
    }

    /// Hands each trial to `visit`, in order. It is an error if any is missing.
    pub fn for_each(&self, visit: impl FnMut(Trial) -> Result<()>) -> Result<()> {
        let (wanted, (next, _)) = (self.shard.of(self.design.trials), self.scan(visit)?);
        if next < wanted.end {
            let message = format!(
                "{} has only {} of its {} trials",
                self.folder.display(),
                next - wanted.start,
                wanted.end - wanted.start
            );
            return Err(
                Error::new(message).help("finish it by running its campaign again with --resume")
            );
        }
        Ok(())
    }

    /// Reads as far as the store is whole.
    /// Returns the next trial's index and where in the file it belongs.
    pub(super) fn scan(&self, mut visit: impl FnMut(Trial) -> Result<()>) -> Result<(u64, u64)> {
        let ((mut input, _), path) = (open_store(&self.folder)?, self.folder.join(STORE));
        let unreadable = |cause| Error::io("read", &path, &cause);
        let stray = || {
            Error::new(format!("{} has a stray record", path.display()))
                .help("run the campaign again with --force")
        };
        let (mut next, mut end) =
            (self.shard.of(self.design.trials).start, input.stream_position().map_err(unreadable)?);
        while let Framed::Whole(batch, size) =
            FORMAT.read_frame::<Vec<TrialV1>>(&mut input).map_err(unreadable)?
        {
            for record in batch {
                let trial = record.into_trial(self.design.variables.len());
                visit(trial.filter(|trial| trial.index == next).ok_or_else(stray)?)?;
                next += 1;
            }
            end += size;
        }
        Ok((next, end))
    }

    /// The summary of all its trials.
    pub fn summary(&self) -> Result<Summary> {
        let mut summary = Summary::new(&self.design);
        self.for_each(|trial| {
            summary.add(&self.design, &trial);
            Ok(())
        })?;
        Ok(summary)
    }
}

fn open_store(folder: &Path) -> Result<(BufReader<File>, ManifestV1)> {
    let path = folder.join(STORE);
    let file = File::open(&path).map_err(|cause| {
        Error::io("read", &path, &cause)
            .help("name a folder that `spindlesim campaign` has written")
    })?;
    let mut input = BufReader::new(file);
    FORMAT.read_header(&mut input, &path)?;
    match FORMAT.read_frame(&mut input).map_err(|cause| Error::io("read", &path, &cause))? {
        Framed::Whole(manifest, _) => Ok((input, manifest)),
        _ => Err(Error::new(format!("the start of {} is damaged", path.display()))
            .help("run the campaign again with --force")),
    }
}
