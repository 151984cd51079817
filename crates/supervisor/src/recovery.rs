//! The ways to try again.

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
