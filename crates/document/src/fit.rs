//! What a fit came to.

use spindlesim_calibrate::{Fit, Score};

documents! {
    /// A fitted model, and how well it fits.
    pub struct FitResult {
        /// Its name.
        pub model: String,
        /// The parameters that were fitted.
        pub fitted: Vec<&'static str>,
        /// The error of its seek curve, if one was given.
        pub seek_rms_error_ms: Option<f64>,
        /// The distance between the distributions of service times, if a trace was given.
        pub demerit_ms: Option<f64>,
        /// The share of its requests whose times are right within 0.5 ms.
        pub share_within_half_ms: Option<f64>,
        /// What the input had that the model cannot.
        pub not_represented: Vec<String>,
    }
}

/// The document of `fit`, which has set the `fitted` parameters.
pub fn fit_result(fit: &Fit, fitted: Vec<&'static str>) -> FitResult {
    FitResult {
        model: fit.file.name.clone(),
        fitted,
        seek_rms_error_ms: fit.seek_error_ms,
        demerit_ms: fit.score.as_ref().map(Score::demerit_ms),
        share_within_half_ms: fit.score.as_ref().map(Score::share_close),
        not_represented: fit.left_out.clone(),
    }
}
