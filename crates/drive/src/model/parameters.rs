//! Every parameter of a model file: its key, its range and its meaning.

use spindlesim_input::Kind::{Count, Flag, Number, Other, Quantity};
use spindlesim_input::{Dimension as D, Field, Kind, Need};

const fn p(key: &'static str, kind: Kind, meaning: &'static str) -> Field {
    Field { key, kind, need: Need::Required, meaning }
}

/// One that a file may leave out.
const fn usually(value: f64, field: Field) -> Field {
    Field { need: Need::Default(value), ..field }
}

const DEVIATION: Kind = Quantity(D::SHARE, -0.5, 0.5);
const TORQUE: Kind = Quantity(D::TORQUE, 0.0, 1.0);
const SMALL_FORCE: Kind = Quantity(D::FORCE, 0.0, 1.0);
const RESISTANCE: Kind = Quantity(D::RESISTANCE, 0.01, 100.0);
const VOLTAGE: Kind = Quantity(D::VOLTAGE, 1.0, 100.0);
const CURRENT: Kind = Quantity(D::CURRENT, 0.05, 50.0);
const RESONANCE: Kind = Quantity(D::FREQUENCY, 100.0, 50e3);
const DAMPING: Kind = Quantity(D::SHARE, 0.001, 1.0);
const NOISE: Kind = Quantity(D::TRACKS, 0.0, 1.0);
const POLE: Kind = Quantity(D::FREQUENCY, 5.0, 20e3);
const SHARE: Kind = Quantity(D::SHARE, 0.005, 1.0);
const SPEED: Kind = Quantity(D::TRACK_SPEED, 1e3, 5e7);
const WINDOW: Kind = Quantity(D::TRACKS, 0.01, 0.5);
const BRIEF: Kind = Quantity(D::TIME, 0.0, 0.01);
const OVERHEAD: Kind = Quantity(D::TIME, 0.0, 0.1);
const LIMIT: Kind = Quantity(D::TRACKS, 0.01, 2.0);
const PERIOD: Kind = Quantity(D::TIME, 48e-9, 1020e-9);

/// Every parameter, in the order of a model file.
#[rustfmt::skip]
pub static PARAMETERS: &[Field] = &[
    p("identity.product", Other("up to 16 ASCII characters"), "The product name that INQUIRY gives."),
    p("identity.revision", Other("up to 4 ASCII characters"), "The firmware revision that INQUIRY gives."),
    p("identity.serial", Other("up to 32 ASCII characters"), "The serial number of VPD page 80h."),

    p("geometry.heads", Count(1, 32), "Data heads."),
    p("geometry.track_pitch", Quantity(D::LENGTH, 1e-7, 1e-3), "The distance between tracks."),
    p("geometry.zones", Other("a list of zones"), "The zones, from the outside in."),

    p("spindle.speed", Quantity(D::ROTATION, 1000.0, 20_000.0), "The speed that the loop holds."),
    p("spindle.inertia", Quantity(D::INERTIA, 1e-6, 0.1), "Inertia of the hub and the platters."),
    p("spindle.torque_constant", Quantity(D::TORQUE_CONSTANT, 1e-4, 1.0), "Torque per ampere; also sets the back-EMF."),
    p("spindle.resistance", RESISTANCE, "Resistance of the windings and the driver."),
    p("spindle.voltage_limit", VOLTAGE, "The most that the driver can apply."),
    p("spindle.current_limit", CURRENT, "The most that the driver passes."),
    p("spindle.start_current", CURRENT, "The current up to a tenth of the speed. Heroics use the limit."),
    p("spindle.stiction", TORQUE, "The torque that frees the landed heads."),
    p("spindle.friction", TORQUE, "Dry friction of the bearings."),
    p("spindle.viscous_drag", TORQUE, "Drag in proportion to speed, at 6,000 rpm."),
    p("spindle.air_drag", TORQUE, "Drag in proportion to the square of speed, at 6,000 rpm."),
    p("spindle.bandwidth", Quantity(D::FREQUENCY, 0.1, 30.0), "Natural frequency of the speed loop."),

    p("actuator.mass", Quantity(D::MASS, 1e-4, 1.0), "The arm's inertia as a mass at the head."),
    p("actuator.force_constant", Quantity(D::FORCE_CONSTANT, 0.05, 100.0), "Force at the head per ampere; also sets the back-EMF."),
    p("actuator.resistance", RESISTANCE, "Resistance of the coil and the amplifier."),
    p("actuator.inductance", Quantity(D::INDUCTANCE, 1e-9, 0.1), "Inductance of the coil."),
    p("actuator.voltage_limit", VOLTAGE, "The most that the amplifier can apply."),
    p("actuator.current_limit", CURRENT, "The most that the DSP asks for."),
    p("actuator.outer_bias", SMALL_FORCE, "The flex cable's inward force at the outer stop."),
    p("actuator.inner_bias", SMALL_FORCE, "The same at the inner stop."),
    p("actuator.friction", SMALL_FORCE, "Dry friction of the pivot."),
    p("actuator.friction_travel", Quantity(D::LENGTH, 1e-7, 1e-3), "How far the pivot gives before it rolls."),
    p("actuator.windage", SMALL_FORCE, "Buffeting by the air, which is white: its RMS up to 5 kHz."),
    usually(0.05, p("actuator.unbalance", Quantity(D::SHARE, 0.0, 1.0), "The share of the case's acceleration that reaches the head.")),
    p("actuator.mode_1_frequency", RESONANCE, "The first structural mode."),
    p("actuator.mode_1_damping", DAMPING, "Its damping ratio."),
    p("actuator.mode_1_gain", Number(-5.0, 5.0), "How strongly it answers the coil, beside the rigid body's 1."),
    p("actuator.mode_2_frequency", RESONANCE, "The second structural mode."),
    p("actuator.mode_2_damping", DAMPING, "Its damping ratio."),
    p("actuator.mode_2_gain", Number(-5.0, 5.0), "How strongly it answers the coil."),

    Field { need: Need::Optional, ..p("actuator.more_modes", Other("a list of { frequency, damping, gain }"), "Any further modes.") },
    p("servo.sample_rate", Quantity(D::FREQUENCY, 8e3, 100e3), "Servo samples a second."),
    usually(0.02, p("servo.delay", Quantity(D::SHARE, 0.0, 1.0), "The share of a sample that the DSP takes to work out a current.")),
    p("servo.position_bits", Count(4, 16), "Resolution of the position converter within a track."),
    p("servo.position_noise", NOISE, "Noise on the position signal, RMS."),
    p("servo.repeatable_run_out", NOISE, "Run-out at once a turn. Harmonic n, up to 4, has 1/n² of it."),
    p("servo.random_run_out", NOISE, "Run-out that does not repeat, RMS."),
    usually(80.0, p("servo.random_run_out_corner", POLE, "The frequency above which its spectrum falls.")),
    p("servo.bandwidth", POLE, "Natural frequency of the tracking loop."),
    p("servo.damping", Number(0.05, 1.0), "Its damping ratio."),
    p("servo.estimator", POLE, "The estimator's poles for position and velocity."),
    p("servo.bias_estimator", POLE, "Its pole for bias."),
    Field { need: Need::Optional, ..p("servo.notches", Other("a list of { frequency, depth, width }"), "Notch filters on the coil current. The depth is 20 dB and the width 50 % unless given.") },
    Field { need: Need::Optional, ..p("servo.compensator", Other("{ numerator, denominator }"), "A tracking law of your own: amperes per track of error, in falling powers of z.") },

    p("pll.frames", Count(64, 20_000), "Cycles of the timing pattern in a revolution."),
    p("pll.jitter", Quantity(D::TIME, 0.0, 1e-4), "Jitter on the pattern, RMS."),
    p("pll.bandwidth", POLE, "Natural frequency of the PLL."),
    p("pll.damping", Number(0.05, 2.0), "Its damping ratio."),
    p("pll.unlock_time", BRIEF, "How long the signal must be bad for lock to be lost."),

    p("seek.slow_accel", SHARE, "The share of full current in slow-accel."),
    p("seek.slow_accel_speed", SPEED, "The speed at which slow-accel ends."),
    p("seek.coast_speed", SPEED, "The top speed."),
    p("seek.fast_decel", SHARE, "The share of full current in fast-decel."),
    p("seek.slow_decel", SHARE, "The share of full current in slow-decel."),
    p("seek.slow_decel_speed", SPEED, "The speed at which slow-decel begins."),
    p("seek.flare", Quantity(D::TIME, 2e-5, 0.01), "The time constant of the flare."),
    p("seek.short_limit", Count(0, 100), "The longest seek, in cylinders, of the short-seek mode."),
    p("seek.short_accel", SHARE, "The share of full current in that mode."),
    p("seek.time_margin", Number(1.0, 100.0), "How many times its longest normal time a phase may take."),
    p("seek.ladder", Other("up to 32 of re-seek and recalibrate"), "The retries of a failed seek, in order."),

    usually(0.5, p("settle.capture", Quantity(D::TRACKS, 0.5, 20.0), "The distance at which gross-settle begins.")),
    usually(1.0, p("settle.approach", Number(1.0, 20.0), "The time constant of gross-settle's approach, as a multiple of the flare's.")),
    p("settle.gross_window", WINDOW, "The window of gross-settle."),
    p("settle.gross_dwell", BRIEF, "A pause in it, if any. Short seeks take read_dwell at most."),
    p("settle.read_window", WINDOW, "The window of fine-settle before a read."),
    p("settle.read_dwell", BRIEF, "The time that the head must stay in it."),
    p("settle.write_window", WINDOW, "The window of fine-settle before a write."),
    p("settle.write_extra_dwell", BRIEF, "How much longer than for a read the head must stay in it."),
    p("settle.off_track", WINDOW, "The error at which the write gate is closed."),
    usually(10e-6, p("settle.off_track_delay", Quantity(D::TIME, 0.0, 1e-3), "How long the comparator takes to close it.")),
    p("settle.head_switch", BRIEF, "How long the read channel takes to recover from a change of head."),
    p("settle.write_interlock", Flag, "Whether the gate array can close the write gate."),

    p("heat.ambient", Quantity(D::TEMPERATURE, -40.0, 100.0), "The air around the drive."),
    p("heat.rise", Quantity(D::WARMING, 0.0, 100.0), "How far above the air the running drive ends up."),
    p("heat.time_constant", Quantity(D::TIME, 0.1, 86_400.0), "How quickly it warms and cools."),
    p("heat.dc_drift", Quantity(D::DRIFT, 0.0, 1.0), "Constant drift of the heads at the ends of the stack."),
    p("heat.ac_drift", Quantity(D::DRIFT, 0.0, 1.0), "The largest once-per-turn drift of any surface."),

    p("alignment.needed", Quantity(D::WARMING, 0.1, 200.0), "The change of temperature that makes a head due."),
    p("alignment.critical", Quantity(D::WARMING, 0.1, 200.0), "The change after which it must not write."),
    p("alignment.first_interval", Quantity(D::TIME, 1.0, 86_400.0), "From spin-up to the first timed alignment. It doubles twice."),
    p("alignment.dc_limit", LIMIT, "The largest constant correction."),
    p("alignment.ac_limit", LIMIT, "The largest once-per-turn correction."),
    p("alignment.total_limit", LIMIT, "The largest sum of the two."),

    p("recovery.read_retries", Count(0, 255), "The default read retry count."),
    p("recovery.write_retries", Count(0, 255), "The default write retry count."),
    Field { need: Need::Optional, ..p("recovery.read_ladder", Other("up to 32 of re-read, re-seek, recalibrate and { offset }"), "How the retries of a read begin, if not as usual.") },
    Field { need: Need::Optional, ..p("recovery.write_ladder", Other("up to 32 of re-write, re-seek and recalibrate"), "The same for a write.") },
    p("recovery.auto_reallocation", Flag, "Whether the drive has AWRE and ARRE, on by default."),

    p("cache.buffer", Quantity(D::SIZE, 16_384.0, 16_777_216.0), "The size of the buffer RAM."),
    p("cache.segments", Count(1, 256), "Cache segments."),
    p("cache.segment_sectors", Count(32, 32_768), "Sectors in each."),
    p("cache.write_segment", Flag, "Whether writes keep to a segment of their own."),
    p("cache.read_ahead", Count(0, 65_535), "The default for how many blocks to read ahead."),
    p("cache.reconnect_share", Quantity(D::SHARE, 0.0, 1.0), "The default share of a read that is buffered before the drive reconnects."),
    p("cache.write_cache", Flag, "The default of WCE."),
    usually(0.0, p("cache.dpo", Flag, "Whether the late firmware takes the DPO bit.")),

    usually(0.0, p("jumper.write_protect", Flag, "Whether the host is forbidden to change the medium and the saved values.")),

    p("queue.depth", Count(1, 256), "Commands that may be outstanding."),
    p("queue.algorithm", Count(0, 1), "The default queue algorithm modifier."),

    p("bus.period", PERIOD, "The drive's shortest synchronous period."),
    p("bus.offset", Count(0, 255), "Its largest REQ/ACK offset."),
    p("bus.wide", Flag, "Whether it has 16 data lines."),
    p("bus.negotiates", Flag, "Whether by default it starts negotiations itself."),

    p("overhead.command", OVERHEAD, "To decode a command that is neither a read nor a write."),
    p("overhead.read_hit_after_read", OVERHEAD, "To start a read that hits the cache, after a read."),
    p("overhead.read_hit_after_write", OVERHEAD, "The same after a write."),
    p("overhead.read_miss_after_read", OVERHEAD, "To start a read that misses, after a read."),
    p("overhead.read_miss_after_write", OVERHEAD, "The same after a write."),
    p("overhead.write_after_read", OVERHEAD, "To start a write, after a read."),
    p("overhead.write_after_write", OVERHEAD, "The same after a write."),
    p("overhead.hit_while_reading_ahead", OVERHEAD, "What a read-ahead that is still running adds to a hit."),
    p("overhead.miss_while_reading_ahead", OVERHEAD, "What stopping it adds to any other read or write."),
    p("overhead.read_completion", OVERHEAD, "From the last byte of a read to its status."),
    p("overhead.write_completion", OVERHEAD, "From the last sector of a write to its status."),
    p("overhead.reselect", OVERHEAD, "To prepare a reselection."),
    p("overhead.write_pause", OVERHEAD, "How long a write stays off the bus before its data; 0 if it does not."),

    usually(0.0, p("overhead.awaits_next_track", Flag, "Whether a transfer that ends a track waits for the next to begin before its status.")),
    p("host.period", PERIOD, "The host adapter's shortest synchronous period."),
    p("host.offset", Count(0, 255), "Its largest REQ/ACK offset."),
    p("host.wide", Flag, "Whether it has 16 data lines."),
    p("host.read_sector_time", BRIEF, "The time in which it can take 512 bytes."),
    p("host.write_sector_time", BRIEF, "The time in which it can supply 512 bytes."),
    usually(0.0, p("unit.force_constant", DEVIATION, "How far this unit's force constant is from the design's.")),
    usually(0.0, p("unit.mass", DEVIATION, "The same for the arm's mass.")),
    usually(0.0, p("unit.resistance", DEVIATION, "The same for the coil's resistance.")),
    usually(0.0, p("unit.mode_frequencies", DEVIATION, "The same for the frequency of every mode.")),
    usually(0.0, p("unit.assembly", Count(0, u32::MAX as i64), "A number from which the run-out's phases and each head's drift are drawn.")),
];
