//! Where models are built and drives spun up, once each, however many scenarios use them.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use spindlesim_drive::{Drive, FailedStart, Model, ModelFile, RunUp, Stop};
use spindlesim_input::{Node, Result, Value};
use spindlesim_servo::Law;
use spindlesim_supervisor::Firmware;

/// A campaign that draws model parameters would otherwise keep a drive for every trial.
const MOST_MODELS: usize = 256;
/// So many things are kept from their first request. Most runs ask for no more.
const FIRST_MODELS: usize = 16;

/// What the command line says, which goes before what a file says.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    /// A built-in model's name or a path.
    pub model: Option<String>,
    /// The firmware.
    pub firmware: Option<Firmware>,
    /// Model parameters, each as `KEY=VALUE`.
    pub set: Vec<String>,
    /// The seed.
    pub seed: Option<u64>,
    /// A control law in place of the built-in one.
    pub law: Option<Law>,
    /// What ends runs early.
    pub stop: Stop,
}

impl Overrides {
    /// The name of the model, or if that is a path, one that finds the file from any folder.
    pub fn model_from_anywhere(&self) -> Option<String> {
        let model = self.model.as_ref()?;
        let whole = std::path::absolute(model).ok().filter(|_| ModelFile::is_path(model));
        Some(whole.map_or(model.clone(), |path| path.to_string_lossy().into_owned()))
    }

    /// Adds these parameters to the key `set` of `table`, so that a file has them without the command line.
    pub fn write_set(&self, table: &mut Node) {
        let empty = || Node { value: Value::Table(Vec::new()), ..table.clone() };
        let mut set = table.get("set").cloned().unwrap_or_else(empty);
        for (key, value) in self.set.iter().filter_map(|text| text.split_once('=')) {
            // Taken out first, so that it comes last and wins.
            set.put(key.trim(), None);
            set.put(key.trim(), Some(Node::argument("--set", value).value));
            table.put("set", Some(set.value.clone()));
        }
    }
}

/// A model, and a ready drive of it to fork from.
#[derive(Debug)]
pub struct BuiltModel {
    /// The model.
    pub model: Model,
    /// The file that it was built from, with all overrides.
    pub file: ModelFile,
    /// The run-up, which it shares with other units of its design.
    run_up: Arc<OnceLock<RunUp>>,
    started: OnceLock<(Drive, Option<FailedStart>)>,
}

impl BuiltModel {
    pub(crate) fn of(file: ModelFile) -> Result<Arc<Self>> {
        Self::sharing(file, Arc::default())
    }

    fn sharing(file: ModelFile, run_up: Arc<OnceLock<RunUp>>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self { model: file.build()?, file, run_up, started: OnceLock::new() }))
    }

    /// A ready drive whose noise starts from `seed`.
    pub fn ready(&self, seed: u64) -> Result<Drive> {
        let mut drive = match self.started() {
            (drive, None) => drive.clone(),
            (_, Some(failure)) => return Err(failure.to_error(&self.model)),
        };
        drive.reseed(seed);
        Ok(drive)
    }

    /// A drive that has been through its start-up, with its failure if it has not become ready.
    pub(crate) fn started(&self) -> &(Drive, Option<FailedStart>) {
        self.started.get_or_init(|| {
            self.run_up.get_or_init(|| RunUp::of(&self.model)).finish_as(&self.model)
        })
    }
}

/// A cache of built models, under one set of overrides.
#[derive(Debug, Default)]
pub struct ModelCache {
    /// What the command line says.
    pub overrides: Overrides,
    /// The models as they were read, and the run-ups of their designs.
    files: Shelf<ModelFile>,
    run_ups: Shelf<OnceLock<RunUp>>,
    built_models: Shelf<BuiltModel>,
}

/// Things that are made once and then found by name. A name with no thing has been asked for once.
#[derive(Debug)]
struct Shelf<T>(Mutex<HashMap<String, Option<Arc<T>>>>);

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Shelf<T> {
    fn get(&self, name: String, make: impl FnOnce() -> Result<Arc<T>>) -> Result<Arc<T>> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(Some(found)) = lock().get(&name) {
            return Ok(found.clone());
        }
        let (made, mut kept) = (make()?, lock());
        if kept.len() >= MOST_MODELS && !kept.contains_key(&name) {
            kept.clear();
        }
        // Most drawn units are never asked for again.
        let is_kept = kept.len() < FIRST_MODELS || kept.contains_key(&name);
        let place = kept.entry(name).or_default();
        Ok(if is_kept { place.get_or_insert(made).clone() } else { made })
    }
}

impl ModelCache {
    /// An empty cache.
    pub fn new(overrides: Overrides) -> Self {
        Self { overrides, ..Self::default() }
    }

    /// The model that the overrides alone ask for.
    pub fn default_model(&self) -> Result<Arc<BuiltModel>> {
        self.model_of([None; 4], Path::new(""))
    }

    /// The model that the keys `model`, `firmware` and `set` of `file` ask for, and after them those of the
    /// table `drive`. A path is taken from `folder`.
    pub(crate) fn built(
        &self,
        file: &Node,
        drive: Option<&Node>,
        folder: &Path,
    ) -> Result<Arc<BuiltModel>> {
        let own = |key: &str| drive.and_then(|drive| drive.get(key));
        let [model, firmware] = ["model", "firmware"].map(|key| own(key).or(file.get(key)));
        self.model_of([model, firmware, file.get("set"), own("set")], folder)
    }

    fn model_of(&self, keys: [Option<&Node>; 4], folder: &Path) -> Result<Arc<BuiltModel>> {
        let [mut origin, rest @ ..] =
            keys.map(|node| node.map(Node::to_toml).unwrap_or_default() + "\n");
        if keys[0].and_then(|model| model.text().ok()).is_some_and(ModelFile::is_path) {
            origin += &folder.to_string_lossy();
        }
        self.built_models.get(rest.concat() + &origin, || {
            let as_read =
                self.files.get(origin.clone(), || self.read(keys[0], folder).map(Arc::new))?;
            let file = self.adjusted(ModelFile::clone(&as_read), keys)?;
            let run_up = self.run_ups.get(file.design() + "\n" + &origin, || Ok(Arc::default()))?;
            BuiltModel::sharing(file, run_up)
        })
    }

    fn read(&self, model: Option<&Node>, folder: &Path) -> Result<ModelFile> {
        match (&self.overrides.model, model) {
            (None, Some(node)) => ModelFile::load_named_by(node, folder),
            (name, _) => ModelFile::load(name.as_deref().unwrap_or(Model::DEFAULT), Path::new("")),
        }
    }

    fn adjusted(
        &self,
        mut file: ModelFile,
        [_, firmware, sets @ ..]: [Option<&Node>; 4],
    ) -> Result<ModelFile> {
        let written = firmware
            .map(|node| node.choice("firmware", Firmware::ALL, |firmware| firmware.name()))
            .transpose()?;
        file.firmware = self.overrides.firmware.or(written).unwrap_or(file.firmware);
        (file.law, file.stop) = (self.overrides.law.clone(), self.overrides.stop.clone());
        sets.into_iter().flatten().try_for_each(|table| file.set_all(table))?;
        self.overrides.set.iter().try_for_each(|assignment| file.set(assignment))?;
        Ok(file)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_shelf_keeps_what_is_asked_for_again_and_stays_small() {
        let (shelf, made) = (Shelf::default(), Cell::new(0));
        let ask = |number: usize| {
            let make = || Ok(Arc::new(made.replace(made.get() + 1)));
            drop(shelf.get(number.to_string(), make));
        };
        (0..1000).for_each(|trial| ask(trial % 100));
        assert_eq!(made.get(), 16 + 2 * 84);
        (100..10_000).for_each(ask);
        assert!(shelf.0.lock().unwrap().values().flatten().count() <= 16);
    }
}
