//! One measured figure against its limit.

use spindlesim_campaign::Judged;

/// The model that a figure is of. A baseline keeps each model's figures apart.
#[derive(Clone, Debug)]
pub struct MeasuredModel {
    /// Its name.
    pub name: String,
    /// Whether the budget's file chose it, and not the command line.
    pub is_budgets_own: bool,
}

/// Why a figure has become worse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blame {
    /// This part has grown, by so many milliseconds.
    Part(&'static str, f64),
    /// Another seed alone can move it so far.
    Noise,
    /// It is beyond the noise, but no one part is.
    Spread,
    /// The baseline's parts are not those of this figure.
    Unknown,
}

/// How a finding has moved from its stored figure.
#[derive(Clone, Debug, PartialEq)]
pub struct Drift {
    /// The stored figure.
    pub was: f64,
    /// The change as a share of that.
    pub change: f64,
    /// Whether the change is beyond the tolerance.
    pub is_flagged: bool,
    /// Why, if it is also for the worse.
    pub regression: Option<Blame>,
}

/// One statistic against its limit.
#[derive(Clone, Debug)]
pub struct Finding {
    /// The budget's name.
    pub budget: String,
    /// The model that was measured.
    pub model: MeasuredModel,
    /// The figure against its limit.
    pub judged: Judged,
    /// The milliseconds in each part of what was measured, by which to tell what has grown.
    pub parts: Vec<(&'static str, f64)>,
    /// How it has moved, if there is a stored figure for it.
    pub drift: Option<Drift>,
}
