//! A scenario: a drive, its faults, and what the host does to it.

use std::path::Path;
use std::sync::Arc;

use spindlesim_drive::{Fault, ModelFile, PARAMETERS, PlacedFault};
use spindlesim_input::{
    Kind, Meanings, NamedFiles, Node, Result, Source, Table, folder_of, keys_of,
};

use spindlesim_supervisor::Firmware;
use spindlesim_timeline::Duration;

use crate::step::{Action, Step, check_pairs};
use crate::{BuiltModel, Drives, ModelCache, Offer, Verdict};

pub(crate) const FORMAT: i64 = 1;
/// The most steps that a scenario may have.
pub const MOST_STEPS: usize = 200_000;
const MOST_FAULTS: usize = 1_000;
const MOST_MILLION_STRIKES: f64 = 100.0;

/// The keys at the top of a scenario, each with its meaning.
pub static SCENARIO_KEYS: &Meanings = &[
    ("format", "The version of the file format: 1, the default."),
    ("name", "What reports call it. The default is the file's name."),
    ("description", "More about it."),
    ("model", "A built-in model, or a path from the file's folder. The default is hp-c2490a."),
    ("firmware", "early or late. The default is the model's own."),
    ("set", "A table of model parameters to override."),
    ("seed", "Where the noise starts. The default is 1."),
    (
        "start",
        "ready, the default: warm, spun up, aligned, no unit attention. Or off: cold, and \
         switched on at once unless a step does that.",
    ),
    (
        "pins",
        "Whether the bus is played wire by wire under a protocol monitor, which is slower. The default is false.",
    ),
    (
        "expect",
        "{ lost_sectors = 0, differing_sectors = 0 }: how many sectors are wrong in the end with no \
         word to the host, and in how many the copies of a mirror differ.",
    ),
    (
        "timeout",
        "How long a command may take before it counts as a hang, unless its step has a `timeout` \
         of its own. The default is 30 s.",
    ),
    ("drive", "Several drives on one bus, each headed [[drive]]. The default is one, with ID 0."),
    ("fault", "The faults, each headed [[fault]]."),
    ("step", "The steps, each headed [[step]]."),
];

/// Whether the text at the dotted `path` of a scenario, such as `fault.1.list`, is the path of a file.
pub fn names_file(path: &str) -> bool {
    [".workload.trace", ".list", ".file", ".psd"].iter().any(|end| path.ends_with(end))
}

/// A checked scenario.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// What reports call it.
    pub name: String,
    /// Its file.
    pub source: Arc<Source>,
    /// Where its noise starts.
    pub seed: u64,
    /// Its drives.
    pub drives: Drives,
    /// The model of the drive that its plots and traces are of, which at first is the first.
    pub built: Arc<BuiltModel>,
    pub(crate) starts_off: bool,
    /// Whether a drive that does not become ready is a result, and not an error.
    pub(crate) is_trial: bool,
    /// How long a command may take, unless its step says otherwise.
    pub(crate) timeout: Duration,
    files: Arc<NamedFiles>,
    /// What the file expects of the lost sectors, and of those that differ between a mirror's copies.
    pub(crate) expected_sectors: [Option<u32>; 2],
    /// Each with its table.
    pub(crate) faults: Vec<(PlacedFault, Node)>,
    pub(crate) steps: Vec<Step>,
}

impl Scenario {
    /// Reads the scenario file at `path`.
    pub fn load(path: &Path, model_cache: &ModelCache) -> Result<Self> {
        Self::parse(&Source::read(path)?, folder_of(path), model_cache)
    }

    /// Reads a scenario from text. A model's path is taken from `folder`.
    pub fn parse(source: &Arc<Source>, folder: &Path, model_cache: &ModelCache) -> Result<Self> {
        let root = Node::parse(source)?;
        for (key, command) in [("trials", "campaign"), ("limit", "budget")] {
            if let Some(node) = root.get(key) {
                return Err(node
                    .error(format!("`{key}` makes this file a {command}"))
                    .help(format!("run it with `spindlesim {command}`")));
            }
        }
        let (drives, files) = (model_cache.drives(&root, folder)?, NamedFiles::in_folder(folder));
        let scenario = Self::read(&root, &[], drives, model_cache.overrides.seed, files)?;
        if scenario.steps.is_empty() {
            return Err(root
                .error("the scenario has no steps")
                .help("add one, such as [[step]] and then seek = { cylinder = 100 }"));
        }
        Ok(scenario)
    }

    /// Reads the scenario in a document that may also have `other_keys`. `seed` overrides its own.
    pub fn read(
        root: &Node,
        other_keys: &[&str],
        drives: Drives,
        seed: Option<u64>,
        files: Arc<NamedFiles>,
    ) -> Result<Self> {
        root.check_format(FORMAT)?;
        let table = root.table_of(
            keys_of([SCENARIO_KEYS]).map(|key| key as &str).chain(other_keys.iter().copied()),
        )?;
        let steps = limited(&table, "step", MOST_STEPS)?;
        table.read("description", Node::text)?;
        let scenario = Self {
            name: table.read("name", Node::text)?.map_or_else(|| root.source.stem(), str::to_owned),
            source: root.source.clone(),
            seed: read_seed(root, seed)?,
            starts_off: read_starts_off(&table)?,
            is_trial: false,
            timeout: table.read("timeout", Node::duration)?.unwrap_or(Verdict::USUAL_TIMEOUT),
            expected_sectors: table.read("expect", read_expected_sectors)?.unwrap_or_default(),
            faults: read_faults(&table, &drives, steps.len() as u32, &files)?,
            steps: steps
                .iter()
                .zip(1..)
                .map(|(node, number)| Step::read(node, number, &drives, &files))
                .collect::<Result<_>>()?,
            built: drives.first().clone(),
            drives,
            files,
        };
        check_pairs(scenario.steps.iter().zip(steps))?;
        scenario.check_initiators()?;
        scenario.check_strikes().map(|()| scenario)
    }

    /// Refuses at once what would otherwise step for many minutes before it said anything.
    fn check_strikes(&self) -> Result<()> {
        for (fault, node) in &self.faults {
            let waits = (1..).zip(&self.steps).filter_map(|(number, step)| match step.action {
                Action::Wait(time) => Some(fault.fault().strikes_during(number, time)),
                _ => None,
            });
            let millions = waits.sum::<f64>() / 1e6;
            if millions > MOST_MILLION_STRIKES {
                let message = format!(
                    "this fault would strike {millions:.0} million times, and the limit is \
                     {MOST_MILLION_STRIKES} million"
                );
                let help = "lower its pace, shorten the waits, give it `times`, or make it last";
                return Err(node.error(message).help(help));
            }
        }
        Ok(())
    }

    /// This scenario under `changes`, each `KEY=VALUE`: `seed`, `pins`, `faults=false`, or for all its drives a
    /// model parameter, `model` or `firmware`.
    pub fn changed(&self, changes: &[String]) -> Result<Self> {
        let (mut changed, mut has_faults) = (self.clone(), !self.faults.is_empty());
        let (mut of_drives, mut has_pins) = (Vec::new(), self.drives.has_pins);
        for change in changes {
            let (key, value) = change.split_once('=').unwrap_or_default();
            let node = Node::argument(key, value);
            match key.trim() {
                "seed" => changed.seed = node.integer("seed", 0..=i64::MAX)? as u64,
                "faults" => has_faults = node.flag()?,
                "pins" => has_pins = node.flag()?,
                key => of_drives.push((change, key, value, node)),
            }
        }
        changed.drives = self.drives.changed(|_, file| {
            for (change, key, value, node) in &of_drives {
                match *key {
                    "model" => *file = ModelFile::load(value.trim(), Path::new(""))?,
                    "firmware" => {
                        file.firmware = node.choice("firmware", Firmware::ALL, |it| it.name())?
                    }
                    _ => file.set(change)?,
                }
            }
            Ok(())
        })?;
        changed.drives.has_pins = has_pins;
        let scenario = changed.with_file(&Node::parse(&self.source)?, &[])?;
        Ok(if has_faults { scenario } else { scenario.into_faultless() })
    }

    /// What it has for a key that [`Scenario::changed`] takes, unless that is a list or a table.
    pub fn value_of(&self, key: &str) -> Option<String> {
        let file = &self.built.file;
        match key {
            "model" => Some(file.name.clone()),
            "firmware" => Some(file.firmware.name().to_owned()),
            "seed" => Some(self.seed.to_string()),
            "pins" => Some(self.drives.has_pins.to_string()),
            "faults" => Some((!self.faults.is_empty()).to_string()),
            _ => {
                let field = PARAMETERS
                    .iter()
                    .find(|it| it.key == key && !matches!(it.kind, Kind::Other(_)))?;
                Some(field.format(file.number(key).ok()?))
            }
        }
    }

    /// The scenario in `root`, which may also have `other_keys`, on this one's drives and seed.
    pub fn with_file(&self, root: &Node, other_keys: &[&str]) -> Result<Self> {
        let (drives, files) = (self.drives.clone(), self.files.clone());
        let scenario = Self::read(root, other_keys, drives, Some(self.seed), files)?;
        Ok(Self { is_trial: self.is_trial, ..scenario })
    }

    /// The drive at `place` alone, with no faults and no steps, for [`Scenario::with_file`] to give it some.
    pub fn with_only(&self, place: usize) -> Self {
        let (drives, faults, steps) = (self.drives.only(place), Vec::new(), Vec::new());
        let (name, source, files) = (self.name.clone(), self.source.clone(), self.files.clone());
        Self { built: drives.first().clone(), drives, faults, steps, name, source, files, ..*self }
    }

    /// This scenario, for plots and traces of the drive at `place`.
    pub fn seen_from(&self, place: usize) -> Self {
        Self { built: self.drives.all()[place].built.clone(), ..self.clone() }
    }

    /// What its steps have for a measure to judge, of the drive at `place` or else of all.
    pub fn offer(&self, place: Option<usize>) -> Offer {
        let steps =
            self.steps.iter().filter(|step| place.is_none_or(|it| step.goes_to(it, &self.drives)));
        steps.map(Step::offer).max().unwrap_or(Offer::Nothing)
    }

    /// Whether it is one trial of many.
    pub fn is_trial(&self) -> bool {
        self.is_trial
    }

    /// Whether any step has an `expect` table.
    pub fn has_expectations(&self) -> bool {
        self.steps.iter().any(|step| step.expects)
    }

    /// Whether it starts with a cold drive that is off.
    pub fn starts_off(&self) -> bool {
        self.starts_off
    }

    /// Its faults.
    pub fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.faults.iter().map(|(fault, _)| fault.fault())
    }

    /// What in its model, its faults and its steps has no effect, a line each.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let of_steps = (1..).zip(&self.steps).flat_map(|(number, step)| {
            step.warnings().map(move |idle| format!("step {number}: {idle}"))
        });
        self.drives.warnings().chain(warnings_of(&self.faults)).chain(of_steps)
    }

    /// The fault with `index`, with its parameters as they were written.
    pub fn describe_fault(&self, index: usize) -> String {
        self.faults.get(index).map(|(_, node)| Fault::describe(node)).unwrap_or_default()
    }

    /// What the step with `index`, from 0, does.
    pub fn describe_step(&self, index: usize) -> String {
        self.steps.get(index).map(|step| step.describe(&self.drives)).unwrap_or_default()
    }

    /// This scenario with its bus played at the pins.
    pub fn into_pin_level(mut self) -> Result<Self> {
        self.drives.has_pins = true;
        self.check_initiators().map(|()| self)
    }

    /// At the pins a device is known only by its ID, so an initiator cannot share one with a drive.
    fn check_initiators(&self) -> Result<()> {
        let clashes =
            |(_, step): &(u32, &Step)| self.drives.place_of(step.request.initiator).is_some();
        let Some((number, step)) =
            (1..).zip(&self.steps).find(|it| self.drives.has_pins && clashes(it))
        else {
            return Ok(());
        };
        let message = format!(
            "initiator {} has the ID of a drive, which the pins do not allow",
            step.request.initiator
        );
        let root = Node::parse(&self.source)?;
        let node = root.get("step").and_then(|steps| steps.list().ok()?.get(number as usize - 1));
        Err(node.unwrap_or(&root).error(message).help("give the initiator an ID that no drive has"))
    }

    /// This scenario with no faults.
    pub fn into_faultless(self) -> Self {
        Self { faults: Vec::new(), ..self }
    }

    /// This scenario as one trial of many, in which a unit that does not become ready is a result.
    /// In a scenario that stands alone it is an error, since it shows a slip in the model.
    pub fn into_trial(self) -> Self {
        Self { is_trial: true, ..self }
    }

    /// Whether it has no steps.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }
}

pub(crate) fn read_starts_off(table: &Table<'_>) -> Result<bool> {
    let start = table.read("start", |node| node.choice("start", ["ready", "off"], |word| *word))?;
    Ok(start == Some("off"))
}

fn read_expected_sectors(node: &Node) -> Result<[Option<u32>; 2]> {
    let table = node.table(&["lost_sectors", "differing_sectors"])?;
    let count = |key: &str| table.read(key, |node| node.integer(key, 0..=u32::MAX));
    match [count("lost_sectors")?, count("differing_sectors")?] {
        [None, None] => table.need("lost_sectors").map(|_| [None; 2]),
        counts => Ok(counts),
    }
}

/// The tables headed `[[key]]`, of which there may be `most`.
fn limited<'a>(table: &Table<'a>, key: &str, most: usize) -> Result<&'a [Node]> {
    let list = table.list(key)?;
    list.get(most).map_or(Ok(list), |extra| {
        Err(extra
            .error(format!("a scenario can have {most} {key}s at most"))
            .help("split it, or use a workload or a campaign"))
    })
}

/// The faults of a file that has `steps` steps, each with its table.
pub(crate) fn read_faults(
    table: &Table<'_>,
    drives: &Drives,
    steps: u32,
    files: &NamedFiles,
) -> Result<Vec<(PlacedFault, Node)>> {
    let models = drives.models();
    let read = |node: &Node| Ok((PlacedFault::read(node, &models, steps, files)?, node.clone()));
    limited(table, "fault", MOST_FAULTS)?.iter().map(read).collect()
}

pub(crate) fn warnings_of(faults: &[(PlacedFault, Node)]) -> impl Iterator<Item = String> {
    (1..).zip(faults).filter_map(|(number, (fault, _))| {
        let fault = fault.fault();
        Some(format!("fault {number}, {}, {}", fault.kind(), fault.warning()?))
    })
}

/// The seed of the file `root`, unless the command line has `given` one.
pub fn read_seed(root: &Node, given: Option<u64>) -> Result<u64> {
    let written = root.get("seed").map(|node| node.integer("seed", 0..=i64::MAX)).transpose()?;
    Ok(given.or(written.map(|seed| seed as u64)).unwrap_or(1))
}
