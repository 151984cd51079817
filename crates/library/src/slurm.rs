//! The scripts that run a campaign as a Slurm job array, and merge its shards.

use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use spindlesim_campaign::{Goal, results_in};
use spindlesim_input::{Error, Output, Result, path_word, shell_word, write_file};
use spindlesim_scenario::Verdict;

use crate::{Campaign, File, Options, gate, options};

/// Slurm's default MaxArraySize allows no more. Beyond that, each task runs several shards.
const MOST_TASKS: u32 = 1000;

/// A campaign to be run as a job array.
pub struct JobArray {
    /// The command's path, if it is not this process's executable.
    pub program: Option<PathBuf>,
    /// The campaign.
    pub file: PathBuf,
    /// The folder for the scripts, the shards and the merged results.
    pub out: PathBuf,
    /// How many shards to split it into.
    pub shards: u32,
    /// Processors for each task.
    pub jobs: u16,
    /// How many trials, if not the file's.
    pub trials: Option<u64>,
    /// The event to steer the draws towards.
    pub rare: Option<Goal>,
    /// The user's own options for sbatch.
    pub sbatch: Vec<String>,
    /// The outcomes that fail the merge.
    pub fail_on: Vec<Verdict>,
    /// The drive.
    pub options: Options,
}

/// Runs the script that submits the jobs, and gives what it prints.
pub fn submit(script: &Path) -> Result<String> {
    let output = Command::new("sh").arg(script).stderr(Stdio::inherit()).output();
    let output = output.map_err(|cause| Error::io("run", script, &cause))?;
    if !output.status.success() {
        return Err(Error::new("sbatch did not take the jobs")
            .help("check that Slurm is installed and running, and then run submit.sh again"));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

impl JobArray {
    /// Writes the scripts, telling `wrote` of each, and gives the path of the one that submits them.
    pub fn write(&self, wrote: fn(&Path)) -> Result<PathBuf> {
        let campaign = Campaign::new(&File::read(&self.file)?, &self.options, self.trials)?;
        // The merge would refuse it, but only after the whole array had run.
        if let Some(file) = results_in(&self.out).first() {
            return Err(Error::new(format!("{} exists already", file.display()))
                .help("choose another --out, or add trials to these with `campaign --resume`"));
        }
        let scripts = self.scripts(campaign.trials())?;
        scripts.iter().try_for_each(|(name, _)| Output::Script.check(&self.out.join(name)))?;
        for (name, body) in scripts {
            write_file(&self.out.join(name), format!("#!/bin/sh\nset -eu\n{body}"))?;
            wrote(&self.out.join(name));
        }
        Ok(Path::new(".").join(&self.out).join("submit.sh"))
    }

    /// Each script's name and its commands.
    fn scripts(&self, trials: u64) -> Result<[(&'static str, String); 3]> {
        let word = |path: io::Result<PathBuf>| {
            path.map(|path| path_word(&path.to_string_lossy()))
                .map_err(|cause| Error::io("find", &self.out, &cause))
        };
        let (program, here) = (
            word(self.program.clone().map_or_else(env::current_exe, Ok))?,
            word(env::current_dir())?,
        );
        let (file, out) = (word(Ok(self.file.clone()))?, word(path::absolute(&self.out))?);
        let rare = self.rare.map(|event| format!(" --rare={event}")).unwrap_or_default();
        let (shards, jobs, options) =
            (self.shards, self.jobs, rare + &options::flags(&self.options));
        let tasks = shards.min(MOST_TASKS);
        let array = format!(
            "cd {here}\nstatus=0\nshard=$SLURM_ARRAY_TASK_ID\n\
             while [ \"$shard\" -lt {shards} ]; do\n  \
             {program} campaign {file} --trials {trials} --jobs {jobs} --resume{options} \\\n    \
             --shard \"$shard/{shards}\" --out {out}/\"shard-$shard\" || status=$?\n  \
             shard=$((shard + {tasks}))\ndone\nexit \"$status\"\n"
        );
        // A merge that is requeued finds its own results there.
        let merge = format!(
            "cd {out}\nexec {program} merge {out} --out {out} --force{}\n",
            gate::flags(&self.fail_on)
        );
        let [for_array, for_merge] = self.sbatch_words()?;
        let shared = "--parsable --requeue --open-mode=append";
        // The merge runs however the shards end: it names those that are missing or unfinished.
        // After the job's ID, sbatch names the cluster if it has chosen one.
        let submit = format!(
            "cd {out}\nunset SBATCH_ARRAY_INX\n\
             array=$(sbatch {shared} --job-name=spindlesim --array=0-{last} \
             --cpus-per-task={jobs} --output=array-%a.log{for_array} array.sh)\n\
             case $array in *\\;*) cluster=${{array#*;}} ;; *) cluster= ;; esac\n\
             merge=$(sbatch {shared} --job-name=spindlesim-merge --output=merge.log{for_merge} \
             ${{cluster:+\"--clusters=$cluster\"}} --dependency=\"afterany:${{array%%;*}}\" merge.sh)\n\
             echo \"array job ${{array%%;*}}, merge job ${{merge%%;*}}\"\n",
            last = tasks - 1
        );
        Ok([("array.sh", array), ("merge.sh", merge), ("submit.sh", submit)])
    }

    /// The user's options for the array and for the merge, as words of a shell command. The merge is
    /// no array, and waits for nothing but the array.
    fn sbatch_words(&self) -> Result<[String; 2]> {
        let (mut words, mut is_for_merge) = ([String::new(), String::new()], true);
        for option in &self.sbatch {
            if names(option, "wrap", None) || names(option, "test-only", None) {
                return Err(Error::new(format!(
                    "with {option}, sbatch would not run the campaign"
                ))
                .help("leave it out"));
            }
            // A word with no dash is the value of the option before it.
            if option.starts_with('-') {
                is_for_merge =
                    !names(option, "dependency", Some("-d")) && !names(option, "array", Some("-a"));
            }
            let word = format!(" {}", shell_word(option));
            words.iter_mut().take(1 + usize::from(is_for_merge)).for_each(|it| *it += &word);
        }
        Ok(words)
    }
}

/// Whether sbatch takes `word` for the option `long` or `short`. It accepts the start of a long one.
fn names(word: &str, long: &str, short: Option<&str>) -> bool {
    let name = word.strip_prefix("--").and_then(|rest| rest.split('=').next());
    name.is_some_and(|name| name.len() > 2 && long.starts_with(name))
        || short.is_some_and(|short| word.starts_with(short))
}
