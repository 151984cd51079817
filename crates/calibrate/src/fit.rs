//! Turning measurements into a model.
//!
//! Each stage changes a few parameters that mean something, by running the drive itself: the
//! actuator against the seek curve, the layout against where writes end, the overheads against a
//! replay. The last fifth of the trace is kept aside, to check each change that the trace suggests.

mod actuator;
mod layout;
mod overheads;
mod rehearsal;
mod search;
mod sizing;

use std::path::PathBuf;

use spindlesim_drive::{Drive, Model, ModelFile};
use spindlesim_input::{Error, Result};

pub use self::rehearsal::Misfit;
use self::rehearsal::{costs, rehearse};
use crate::{Record, Score, disksim};

/// A trace with fewer measured times has none to spare.
const FEWEST_TO_SPLIT: usize = 250;
/// A demerit above this is poor. DiskSim's own is 0.125 to 0.335 ms on the three measured drives.
const POOR_DEMERIT_MS: f64 = 0.35;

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
    /// Its score on all the requests.
    pub score: Option<Score>,
    /// Its scores on the part that was fitted and on the part kept aside, if the trace was long enough.
    pub parts: Option<[Score; 2]>,
    /// The kind of request on which it is furthest out.
    pub misfit: Option<Misfit>,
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
        // The marks say which values belong to the other drive, so they are cleared only afterwards.
        overheads::forget(&mut file)?;
        file.assume_all();
        let base_rpm = file.params().spindle.rpm;
        let imported = disksim::import_named(path, evidence.disk.as_deref(), &mut file)?;
        warnings.extend(imported.warning);
        overheads::open_bus_if_needed(&mut file)?;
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
    if !evidence.requests.is_empty()
        && evidence.requests.iter().all(|record| record.measured.is_none())
    {
        return Err(Error::new("the trace has no measured times to fit to").help(
            "use DiskSim's validation format, blkparse with completions, or a measured_ms column",
        ));
    }
    let model = file.build()?;
    check_size(&model, &seek_curve, &evidence.requests)?;
    seek_curve.retain(|point| point.0 < model.cylinders());
    let mut fit = Fit {
        file,
        seek_curve,
        seek_error_ms: None,
        score: None,
        parts: None,
        misfit: None,
        left_out,
        warnings,
    };
    if fit.seek_curve.len() >= 2 {
        progress("fitting the actuator and the servo to the seek curve");
        fit.seek_error_ms = Some(actuator::fit(&mut fit.file, &fit.seek_curve)?);
    }
    if !evidence.requests.is_empty() {
        fit.follow(&evidence.requests, progress)?;
    }
    Drive::ready(&fit.file.build()?)?;
    Ok(fit)
}

impl Fit {
    /// Fits the layout and the overheads to `requests`, and scores the result.
    fn follow(&mut self, requests: &[Record], progress: &dyn Fn(&str)) -> Result<()> {
        let timed =
            Vec::from_iter((0..requests.len()).filter(|at| requests[*at].measured.is_some()));
        let split =
            if timed.len() < FEWEST_TO_SPLIT { requests.len() } else { timed[timed.len() * 4 / 5] };
        let before = self.file.clone();
        progress("fitting the speed, the skews and the slipped tracks to where writes end");
        layout::fit(&mut self.file, &requests[..split])?;
        progress("fitting the overheads to the service times");
        overheads::fit(&mut self.file, requests, split)?;
        let unmoved = layout::taken_from(&before, &self.file)?;
        let [with, without] =
            [&self.file, &unmoved].map(|file| costs(Ok(file.clone()), requests, split));
        let does_layout_hold = with[1] <= without[1];
        if !does_layout_hold {
            self.file = unmoved.clone();
        }
        if split < requests.len() {
            self.parts = Some(rehearse(&self.file, requests, split)?.map(|part| part.score));
        } else {
            self.warnings.push(format!("with fewer than {FEWEST_TO_SPLIT} measured times, no part is kept aside to check the fit"));
        }
        // Every write helps to place a slipped track, so once the method has passed its check, all are used.
        if does_layout_hold && split < requests.len() {
            let mut finer = unmoved;
            layout::fit(&mut finer, requests)?;
            let [old, new] =
                [&self.file, &finer].map(|file| costs(Ok(file.clone()), requests, usize::MAX)[0]);
            if new < old {
                self.file = finer;
            }
        }
        self.judge(requests)
    }

    fn judge(&mut self, requests: &[Record]) -> Result<()> {
        let [whole, _] = rehearse(&self.file, requests, usize::MAX)?;
        if whole.retries > 0 {
            let advice =
                "its servo is marginal, so check the seek curve, or start from another --model";
            self.warnings.push(format!(
                "the fitted drive needs {} retries on the trace; {advice}",
                whole.retries
            ));
        }
        self.misfit = whole.misfit();
        let demerit = whole.score.demerit_ms();
        if let Some(Misfit { kind, mean_error_ms }) =
            self.misfit.filter(|_| demerit > POOR_DEMERIT_MS)
        {
            let way = if mean_error_ms > 0.0 { "slow" } else { "quick" };
            self.warnings.push(format!(
                "the fit is poor, with a demerit of {demerit:.2} ms; {kind} are furthest out, {:.2} ms too {way} on average",
                mean_error_ms.abs()
            ));
        }
        self.score = Some(whole.score);
        Ok(())
    }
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
