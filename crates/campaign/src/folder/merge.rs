//! Joining shards, after checking that they make one whole campaign.

use std::path::{Path, PathBuf};

use spindlesim_algorithms::sort_by_key;
use spindlesim_input::{Error, Result};

use super::writer::StoreWriter;
use super::{Existing, Folder, Results, STORE};
use crate::shard::MOST_SHARDS;
use crate::{Shard, Steering};

/// The most shards that a message names, and that vote on which campaign was meant.
const MOST_NAMED: usize = 20;

/// As much of a shard's results as says where they belong. There may be too many to keep open.
struct ShardFolder {
    folder: PathBuf,
    shard: Shard,
    physics: u32,
    /// The fingerprint, the trials, the steering and the number of shards.
    run: (u64, u64, Option<Steering>, u32),
}

impl ShardFolder {
    fn of(folder: &Path) -> Result<Self> {
        let Results { manifest, design, shard, folder } = Results::open(folder)?;
        let run = (manifest.run.fingerprint, design.trials, design.steering, shard.count);
        Ok(Self { folder, shard, physics: manifest.physics(), run })
    }
}

/// The folders that `slurm` has its shards write, within `folder`.
fn shards_within(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let named = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("shard-"));
    let mut shards = Vec::from_iter(named.map(|it| it.path()).filter(|it| it.join(STORE).exists()));
    shards.sort();
    shards
}

/// Joins the shards in `folders` into `out`, which ends up as an unsharded run would leave it. Among
/// `folders`, `out` itself stands for the shards within it.
pub fn merge(folders: &[PathBuf], out: &Path, existing: Existing) -> Result<(Folder, Results)> {
    let (mut parts, real_out) = (Vec::new(), out.canonicalize().ok());
    for folder in folders {
        if real_out.is_none() || folder.canonicalize().ok() != real_out {
            parts.push(ShardFolder::of(folder)?);
            continue;
        }
        let within = shards_within(folder);
        if within.is_empty() && folder.join(STORE).exists() {
            return Err(Error::new(format!("{} is one of the shards", folder.display()))
                .help("choose another --out"));
        }
        parts.extend(within.iter().map(|it| ShardFolder::of(it)).collect::<Result<Vec<_>>>()?);
    }
    check_shards(&parts)?;
    sort_by_key(&mut parts, |part| part.shard.index);
    let out = Folder::claim(out, existing, |_| false)?;
    let mut manifest = Results::open(&parts[0].folder)?.manifest;
    manifest.run.shard = [0, 1];
    let mut store = StoreWriter::new(&out, manifest)?;
    for part in &parts {
        Results::open(&part.folder)?.for_each(|trial| store.add(trial))?;
    }
    store.end_batch()?;
    store.commit()?;
    Results::open(&out.work()).map(|results| (out, results))
}

fn check_shards(shards: &[ShardFolder]) -> Result<()> {
    // The campaign that most folders agree on is the one that was meant.
    let support = |part: &&ShardFolder| shards.iter().filter(|other| other.run == part.run).count();
    let usual = shards
        .iter()
        .take(MOST_NAMED)
        .rev()
        .max_by_key(support)
        .ok_or_else(|| Error::new("there are no shards to merge"))?;
    let mut holders: Vec<Option<&ShardFolder>> =
        vec![None; usual.shard.count.min(MOST_SHARDS) as usize];
    for part in shards {
        if part.physics != usual.physics {
            let [one, other] = [part, usual].map(|part| part.folder.display());
            let message = format!("{one} and {other} were made by different physics");
            return Err(Error::new(message).help("run every shard with the same release"));
        }
        let holder = holders.get_mut(part.shard.index as usize).filter(|_| part.run == usual.run);
        let Some(holder) = holder else {
            let message = format!(
                "{} is a foreign shard: it is not of the same run as {}",
                part.folder.display(),
                usual.folder.display()
            );
            return Err(Error::new(message).help(
                "every shard needs the same file, model, seed, trials, --rare, number of shards and \
                 release",
            ));
        };
        if let Some(other) = holder.replace(part) {
            let message = format!(
                "shard {}/{} is doubled: {} and {}",
                part.shard.index,
                part.shard.count,
                other.folder.display(),
                part.folder.display()
            );
            return Err(Error::new(message).help("name each shard once"));
        }
    }
    check_whole(&holders)
}

fn check_whole(holders: &[Option<&ShardFolder>]) -> Result<()> {
    let missing: Vec<String> = holders
        .iter()
        .enumerate()
        .filter(|(_, holder)| holder.is_none())
        .take(MOST_NAMED)
        .map(|(index, _)| format!("{index}/{}", holders.len()))
        .collect();
    if !missing.is_empty() {
        return Err(Error::new(format!("missing shards: {}", missing.join(", "))).help(
            "run each with --shard and name its folder too, or under Slurm run submit.sh again",
        ));
    }
    Ok(())
}
