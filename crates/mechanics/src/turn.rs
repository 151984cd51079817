//! Lookup tables indexed by the platters' angle.

use spindlesim_timeline::quick::ROUNDER;

/// Entries in a table over one revolution.
pub(crate) const STEPS: usize = 1024;

/// The table entry for an angle in turns.
#[inline(always)]
pub(crate) fn step_of(turns: f64) -> usize {
    (turns + ROUNDER / STEPS as f64).to_bits() as usize % STEPS
}
