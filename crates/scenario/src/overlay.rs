//! A scenario's drive and faults, for a host other than its own steps:
//! a trace, or a real initiator.

use std::collections::BTreeSet;
use std::path::{self, Path, PathBuf};
use std::sync::Arc;

use spindlesim_drive::{Chain, Drive, PlacedFault};
use spindlesim_input::{NamedFiles, Node, Result, Source, Value, folder_of, keys_of};

use crate::scenario::{FORMAT, read_faults, read_seed, read_starts_off, warnings_of};
use crate::{Drives, Member, ModelCache, SCENARIO_KEYS, names_file};

/// A model, a seed and faults. A trigger's `step` counts the host's commands.
#[derive(Clone, Debug)]
pub struct Overlay {
    /// The drives.
    pub drives: Drives,
    /// The drives as the file gives them, before any adjustment.
    as_given: Drives,
    /// Where the noise starts.
    pub seed: u64,
    /// Each fault with its table.
    pub faults: Vec<(PlacedFault, Node)>,
    /// Whether the file had steps, which are not played.
    pub had_steps: bool,
    /// The file's keys by which a run of its own steps would be judged.
    unjudged: Vec<&'static str>,
    starts_off: bool,
    /// The folder from which its paths are taken.
    folder: PathBuf,
    /// The indices of the faults that its file no longer has.
    removed: BTreeSet<usize>,
}

/// How the faults of a file have changed since it was last read.
#[derive(Clone, Debug, Default)]
pub struct FaultChanges {
    /// The new ones, in the order of their indices.
    pub added: Vec<PlacedFault>,
    /// The indices of those that have gone.
    pub removed: Vec<usize>,
    /// Whether the file now describes another drive or seed.
    pub has_other_drive: bool,
}

impl Overlay {
    /// Reads the scenario at `path`. With none, it is the command line's model with no faults.
    pub fn load(path: Option<&Path>, model_cache: &ModelCache) -> Result<Self> {
        Self::load_with(path, model_cache, |drives| Ok(drives.clone()))
    }

    /// Reads the scenario at `path`, and gives its faults to the drives that `adjust` makes of its own.
    pub fn load_with(
        path: Option<&Path>,
        model_cache: &ModelCache,
        adjust: impl FnOnce(&Drives) -> Result<Drives>,
    ) -> Result<Self> {
        let source = path.map_or_else(|| Ok(Source::new("", "")), Source::read)?;
        Self::read(&source, path.map_or(Path::new(""), folder_of), model_cache, adjust)
    }

    /// Reads a scenario from text. The paths in it are taken from `folder`.
    pub fn parse(source: &Arc<Source>, folder: &Path, model_cache: &ModelCache) -> Result<Self> {
        Self::read(source, folder, model_cache, |drives| Ok(drives.clone()))
    }

    fn read(
        source: &Arc<Source>,
        folder: &Path,
        model_cache: &ModelCache,
        adjust: impl FnOnce(&Drives) -> Result<Drives>,
    ) -> Result<Self> {
        let root = Node::parse(source)?;
        root.check_format(FORMAT)?;
        let table = root.table_of(keys_of([SCENARIO_KEYS]))?;
        let as_given = model_cache.drives(&root, folder)?;
        let drives = adjust(&as_given)?;
        Ok(Self {
            seed: read_seed(&root, model_cache.overrides.seed)?,
            faults: read_faults(&table, &drives, u32::MAX, &NamedFiles::in_folder(folder))?,
            had_steps: !table.list("step")?.is_empty(),
            unjudged: ["expect", "timeout"]
                .into_iter()
                .filter(|key| table.get(key).is_some())
                .collect(),
            starts_off: read_starts_off(&table)?,
            drives,
            as_given,
            folder: folder.to_owned(),
            removed: BTreeSet::new(),
        })
    }

    /// Reads the faults at `path` again. One that has not changed, nor has a file that it names, keeps its
    /// index. After an error, nothing has changed.
    pub fn reread(&mut self, path: &Path, model_cache: &ModelCache) -> Result<FaultChanges> {
        // The faults must suit the drives that are running, whatever the file now says of those.
        let new = Self::load_with(Some(path), model_cache, |_| Ok(self.drives.clone()))?;
        let made_of = |it: &Self| {
            (
                it.seed,
                it.as_given.to_toml(),
                Vec::from_iter(it.as_given.listed().iter().map(|it| it.id)),
            )
        };
        let has_other_drive = made_of(&new) != made_of(self);
        let present = (0..self.faults.len()).filter(|index| !self.removed.contains(index));
        let mut unmatched =
            Vec::from_iter(present.map(|index| (index, format!("{:?}", self.faults[index].0))));
        let mut added = Vec::new();
        for (fault, node) in new.faults {
            let description = format!("{fault:?}");
            match unmatched.iter().position(|(_, old)| *old == description) {
                Some(place) => drop(unmatched.remove(place)),
                None => {
                    added.push(fault.clone());
                    self.faults.push((fault, node));
                }
            }
        }
        let removed = Vec::from_iter(unmatched.into_iter().map(|(index, _)| index));
        self.removed.extend(&removed);
        Ok(FaultChanges { added, removed, has_other_drive })
    }

    /// The table of one of its faults, as a scenario in `folder` must write it to find the files that it names.
    pub fn fault_text(&self, fault: &Node, folder: &Path) -> String {
        let whole = |folder: &Path| path::absolute(Path::new(".").join(folder)).unwrap_or_default();
        let (own, mut table) = (whole(&self.folder), fault.clone());
        for (key, node) in fault.entries().unwrap_or_default() {
            if let Ok(file) = node.text()
                && names_file(&format!("fault.{}", key.name))
                && own != whole(folder)
            {
                table.put(
                    &key.name,
                    Some(Value::Text(own.join(file).to_string_lossy().into_owned())),
                );
            }
        }
        table.to_toml()
    }

    /// What in its file has no effect, a line each.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let steps = "the scenario's steps are not played; only its model, seed and faults are used";
        let steps = self.had_steps.then(|| steps.to_owned());
        let unjudged =
            self.unjudged.iter().map(|key| format!("the scenario's `{key}` is not checked"));
        self.drives.warnings().chain(warnings_of(&self.faults)).chain(steps).chain(unjudged)
    }

    /// Those warnings and one more, for a host that starts with ready drives whatever the file says.
    pub fn warnings_when_ready(&self) -> impl Iterator<Item = String> {
        let start = "the scenario's `start` has no effect, because the drive starts ready";
        self.warnings().chain(self.starts_off.then(|| start.to_owned()))
    }

    /// Its drives on their bus, with the faults armed. If the file says that they start off, they are cold, and
    /// have just been switched on.
    pub fn chain(&self) -> Result<Chain> {
        let start = |Member { built, .. }: &Member| match self.starts_off {
            true => Ok(Drive::off(&built.model)),
            false => built.ready(self.seed),
        };
        let drives = self.drives.all().iter().map(start).collect::<Result<Vec<_>>>()?;
        let mut chain = self.drives.connect(drives.into_iter(), self.seed)?;
        self.arm(&mut chain);
        chain.set_power(true);
        Ok(chain)
    }

    /// Arms the faults on `chain`.
    pub fn arm(&self, chain: &mut Chain) {
        self.faults.iter().for_each(|(fault, _)| _ = chain.arm(fault));
    }
}
