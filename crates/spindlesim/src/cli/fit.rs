//! `spindlesim fit`.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use spindlesim_calibrate::{Evidence, Fit as Fitted, Record, Trace, fit, read_seek_curve};
use spindlesim_document::FitResult;
use spindlesim_drive::{Mark, ModelFile, PARAMETERS};
use spindlesim_input::{Field, Lines, Output, Result};
use spindlesim_report::{Table, plain};

use crate::cli::files::save;
use crate::cli::options::DriveOptions;
use crate::cli::terminal::{print, print_json, tell};

/// The most requests of a trace that are fitted to.
const MOST_REQUESTS: usize = 100_000;

/// Turn measurements of a real drive into a model file
#[derive(Args)]
#[command(group = ArgGroup::new("evidence").required(true).multiple(true))]
#[command(after_help = "What the measurements do not give is taken from --model.

Examples:
  spindlesim fit --disksim drive.diskspecs --trace drive.trace --out drive.toml
  spindlesim fit --seek-curve mine.seek --model hp-c2247 --out mine.toml")]
pub(crate) struct Fit {
    /// DiskSim's .diskspecs, .model or .parv file, for the layout, the cache and the overheads
    #[arg(long, value_name = "FILE", group = "evidence")]
    disksim: Option<PathBuf>,
    /// Which of that file's drives [default: the first]
    #[arg(long, value_name = "NAME", requires = "disksim")]
    disk: Option<String>,
    /// Seek times in ms by distance, for the actuator and the servo
    #[arg(long, value_name = "FILE", group = "evidence")]
    seek_curve: Option<PathBuf>,
    /// Requests with measured times, for the overheads, the skews and the slipped tracks
    #[arg(long, value_name = "FILE", group = "evidence")]
    trace: Option<PathBuf>,
    /// The model file to write
    #[arg(long, value_name = "MODEL.toml")]
    out: PathBuf,
    /// The model's name [default: from the DiskSim file, or else from --out]
    #[arg(long)]
    name: Option<String>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    drive: DriveOptions,
}

impl Fit {
    pub(crate) fn execute(self) -> Result<bool> {
        let evidence = Evidence {
            disksim: self.disksim.clone(),
            disk: self.disk.clone(),
            seek_curve: self
                .seek_curve
                .as_deref()
                .map_or(Ok(Vec::new()), |path| read_seek_curve(Lines::open(path)?))?,
            requests: self.trace.as_deref().map_or(Ok(Vec::new()), read_requests)?,
        };
        let base = self.drive.built_model()?.file.clone();
        Output::Model.check(&self.out)?;
        let mut fitted = fit(base.clone(), &evidence, &|stage| tell(stage))?;
        fitted.warnings.iter().for_each(|line| tell(format_args!("warning: {}", plain(line))));
        let file = &mut fitted.file;
        if self.disksim.is_none() {
            file.name = self.out.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            file.description = format!("Fitted, from {}", base.name);
        }
        file.name = self.name.unwrap_or_else(|| file.name.clone());
        let notes: String = fitted
            .left_out
            .iter()
            .map(|feature| format!("# Not represented: {}.\n", plain(feature)))
            .collect();
        save(&self.out, notes + &file.to_toml())?;

        if self.json { print_json(&document(&fitted)) } else { print(text(&fitted)) }.map(|()| true)
    }
}

fn read_requests(path: &Path) -> Result<Vec<Record>> {
    let mut trace = Trace::open(path)?;
    let requests = trace.by_ref().take(MOST_REQUESTS).collect::<Result<_>>()?;
    let more =
        trace.next().map(|_| format!("only the first {MOST_REQUESTS} requests are fitted to"));
    trace
        .warnings()
        .into_iter()
        .chain(more)
        .for_each(|line| tell(format_args!("warning: {}", plain(&line))));
    Ok(requests)
}

/// What this run has fitted, and not what the base had.
fn fitted_fields(file: &ModelFile) -> impl Iterator<Item = &'static Field> {
    PARAMETERS
        .iter()
        .filter(|field| file.mark(field.key) == Some(Mark::Fitted) && file.was_set(field.key))
}

fn document(fitted: &Fitted) -> FitResult {
    FitResult::of(fitted, fitted_fields(&fitted.file).map(|field| field.key).collect())
}

fn text(fitted: &Fitted) -> String {
    let mut table = Table::new(&["fitted", "value"]);
    for field in fitted_fields(&fitted.file) {
        match field.key {
            "geometry.zones" => table.push([field.key, "skews and slipped tracks"]),
            key => table.push([key, &field.format(fitted.file.number(key).unwrap_or_default())]),
        }
    }
    let mut text = table.to_text() + "\n";
    text.extend(fitted.seek_error_ms.map(|ms| format!("seek curve: RMS error {ms:.3} ms\n")));
    text.extend(fitted.score.as_ref().map(|score| {
        let (demerit, close) = (score.demerit_ms(), 100.0 * score.share_close());
        format!("trace: demerit {demerit:.3} ms, {close:.1} % within 0.5 ms\n")
    }));
    text.extend(fitted.left_out.iter().map(|feature| format!("not represented: {feature}\n")));
    text
}
