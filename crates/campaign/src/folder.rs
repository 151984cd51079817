//! Filling a folder of results batch by batch, and resuming it.

mod merge;
mod results;

use std::fs::{File, TryLockError};
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use spindlesim_drive::{PHYSICS, Settings};
use spindlesim_input::{Error, Replacement, Result, check_writable};

pub use self::merge::merge;
pub use self::results::Results;
use crate::campaign::{batch_size, batches};
use crate::store::{FORMAT, Manifest, ManifestV1, ManifestV2};
use crate::{Campaign, Goal, OutcomeRule, Shard, Summary, Trial};

const STORE: &str = "trials.bin";
/// Every file that a campaign writes.
const FILES: [&str; 4] = [STORE, "summary.json", "report.html", "trials.csv"];

/// What to do about results that are in the folder already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    /// Stop with an error.
    Refuse,
    /// Carry on from them, if they are this campaign's.
    Resume,
    /// Delete them.
    Replace,
}

/// Takes the store in `folder` for this process alone, until the file is dropped.
fn lock(folder: &Path) -> Result<File> {
    let path = folder.join(STORE);
    let file = File::options()
        .write(true)
        .open(&path)
        .map_err(|cause| Error::io("write", &path, &cause))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(Error::new(format!("another campaign is writing to {}", folder.display()))
                .help("wait for it, or choose another --out"))
        }
        // Some network file systems have no locks.
        _ => Ok(file),
    }
}

/// The files of a campaign that `folder` holds.
pub fn results_in(folder: &Path) -> Vec<PathBuf> {
    FILES.iter().map(|name| folder.join(name)).filter(|path| path.exists()).collect()
}

/// Makes sure that writing to `folder` destroys nothing unasked.
fn clear(folder: &Path, existing: Existing) -> Result<()> {
    let present = results_in(folder);
    if let (Some(first), false) = (present.first(), existing == Existing::Replace) {
        let help = if present == [folder.join(STORE)] {
            "carry on with `campaign --resume`, choose another --out, or start afresh with --force"
        } else {
            "choose another --out, or replace the results with --force"
        };
        return Err(Error::new(format!("{} exists already", first.display())).help(help));
    }
    present.iter().try_for_each(|path| check_writable(path))?;
    let _held = folder.join(STORE).exists().then(|| lock(folder)).transpose()?;
    present.iter().try_for_each(|path| {
        std::fs::remove_file(path).map_err(|cause| Error::io("remove", path, &cause))
    })
}

/// A store of `batches`, to take the place of any in `folder`.
fn new_store(
    folder: &Path,
    manifest: &Manifest,
    batches: impl Iterator<Item = Result<Vec<Trial>>>,
) -> Result<Replacement> {
    let path = folder.join(STORE);
    let mut store = Replacement::holding(&path, &manifest.file_start()?)?;
    for batch in batches {
        let frame = manifest.frame_of(&batch?)?;
        store.write_all(&frame).map_err(|cause| Error::io("write", &path, &cause))?;
    }
    Ok(store)
}

impl Campaign {
    /// Runs `shard` into `folder`, storing each batch as it ends. `progress` is told of trials that
    /// were there already, and then of each new one.
    pub fn run_into(
        &self,
        folder: &Path,
        shard: Shard,
        existing: Existing,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<(Results, Summary)> {
        let (path, wanted) = (folder.join(STORE), shard.of(self.design.trials));
        let mut finished = Vec::new();
        if existing == Existing::Replace && !results_in(folder).is_empty() {
            // The old results go only once the new ones are known to come.
            let first = batches(wanted.clone(), self.design.trials).next().unwrap_or_default();
            finished = self.run(first, &|| ())?;
        }
        let (mut file, results) = self.claim(folder, shard, existing)?;
        let mut summary = Summary::new(&self.design, self.settings.clone());
        let mut stored = results.stored()?;
        stored.try_for_each(|trial| trial.map(|trial| summary.add(&self.design, &trial)))?;
        let (next, end) = (stored.next + finished.len() as u64, stored.end);
        progress(next - wanted.start);

        let unwritable = |cause| {
            Error::io("write", &path, &cause)
                .help("the finished batches are kept; make room and carry on with --resume")
        };
        file.set_len(end).and_then(|()| file.seek(SeekFrom::Start(end))).map_err(unwritable)?;
        let mut keep = |trials: Vec<Trial>| {
            if !trials.is_empty() {
                file.write_all(&results.manifest.frame_of(&trials)?).map_err(unwritable)?;
            }
            trials.iter().for_each(|trial| summary.add(&self.design, trial));
            Ok::<(), Error>(())
        };
        // Each batch is stored as the next one starts, so that no thread waits for the disk.
        for batch in batches(next..wanted.end, self.design.trials) {
            let (kept, trials) =
                rayon::join(|| keep(finished), || self.run(batch, &|| progress(1)));
            finished = kept.and(trials)?;
        }
        keep(finished)?;
        file.sync_all().map_err(unwritable)?;
        results.finish(summary).map(|summary| (results, summary))
    }

    /// Starts a store in `folder`, or checks that the one there is this shard's, and locks it.
    fn claim(&self, folder: &Path, shard: Shard, existing: Existing) -> Result<(File, Results)> {
        let path = folder.join(STORE);
        if existing != Existing::Resume || !path.exists() {
            clear(folder, existing)?;
            new_store(folder, &self.manifest(shard), std::iter::empty())?.commit_durably()?;
        }
        let (file, results) = (lock(folder)?, Results::open(folder)?);
        if !results.have_present_physics() {
            let rule = match results.rule() {
                OutcomeRule::Host => "",
                OutcomeRule::Twin => ", judged by the old rule",
            };
            let message = format!(
                "{} holds results of other physics, from another release{rule}",
                folder.display()
            );
            return Err(
                Error::new(message).help("finish them with that release, or choose another --out")
            );
        }
        if !results.are_of(self) || results.shard != shard {
            let message = format!(
                "{} holds other results: the file, the model, the seed, the shard, --rare or \
                 the release differs",
                folder.display()
            );
            let help = "choose another --out, or replace them with --force";
            return Err(Error::new(message).help(help));
        }
        if results.design.trials == self.design.trials {
            return Ok((file, results));
        }
        self.extend(&results)?;
        Ok((lock(folder)?, Results::open(folder)?))
    }

    /// Makes `results` the start of this longer campaign's.
    fn extend(&self, results: &Results) -> Result<()> {
        let (had, folder) = (results.design.trials, results.folder.display());
        if had > self.design.trials {
            return Err(Error::new(format!(
                "{folder} is a run of {had} trials, and cannot be made shorter"
            ))
            .help(format!("give --trials {had} or more, or choose another --out")));
        }
        if results.shard != Shard::WHOLE {
            return Err(Error::new(format!(
                "{folder} is a shard of {had} trials, and more would move its ends"
            ))
            .help("merge the shards, and extend the whole with --resume"));
        }
        let (mut trials, size) = (results.stored()?, batch_size(self.design.trials));
        // The odd end is run again, so that the batches are those of a run that was never extended.
        let batches = std::iter::from_fn(|| {
            let batch: Result<Vec<Trial>> = trials.by_ref().take(size).collect();
            batch.map(|batch| (batch.len() == size).then_some(batch)).transpose()
        });
        new_store(&results.folder, &self.manifest(Shard::WHOLE), batches)?.commit_durably()
    }

    /// Steers the trials towards `event` as those in `folder` are, if they are to be resumed, or else
    /// by a search, of whose trials `on_each` is told.
    pub fn steer_into(
        &mut self,
        event: Goal,
        folder: &Path,
        existing: Existing,
        on_each: &(dyn Fn() + Sync),
    ) -> Result<()> {
        match existing {
            // If they are of another campaign, they are refused as the run begins.
            Existing::Resume if folder.join(STORE).exists() => {
                let stored = Results::open(folder)?.design.steering;
                self.design.steering = stored.filter(|steering| steering.event == event);
                self.design.steering.as_ref().map(|_| ()).ok_or_else(|| {
                    Error::new(format!(
                        "{} holds results that were not steered towards {event}",
                        folder.display()
                    ))
                    .help("choose another --out, or replace them with --force")
                })
            }
            Existing::Replace => self.steer_towards(event, on_each),
            _ => clear(folder, existing).and_then(|()| self.steer_towards(event, on_each)),
        }
    }

    fn manifest(&self, shard: Shard) -> Manifest {
        let (source, Settings { model, firmware, set }) =
            (&self.design.root.source, self.settings.clone());
        let run = ManifestV1 {
            fingerprint: self.fingerprint,
            file: Path::new(&source.name)
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            text: source.text.clone(),
            folder: if self.has_model_file {
                self.folder.to_string_lossy().into_owned()
            } else {
                String::new()
            },
            trials: self.design.trials,
            seed: self.design.seed,
            shard: [shard.index, shard.count],
            model: self.overrides.model.clone(),
            firmware: self.overrides.firmware.map(|firmware| firmware.name().to_owned()),
            set: self.overrides.set.clone(),
        };
        let steering = self.design.steering.as_ref().map(Into::into);
        Manifest {
            version: FORMAT.version,
            run,
            drive: Some(ManifestV2 { physics: PHYSICS, model, firmware, set, steering }),
            search: self.design.steering.as_ref().map(Into::into).unwrap_or_default(),
        }
    }
}
