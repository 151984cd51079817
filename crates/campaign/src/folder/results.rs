//! Reading the trials that a folder holds.

use std::fs::File;
use std::io::{BufReader, Seek};
use std::ops::Range;
use std::path::{Path, PathBuf};

use spindlesim_drive::{Model, PHYSICS, Settings};
use spindlesim_input::{Error, Result, Source};
use spindlesim_scenario::Overrides;
use spindlesim_supervisor::Firmware;

use super::STORE;
use crate::store::{FORMAT, Manifest, ManifestV1, ManifestV2};
use crate::{Campaign, Design, Finished, OutcomeRule, Shard, Summary, Trial};

/// The trials in a folder.
#[derive(Debug)]
pub struct Results {
    /// Their campaign's plan.
    pub design: Design,
    /// Which part of it they are.
    pub shard: Shard,
    /// Where they are.
    pub folder: PathBuf,
    pub(super) manifest: Manifest,
}

impl Results {
    /// Opens the results in `folder`.
    pub fn open(folder: &Path) -> Result<Self> {
        let (_, manifest) = open_store(folder)?;
        let run = &manifest.run;
        let mut design =
            Design::parse(&Source::new(&run.file, &run.text), Some(run.trials), Some(run.seed))?;
        if let Some(steering) = manifest.steering() {
            design.steering = Some(steering.ok_or_else(|| stray(&folder.join(STORE)))?);
        }
        Ok(Self {
            design,
            shard: Shard { index: run.shard[0], count: run.shard[1] },
            folder: folder.to_owned(),
            manifest,
        })
    }

    /// What the command line said when they were run.
    pub fn overrides(&self) -> Overrides {
        let ManifestV1 { seed, model, firmware, set, .. } = self.manifest.run.clone();
        let firmware =
            Firmware::ALL.into_iter().find(|known| firmware.as_deref() == Some(known.name()));
        Overrides { model, firmware, set, seed: Some(seed), ..Overrides::default() }
    }

    /// The campaign that made them, ready to run its trials again.
    pub fn campaign(&self) -> Result<Campaign> {
        let (ManifestV1 { file, text, folder, trials, .. }, overrides) =
            (&self.manifest.run, self.overrides());
        let mut campaign =
            Campaign::parse(&Source::new(file, text), Path::new(folder), overrides, Some(*trials))?;
        campaign.design.steering = self.design.steering.clone();
        Ok(campaign)
    }

    /// Whether `campaign` would give the same trials: the model and the release are the same too.
    pub fn are_of(&self, campaign: &Campaign) -> bool {
        self.manifest.run.fingerprint == campaign.fingerprint
            && self.design.steering == campaign.design.steering
    }

    /// Hands each trial to `visit`, in order. It is an error if any is missing.
    pub fn for_each(&self, mut visit: impl FnMut(Trial) -> Result<()>) -> Result<()> {
        self.trials()?.try_for_each(|trial| visit(trial?))
    }

    /// Its trials, as far as the store is whole.
    pub(super) fn stored(&self) -> Result<Stored<'_>> {
        let ((mut input, _), path) = (open_store(&self.folder)?, self.folder.join(STORE));
        let end = input.stream_position().map_err(|cause| Error::io("read", &path, &cause))?;
        let next = self.shard.of(self.design.trials).start;
        let firmware =
            (self.rule() == OutcomeRule::Twin).then(|| self.settings().firmware()).flatten();
        Ok(Stored { results: self, firmware, input, batch: Vec::new().into_iter(), next, end })
    }

    pub(super) fn finish(&self, summary: Summary) -> Result<Summary> {
        summary.finish(&self.design, |visit| {
            self.trials()?.try_for_each(|trial| trial.map(&mut *visit))
        })
    }
}

impl Finished for Results {
    fn name(&self) -> String {
        self.folder.display().to_string()
    }

    fn design(&self) -> &Design {
        &self.design
    }

    fn indices(&self) -> Range<u64> {
        self.shard.of(self.design.trials)
    }

    /// The first format has only what was asked for, so the model is looked up.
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

    fn have_present_physics(&self) -> bool {
        self.manifest.physics() == PHYSICS
    }

    fn rule(&self) -> OutcomeRule {
        self.manifest.rule()
    }

    fn trials(&self) -> Result<Box<dyn Iterator<Item = Result<Trial>> + '_>> {
        let (wanted, mut stored) = (self.shard.of(self.design.trials), self.stored()?);
        let missing = move |index: u64| {
            let (folder, [had, all]) =
                (self.folder.display(), [index, wanted.end].map(|end| end - wanted.start));
            Error::new(format!("{folder} has only {had} of its {all} trials"))
                .help("finish it by running its campaign again with --resume")
        };
        let trial = move |index| stored.next().unwrap_or_else(|| Err(missing(index)));
        Ok(Box::new(self.indices().map(trial)))
    }

    fn summary(&self) -> Result<Summary> {
        let mut summary =
            Summary { rule: self.rule(), ..Summary::new(&self.design, self.settings()) };
        self.trials()?
            .try_for_each(|trial| trial.map(|trial| summary.add(&self.design, &trial)))?;
        self.finish(summary)
    }
}

/// A reader of a store's trials.
pub(super) struct Stored<'a> {
    results: &'a Results,
    /// The firmware of every trial, for the versions whose trials do not name their own.
    firmware: Option<Firmware>,
    input: BufReader<File>,
    batch: std::vec::IntoIter<Option<Trial>>,
    /// The next trial's index.
    pub next: u64,
    /// Where in the file the batches that have been read end.
    pub end: u64,
}

impl Iterator for Stored<'_> {
    type Item = Result<Trial>;

    fn next(&mut self) -> Option<Result<Trial>> {
        let Results { design, manifest, folder, .. } = self.results;
        while self.batch.len() == 0 {
            let (batch, size) = match manifest.read_batch(&mut self.input) {
                Ok(batch) => batch?,
                Err(cause) => return Some(Err(Error::io("read", &folder.join(STORE), &cause))),
            };
            (self.batch, self.end) = (batch.into_iter(), self.end + size);
        }
        let trial = self.batch.next()?.filter(|trial| trial.index == self.next);
        self.next += 1;
        let whole = |trial: Trial| {
            let values = design.spread(trial.values)?;
            let firmware = trial.firmware.or(self.firmware).or_else(|| design.firmware_in(&values));
            Some(Trial { values, firmware, ..trial })
        };
        Some(trial.and_then(whole).ok_or_else(|| stray(&folder.join(STORE))))
    }
}

fn stray(path: &Path) -> Error {
    Error::new(format!("{} has a stray record", path.display()))
        .help("run the campaign again with --force")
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
