//! The ways to try again.

use crate::{Peripherals, Processor, SupervisorEvent, Trouble};

/// The failed attempts at one piece of work.
#[derive(Default)]
pub(crate) struct Attempts {
    first: Option<Trouble>,
    /// How the present attempt begins, unless it is the first.
    pub recovery: Option<Recovery>,
    pub retries: usize,
}

impl Attempts {
    /// Goes on from `trouble` to the `next` retry. With none left, the work fails with the first
    /// condition, which is nearest to the cause.
    pub(crate) fn retry(
        &mut self,
        hw: &mut impl Processor,
        trouble: Trouble,
        next: Option<Recovery>,
    ) -> Result<(), Trouble> {
        if trouble == Trouble::Interrupted {
            return Err(trouble);
        }
        let first = *self.first.get_or_insert(trouble);
        hw.note(SupervisorEvent::Retry(next.ok_or(first)?));
        (self.recovery, self.retries) = (next, self.retries + 1);
        Ok(())
    }

    /// The same where every retry is alike, and there may be `most`.
    pub(crate) fn repeat(
        &mut self,
        hw: &mut impl Processor,
        trouble: Trouble,
        (most, recovery): (usize, Recovery),
    ) -> Result<(), Trouble> {
        self.retry(hw, trouble, (self.retries < most).then_some(recovery))
    }
}

/// How another attempt begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Recovery {
    /// Seek again from where the arm is.
    Reseek,
    /// Find cylinder 0 first.
    Recalibrate,
    /// Start the spindle again first.
    SpinUp,
    /// Reset the DSP first.
    ResetDsp,
    /// Read the sector on its next pass.
    Reread,
    /// Read it with the head off centre.
    OffsetRead,
    /// Mend what was read with the ECC.
    Ecc,
    /// Write again.
    Rewrite,
    /// Move the track to a spare and write there.
    Reallocate,
    /// Measure the alignment again.
    Realign,
    /// Run the test again.
    Retest,
    /// Send the bytes over the bus again.
    Resend,
}

impl Recovery {
    /// All of them.
    pub const ALL: [Self; 12] = [
        Self::Reseek,
        Self::Recalibrate,
        Self::SpinUp,
        Self::ResetDsp,
        Self::Reread,
        Self::OffsetRead,
        Self::Ecc,
        Self::Rewrite,
        Self::Reallocate,
        Self::Realign,
        Self::Retest,
        Self::Resend,
    ];

    /// Whether it is another attempt, as page 01h counts them. The ECC and a spare only mend.
    pub fn is_retry(self) -> bool {
        !matches!(self, Self::Ecc | Self::Reallocate)
    }

    /// Its name in files and reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reseek => "re-seek",
            Self::Recalibrate => "recalibrate",
            Self::SpinUp => "spin-up",
            Self::ResetDsp => "reset-dsp",
            Self::Reread => "re-read",
            Self::OffsetRead => "offset-read",
            Self::Ecc => "ecc",
            Self::Rewrite => "re-write",
            Self::Reallocate => "reallocate",
            Self::Realign => "re-align",
            Self::Retest => "re-test",
            Self::Resend => "re-send",
        }
    }
}
