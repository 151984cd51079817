//! The data heads, and how far each sits from where the servo head says that it should.

use std::f64::consts::TAU;
use std::sync::{Arc, LazyLock};

use spindlesim_parameters::Params;
use spindlesim_timeline::quick::within;
use spindlesim_timeline::{Gaussian, Purpose, stream, unit_interval};

use crate::HeadCondition;
use crate::turn::{STEPS, step_of};

/// The temperature at which the tracks were laid down.
const FORMAT_TEMPERATURE_C: f64 = 35.0;
/// Noise on one reading of an alignment band, RMS in tracks.
const BAND_NOISE_TRACKS: f64 = 0.01;

static COSINE_AND_SINE: LazyLock<[[f32; 2]; STEPS]> = LazyLock::new(|| {
    std::array::from_fn(|step| {
        let (sine, cosine) = libm::sincos(TAU * step as f64 / STEPS as f64);
        [cosine as f32, sine as f32]
    })
});

/// The data heads. A misalignment is three numbers: constant, cosine and sine parts, in tracks.
#[derive(Clone, Debug)]
pub struct DataHeads {
    drift_per_k: Arc<[[f64; 3]]>,
    wander: f64,
    /// Made when a band is first read, since most copies of a drive read none.
    band_noise: Option<Box<Gaussian>>,
    seed: u64,
}

impl DataHeads {
    /// A stack with the servo head in its middle.
    pub fn new(params: &Params) -> Self {
        let mut assembly = stream(2 * params.unit.assembly + 1, Purpose::Assembly);
        let drift = |head: usize| {
            let height = (2 * head + 1) as f64 / f64::from(params.geometry.heads) - 1.0;
            let [own, size, direction] = [(); 3].map(|()| unit_interval(&mut assembly));
            let (sine, cosine) = libm::sincos(TAU * direction);
            let ac = params.heat.ac_drift_tracks_k * size;
            [
                params.heat.dc_drift_tracks_k * (0.8 * height + 0.4 * (own - 0.5)),
                ac * cosine,
                ac * sine,
            ]
        };
        let drift_per_k = (0..params.geometry.heads.into()).map(drift).collect();
        Self { drift_per_k, wander: 0.0, band_noise: None, seed: 0 }
    }

    /// Restarts the noise from `seed`.
    pub fn reseed(&mut self, seed: u64) {
        (self.band_noise, self.seed) = (None, seed);
    }

    /// How far inside its track `head` is when the servo head is centred.
    pub fn misalignment(
        &self,
        head: usize,
        temperature_c: f64,
        condition: &HeadCondition,
    ) -> [f64; 3] {
        let drift = self.drift_per_k.get(head).copied().unwrap_or_default();
        let [dc, cosine, sine] = drift.map(|per_k| per_k * (temperature_c - FORMAT_TEMPERATURE_C));
        [dc + condition.shift_tracks, cosine + condition.slip_tracks, sine]
    }

    /// The value of a misalignment at an angle.
    #[inline(always)]
    pub fn at_angle([dc, cosine, sine]: [f64; 3], angle_turns: f64) -> f64 {
        let [c, s] = COSINE_AND_SINE[step_of(angle_turns)];
        dc + cosine * f64::from(c) + sine * f64::from(s)
    }

    /// The position error that a head reads from an alignment band when it is `off_tracks` from the
    /// band's centre. A damaged band wanders anew at each turn.
    #[inline(always)]
    pub fn read_band(&mut self, off_tracks: f64, new_turn: bool, condition: &HeadCondition) -> f64 {
        let noise =
            self.band_noise.get_or_insert_with(|| Gaussian::new(self.seed, Purpose::Band).into());
        if new_turn {
            self.wander = noise.draw()[0];
        }
        let noise =
            BAND_NOISE_TRACKS * noise.draw()[0] + self.wander * condition.band_wander_tracks;
        within(off_tracks + noise, 1.0) * condition.signal
    }
}
