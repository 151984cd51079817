//! Every parameter of a model file, in the file's order.
//!
//! A row gives the key, the field that the value goes to, its range, its default and its meaning. A
//! row with no field is a list or a text, which the model reads for itself.

use spindlesim_input::Kind::{Count, Flag, Number, Other, Quantity};
use spindlesim_input::Need::{Default, Optional, Required};
use spindlesim_input::{Dimension as D, Field, Kind};
use spindlesim_timeline::Duration;

use crate::declare::{FromNumber, parameters};

/// The supply at which a model gives its voltage limits.
pub const NOMINAL_SUPPLY_V: f64 = 12.0;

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

parameters! {
    /// What INQUIRY says.
    identity: IdentityParams {
        "vendor", Other("up to 8 ASCII characters"), Optional,
            "The vendor name that INQUIRY returns. The default is HP.";
        "product", Other("up to 16 ASCII characters"), Required, "The product name that INQUIRY gives.";
        "revision", Other("up to 4 ASCII characters"), Required, "The firmware revision that INQUIRY gives.";
        "serial", Other("up to 32 ASCII characters"), Required, "The serial number of VPD page 80h.";
    }

    /// The surfaces and their tracks.
    geometry: GeometryParams {
        "heads" => heads: u8, Count(1, 32), Required, "The number of data heads.";
        "capacity" => capacity_sectors: u32, Count(0, 4_000_000_000), Default(0.0),
            "The capacity in 512-byte blocks, or 0 for all that the zones hold.";
        "track_pitch" => track_pitch_m: f64, Quantity(D::LENGTH, 1e-7, 1e-3), Required, "The distance between tracks.";
        "zones", Other("a list of zones"), Required, "The zones, from the outside in.";
    }

    /// The power that the drive is given.
    supply: SupplyParams {
        "voltage" => voltage_v: f64, Quantity(D::VOLTAGE, 6.0, 24.0), Default(NOMINAL_SUPPLY_V),
            "The actual voltage of the 12 V supply. Both motors' voltage limits scale \
             with it.";
    }

    /// The spindle motor and its speed loop.
    spindle: SpindleParams {
        "speed" => rpm: f64, Quantity(D::ROTATION, 1000.0, 20_000.0), Required,
            "The spindle's nominal speed.";
        "inertia" => inertia_kg_m2: f64, Quantity(D::INERTIA, 1e-6, 0.1), Required, "Inertia of the hub and the platters.";
        "torque_constant" => torque_constant_nm_a: f64, Quantity(D::TORQUE_CONSTANT, 1e-4, 1.0), Required, "Torque per ampere; also sets the back-EMF.";
        "resistance" => resistance_ohm: f64, RESISTANCE, Required, "Resistance of the windings and the driver.";
        "voltage_limit" => voltage_limit_v: f64, VOLTAGE, Required,
            "The motor driver's maximum voltage on a 12 V supply.";
        "current_limit" => current_limit_a: f64, CURRENT, Required,
            "The motor driver's maximum current.";
        "start_current" => start_current_a: f64, CURRENT, Required,
            "The motor current up to a tenth of the nominal speed.";
        "stiction" => stiction_nm: f64, TORQUE, Required, "The torque that frees the landed heads.";
        "friction" => friction_nm: f64, TORQUE, Required, "Dry friction of the bearings.";
        "viscous_drag" => viscous_drag_nm: f64, TORQUE, Required, "Drag in proportion to speed, at 6,000 rpm.";
        "air_drag" => air_drag_nm: f64, TORQUE, Required, "Drag in proportion to the square of speed, at 6,000 rpm.";
        "bandwidth" => bandwidth_hz: f64, Quantity(D::FREQUENCY, 0.1, 30.0), Required, "Natural frequency of the speed loop.";
    }

    /// The voice coil and the arm.
    actuator: ActuatorParams {
        "mass" => mass_kg: f64, Quantity(D::MASS, 1e-4, 1.0), Required, "The arm's inertia as a mass at the head.";
        "force_constant" => force_constant_n_a: f64, Quantity(D::FORCE_CONSTANT, 0.05, 100.0), Required, "Force at the head per ampere; also sets the back-EMF.";
        "resistance" => resistance_ohm: f64, RESISTANCE, Required, "Resistance of the coil and the amplifier.";
        "inductance" => inductance_h: f64, Quantity(D::INDUCTANCE, 1e-9, 0.1), Required, "Inductance of the coil.";
        "voltage_limit" => voltage_limit_v: f64, VOLTAGE, Required,
            "The coil amplifier's maximum voltage on a 12 V supply.";
        "current_limit" => current_limit_a: f64, CURRENT, Required,
            "The maximum coil current that the DSP demands.";
        "outer_bias" => outer_bias_n: f64, SMALL_FORCE, Required, "The flex cable's inward force at the outer stop.";
        "inner_bias" => inner_bias_n: f64, SMALL_FORCE, Required, "The flex cable's inward force at the inner stop.";
        "friction" => friction_n: f64, SMALL_FORCE, Required, "Dry friction of the pivot.";
        "friction_travel" => friction_travel_m: f64, Quantity(D::LENGTH, 1e-7, 1e-3), Required, "How far the pivot gives before it rolls.";
        "windage" => windage_n: f64, SMALL_FORCE, Required,
            "The RMS force of air turbulence (white noise) up to 5 kHz.";
        "unbalance" => unbalance: f64, Quantity(D::SHARE, 0.0, 1.0), Default(0.05), "The share of the case's acceleration that reaches the head.";
        "mode_1_frequency" => mode_1_hz: f64, RESONANCE, Required,
            "The first structural mode's frequency.";
        "mode_1_damping" => mode_1_damping: f64, DAMPING, Required, "The first mode's damping ratio.";
        "mode_1_gain" => mode_1_gain: f64, Number(-5.0, 5.0), Required,
            "The first mode's gain, where the rigid body's is 1.";
        "mode_2_frequency" => mode_2_hz: f64, RESONANCE, Required,
            "The second structural mode's frequency.";
        "mode_2_damping" => mode_2_damping: f64, DAMPING, Required, "The second mode's damping ratio.";
        "mode_2_gain" => mode_2_gain: f64, Number(-5.0, 5.0), Required, "The second mode's gain.";
        "more_modes", Other("a list of { frequency, damping, gain }"), Optional, "Any further modes.";
    }

    /// The position signal and the tracking loop.
    servo: ServoParams {
        "sample_rate" => sample_rate_hz: f64, Quantity(D::FREQUENCY, 8e3, 100e3), Required, "Servo samples a second.";
        "delay" => delay: f64, Quantity(D::SHARE, 0.0, 1.0), Default(0.02),
            "The DSP's computation delay, as a share of the sample period.";
        "position_bits" => position_bits: u8, Count(4, 16), Required, "Resolution of the position converter within a track.";
        "position_noise" => position_noise_tracks: f64, NOISE, Required, "Noise on the position signal, RMS.";
        "repeatable_run_out" => repeatable_run_out_tracks: f64, NOISE, Required,
            "Once-per-revolution run-out. Harmonic n, up to 4, has 1/n² of it.";
        "random_run_out" => random_run_out_tracks: f64, NOISE, Required,
            "Non-repeatable run-out, RMS.";
        "random_run_out_corner" => random_run_out_hz: f64, POLE, Default(80.0),
            "The corner frequency of non-repeatable run-out.";
        "bandwidth" => bandwidth_hz: f64, POLE, Required, "Natural frequency of the tracking loop.";
        "damping" => damping: f64, Number(0.05, 1.0), Required,
            "The tracking loop's damping ratio.";
        "estimator" => estimator_hz: f64, POLE, Required,
            "The estimator's pole frequency for position and velocity.";
        "bias_estimator" => bias_estimator_hz: f64, POLE, Required,
            "The estimator's pole frequency for bias force.";
        "gain_range" => gain_range: f64, Quantity(D::SHARE, 0.01, 0.9), Default(0.25),
            "The tolerance on the loop gain that calibration measures.";
        "calibrate_after" => calibrate_after_k: f64, Quantity(D::WARMING, 0.1, 200.0), Default(10.0), "The change of temperature after which the servo is calibrated again.";
        "notches", Other("a list of { frequency, depth, width }"), Optional, "Notch filters on the coil current. The depth is 20 dB and the width 50 % unless given.";
        "compensator", Other("{ numerator, denominator }"), Optional, "A tracking law of your own: amperes per track of error, in falling powers of z.";
    }

    /// The PLL that follows the servo timing pattern.
    pll: PllParams {
        "frames" => frames_per_turn: f64, Count(64, 20_000), Required, "Cycles of the timing pattern in a revolution.";
        "jitter" => jitter_s: f64, Quantity(D::TIME, 0.0, 1e-4), Required,
            "Jitter on the timing pattern, RMS.";
        "bandwidth" => bandwidth_hz: f64, POLE, Required, "Natural frequency of the PLL.";
        "damping" => damping: f64, Number(0.05, 2.0), Required, "The PLL's damping ratio.";
        "unlock_time" => unlock_time_s: f64, BRIEF, Required, "How long the signal must be bad for lock to be lost.";
    }

    /// The shape of a seek.
    seek: SeekParams {
        "slow_accel" => slow_accel: f64, SHARE, Required, "The share of full current in slow-accel.";
        "slow_accel_speed" => slow_accel_tracks_s: f64, SPEED, Required, "The speed at which slow-accel ends.";
        "coast_speed" => coast_tracks_s: f64, SPEED, Required, "The arm's top speed.";
        "fast_decel" => fast_decel: f64, SHARE, Required, "The share of full current in fast-decel.";
        "slow_decel" => slow_decel: f64, SHARE, Required, "The share of full current in slow-decel.";
        "slow_decel_speed" => slow_decel_tracks_s: f64, SPEED, Required, "The speed at which slow-decel begins.";
        "flare" => flare_s: f64, Quantity(D::TIME, 2e-5, 0.01), Required, "The time constant of the flare.";
        "short_limit" => short_limit_tracks: f64, Count(0, 100), Required, "The longest seek, in cylinders, of the short-seek mode.";
        "short_accel" => short_accel: f64, SHARE, Required,
            "The share of full current in a short seek.";
        "time_margin" => time_margin: f64, Number(1.0, 100.0), Required,
            "A seek phase's time limit, as a multiple of its longest normal time.";
        "ladder", Other("up to 32 of re-seek and recalibrate"), Required, "The retries of a failed seek, in order.";
    }

    /// When a head counts as settled, and when it may write.
    settle: SettleParams {
        "capture" => capture_tracks: f64, Quantity(D::TRACKS, 0.5, 20.0), Default(0.5), "The distance at which gross-settle begins.";
        "approach" => approach_ratio: f64, Number(1.0, 20.0), Default(1.0), "The time constant of gross-settle's approach, as a multiple of the flare's.";
        "gross_window" => gross_window_tracks: f64, WINDOW, Required,
            "The position error within which gross-settle ends.";
        "gross_dwell" => gross_dwell_s: f64, BRIEF, Required,
            "A pause in gross-settle. Short seeks pause for read_dwell at most.";
        "read_window" => read_window_tracks: f64, WINDOW, Required,
            "The position error allowed in fine-settle before a read.";
        "read_dwell" => read_dwell_s: f64, BRIEF, Required,
            "How long the head must stay in the read window.";
        "write_window" => write_window_tracks: f64, WINDOW, Required,
            "The position error allowed in fine-settle before a write.";
        "write_extra_dwell" => write_extra_dwell_s: f64, BRIEF, Required,
            "How much longer than read_dwell the head must stay in the write window.";
        "off_track" => off_track_tracks: f64, WINDOW, Required, "The error at which the write gate is closed.";
        "off_track_delay" => off_track_delay: Duration,
            Quantity(D::TIME, 0.0, 1e-3), Default(16.5e-6),
            "The off-track comparator's delay in closing the write gate.";
        "head_switch" => head_switch: Duration, BRIEF, Required, "How long the read channel takes to recover from a change of head.";
        "write_interlock" => write_interlock: bool, Flag, Required, "Whether the gate array can close the write gate.";
    }

    /// How the drive warms, and what that does to its heads and its voice coil.
    heat: HeatParams {
        "ambient" => ambient_c: f64, Quantity(D::TEMPERATURE, -40.0, 100.0), Required,
            "The ambient air temperature.";
        "rise" => rise_k: f64, Quantity(D::WARMING, 0.0, 100.0), Required,
            "The running drive's final temperature rise above ambient.";
        "time_constant" => time_constant_s: f64, Quantity(D::TIME, 0.1, 86_400.0), Required,
            "The drive's thermal time constant.";
        "dc_drift" => dc_drift_tracks_k: f64, Quantity(D::DRIFT, 0.0, 1.0), Required, "Constant drift of the heads at the ends of the stack.";
        "ac_drift" => ac_drift_tracks_k: f64, Quantity(D::DRIFT, 0.0, 1.0), Required, "The largest once-per-turn drift of any surface.";
        "reference" => reference_c: f64, Quantity(D::TEMPERATURE, -40.0, 150.0), Default(43.0), "The temperature at which the actuator has its stated resistance and force constant.";
        "resistance_rise" => resistance_rise_k: f64, Quantity(D::CHANGE_WITH_HEAT, 0.0, 0.005), Default(0.0039), "How the coil's resistance rises as it warms. The default is copper's.";
        "magnet_loss" => magnet_loss_k: f64, Quantity(D::CHANGE_WITH_HEAT, 0.0, 0.005), Default(0.001), "How the force constant falls as the drive warms. The default is a neodymium magnet's.";
        "coil_rise" => coil_rise_k_w: f64,
            Quantity(D::THERMAL_RESISTANCE, 0.0, 100.0), Default(6.0),
            "The thermal resistance from the coil to the drive.";
        "coil_time_constant" => coil_time_constant_s: f64,
            Quantity(D::TIME, 0.1, 3600.0), Default(10.0),
            "The coil's thermal time constant.";
    }

    /// How a head's distance from its data turns into wrong bits, and what an off-track write does.
    channel: ChannelParams {
        "width" => width_tracks: f64, Quantity(D::TRACKS, 0.2, 2.0), Default(1.1), "The distance between the walls of the bathtub curve, at which half the bits are wrong.";
        "margin" => margin: f64, Number(1.0, 100.0), Default(14.0),
            "The ratio of signal to RMS noise for a healthy head centred on its data.";
        "floor" => floor: f64, Number(0.0, 0.1), Default(0.0),
            "The bit error rate that remains wherever the head is.";
        "centred" => centred_tracks: f64, Quantity(D::TRACKS, 0.0, 0.5), Default(0.12),
            "A write this close to the track's centre is recorded as centred, to save \
             memory.";
        "squeeze" => squeeze_tracks: f64, Quantity(D::TRACKS, 0.0, 1.0), Default(0.2), "How far a write may stray before it squeezes the next track.";
        "erase" => erase_tracks: f64, Quantity(D::TRACKS, 0.0, 2.0), Default(0.38),
            "How far a write must stray to destroy the next track's sector.";
    }

    /// When heads are aligned, and how far they can be corrected.
    alignment: AlignmentParams {
        "needed" => needed_k: f64, Quantity(D::WARMING, 0.1, 200.0), Required,
            "The temperature change that makes a head due for alignment.";
        "critical" => critical_k: f64, Quantity(D::WARMING, 0.1, 200.0), Required,
            "The temperature change after which an unaligned head may not write.";
        "first_interval" => first_interval: Duration, Quantity(D::TIME, 1.0, 86_400.0), Required,
            "The time from spin-up to the first timed alignment. The interval doubles \
             twice.";
        "dc_limit" => dc_limit_tracks: f64, LIMIT, Required, "The largest constant correction.";
        "ac_limit" => ac_limit_tracks: f64, LIMIT, Required, "The largest once-per-turn correction.";
        "total_limit" => total_limit_tracks: f64, LIMIT, Required,
            "The largest sum of both corrections.";
    }

    /// The defaults of mode page 01h, and what else governs retries.
    recovery: RecoveryParams {
        "read_retries" => read_retries: u8, Count(0, 255), Required, "The default read retry count.";
        "write_retries" => write_retries: u8, Count(0, 255), Required, "The default write retry count.";
        "read_ladder", Other("up to 32 of re-read, re-seek, recalibrate and { offset }"), Optional,
            "The sequence of read retries, if not the built-in one.";
        "write_ladder", Other("up to 32 of re-write, re-seek and recalibrate"), Optional,
            "The sequence of write retries, if not the built-in one.";
        "auto_reallocation" => auto_reallocation: bool, Flag, Required, "Whether the drive has AWRE and ARRE, on by default.";
        "time_bound" => time_bound: Duration, Quantity(D::TIME, 0.0, 600.0), Default(0.0), "The most time that one command may spend on recovery; 0 for no bound, as in HP's drives.";
    }

    /// The buffer and the cache.
    cache: CacheParams {
        "buffer" => buffer_bytes: usize, Quantity(D::SIZE, 16_384.0, 16_777_216.0), Required, "The size of the buffer RAM, as READ BUFFER and the self-test find it. The segments alone decide how much is cached.";
        "segments" => segments: usize, Count(1, 256), Required, "The number of cache segments.";
        "segment_sectors" => segment_sectors: u32, Count(32, 32_768), Required,
            "The sectors in each cache segment.";
        "write_segment" => write_segment: bool, Flag, Required, "Whether writes keep to a segment of their own.";
        "read_ahead" => read_ahead_sectors: u32, Count(0, 65_535), Required, "The default for how many blocks to read ahead.";
        "reconnect_share" => reconnect_share: f64, Quantity(D::SHARE, 0.0, 1.0), Required, "The default share of a read that is buffered before the drive reconnects.";
        "write_cache" => write_cache: bool, Flag, Required,
            "The default of WCE (write cache enable).";
        "takes_writes_while_seeking" => takes_writes_while_seeking: bool, Flag, Default(0.0), "Whether a write can enter the cache while the heads are on their way to write an earlier one back.";
        "dpo" => dpo: bool, Flag, Default(0.0), "Whether the late firmware takes the DPO bit.";
    }

    /// The jumpers on the board.
    jumper: JumperParams {
        "write_protect" => write_protect: bool, Flag, Default(0.0), "Whether the host is forbidden to change the medium and the saved values.";
    }

    /// The queue of commands.
    queue: QueueParams {
        "depth" => depth: usize, Count(1, 256), Required, "Commands that may be outstanding.";
        "algorithm" => algorithm: u8, Count(0, 1), Required, "The default queue algorithm modifier.";
    }

    /// What the drive's bus interface can do.
    bus: BusParams {
        "period" => period: Duration, PERIOD, Required, "The drive's shortest synchronous period.";
        "offset" => offset: u8, Count(0, 255), Required, "The drive's largest REQ/ACK offset.";
        "wide" => wide: bool, Flag, Required, "Whether the drive has 16 data lines.";
        "negotiates" => negotiates: bool, Flag, Required,
            "Whether the drive starts transfer negotiations by default.";
    }

    /// The time that the controller's processor takes.
    overhead: OverheadParams {
        "command" => command: Duration, OVERHEAD, Required,
            "Time to decode a command other than a read or a write.";
        "read_hit_after_read" => read_hit_after_read: Duration, OVERHEAD, Required,
            "Time to start a cache hit after a read.";
        "read_hit_after_write" => read_hit_after_write: Duration, OVERHEAD, Required,
            "Time to start a cache hit after a write.";
        "read_miss_after_read" => read_miss_after_read: Duration, OVERHEAD, Required,
            "Time to start a read miss after a read.";
        "read_miss_after_write" => read_miss_after_write: Duration, OVERHEAD, Required,
            "Time to start a read miss after a write.";
        "write_after_read" => write_after_read: Duration, OVERHEAD, Required,
            "Time to start a write after a read.";
        "write_after_write" => write_after_write: Duration, OVERHEAD, Required,
            "Time to start a write after a write.";
        "hit_while_reading_ahead" => hit_while_reading_ahead: Duration, OVERHEAD, Required,
            "Extra time for a cache hit during a read-ahead.";
        "miss_while_reading_ahead" => miss_while_reading_ahead: Duration, OVERHEAD, Required,
            "Extra time for any other read or write to stop a read-ahead.";
        "read_completion" => read_completion: Duration, OVERHEAD, Required,
            "Time from a read's last byte to its status.";
        "write_completion" => write_completion: Duration, OVERHEAD, Required,
            "Time from a write's last sector to its status.";
        "reselect" => reselect: Duration, OVERHEAD, Required, "Time to prepare a reselection.";
        "write_pause" => write_pause: Duration, OVERHEAD, Required, "How long a write stays off the bus before its data; 0 if it does not.";
        "awaits_next_track" => awaits_next_track: bool, Flag, Default(0.0), "Whether a transfer that ends a track waits for the next to begin before its status.";
    }

    /// What the host adapter can do.
    host: HostParams {
        "period" => period: Duration, PERIOD, Required, "The host adapter's shortest synchronous period.";
        "offset" => offset: u8, Count(0, 255), Required,
            "The host adapter's largest REQ/ACK offset.";
        "wide" => wide: bool, Flag, Required, "Whether the host adapter has 16 data lines.";
        "read_sector_time" => read_sector_time: Duration, BRIEF, Required,
            "The time that the host needs to accept 512 bytes.";
        "write_sector_time" => write_sector_time: Duration, BRIEF, Required,
            "The time that the host needs to supply 512 bytes.";
    }

    /// How this unit differs from the design. No firmware is given these, so it must measure what it needs.
    unit: UnitParams {
        "force_constant" => force_constant: f64, DEVIATION, Default(0.0),
            "This unit's deviation from the design in force constant.";
        "mass" => mass: f64, DEVIATION, Default(0.0), "This unit's deviation in arm mass.";
        "resistance" => resistance: f64, DEVIATION, Default(0.0),
            "This unit's deviation in coil resistance.";
        "mode_frequencies" => mode_frequencies: f64, DEVIATION, Default(0.0),
            "This unit's deviation in every mode's frequency.";
        "assembly" => assembly: u64, Count(0, u32::MAX as i64), Default(0.0),
            "The seed of this unit's run-out phases and head drifts.";
    }
}
