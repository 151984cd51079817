//! The head-disk assembly: the mechanical parts as one, and the sensors that the DSP reads them by.

use spindlesim_mechanics::{
    Actuator, CoilCondition, CoilHeat, DataHeads, Disturbance, HeadCondition, Heat, Motor,
    ServoHead, Spindle,
};
use spindlesim_media::{Pass, Track};
use spindlesim_parameters::HeatParams;
use spindlesim_servo::{Dsp, Reading, Sensors};
use spindlesim_timeline::quick::nearest;
use spindlesim_timeline::{Gaussian, Instant, Purpose};

use crate::model::ModelParts;

/// An upper bound, in tracks, on what run-out and windage add to the head's travel in a sample.
const RUN_OUT_REACH: f64 = 0.02;

/// Which disturbances of the arm and the servo head a sample takes into account.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Care {
    None,
    /// Only what spoils the servo signal.
    Surface,
    /// Every disturbance, for the sample that starts at `from`.
    Everything {
        from: Instant,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Mechanism {
    /// A sample's windage, run-out, position noise and jitter.
    noise: Gaussian,
    pub spindle: Spindle,
    pub actuator: Actuator,
    pub servo_head: ServoHead,
    pub heads: DataHeads,
    pub heat: Heat,
    coil_heat: CoilHeat,
    pub disturbance: Disturbance,
    /// The head that the select lines name. It may not exist.
    pub head: u8,
    head_count: u8,
    /// The cached temperature and misalignment, which are valid until `fresh_until`.
    temperature_c: f64,
    misalignment: [f64; 3],
    fresh_until: Instant,
    bands: [f64; 2],
    /// What TMR2 counts in a sample.
    pub timer_s: f64,
    pub fifo_enabled: bool,
}

impl Mechanism {
    pub(crate) fn new(parts: &ModelParts) -> Self {
        let period_s = parts.sample_period.secs();
        let mut spindle = parts.params.spindle;
        spindle.voltage_limit_v *= parts.params.supply.share_of_nominal();
        Self {
            noise: Gaussian::new(0, Purpose::Servo),
            spindle: Spindle::new(&spindle, period_s),
            actuator: Actuator::new(&parts.arm, period_s),
            servo_head: ServoHead::new(&parts.params, period_s),
            heads: DataHeads::new(&parts.params),
            heat: Heat::new(&parts.params.heat),
            coil_heat: CoilHeat::default(),
            disturbance: Disturbance::default(),
            head: 0,
            head_count: parts.supervisor.heads,
            temperature_c: parts.params.heat.ambient_c,
            misalignment: [0.0; 3],
            fresh_until: Instant::ZERO,
            bands: parts.supervisor.bands.map(|band| band.0.into()),
            timer_s: period_s,
            fifo_enabled: true,
        }
    }

    pub(crate) fn reseed(&mut self, seed: u64) {
        self.noise = Gaussian::new(seed, Purpose::Servo);
        self.heads.reseed(seed);
    }

    /// Steps one sample.
    #[inline(always)]
    pub(crate) fn step(
        &mut self,
        motor: impl FnOnce() -> Motor,
        coil_a: f64,
        care: Care,
    ) -> Reading {
        self.spindle.step(motor, &self.disturbance);
        let noise = self.noise.draw();
        let windage = noise[0];
        let currents = match care {
            Care::Everything { from } => {
                let from_s = (from - Instant::ZERO).secs();
                self.actuator.step_disturbed(coil_a, windage, &self.disturbance, from_s);
                self.actuator.currents()
            }
            Care::None | Care::Surface => self.actuator.step(coil_a, windage),
        };
        let disturbance = (!matches!(care, Care::None)).then_some(&self.disturbance);
        let signals = self.servo_head.sample(
            self.actuator.head_position(),
            &self.spindle,
            [noise[1], noise[2], noise[3]],
            disturbance,
        );
        Reading {
            amplitude: signals.amplitude,
            readable: signals.readable,
            blind_s: signals.blind_s,
            position_error: signals.position_error,
            crossings: signals.crossings,
            pattern_cycles: signals.pattern_cycles,
            frame: self.spindle.frame(),
            current_a: currents.now_a,
            mean_current_a: currents.mean_a,
            spindle_speed: self.spindle.turns_per_sample(),
        }
    }

    /// How far the servo head has moved over its pattern when `share` has passed of the sample that
    /// starts at `from`.
    pub(crate) fn travel(&self, coil_a: f64, from: Instant, share: f64) -> f64 {
        let ([windage, bearing, ..], from_s) = (self.noise.peek(), (from - Instant::ZERO).secs());
        let head =
            self.actuator.head_between_samples(coil_a, windage, &self.disturbance, from_s, share);
        head - self.actuator.head_position()
            - share * self.servo_head.coming_run_out(&self.spindle, bearing)
    }

    /// The platters' angle at the next sample.
    #[inline(always)]
    pub(crate) fn next_angle(&self) -> f64 {
        self.spindle.angle_turns() + self.spindle.turns_per_sample()
    }

    pub(crate) fn select(&mut self, head: u8, now: Instant) {
        (self.head, self.fresh_until) = (head, Instant::ZERO);
        self.temperature_c(now);
    }

    /// The temperature, with the selected head's misalignment brought up to date.
    #[inline]
    pub(crate) fn temperature_c(&mut self, now: Instant) -> f64 {
        if now >= self.fresh_until {
            (self.temperature_c, self.fresh_until) =
                (self.heat.temperature_c(now), self.heat.next_change(now));
            self.misalignment = self.heads.misalignment(
                self.head.into(),
                self.temperature_c,
                self.head_condition(),
            );
        }
        self.temperature_c
    }

    /// Brings the coil's resistance and the magnet's strength up to date. They change over seconds,
    /// so once for each command to the DSP is often enough.
    pub(crate) fn warm_coil(&mut self, heat: &HeatParams, now: Instant) {
        let rise_k = self.coil_heat.rise_k(heat, now, self.actuator.take_joules());
        let assembly_c = self.temperature_c(now);
        self.actuator.set_condition(CoilCondition::at(heat, assembly_c, rise_k));
    }

    /// Until when the temperature and the misalignment hold.
    pub(crate) fn fresh_until(&self) -> Instant {
        self.fresh_until
    }

    /// The position signal at the last sample, less the DSP's target. The signal repeats on every
    /// track, so the crossing counter says how many whole tracks are to be added.
    #[inline(always)]
    pub(crate) fn sampled_error(&self, dsp: &Dsp) -> f64 {
        let position = self.servo_head.over_pattern();
        let error = (position - nearest(position)) * self.signal_slope(dsp) - dsp.target_tracks();
        error - nearest(error) + nearest(dsp.error_tracks())
    }

    #[inline(always)]
    pub(crate) fn signal_slope(&self, dsp: &Dsp) -> f64 {
        self.disturbance.position_gain * dsp.position_scale()
    }

    /// Whether the position error signal cannot reach `limit_tracks` before the next sample.
    #[inline(always)]
    pub(crate) fn stays_within(&self, limit_tracks: f64, dsp: &Dsp) -> bool {
        let reach = self.actuator.reach(dsp.coil_a(), &self.disturbance);
        self.sampled_error(dsp).abs() + reach * self.signal_slope(dsp)
            < limit_tracks - RUN_OUT_REACH
    }

    #[inline]
    pub(crate) fn head_exists(&self) -> bool {
        self.head < self.head_count
    }

    #[inline]
    pub(crate) fn head_condition(&self) -> &HeadCondition {
        self.disturbance.head(self.head.into())
    }

    /// Where the selected data head is on its own surface, in tracks.
    #[inline]
    pub(crate) fn data_head_position(&self) -> f64 {
        self.servo_head.over_pattern()
            + DataHeads::at_angle(self.misalignment, self.spindle.angle_turns())
    }

    /// The positions of the servo head at which a sound, selected head is within `tracks` of its
    /// `track` at any angle.
    pub(crate) fn corridor(&mut self, track: Track, tracks: f64, now: Instant) -> Option<[f64; 2]> {
        self.temperature_c(now);
        let [dc, cosine, sine] = self.misalignment;
        let (centre, room) = (f64::from(track.cylinder.0) - dc, tracks - cosine.abs() - sine.abs());
        let is_sound = track.head.0 == self.head && self.head_condition().signal >= 1.0;
        is_sound.then_some([centre - room, centre + room])
    }

    #[inline(always)]
    pub(crate) fn is_within(&self, [outer, inner]: [f64; 2]) -> bool {
        let position = self.servo_head.over_pattern();
        !(position < outer || position > inner)
    }

    /// The selected head's passage over physical sector `sector` of the nearest track.
    #[inline]
    pub(crate) fn pass(&mut self, sector: u16, now: Instant) -> Pass {
        /// Keeps the number positive, so that dropping its fraction rounds down.
        const LIFT: i32 = 1 << 20;
        self.temperature_c(now);
        let position = self.data_head_position();
        let cylinder = (position + (f64::from(LIFT) + 0.5)) as i32 - LIFT;
        Pass {
            place: Track::new(cylinder, self.head).at(sector),
            off_track: position - f64::from(cylinder),
            signal: self.head_condition().signal,
        }
    }
}

impl Sensors for Mechanism {
    #[inline]
    fn quadrature(&self) -> f64 {
        self.servo_head.quadrature(&self.disturbance)
    }

    #[inline]
    fn in_guard_band(&self) -> bool {
        self.servo_head.in_guard_band()
    }

    fn track_number(&self) -> Option<i32> {
        self.servo_head.track_number(self.actuator.velocity_tracks_s(), &self.disturbance)
    }

    fn saw_index(&self) -> bool {
        self.servo_head.saw_index(&self.spindle, &self.disturbance)
    }

    #[inline]
    fn timer_s(&self) -> f64 {
        self.timer_s
    }

    fn fifo_enabled(&self) -> bool {
        self.fifo_enabled
    }

    #[inline(always)]
    fn band(&mut self, new_turn: bool) -> (f64, f64) {
        let position = self.data_head_position();
        let nearer = self.bands[usize::from(2.0 * position > self.bands[0] + self.bands[1])];
        let condition = self.disturbance.head(self.head.into());
        let amplitude = if self.head < self.head_count { condition.band_signal } else { 0.0 };
        (self.heads.read_band(position - nearer, new_turn, condition), amplitude)
    }
}
