//! The one search over doses: scan from mild to harsh, and then bisect where the response changes.
//!
//! A response need not grow with the dose, which is why a scan comes before any bisection.

use spindlesim_algorithms::in_parallel;
use spindlesim_input::Result;

/// The doses that have been tried, from mild to harsh, each with the response to it.
#[derive(Debug)]
pub struct Responses<Dose, Response>(pub Vec<(Dose, Response)>);

impl<Dose: Send, Response: Send> Responses<Dose, Response> {
    /// Tries `doses` in order, up to and including the first whose response `is_enough`. It tries
    /// so many `at_once`, which changes no result.
    pub fn scan(
        doses: impl IntoIterator<Item = Dose>,
        at_once: usize,
        respond: impl Fn(&Dose) -> Result<Response> + Sync,
        is_enough: impl Fn(&Response) -> bool,
    ) -> Result<Self> {
        let (mut doses, mut tried) = (doses.into_iter().peekable(), Vec::new());
        while doses.peek().is_some() {
            let lot = doses.by_ref().take(at_once);
            for (response, dose) in in_parallel(lot, |dose| (respond(&dose), dose)) {
                tried.push((dose, response?));
                if tried.last().is_some_and(|(_, response)| is_enough(response)) {
                    return Ok(Self(tried));
                }
            }
        }
        Ok(Self(tried))
    }

    /// Tries the dose that `between` gives for each two neighbours, until it gives none for any.
    pub fn bisect(
        mut self,
        mut respond: impl FnMut(&Dose) -> Result<Response>,
        mut between: impl FnMut(&(Dose, Response), &(Dose, Response)) -> Option<Dose>,
    ) -> Result<Self> {
        let mut at = 1;
        while let Some([mild, harsh]) = self.0.get(at - 1..=at) {
            match between(mild, harsh) {
                Some(dose) => respond(&dose).map(|response| self.0.insert(at, (dose, response)))?,
                None => at += 1,
            }
        }
        Ok(self)
    }
}
