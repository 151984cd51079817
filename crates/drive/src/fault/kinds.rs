//! The kinds of fault that a scenario can name, with their parameters. None names a code.

use spindlesim_input::Kind::{Choice, Count, Other, Quantity};
use spindlesim_input::Need::{Default, Optional, Required};
use spindlesim_input::{Dimension as D, Field, Kind, Need, Result, Table};
use spindlesim_mechanics::HeadCondition;
use spindlesim_scsi::bus::BusPhase;
use spindlesim_timeline::Duration;

use super::Cause;
use super::arguments::Arguments;
use crate::Model;

/// One kind of fault.
#[derive(Debug)]
pub struct FaultKind {
    /// Its name in a scenario.
    pub name: &'static str,
    /// What it does to the hardware.
    pub meaning: &'static str,
    /// Its parameters. The first is its strength, if it has one.
    pub fields: &'static [Field],
    /// How long it lasts if the scenario does not say; `None` for good.
    pub usual_duration: Option<Duration>,
    build: fn(&Arguments<'_>) -> Result<Cause>,
}

impl FaultKind {
    pub(super) fn cause(&self, table: &Table<'_>, model: &Model) -> Result<Cause> {
        (self.build)(&Arguments { fields: self.fields, table, model })
    }
}

const fn f(key: &'static str, kind: Kind, need: Need, meaning: &'static str) -> Field {
    Field { key, kind, need, meaning }
}

const fn lasting(
    name: &'static str,
    meaning: &'static str,
    fields: &'static [Field],
    build: fn(&Arguments<'_>) -> Result<Cause>,
) -> FaultKind {
    FaultKind { name, meaning, fields, usual_duration: None, build }
}

const ACCELERATION: Kind = Quantity(D::ACCELERATION, 0.0, 98_066.5);
const FORCE: Kind = Quantity(D::FORCE, 0.0, 1000.0);
const TORQUE: Kind = Quantity(D::TORQUE, 0.0, 10.0);
const GAIN: Kind = Quantity(D::SHARE, 0.0, 10.0);
const SHIFT: Kind = Quantity(D::TRACKS, -5.0, 5.0);
const DIRECTION: Field =
    f("direction", Choice(&["inward", "outward"]), Default(0.0), "Which way it pushes the arm.");
const AT: Field = f(
    "at",
    Choice(&["head", "case"]),
    Default(0.0),
    "Where the strength is measured. Of the case's, actuator.unbalance reaches the head.",
);
const HEAD: Field = f("head", Other("a head"), Optional, "Which head; all of them if not given.");
const WIRE: Field =
    f("wire", Other("a wire, such as dsp.alert or rom.data[3]"), Required, "Which wire.");
const SOUND: HeadCondition = HeadCondition::SOUND;

/// Every kind of fault.
#[rustfmt::skip]
pub static FAULT_KINDS: &[FaultKind] = &[
    lasting("servo-dropout", "The servo head's signal fades.",
        &[f("depth", Quantity(D::SHARE, 0.0, 1.0), Default(1.0), "How much of it is lost.")],
        |a| Ok(Cause::ServoDropout { depth: a.value("depth")? })),
    lasting("servo-defect", "A patch of the servo surface has lost its signal. It fires each time that the head passes over it.",
        &[f("length", Quantity(D::SHARE, 0.0, 1.0), Default(0.03), "Its length as a share of a turn."),
          f("cylinders", Other("[first, last]"), Required, "On which cylinders."),
          f("angle", Quantity(D::SHARE, 0.0, 1.0), Default(0.5), "Where it starts, as a share of a turn from the index."),
          f("depth", Quantity(D::SHARE, 0.0, 1.0), Default(1.0), "How much of the signal is lost.")],
        |a| a.servo_defect()),
    lasting("servo-jitter", "The servo timing pattern jitters.",
        &[f("jitter", Quantity(D::TIME, 0.0, 1e-3), Required, "By how much, RMS.")],
        |a| Ok(Cause::ServoJitter { jitter_s: a.value("jitter")? })),
    lasting("timing-jump", "The servo timing pattern jumps once, as at a bad splice.",
        &[f("jump", Quantity(D::TIME, -1e-3, 1e-3), Default(4e-6), "By how much. A whole cycle goes unseen.")],
        |a| Ok(Cause::TimingJump { jump_s: a.value("jump")? })),
    lasting("servo-head-gain", "The slope of the position signal is wrong.",
        &[f("gain", GAIN, Required, "The slope as a share of normal.")],
        |a| Ok(Cause::ServoHeadGain { gain: a.value("gain")? })),
    lasting("damaged-index", "The index mark cannot be read. It is needed at spin-up and after a loss of lock.", &[], |_| Ok(Cause::DamagedIndex)),
    lasting("damaged-track-numbers", "Hard track numbers cannot be read.",
        &[f("cylinders", Other("[first, last]"), Required, "On which cylinders.")],
        |a| Ok(Cause::DamagedTrackNumbers { cylinders: a.cylinders()? })),

    FaultKind { usual_duration: Some(Duration::from_millis(1)), ..lasting("shock", "A half-sine knock, as long as its duration.",
        &[f("strength", ACCELERATION, Required, "The peak acceleration."), DIRECTION, AT],
        |a| Ok(Cause::Shock { peak_m_s2: a.directed("strength")?, of_case: a.is_at_case()? })) },
    lasting("vibration", "A steady shaking.",
        &[f("strength", ACCELERATION, Required, "The peak acceleration."),
          f("frequency", Quantity(D::FREQUENCY, 1.0, 20e3), Default(400.0), "Its frequency."), AT],
        |a| Ok(Cause::Vibration { peak_m_s2: a.value("strength")?, of_case: a.is_at_case()?, frequency_hz: a.value("frequency")? })),
    lasting("drag", "Dry friction holds the arm back.",
        &[f("force", FORCE, Required, "How hard, at the head.")],
        |a| Ok(Cause::Drag { force_n: a.value("force")? })),
    lasting("bias-force", "A steady force pushes the arm, as a kinked flex cable does.",
        &[f("force", FORCE, Required, "How hard, at the head."), DIRECTION],
        |a| Ok(Cause::BiasForce { force_n: a.directed("force")? })),
    lasting("obstruction", "Something is in the arm's way.",
        &[f("cylinder", Other("a cylinder, with any fraction"), Optional, "Where. If not given, the arm is jammed where it is.")],
        |a| a.obstruction()),
    lasting("amplifier-gain", "The coil amplifier is weak or over-strong.",
        &[f("gain", GAIN, Required, "Its gain as a share of normal.")],
        |a| Ok(Cause::AmplifierGain { gain: a.value("gain")? })),
    lasting("supply-sag", "The 12 V supply sags. Below 6 V the DSP is held in reset.",
        &[f("voltage", Quantity(D::VOLTAGE, 0.0, 12.0), Required, "What is left of it.")],
        |a| Ok(Cause::SupplySag { voltage_v: a.value("voltage")? })),

    lasting("stiction", "The landed heads stick to the platters.",
        &[f("torque", TORQUE, Required, "The extra torque that it takes to free them.")],
        |a| Ok(Cause::Stiction { torque_nm: a.value("torque")? })),
    lasting("spindle-drag", "Something brakes the spindle.",
        &[f("torque", TORQUE, Required, "How hard.")],
        |a| Ok(Cause::SpindleDrag { torque_nm: a.value("torque")? })),

    lasting("thermal-step", "The air around the drive warms or cools, and the drive follows.",
        &[f("change", Quantity(D::WARMING, -150.0, 150.0), Required, "By how much.")],
        |a| Ok(Cause::ThermalStep { change_k: a.value("change")? })),
    lasting("head-shift", "A data head moves on its arm.",
        &[f("shift", SHIFT, Required, "How far inwards."), HEAD],
        |a| a.heads(HeadCondition { shift_tracks: a.value("shift")?, ..SOUND })),
    lasting("disk-slip", "A platter slips on the hub, so that its tracks run out once a turn.",
        &[f("shift", SHIFT, Required, "How far."), HEAD],
        |a| a.heads(HeadCondition { slip_tracks: a.value("shift")?, ..SOUND })),
    lasting("weak-head", "A data head's output is low. Below 5 % it is open, and takes no write current.",
        &[f("signal", GAIN, Required, "Its output as a share of normal."), HEAD],
        |a| a.heads(HeadCondition { signal: a.value("signal")?, ..SOUND })),
    lasting("damaged-band", "A head's alignment bands are weak, strong or unsteady.",
        &[f("signal", GAIN, Default(1.0), "Their amplitude as a share of normal."),
          f("wander", Quantity(D::TRACKS, 0.0, 1.0), Default(0.0), "How far they seem to move from turn to turn, RMS."), HEAD],
        |a| a.heads(HeadCondition { band_signal: a.value("signal")?, band_wander_tracks: a.value("wander")?, ..SOUND })),
    lasting("flaw", "A patch of a surface holds no signal. It fires each time that it spoils a pass.",
        &[f("length", Quantity(D::BITS, 1.0, 1e6), Default(200.0), "Its length along the track."),
          f("block", Other("a 512-byte block"), Required, "The sector in which it starts."),
          f("field", Choice(&["data", "header"]), Default(0.0), "The field in which it starts. Over a whole header it hides the address mark."),
          f("start", Quantity(D::BITS, 0.0, 4255.0), Default(0.0), "How far into that field."),
          f("width", Quantity(D::TRACKS, 0.0, 1000.0), Default(1.0), "Its width across the tracks."),
          f("centre", SHIFT, Default(0.0), "How far inside the track's centre it lies."),
          f("passes", Count(1, u32::MAX as i64), Optional, "How many passes it spoils before it is gone; all if not given.")],
        |a| a.flaw()),

    lasting("dsp-stall", "The DSP's foreground loop hangs. Its interrupt keeps the servo going.", &[], |_| Ok(Cause::DspStall)),
    lasting("timer-drift", "TMR2, which times the phases of a seek, runs fast or slow.",
        &[f("error", Quantity(D::SHARE, -1.0, 1.0), Required, "By how much.")],
        |a| Ok(Cause::TimerDrift { error: a.value("error")? })),
    lasting("stuck-at", "A wire is stuck at one level.",
        &[WIRE, f("level", Count(0, 1), Required, "Which level.")],
        |a| Ok(Cause::StuckAt { wire: a.wire()?, level: a.value("level")? != 0.0 })),
    lasting("glitch", "A wire is inverted once: at once if it is an input to a latch, or else when it is next used.",
        &[WIRE],
        |a| Ok(Cause::Glitch { wire: a.wire()? })),
    lasting("bit-flip", "A stored bit flips. With a duration, it flips back.",
        &[f("memory", Choice(&["rom", "dsp-rom", "hda-eeprom", "pca-eeprom"]), Required, "In which memory."),
          f("address", Other("an address"), Required, "In which byte."),
          f("bit", Count(0, 7), Default(0.0), "Which bit.")],
        |a| a.bit_flip()),
    lasting("eeprom-wear", "The EEPROMs are slow to write.",
        &[f("write_time", Quantity(D::TIME, 0.0, 10.0), Required, "How long a byte takes.")],
        |a| Ok(Cause::EepromWear { write_time_s: a.value("write_time")? })),
    lasting("bus-noise", "Noise on the SCSI cable spoils the parity of the next transfers.",
        &[f("transfers", Count(1, 1_000_000), Default(1.0), "How many."),
          f("during", Choice(&["message-out", "command", "data-out", "data-in", "status", "message-in"]), Required, "In which bus phase.")],
        |a| Ok(Cause::BusNoise { transfers: a.value("transfers")? as u32, phase: BusPhase::TRANSFERS[a.value("during")? as usize] })),
];
