//! What each fault does to the hardware while it lasts.

use std::ops::RangeInclusive;

use spindlesim_board::{Eeprom, MemoryChip, Net, Wire};
use spindlesim_mechanics::{Disturbance, HeadCondition, Oscillation, ServoDefect};
use spindlesim_media::Flaw;
use spindlesim_scsi::bus::BusPhase;

/// The supply that a sag is measured against.
const NOMINAL_SUPPLY_V: f64 = 12.0;

#[derive(Clone, Debug)]
pub(crate) enum Cause {
    ServoDropout {
        depth: f64,
    },
    ServoDefect(ServoDefect),
    ServoJitter {
        jitter_s: f64,
    },
    TimingJump {
        jump_s: f64,
    },
    ServoHeadGain {
        gain: f64,
    },
    DamagedIndex,
    DamagedTrackNumbers {
        cylinders: [i32; 2],
    },
    Shock {
        peak_m_s2: f64,
        of_case: bool,
    },
    Vibration {
        peak_m_s2: f64,
        of_case: bool,
        frequency_hz: f64,
    },
    Drag {
        force_n: f64,
    },
    BiasForce {
        force_n: f64,
    },
    Obstruction {
        cylinder: Option<f64>,
    },
    AmplifierGain {
        gain: f64,
    },
    SupplySag {
        voltage_v: f64,
    },
    Stiction {
        torque_nm: f64,
    },
    SpindleDrag {
        torque_nm: f64,
    },
    ThermalStep {
        change_k: f64,
    },
    /// Changes to these heads, which add to or multiply what other faults have done.
    Heads {
        heads: RangeInclusive<usize>,
        change: HeadCondition,
    },
    /// The flaw's place is found from `block` when it strikes.
    Flaw {
        block: u32,
        flaw: Flaw,
    },
    DspStall,
    TimerDrift {
        error: f64,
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
    EepromWear {
        write_time_s: f64,
    },
    BusNoise {
        phase: BusPhase,
        transfers: u32,
    },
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

    pub(crate) fn reach(&self) -> Reach {
        let if_any = |has_strength, reach| if has_strength { reach } else { Reach::Bench };
        match *self {
            Self::ServoDropout { depth: dose }
            | Self::ServoJitter { jitter_s: dose }
            | Self::TimingJump { jump_s: dose }
            | Self::Shock { peak_m_s2: dose, .. }
            | Self::Vibration { peak_m_s2: dose, .. }
            | Self::Drag { force_n: dose }
            | Self::BiasForce { force_n: dose }
            | Self::Stiction { torque_nm: dose }
            | Self::SpindleDrag { torque_nm: dose }
            | Self::ThermalStep { change_k: dose }
            | Self::TimerDrift { error: dose } => if_any(dose != 0.0, Reach::Mechanism),
            Self::ServoHeadGain { gain } | Self::AmplifierGain { gain } => {
                if_any(gain != 1.0, Reach::Mechanism)
            }
            Self::SupplySag { voltage_v } => if_any(voltage_v < NOMINAL_SUPPLY_V, Reach::Mechanism),
            Self::Heads { ref change, .. } => {
                if_any(*change != HeadCondition::SOUND, Reach::Mechanism)
            }
            Self::ServoDefect(ServoDefect { depth, turns, .. }) => {
                if_any(depth * turns > 0.0, Reach::Latent)
            }
            Self::EepromWear { write_time_s } => {
                if_any(Eeprom::NEW_WRITE_TIME_US < (write_time_s * 1e6) as u64, Reach::Latent)
            }
            Self::StuckAt { wire, .. } | Self::Glitch { wire } if wire.net.is_always_heeded() => {
                Reach::Mechanism
            }
            Self::StuckAt { .. }
            | Self::Glitch { .. }
            | Self::Flaw { .. }
            | Self::BitFlip { .. }
            | Self::BusNoise { .. } => Reach::Latent,
            Self::DamagedIndex
            | Self::DamagedTrackNumbers { .. }
            | Self::Obstruction { .. }
            | Self::DspStall => Reach::Mechanism,
        }
    }

    /// Adds its lasting effect.
    /// It is fault `id`, and struck at `start_s`, with the arm at `position`, and ends at `end_s`.
    pub(crate) fn add_to(
        &self,
        effects: &mut Effects,
        id: usize,
        [start_s, end_s]: [f64; 2],
        position: f64,
    ) {
        let d = &mut effects.disturbance;
        match *self {
            Self::ServoDropout { depth } => d.servo_signal *= 1.0 - depth,
            Self::ServoDefect(ref defect) => {
                d.servo_defects.push(ServoDefect { id, ..defect.clone() })
            }
            Self::ServoJitter { jitter_s } => d.jitter_s += jitter_s,
            Self::ServoHeadGain { gain } => d.position_gain *= gain,
            Self::DamagedIndex => d.index_damaged = true,
            Self::DamagedTrackNumbers { cylinders } => d.damaged_track_numbers.push(cylinders),
            Self::Shock { peak_m_s2, of_case } => {
                let frequency_hz = 0.5 / (end_s - start_s).max(1e-9);
                d.oscillations.push(Oscillation {
                    peak_m_s2,
                    of_case,
                    frequency_hz,
                    start_s,
                    end_s,
                });
            }
            Self::Vibration { peak_m_s2, of_case, frequency_hz } => d
                .oscillations
                .push(Oscillation { peak_m_s2, of_case, frequency_hz, start_s, end_s }),
            Self::Drag { force_n } => d.drag_n += force_n,
            Self::BiasForce { force_n } => d.bias_n += force_n,
            Self::Obstruction { cylinder } => d.obstruct(cylinder.unwrap_or(position), position),
            Self::AmplifierGain { gain } => d.amplifier_gain *= gain,
            Self::SupplySag { voltage_v } => d.supply = d.supply.min(voltage_v / NOMINAL_SUPPLY_V),
            Self::Stiction { torque_nm } => d.stiction_nm += torque_nm,
            Self::SpindleDrag { torque_nm } => d.spindle_drag_nm += torque_nm,
            Self::ThermalStep { change_k } => d.ambient_change_k += change_k,
            Self::Heads { ref heads, ref change } => d.change_heads(heads.clone(), change),
            Self::DspStall => effects.dsp_stalled = true,
            Self::TimerDrift { error } => effects.timer_error += error,
            Self::StuckAt { wire, level } => effects.tied.push((wire, level)),
            Self::EepromWear { write_time_s } => {
                effects.eeprom_write_time_us =
                    effects.eeprom_write_time_us.max((write_time_s * 1e6) as u64)
            }
            // These act once, as they strike or end.
            Self::TimingJump { .. }
            | Self::Flaw { .. }
            | Self::Glitch { .. }
            | Self::BitFlip { .. }
            | Self::BusNoise { .. } => {}
        }
    }
}
