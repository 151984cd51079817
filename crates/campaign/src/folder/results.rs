//! Reading the trials that a folder holds.

use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::{Path, PathBuf};

use spindlesim_drive::{Model, PHYSICS, Settings};
use spindlesim_input::{Error, Result, Source};
use spindlesim_scenario::Overrides;
use spindlesim_supervisor::Firmware;

use super::STORE;
use crate::store::{FORMAT, Manifest, ManifestV1, ManifestV2};
use crate::{Campaign, Design, Shard, Summary, Trial};

/// The trials in a folder.
#[derive(Debug)]
pub struct Results {
    /// Their campaign's plan.
    pub design: Design,
    /// Which part of it they are.
    pub shard: Shard,
    pub(super) folder: PathBuf,
    pub(super) manifest: Manifest,
}

impl Results {
    /// Opens the results in `folder`.
    pub fn open(folder: &Path) -> Result<Self> {
        let (_, manifest) = open_store(folder)?;
        let run = &manifest.run;
        let design =
            Design::parse(&Source::new(&run.file, &run.text), Some(run.trials), Some(run.seed))?;
        Ok(Self {
            design,
            shard: Shard { index: run.shard[0], count: run.shard[1] },
            folder: folder.to_owned(),
            manifest,
        })
    }

    /// The campaign that made them, ready to run its trials again.
    pub fn campaign(&self) -> Result<Campaign> {
        let ManifestV1 { file, text, folder, trials, seed, model, firmware, set, .. } =
            &self.manifest.run;
        let firmware =
            Firmware::ALL.into_iter().find(|known| firmware.as_deref() == Some(known.name()));
        let overrides =
            Overrides { model: model.clone(), firmware, set: set.clone(), seed: Some(*seed) };
        Campaign::parse(&Source::new(file, text), Path::new(folder), overrides, Some(*trials))
    }

    /// The drive that they are of. The first format has only what was asked for, so the model is looked up.
    fn settings(&self) -> Settings {
        if let Some(ManifestV2 { model, firmware, set, .. }) = self.manifest.drive.clone() {
            return Settings { model, firmware, set };
        }
        self.campaign().map(|campaign| campaign.settings).unwrap_or_else(|_| {
            let ManifestV1 { model, firmware, set, .. } = self.manifest.run.clone();
            let written = self.design.root.get("model").map(|node| node.label());
            let set = set.iter().filter_map(|text| text.split_once('='));
            Settings {
                model: model.or(written).unwrap_or_else(|| Model::DEFAULT.to_owned()),
                firmware: firmware.unwrap_or_else(|| "unknown".to_owned()),
                set: set.map(|(key, value)| (key.to_owned(), value.to_owned())).collect(),
            }
        })
    }

    /// Whether this release has the physics that made them.
    pub fn have_present_physics(&self) -> bool {
        self.manifest.physics() == PHYSICS
    }

    /// Whether `campaign` would give the same trials: the model and the release are the same too.
    pub fn are_of(&self, campaign: &Campaign) -> bool {
        self.manifest.run.fingerprint == campaign.fingerprint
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
        while let Some((batch, size)) = self.manifest.read_batch(&mut input).map_err(unreadable)? {
            for trial in batch {
                let fits = |trial: &Trial| {
                    (trial.index, trial.values.len()) == (next, self.design.variables.len())
                };
                visit(trial.filter(fits).ok_or_else(stray)?)?;
                next += 1;
            }
            end += size;
        }
        Ok((next, end))
    }

    /// The summary of all its trials.
    pub fn summary(&self) -> Result<Summary> {
        let mut summary = Summary::new(&self.design, self.settings());
        self.for_each(|trial| {
            summary.add(&self.design, &trial);
            Ok(())
        })?;
        Ok(summary)
    }
}

fn open_store(folder: &Path) -> Result<(BufReader<File>, Manifest)> {
    let path = folder.join(STORE);
    let file = File::open(&path).map_err(|cause| {
        Error::io("read", &path, &cause)
            .help("name a folder that `spindlesim campaign` has written")
    })?;
    let mut input = BufReader::new(file);
    let version = FORMAT.read_header(&mut input, &path)?;
    match Manifest::read(&mut input, version).map_err(|cause| Error::io("read", &path, &cause))? {
        Some(manifest) => Ok((input, manifest)),
        _ => Err(Error::new(format!("the start of {} is damaged", path.display()))
            .help("run the campaign again with --force")),
    }
}
