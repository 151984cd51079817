//! A cycle-level co-simulation of HP's SCSI-2 disk drives of 1990-93.
//!
//! Load a [`Model`], build a [`Drive`], add a [`Fault`], and send it a [`Request`]:
//!
//! ```
//! use spindlesim::{Drive, Fault, Model, Request, Status};
//!
//! let model = Model::load("hp-c2490a")?;
//! let mut drive = Drive::ready(&model)?;
//! drive.add_fault(Fault::parse(r#"
//!     kind = "servo-dropout"
//!     when = { phase = "coast" }
//!     duration = "1 ms"
//! "#, &model)?);
//!
//! // READ(10) of block 4,000,000, which is far enough away for the seek to coast.
//! let done = drive.execute(Request::new(&[0x28, 0, 0x00, 0x3D, 0x09, 0x00, 0, 0, 1, 0]));
//! assert_eq!((done.status, done.data_in.len()), (Status::Good, 512));
//! assert_eq!(drive.take_codes()[0].to_string(), "D1");
//! # Ok::<(), spindlesim::Error>(())
//! ```
//!
//! Or run a [`Scenario`], a [`Campaign`], [budgets](check_budgets) or a [`Replay`], with [`results`]
//! that serialise to the command's JSON:
//!
//! ```
//! use spindlesim::{File, Options, Scenario};
//!
//! let file = File::new("dropout", r#"
//!     fault = [{ kind = "servo-dropout", when.phase = "coast", duration = "1 ms" }]
//!     step = [{ seek.cylinder = 1900 }]
//! "#);
//! let options = Options::new().set("pll.unlock_time", "300 us").seed(7);
//! let run = Scenario::new(&file.with("fault.1.times", 2)?, &options)?.run()?;
//! assert_eq!(run.result().steps[0].recovery, ["recalibrate", "recalibrate"]);
//! # Ok::<(), spindlesim::Error>(())
//! ```
//!
//! The features `cli`, `reports` (plots and pages) and `iscsi` are on by default.
//!
//! A drive that fails is a result: look at the [`Completion`]. [`Error`] is for bad input and host
//! I/O. The same model, seed and calls give the same bytes on every machine.
//!
//! What this crate shows is the supported interface. The `spindlesim-*` crates under it, and items
//! hidden from this documentation, are its parts and may change.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

/// What runs come to, as plain types.
pub mod results {
    pub use spindlesim_calibrate::Row;
    pub use spindlesim_document::{
        Background, Bode, BudgetResult, ByResult, CampaignSummary, CausesResult, CodeCause,
        CodeDetails, Column, Columns, CommandCounts, ComparisonResult, CornerResult, DataCheck,
        Difference, Distribution, DriveResult, DriveSettings, DriveTrials, FailureModeResult,
        FaultResult, FitResult, InfluenceResult, Level, LimitResult, LogFindings, Loop,
        LoopAnalysis, Loss, MirrorResult, Moved, Onset, PartScore, PhaseSpan, Pole, PossibleCause,
        RareEvent, ReplayResult, ResponsePoint, RunResult, ScenarioResult, SeekCurveResult,
        SeekResult, SeekTimes, ShareDose, SpreadBin, StateSpace, StepResult, ThresholdResult,
        Unchecked, ViolationResult, YieldResult, request_columns,
    };
}

pub use spindlesim_calibrate::{Operation, Record, Start, Trace, TraceOptions};
pub use spindlesim_document::replies::Reply;
pub use spindlesim_drive::analysis::BareMechanism;
pub use spindlesim_drive::pins::{Device, Lines, Recording, Rule, Violation};
pub use spindlesim_drive::{Chain, Drive, Event, Fault, Model, Sample, Stop, Target};
pub use spindlesim_input::{Error, Result, write_file as save};
pub use spindlesim_library::budget::{Units, budgets_in, check_budget_units, check_budgets};
pub use spindlesim_library::causes::causes;
pub use spindlesim_library::log_causes::causes_of_log;
pub use spindlesim_library::{
    Campaign, Comparison, DoseSearch, Explanation, File, FittedModel, Measurements, Options,
    Replay, Replayed, Run, Scenario, SeekCurve, Side, Threshold, Trials, Wanted, compare, explain,
    explain_reply, fit, reproduce, seek_curve, threshold,
};
#[cfg(feature = "reports")]
pub use spindlesim_library::{bode_plot, budget_page, budget_page_with};
#[cfg(feature = "reports")]
pub use spindlesim_report::{Figure, plots::View};
pub use spindlesim_scenario::Verdict;
pub use spindlesim_scsi::{
    Cdb, Completion, Fill, Request, RequestId, Sense, SenseKey, Stamp, Status, Tag, TagKind,
};
pub use spindlesim_servo::{ControlLaw, Phase, Readings};
pub use spindlesim_supervisor::{Code, Firmware, Recovery};
pub use spindlesim_timeline::{Duration, Instant};
