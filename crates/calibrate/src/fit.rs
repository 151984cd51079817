//! Turning measurements into a model.
//!
//! Each stage changes a few parameters that mean something, by running the drive itself: the
//! actuator against the seek curve, the layout against where writes end, the overheads against a
//! replay.

mod actuator;
mod layout;
mod overheads;
mod search;
mod sizing;

use std::path::PathBuf;

use spindlesim_drive::{Drive, Model, ModelFile};
use spindlesim_input::{Error, Result};

use crate::{Record, Score, disksim};

/// The measurements to fit to. Any may be missing.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// A DiskSim `.diskspecs` or `.model` file.
    pub disksim: Option<PathBuf>,
    /// Which of its drives, if not the first.
    pub disk: Option<String>,
    /// A seek curve, in cylinders and milliseconds. It overrides the one in the DiskSim file.
    pub seek_curve: Vec<(u32, f64)>,
    /// Requests with measured times.
    pub requests: Vec<Record>,
}

/// A fitted model, and how well it fits.
#[derive(Clone, Debug)]
pub struct Fit {
    /// The model.
    pub file: ModelFile,
    /// The seek curve that it was fitted to.
    pub seek_curve: Vec<(u32, f64)>,
    /// The RMS error of its mean seek times against that curve.
    pub seek_error_ms: Option<f64>,
    /// Its score on the requests.
    pub score: Option<Score>,
    /// What the sources have that the model cannot represent.
    pub left_out: Vec<String>,
    /// Warnings about what the sources have that was not used.
    pub warnings: Vec<String>,
}

/// Fits `file` to `evidence`. `progress` is told of each stage.
pub fn fit(mut file: ModelFile, evidence: &Evidence, progress: &dyn Fn(&str)) -> Result<Fit> {
    let (mut seek_curve, mut left_out) = (evidence.seek_curve.clone(), Vec::new());
    let mut warnings = Vec::new();
    if let Some(path) = &evidence.disksim {
        file.assume_all();
        let base_rpm = file.params().spindle.rpm;
        overheads::forget(&mut file)?;
        let imported = disksim::import_named(path, evidence.disk.as_deref(), &mut file)?;
        warnings.extend(imported.warning);
        sizing::size_spindle(&mut file, base_rpm)?;
        left_out = imported.left_out;
        if seek_curve.is_empty() {
            seek_curve = imported.seek_curve;
        }
        left_out.extend(seek_curve.is_empty().then(|| {
            "a seek model with a constant time, or with no times at all; give --seek-curve"
                .to_owned()
        }));
    }
    let model = file.build()?;
    check_size(&model, &seek_curve, &evidence.requests)?;
    seek_curve.retain(|point| point.0 < model.cylinders());
    let mut fit = Fit { file, seek_curve, seek_error_ms: None, score: None, left_out, warnings };
    if fit.seek_curve.len() >= 2 {
        progress("fitting the actuator and the servo to the seek curve");
        fit.seek_error_ms = Some(actuator::fit(&mut fit.file, &fit.seek_curve)?);
    }
    if !evidence.requests.is_empty() {
        progress("fitting the speed, the skews and the slipped tracks to where writes end");
        layout::fit(&mut fit.file, &evidence.requests)?;
        progress("fitting the overheads to the service times");
        fit.score = Some(overheads::fit(&mut fit.file, &evidence.requests)?);
    }
    Drive::ready(&fit.file.build()?)?;
    Ok(fit)
}

/// Refuses measurements of a larger drive. A curve may count a few cylinders that hold no data.
fn check_size(model: &Model, seek_curve: &[(u32, f64)], requests: &[Record]) -> Result<()> {
    let (cylinders, sectors) = (model.cylinders(), model.sectors());
    let is_beyond = |record: &Record| record.block + u64::from(record.count) > sectors.into();
    let message = if seek_curve.last().is_some_and(|point| point.0 > cylinders + cylinders / 50) {
        format!("the seek curve goes beyond the model's {cylinders} cylinders")
    } else if requests.iter().any(is_beyond) {
        format!("the trace goes beyond the model's {sectors} blocks")
    } else {
        return Ok(());
    };
    Err(Error::new(message).help("give the drive's own layout with --disksim or --model"))
}
