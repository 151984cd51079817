//! Running a campaign's trials.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crc::{CRC_64_XZ, Crc};
use spindlesim_algorithms::in_parallel;
use spindlesim_drive::{ModelFile, PHYSICS, Settings};
use spindlesim_input::{NamedFiles, Node, Result, Source, folder_of, keys_of};
use spindlesim_scenario::{Drives, ModelCache, Overrides, Scenario};
use spindlesim_supervisor::Firmware;

use crate::trial::Attribution;
use crate::{CAMPAIGN_KEYS, Design, Goal, Judge, Limit, Summary, Trial, TrialPlan};

/// The most values of one list that are checked before any trial runs.
const MOST_CHECKED: usize = 1_000;
/// A thread takes trials in lots, of which there are enough to keep every thread busy.
const LOTS_PER_THREAD: u64 = 32;
const LARGEST_LOT: u64 = 16;

/// Each drive's ID, with each firmware that the drive has in some trial.
type Firmwares = BTreeSet<(u8, Firmware)>;

fn firmwares_of(drives: &Drives) -> impl Iterator<Item = (u8, Firmware)> {
    drives.all().iter().map(|member| (member.id, member.built.model.firmware()))
}

/// A thread's own copy of all that a trial reads, so that threads share no reference counts.
#[derive(Debug)]
struct Worker {
    tree: Node,
    model_cache: ModelCache,
}

/// A checked campaign.
#[derive(Debug)]
pub struct Campaign {
    /// Its plan.
    pub design: Design,
    /// What in its file has no effect, a line each.
    pub warnings: BTreeSet<String>,
    /// Its drive. What varies from trial to trial says so.
    pub(crate) settings: Settings,
    pub(crate) overrides: Overrides,
    /// Where its paths are taken from.
    pub(crate) folder: PathBuf,
    files: Arc<NamedFiles>,
    /// Whether the folder matters. If not, the folder is kept out of stored results.
    pub(crate) names_files: bool,
    /// Differs if anything does that could change a trial.
    pub(crate) fingerprint: u64,
    workers: Vec<Mutex<Option<Worker>>>,
    /// For trials that have been written out, whose text has all the overrides but the law.
    pub(crate) repeating: ModelCache,
}

impl Campaign {
    /// Reads the campaign at `path`. `trials` goes before the file's.
    pub fn load(path: &Path, overrides: Overrides, trials: Option<u64>) -> Result<Self> {
        Self::parse(&Source::read(path)?, folder_of(path), overrides, trials)
    }

    /// Reads a campaign from text, and checks that each variable's extremes make a valid scenario.
    pub fn parse(
        source: &Arc<Source>,
        folder: &Path,
        overrides: Overrides,
        trials: Option<u64>,
    ) -> Result<Self> {
        Self::of(Design::parse(source, trials, overrides.seed)?, folder, overrides)
    }

    /// The campaign with `design`, whose paths are taken from `folder`.
    pub fn of(design: Design, folder: &Path, mut overrides: Overrides) -> Result<Self> {
        // A later command may run in another folder.
        overrides.model = overrides.model_from_anywhere();
        let whole_folder = std::path::absolute(Path::new(".").join(folder));
        let workers = (0..=rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        // A model that is drawn or swept may be a file too.
        let may_be_file = |model: &Node| model.text().map_or(true, ModelFile::is_path);
        let drives = design.root.get("drive").and_then(|list| list.list().ok()).unwrap_or_default();
        let models = drives.iter().chain([&design.root]).filter_map(|table| table.get("model"));
        let names_files = models.into_iter().any(may_be_file);
        let mut campaign = Self {
            settings: Settings::default(),
            names_files,
            warnings: BTreeSet::new(),
            design,
            repeating: ModelCache::new(Overrides {
                law: overrides.law.clone(),
                ..Default::default()
            }),
            overrides,
            folder: whole_folder.unwrap_or_else(|_| folder.to_owned()),
            files: NamedFiles::in_folder(folder),
            fingerprint: 0,
            workers,
        };
        campaign.check().map(|()| campaign)
    }

    /// Checks the first trial and each variable's extremes, and notes what drive and files they have.
    fn check(&mut self) -> Result<()> {
        let first = self.plan(0)?;
        if first.scenario.is_empty() && self.design.limits.is_empty() {
            let error = self.design.root.error("the campaign has no steps");
            return Err(error.help("add one, such as [[step]] and then seek = { cylinder = 100 }"));
        }
        self.warnings.extend(first.warnings());
        let ((mut inputs, mut firmwares), drives) =
            (self.check_variables()?, first.scenario.drives);
        firmwares.extend(firmwares_of(&drives));
        self.check_codes(&firmwares)?;
        inputs.insert(drives.to_toml());
        inputs.extend(self.overrides.law.iter().map(|law| law.name().to_owned()));
        inputs.extend(self.files.checksums().iter().map(u64::to_string));
        self.names_files |= !self.files.checksums().is_empty();
        self.fingerprint = fingerprint(&self.design, inputs);
        self.settings = self.design.settings_from(&drives.settings(), &self.overrides);
        let firmwares = BTreeSet::from_iter(firmwares.into_iter().map(|(_, firmware)| firmware));
        if firmwares.len() > 1 && self.settings.firmware().is_some() {
            self.settings.firmware = "varied".to_owned();
        }
        Ok(())
    }

    /// A limit on the share of a code that the `firmwares` of its drives lack would always hold.
    fn check_codes(&self, firmwares: &Firmwares) -> Result<()> {
        let has = |limit: &Limit, code| {
            let mut own = firmwares.iter().filter(|(id, _)| limit.drive.is_none_or(|it| it == *id));
            own.any(|(_, firmware)| firmware.look_up(code).is_some())
        };
        self.design.limits.iter().try_for_each(|limit| match limit.event {
            Some(Goal::Code(code)) if !has(limit, code) => {
                let error = limit.node.error(format!("this drive's firmware has no code {code}"));
                Err(error.help("`spindlesim codes` lists those of each firmware"))
            }
            _ => Ok(()),
        })
    }

    /// Reads the scenario with each variable at its extremes, or at each value of its list.
    /// Returns the text of every model that the campaign picks from, and every firmware.
    fn check_variables(&mut self) -> Result<(BTreeSet<String>, Firmwares)> {
        let mut firmwares = BTreeSet::new();
        let draws = self.design.randomness(spindlesim_timeline::Purpose::Campaign, 0).1;
        let (usual, mut models) = (self.design.values_of(&draws, 0), BTreeSet::new());
        for (index, variable) in self.design.variables.iter().enumerate() {
            let picks = (0..=variable.range[1] as usize).take(MOST_CHECKED).map(|pick| pick as f64);
            let tried = if variable.is_list() { picks.collect() } else { variable.range.to_vec() };
            let (is_varied, mut designs) = (tried.first() != tried.last(), BTreeSet::new());
            for value in tried {
                let values = self.design.values_with(&usual, index, value);
                let plan = self.plan_with(&values, 0).map_err(|error| {
                    error.within(format_args!("with {} = {}", variable.name, variable.label(value)))
                })?;
                self.warnings.extend(plan.warnings());
                let drives = plan.scenario.drives;
                firmwares.extend(firmwares_of(&drives));
                models.extend(variable.picks_model().then(|| drives.to_toml()));
                designs.extend(variable.sets_parameter().then(|| drives.to_toml()));
            }
            self.warnings.extend((is_varied && designs.len() == 1).then(|| {
                format!(
                    "`{}` does not vary, because --set or a later `set` overrides it",
                    variable.name
                )
            }));
        }
        Ok((models, firmwares))
    }

    fn plan_with(&self, values: &[f64], seed: u64) -> Result<TrialPlan> {
        let slot =
            rayon::current_thread_index().map_or(0, |thread| thread + 1) % self.workers.len();
        let mut worker = self.workers[slot].lock().unwrap_or_else(PoisonError::into_inner);
        let worker = match &mut *worker {
            Some(worker) => worker,
            empty => {
                let source = &self.design.root.source;
                empty.insert(Worker {
                    tree: Node::parse(&Source::new(&source.name, &source.text))?,
                    model_cache: ModelCache::new(self.overrides.clone()),
                })
            }
        };
        self.design.fill(&mut worker.tree, values);
        let drives = worker.model_cache.drives(&worker.tree, &self.folder)?;
        let (keys, files) = (Vec::from_iter(keys_of([CAMPAIGN_KEYS])), self.files.clone());
        let scenario = Scenario::read(&worker.tree, &keys, drives, Some(seed), files)?;
        let is_alone = !self.design.has_units && self.design.trials == 1;
        let scenario = if is_alone { scenario } else { scenario.into_trial() };
        TrialPlan::read(&worker.tree, &keys, scenario, &self.design.limits)
    }

    /// What goes before its file.
    pub fn overrides(&self) -> &Overrides {
        &self.overrides
    }

    /// What trial `index` runs.
    pub fn plan(&self, index: u64) -> Result<TrialPlan> {
        let (seed, values) = self.design.draw(index);
        self.plan_with(&values, seed)
    }

    /// Runs a trial that a search has chosen.
    pub(crate) fn try_out(&self, index: u64, seed: u64, values: Vec<f64>) -> Result<Trial> {
        let plan = self.plan_with(&values, seed)?;
        plan.run(index, values, Attribution::NotWanted)
    }

    /// Runs the trials with `indices`, in parallel, and returns them in order.
    pub fn run(&self, indices: Range<u64>, on_each: &(dyn Fn() + Sync)) -> Result<Vec<Trial>> {
        self.run_batch(indices, Attribution::Wanted, on_each)
    }

    fn run_batch(
        &self,
        indices: Range<u64>,
        attribution: Attribution,
        on_each: &(dyn Fn() + Sync),
    ) -> Result<Vec<Trial>> {
        let count = indices.end - indices.start;
        let size =
            (count / LOTS_PER_THREAD / rayon::current_num_threads() as u64).clamp(1, LARGEST_LOT);
        let lot =
            |start: u64| self.run_lot(start..indices.end.min(start + size), attribution, on_each);
        in_parallel(indices.clone().step_by(size as usize), lot).into_iter().flatten().collect()
    }

    /// Reads all the trials before it runs any, since the code for both does not fit in the cache.
    fn run_lot(
        &self,
        indices: Range<u64>,
        attribution: Attribution,
        on_each: &(dyn Fn() + Sync),
    ) -> Vec<Result<Trial>> {
        let read = |index: u64| {
            let (seed, values) = self.design.draw(index);
            (index, self.plan_with(&values, seed), values)
        };
        let run = |(index, plan, values): (u64, Result<TrialPlan>, Vec<f64>)| {
            let trial = plan.and_then(|plan| plan.run(index, values, attribution));
            on_each();
            trial.map_err(|error| error.within(format_args!("trial {index}")))
        };
        Vec::from_iter(indices.map(read)).into_iter().map(run).collect()
    }

    /// Runs every trial, hands each to `visit` in order, and stores nothing.
    pub fn for_each(&self, visit: &mut dyn FnMut(Trial)) -> Result<()> {
        batches(0..self.design.trials, self.design.trials).try_for_each(|batch| {
            self.run(batch, &|| ()).map(|trials| trials.into_iter().for_each(&mut *visit))
        })
    }

    /// Runs every trial as a budget does, and counts it against the limits.
    pub fn judge_as_budget(&self) -> Result<Judge> {
        let (design, mut judge) = (&self.design, Judge::of_budget(&self.design));
        for batch in batches(0..design.trials, design.trials) {
            let trials = self.run_batch(batch, Attribution::NotWanted, &|| ())?;
            trials.iter().for_each(|trial| judge.add(design, trial));
        }
        Ok(judge)
    }

    /// The summary of every trial, with nothing stored.
    pub fn summarise(&self) -> Result<Summary> {
        let mut summary = Summary::new(&self.design, self.settings.clone());
        self.for_each(&mut |trial| summary.add(&self.design, &trial))?;
        summary.finish(&self.design, |visit| self.for_each(visit))
    }

    /// Its drive. What varies from trial to trial says so.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }
}

/// A checksum of the release, the file and its other `inputs`:
/// a change to any of them changes the trials. Their number does not.
fn fingerprint(design: &Design, inputs: BTreeSet<String>) -> u64 {
    let mut file = design.root.clone();
    ["trials", "seed"].into_iter().for_each(|key| file.put(key, None));
    let (release, models) = (env!("CARGO_PKG_VERSION"), String::from_iter(inputs));
    let parts = format!("{release} {PHYSICS} {} {} {models}", design.seed, file.to_toml());
    Crc::<u64>::new(&CRC_64_XZ).checksum(parts.as_bytes())
}

/// `indices` in the batches of a campaign of `trials`.
/// A batch is stored whole, so it is what a crash can lose.
pub(crate) fn batches(indices: Range<u64>, trials: u64) -> impl Iterator<Item = Range<u64>> {
    let size = batch_size(trials);
    indices.clone().step_by(size).map(move |start| start..indices.end.min(start + size as u64))
}

pub(crate) fn batch_size(trials: u64) -> usize {
    (trials / 16).clamp(8, 4096) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trial_without_blame_differs_only_in_its_blame_and_takes_fewer_samples() {
        let text = "trials = 40
            [[fault]]
            kind = 'servo-dropout'
            when = { step = 1, after = { uniform = ['0 ms', '30 ms'] } }
            duration = { log_uniform = ['20 us', '5 ms'] }
            [[step]]
            workload = { commands = 4, reads = '50 %', count = 16 }";
        let source = Source::new("dropouts.toml", text);
        let campaign = Campaign::parse(&source, Path::new(""), Default::default(), None).unwrap();
        for index in 0..40 {
            let plan = campaign.plan(index).unwrap();
            let [whole, lean] = [Attribution::Wanted, Attribution::NotWanted]
                .map(|attribution| plan.run(index, Vec::new(), attribution).unwrap());
            assert!(lean.samples < whole.samples && lean.without_faults.is_none());
            let Trial { without_faults, added, samples, .. } = whole;
            let fates = whole.fates.clone();
            assert_eq!(Trial { without_faults, fates, added, samples, ..lean }, whole);
        }
    }
}
