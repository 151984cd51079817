//! Turning a model file's parameters into the constants of each part.

use std::f64::consts::TAU;
use std::sync::Arc;

use spindlesim_controller::{CacheParams, ControllerParams, Identity, Overheads, RecoveryParams};
use spindlesim_input::{Error, Result};
use spindlesim_mechanics::HeatParams;
use spindlesim_media::{Cylinder, Geometry, Layout};
use spindlesim_scsi::Adapter;
use spindlesim_servo::{
    PllParams, SeekParams, ServoParams, SettleParams, SpinParams, TrackingParams,
};
use spindlesim_supervisor::{AlignmentParams, Firmware, Recovery, SupervisorParams};
use spindlesim_timeline::Duration;

use super::{Model, ModelFile, Parts, zones};
use crate::model::ComparatorParams;

/// How far beyond the data the alignment bands lie (assumed).
const BAND_TRACKS: i32 = 4;

impl ModelFile {
    /// Checks the model as a whole.
    pub fn build(&self) -> Result<Model> {
        let geometry =
            zones::read(self.node("geometry.zones")?, self.number("geometry.heads") as u8)?;
        let sample_period = Duration::from_secs_f64(1.0 / self.number("servo.sample_rate"));
        let stroke = f64::from(geometry.cylinders());
        Ok(Model(Arc::new(Parts {
            settings: self.settings(),
            stop: self.stop.clone(),
            sample_period,
            spindle: self.spindle(),
            actuator: self.actuator(stroke, true)?,
            designed_actuator: self.actuator(stroke, false)?,
            servo_head: self.servo_head(),
            heads: self.heads(geometry.heads),
            heat: HeatParams {
                ambient_c: self.number("heat.ambient"),
                rise_k: self.number("heat.rise"),
                time_constant_s: self.number("heat.time_constant"),
            },
            servo: self.servo(sample_period, stroke)?,
            supervisor: Arc::new(self.supervisor(&geometry)?),
            controller: Arc::new(self.controller()?),
            buffer_bytes: self.number("cache.buffer") as usize,
            write_interlock: self.flag("settle.write_interlock"),
            comparator: ComparatorParams {
                limit_tracks: self.number("settle.off_track"),
                delay: self.time("settle.off_track_delay"),
            },
            layout: Arc::new(
                Layout::factory(Arc::new(geometry))
                    .map_err(|_| Error::new("a zone has too few spares"))?,
            ),
        })))
    }

    fn time(&self, key: &str) -> Duration {
        Duration::from_secs_f64(self.number(key))
    }

    pub(super) fn flag(&self, key: &str) -> bool {
        self.number(key) != 0.0
    }

    fn ascii(&self, key: &str, most: usize) -> Result<String> {
        let node = self.node(key)?;
        let text = node.text()?;
        if text.len() > most || !text.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic()) {
            return Err(node
                .error("INQUIRY has no room for this")
                .help(format!("use up to {most} printable ASCII characters")));
        }
        Ok(text.to_owned())
    }

    fn servo(&self, period: Duration, stroke_tracks: f64) -> Result<ServoParams> {
        let n = |key| self.number(key);
        Ok(ServoParams {
            period_s: period.secs(),
            delay: n("servo.delay"),
            acceleration_tracks_s2_a: n("actuator.force_constant")
                / n("actuator.mass")
                / n("geometry.track_pitch"),
            current_limit_a: n("actuator.current_limit"),
            stroke_tracks,
            spin: SpinParams {
                rpm: n("spindle.speed"),
                acceleration_turns_s2_a: n("spindle.torque_constant") / n("spindle.inertia") / TAU,
                start_current_a: n("spindle.start_current"),
                current_limit_a: n("spindle.current_limit"),
                bandwidth_hz: n("spindle.bandwidth"),
            },
            pll: PllParams {
                frames_per_turn: n("pll.frames"),
                bandwidth_hz: n("pll.bandwidth"),
                damping: n("pll.damping"),
                unlock_time_s: n("pll.unlock_time"),
            },
            tracking: TrackingParams {
                bandwidth_hz: n("servo.bandwidth"),
                damping: n("servo.damping"),
                estimator_hz: n("servo.estimator"),
                bias_estimator_hz: n("servo.bias_estimator"),
            },
            seek: SeekParams {
                slow_accel: n("seek.slow_accel"),
                slow_accel_tracks_s: n("seek.slow_accel_speed"),
                coast_tracks_s: n("seek.coast_speed"),
                fast_decel: n("seek.fast_decel"),
                slow_decel: n("seek.slow_decel"),
                slow_decel_tracks_s: n("seek.slow_decel_speed"),
                flare_s: n("seek.flare"),
                short_limit_tracks: n("seek.short_limit"),
                short_accel: n("seek.short_accel"),
                time_margin: n("seek.time_margin"),
            },
            settle: self.settle(),
            choices: self.choices()?,
        })
    }

    fn settle(&self) -> SettleParams {
        let n = |key| self.number(key);
        SettleParams {
            capture_tracks: n("settle.capture"),
            approach_ratio: n("settle.approach"),
            gross_window_tracks: n("settle.gross_window"),
            gross_dwell_s: n("settle.gross_dwell"),
            read_window_tracks: n("settle.read_window"),
            read_dwell_s: n("settle.read_dwell"),
            write_window_tracks: n("settle.write_window"),
            write_extra_dwell_s: n("settle.write_extra_dwell"),
            off_track_tracks: n("settle.off_track"),
        }
    }

    fn supervisor(&self, geometry: &Geometry) -> Result<SupervisorParams> {
        let last_cylinder = geometry.test_cylinder();
        Ok(SupervisorParams {
            heads: geometry.heads,
            last_cylinder,
            bands: [Cylinder(-BAND_TRACKS), Cylinder(last_cylinder.0 + BAND_TRACKS)],
            head_switch: self.time("settle.head_switch"),
            seek_ladder: self.ladder("seek.ladder", &[Recovery::Reseek, Recovery::Recalibrate])?,
            alignment: AlignmentParams {
                needed_k: self.number("alignment.needed"),
                critical_k: self.number("alignment.critical"),
                first_interval: self.time("alignment.first_interval"),
                dc_limit_tracks: self.number("alignment.dc_limit"),
                ac_limit_tracks: self.number("alignment.ac_limit"),
                total_limit_tracks: self.number("alignment.total_limit"),
            },
        })
    }

    fn overheads(&self) -> Overheads {
        let time = |what: &str| self.time(&format!("overhead.{what}"));
        let after_each =
            |what: &str| ["read", "write"].map(|before| time(&format!("{what}_after_{before}")));
        Overheads {
            command: time("command"),
            read_hit: after_each("read_hit"),
            read_miss: after_each("read_miss"),
            write: after_each("write"),
            while_reading_ahead: ["hit_while_reading_ahead", "miss_while_reading_ahead"].map(time),
            read_completion: time("read_completion"),
            write_completion: time("write_completion"),
            reselect: time("reselect"),
            write_pause: time("write_pause"),
            awaits_next_track: self.flag("overhead.awaits_next_track"),
        }
    }

    fn recovery(&self) -> Result<RecoveryParams> {
        let rungs = [Recovery::Rewrite, Recovery::Reseek, Recovery::Recalibrate];
        Ok(RecoveryParams {
            read_retries: self.number("recovery.read_retries") as u8,
            write_retries: self.number("recovery.write_retries") as u8,
            read_ladder: self.read_ladder()?,
            write_ladder: self.ladder("recovery.write_ladder", &rungs)?,
            auto_reallocation: self.flag("recovery.auto_reallocation"),
        })
    }

    fn controller(&self) -> Result<ControllerParams> {
        let period = |key| (self.time(key).nanos() / 4) as u8;
        Ok(ControllerParams {
            firmware: self.firmware,
            identity: Identity {
                product: self.ascii("identity.product", 16)?,
                revision: self.ascii("identity.revision", 4)?,
                serial: self.ascii("identity.serial", 32)?,
            },
            rpm: self.number("spindle.speed"),
            sync_period: period("bus.period"),
            sync_offset: self.number("bus.offset") as u8,
            wide: self.flag("bus.wide"),
            negotiates: self.flag("bus.negotiates"),
            write_protected: self.flag("jumper.write_protect"),
            queue_depth: self.number("queue.depth") as usize,
            queue_algorithm: self.number("queue.algorithm") as u8,
            overheads: self.overheads(),
            cache: CacheParams {
                segments: self.number("cache.segments") as usize,
                segment_sectors: self.number("cache.segment_sectors") as u32,
                write_segment: self.flag("cache.write_segment"),
                read_ahead_sectors: self.number("cache.read_ahead") as u16,
                reconnect_share: self.number("cache.reconnect_share"),
                write_cache: self.flag("cache.write_cache"),
                takes_dpo: self.flag("cache.dpo") && self.firmware == Firmware::Late,
            },
            recovery: self.recovery()?,
            adapter: Adapter {
                period: period("host.period"),
                offset: self.number("host.offset") as u8,
                wide: self.flag("host.wide"),
                read_sector_time: self.time("host.read_sector_time"),
                write_sector_time: self.time("host.write_sector_time"),
            },
        })
    }
}
