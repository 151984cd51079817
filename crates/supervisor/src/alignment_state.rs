//! What the supervisor remembers about the alignment of each head.

use spindlesim_media::Head;
use spindlesim_timeline::Instant;

/// The choices of mode page 09h.
#[derive(Clone, Copy, Debug, Default)]
pub struct AlignmentMode {
    /// Align only on REZERO UNIT, and tell the host when that is due.
    pub by_host: bool,
    /// REZERO UNIT aligns every head, not just the next that is due.
    pub rezero_aligns_all: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum AlignmentNeed {
    #[default]
    Fresh,
    Due,
    Critical,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct HeadState {
    pub correction: [f64; 3],
    /// The temperature at its last alignment, if it has had one.
    pub aligned_at_c: Option<f64>,
    pub timed_out: bool,
    /// When its last alignment failed, if it did.
    pub failed_at: Option<Instant>,
}

#[derive(Clone, Debug)]
pub(crate) struct Alignments {
    pub heads: Vec<HeadState>,
    /// A data head is being measured, so a lost lock has a code of its own.
    pub measuring_head: bool,
    pub mode: AlignmentMode,
    pub timer: Instant,
    pub timer_runs: u32,
    /// The worst need that the host has been told of.
    pub announced: AlignmentNeed,
    /// A temperature at which no head was due, which saves looking again.
    pub all_fresh_at_c: Option<f64>,
}

impl Alignments {
    pub(crate) fn new(heads: u8) -> Self {
        Self {
            heads: vec![HeadState::default(); heads.into()],
            measuring_head: false,
            mode: AlignmentMode::default(),
            timer: Instant::NEVER,
            timer_runs: 0,
            announced: AlignmentNeed::Fresh,
            all_fresh_at_c: None,
        }
    }

    pub(crate) fn correction(&self, head: Head) -> [f64; 3] {
        self.heads[usize::from(head.0)].correction
    }
}
