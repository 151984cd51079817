//! `spindlesim campaign`.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use spindlesim_campaign::{Existing, Goal, Shard};
use spindlesim_input::{Error, Result};

use crate::cli::options::DriveOptions;
use crate::cli::reporting::Reporting;
use crate::cli::terminal::{tell, warn, wrote};
use crate::{Campaign, Figure, File};

/// The status that a shell gives a command that Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

/// Run many trials of a scenario whose values are drawn or swept
#[derive(Args)]
#[command(
    after_help = "The folder gets report.html, summary.json, failure-modes.csv and the trial store.

Examples:
  spindlesim campaign built-in:dropout --out dropout
  spindlesim campaign mine.toml --out big --trials 10000000 --resume
  spindlesim campaign mine.toml --out odds --rare silent-corruption
  spindlesim campaign mine.toml --out part-0 --shard 0/3"
)]
pub(crate) struct CampaignArgs {
    /// The campaign: a file, or built-in:NAME for one that ships with the command
    file: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Threads to use [default: one for each processor]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// How many trials [default: the file's]
    #[arg(long, value_name = "N")]
    trials: Option<u64>,
    /// Run only this part, counted from 0, for `merge` to join
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Estimate the tiny probability of a code or an outcome, by steering the draws towards it
    #[arg(long, value_name = "CODE|OUTCOME")]
    rare: Option<Goal>,
    /// Carry on from the batches that are in the folder; with more --trials, extend them
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    /// Replace the results that are in the folder
    #[arg(long)]
    force: bool,
    /// Draw the range of the seeks in the first 200 trials, with the worst on top, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    drive: DriveOptions,
}

impl CampaignArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let (asked, most) = (
            self.jobs.map_or(0, usize::from),
            std::thread::available_parallelism().map_or(1, usize::from),
        );
        if asked > most {
            tell(format_args!(
                "warning: --jobs is capped at {most}, the processors of this machine"
            ));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(asked.min(most)).build();
        pool.map_err(|cause| {
            Error::new(format!("cannot start the threads: {cause}")).help("ask for fewer --jobs")
        })?
        .install(|| self.run())
    }

    fn run(&self) -> Result<bool> {
        let campaign = Campaign::new(&File::read(&self.file)?, &self.drive.options(), self.trials)?;
        warn(campaign.warnings());
        let existing = match (self.resume, self.force) {
            (true, _) => Existing::Resume,
            (_, true) => Existing::Replace,
            _ => Existing::Refuse,
        };
        let storage = self.reporting.storage(&self.out, existing)?;
        let envelope = self
            .plot
            .as_deref()
            .map(|path| Figure::check_path(path).and_then(|_| Ok((path, campaign.envelope()?))))
            .transpose()?;
        let shard = self.shard.unwrap_or(Shard::WHOLE);
        let wanted = shard.of(campaign.trials());
        let searched = bar_of("searching for the event: {human_pos} trials", None);
        let template = "{wide_bar} {human_pos}/{human_len} trials, {per_sec:0}, {eta} left";
        let bar = bar_of(template, Some(wanted.end - wanted.start));
        let calls = AtomicU64::new(0);
        let advance = |trials| match bar.is_hidden() {
            true => {}
            // What was there already must not count towards the rate.
            false if calls.fetch_add(1, Ordering::Relaxed) == 0 => {
                searched.finish_and_clear();
                bar.set_position(trials);
                bar.reset_eta();
            }
            false => bar.inc(trials),
        };
        // Each batch is in the store as soon as it ends, so there is nothing to wait for. A signal
        // that the caller ignores, as under nohup, makes this fail and stays ignored.
        let shown = bar.clone();
        _ = ctrlc::try_set_handler(move || {
            shown.finish_and_clear();
            tell("interrupted; the finished batches are kept, and --resume carries on from them");
            std::process::exit(INTERRUPTED);
        });
        let count: &(dyn Fn() + Sync) = &|| searched.inc(1);
        let stored = storage.run(campaign, shard, self.rare.map(|event| (event, count)), &advance);
        [searched, bar].iter().for_each(ProgressBar::finish_and_clear);
        let stored = stored?;
        envelope.iter().try_for_each(|(path, figure)| figure.save(path).map(|()| wrote(path)))?;
        self.reporting.finish(&stored)
    }
}

fn bar_of(template: &str, length: Option<u64>) -> ProgressBar {
    let style = ProgressStyle::with_template(template);
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
