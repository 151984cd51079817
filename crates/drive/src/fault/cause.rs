//! The ways in which a fault can act on the hardware.

use std::fmt;
use std::sync::Arc;

use spindlesim_board::{Eeprom, MemoryChip, Net, Wire};
use spindlesim_input::Result;
use spindlesim_mechanics::{Disturbance, Oscillation, ServoDefect};
use spindlesim_media::Flaw;
use spindlesim_scsi::bus::BusPhase;

#[derive(Clone, Debug)]
pub(crate) enum Cause {
    /// It adds to the [`Effects`] for as long as it lasts. Most kinds are of this sort.
    Lasting(Addition),
    /// A sine, or with no frequency one half of a sine over the fault's duration.
    Oscillation {
        peak_m_s2: f64,
        of_case: bool,
        frequency_hz: Option<f64>,
    },
    ServoDefect(ServoDefect),
    TimingJump {
        jump_s: f64,
    },
    /// The flaw's place is found from `block` when it strikes.
    Flaw {
        block: u32,
        flaw: Flaw,
    },
    StuckAt {
        wire: Wire,
        level: bool,
    },
    Glitch {
        wire: Wire,
    },
    BitFlip {
        memory: MemoryChip,
        address: usize,
        mask: u8,
    },
    BusNoise {
        phase: BusPhase,
        transfers: u32,
    },
}

/// One strike of a fault.
pub(crate) struct Strike {
    /// The fault's index.
    pub index: usize,
    pub start_s: f64,
    pub end_s: f64,
    /// Where the arm was as it struck.
    pub arm_tracks: f64,
}

type Add = dyn Fn(&mut Effects, &Strike) + Send + Sync;

#[derive(Clone)]
pub(crate) struct Addition(Arc<Add>);

impl fmt::Debug for Addition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Addition")
    }
}

pub(super) fn lasting(
    add: impl Fn(&mut Effects, &Strike) + Send + Sync + 'static,
) -> Result<Cause> {
    Ok(Cause::Lasting(Addition(Arc::new(add))))
}

/// How far into the drive a fault reaches as it strikes or ends.
///
/// A fault disturbs no more of the simulation than it reaches. That is why one of no strength, or
/// one that the drive never meets, leaves every time, code and byte as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// It has no strength, so it changes only the bench's own counts.
    Bench,
    /// It lies in a wire, a memory or a surface, and does nothing until the drive uses that.
    Latent,
    /// The mechanism or the DSP feels it at once.
    Mechanism,
}

/// The sum of the lasting effects of all active faults.
#[derive(Clone, Debug)]
pub(crate) struct Effects {
    pub disturbance: Disturbance,
    pub dsp_stalled: bool,
    pub timer_error: f64,
    pub eeprom_write_time_us: u64,
    pub tied: Vec<(Wire, bool)>,
}

impl Default for Effects {
    fn default() -> Self {
        Self {
            disturbance: Disturbance::default(),
            dsp_stalled: false,
            timer_error: 0.0,
            eeprom_write_time_us: Eeprom::NEW_WRITE_TIME_US,
            tied: Vec::new(),
        }
    }
}

impl Cause {
    /// The net that it is on, if it is a fault of a wire.
    #[inline]
    pub(crate) fn net(&self) -> Option<Net> {
        match self {
            Self::StuckAt { wire, .. } | Self::Glitch { wire } => Some(wire.net),
            _ => None,
        }
    }

    /// Whether it can change a byte unseen. A flaw only hides data, and bus noise only spoils parity.
    pub(crate) fn can_change_data(&self) -> bool {
        use Cause::*;
        match self {
            Flaw { .. } | ServoDefect(_) | BusNoise { .. } => false,
            Lasting(_) | Oscillation { .. } | TimingJump { .. } => true,
            StuckAt { .. } | Glitch { .. } | BitFlip { .. } => true,
        }
    }

    /// Adds the lasting effect of its `strike`.
    pub(crate) fn add_to(&self, effects: &mut Effects, strike: &Strike) {
        let Strike { index: id, start_s, end_s, .. } = *strike;
        match *self {
            Self::Lasting(Addition(ref add)) => add(effects, strike),
            Self::ServoDefect(ref defect) => {
                effects.disturbance.servo_defects.push(ServoDefect { id, ..defect.clone() })
            }
            Self::Oscillation { peak_m_s2, of_case, frequency_hz } => {
                let frequency_hz = frequency_hz.unwrap_or(0.5 / (end_s - start_s).max(1e-9));
                let oscillation = Oscillation { peak_m_s2, of_case, frequency_hz, start_s, end_s };
                effects.disturbance.oscillations.push(oscillation);
            }
            Self::StuckAt { wire, level } => effects.tied.push((wire, level)),
            // These act once, as they strike or end.
            Self::TimingJump { .. }
            | Self::Flaw { .. }
            | Self::Glitch { .. }
            | Self::BitFlip { .. }
            | Self::BusNoise { .. } => {}
        }
    }
}
