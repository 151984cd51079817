//! `spindlesim slurm`.

use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use clap::Args;
use spindlesim_campaign::{Goal, results_in};
use spindlesim_input::{Error, Output, Result, path_word, shell_word};

use crate::cli::files::save;
use crate::cli::gate::Gate;
use crate::cli::options::DriveOptions;
use crate::cli::shipped;
use crate::cli::terminal::{print, tell};

/// Slurm's default MaxArraySize allows no more. Beyond that, each task runs several shards.
const MOST_TASKS: u32 = 1000;

/// Write, and with --submit queue, a Slurm job array for a campaign and the merge that follows it
#[derive(Args)]
#[command(
    after_help = "The folder, the campaign and this program must be within every node's reach.
Shards resume, so a job that was cut short only needs to be submitted again.

Examples:
  spindlesim slurm mine.toml --out big --shards 100 --trials 1000000000
  spindlesim slurm mine.toml --out big --shards 8 --jobs 16 --sbatch=--time=2:00:00 --submit"
)]
pub(crate) struct Slurm {
    /// The campaign
    file: PathBuf,
    /// The folder for the scripts, the shards and the merged results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How many shards to split it into
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    shards: u32,
    /// Processors for each task
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: u16,
    /// How many trials [default: the file's]
    #[arg(long, value_name = "N")]
    trials: Option<u64>,
    /// Steer the draws towards a code or an outcome, as `campaign` does
    #[arg(long, value_name = "CODE|OUTCOME")]
    rare: Option<Goal>,
    /// An option for both sbatch commands, such as --sbatch=--partition=long. A --dependency or an
    /// --array is for the array alone
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Submit the jobs now, and print their IDs
    #[arg(long)]
    submit: bool,
    #[command(flatten)]
    gate: Gate,
    #[command(flatten)]
    drive: DriveOptions,
}

impl Slurm {
    pub(crate) fn execute(self) -> Result<bool> {
        let campaign =
            shipped::campaign_or_file(&self.file, self.drive.model_cache().overrides, self.trials)?;
        // The merge would refuse it, but only after the whole array had run.
        if let Some(file) = results_in(&self.out).first() {
            return Err(Error::new(format!("{} exists already", file.display()))
                .help("choose another --out"));
        }
        let scripts = self.scripts(campaign.design.trials)?;
        scripts.iter().try_for_each(|(name, _)| Output::Script.check(&self.out.join(name)))?;
        for (name, body) in scripts {
            save(&self.out.join(name), format!("#!/bin/sh\nset -eu\n{body}"))?;
        }
        let script = Path::new(".").join(&self.out).join("submit.sh");
        if !self.submit {
            tell(format_args!("to submit: sh {}", path_word(&script.to_string_lossy())));
            return Ok(true);
        }
        let output = Command::new("sh")
            .arg(&script)
            .stderr(Stdio::inherit())
            .output()
            .map_err(|cause| Error::io("run", &script, &cause))?;
        if !output.status.success() {
            return Err(Error::new("sbatch did not take the jobs")
                .help("check that Slurm is installed and running, and then run submit.sh again"));
        }
        print(String::from_utf8_lossy(&output.stdout)).map(|()| true)
    }

    /// Each script's name and its commands.
    fn scripts(&self, trials: u64) -> Result<[(&'static str, String); 3]> {
        let word = |path: io::Result<PathBuf>| {
            path.map(|path| path_word(&path.to_string_lossy()))
                .map_err(|cause| Error::io("find", &self.out, &cause))
        };
        let (program, here) = (
            word(super::PROGRAM.get().cloned().map_or_else(env::current_exe, Ok))?,
            word(env::current_dir())?,
        );
        let (file, out) = (word(Ok(self.file.clone()))?, word(path::absolute(&self.out))?);
        let rare = self.rare.map(|event| format!(" --rare={event}")).unwrap_or_default();
        let (shards, jobs, options) = (self.shards, self.jobs, rare + &self.drive.to_words());
        let tasks = shards.min(MOST_TASKS);
        let array = format!(
            "cd {here}\nstatus=0\nshard=$SLURM_ARRAY_TASK_ID\n\
             while [ \"$shard\" -lt {shards} ]; do\n  \
             {program} campaign {file} --trials {trials} --jobs {jobs} --resume{options} \\\n    \
             --shard \"$shard/{shards}\" --out {out}/\"shard-$shard\" || status=$?\n  \
             shard=$((shard + {tasks}))\ndone\nexit \"$status\"\n"
        );
        // A merge that is requeued finds its own results there.
        let merge =
            format!("cd {out}\nexec {program} merge . --out . --force{}\n", self.gate.to_words());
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
