//! The analysis of the tracking loop.
use indexmap::IndexMap;

use spindlesim_algorithms::in_parallel;
use spindlesim_drive::analysis::{Gain, LinearLoop, System};
use spindlesim_input::Result;
use spindlesim_scenario::BuiltModel;
use spindlesim_timeline::Duration;

use crate::DriveSettings;

/// The curves run from here to just short of half the sample rate.
const LOWEST_HZ: f64 = 10.0;
const CURVE_POINTS: u32 = 800;
const LOWEST_SINE_HZ: f64 = 50.0;
const SINES: u32 = 24;

documents! {
    /// A sampled linear system: `x' = a x + b u` and `y = c x + d u`. Each matrix is a list of rows.
    pub struct StateSpace {
        /// From state to state.
        pub a: Vec<Vec<f64>>,
        /// From input to state.
        pub b: Vec<Vec<f64>>,
        /// From state to output.
        pub c: Vec<Vec<f64>>,
        /// From input to output.
        pub d: Vec<Vec<f64>>,
        /// The time between samples, in seconds.
        pub dt: f64,
    }

    /// The open loop at some frequencies, as columns.
    #[derive(Default)]
    pub struct Bode {
        /// The frequencies.
        pub frequency_hz: Vec<f64>,
        /// Its gain.
        pub gain_db: Vec<f64>,
        /// Its phase, from -360 to 0.
        pub phase_deg: Vec<f64>,
        /// The sensitivity of the closed loop.
        pub sensitivity_db: Vec<f64>,
    }

    /// A pole of the closed loop, or a pair of them.
    pub struct Pole {
        /// Its real and imaginary parts.
        pub z: [f64; 2],
        /// The frequency at which it rings.
        pub frequency_hz: f64,
        /// Its damping ratio, which is negative if it grows.
        pub damping: f64,
    }

    /// The tracking loop in small motions, broken at the position signal.
    pub struct Loop {
        /// Whether every pole of the closed loop decays.
        pub stable: bool,
        /// Where the gain falls through one, below any resonance.
        pub crossover_hz: Option<f64>,
        /// The least turn of phase that would make it unstable, at any crossover.
        pub phase_margin_deg: Option<f64>,
        /// The least rise in gain that would; negative if it is unstable.
        pub gain_margin_db: Option<f64>,
        /// The frequency at which that is so.
        pub gain_margin_hz: Option<f64>,
        /// The most by which it magnifies a disturbance.
        pub sensitivity_peak_db: f64,
        /// Where it does.
        pub sensitivity_peak_hz: f64,
        /// The least damped first.
        pub poles: Vec<Pole>,
        /// Three standard deviations of the position error from each source of noise.
        pub three_sigma_tracks: IndexMap<String, f64>,
        /// The open loop, to be closed with unit negative feedback.
        pub open_loop: StateSpace,
        /// From the demanded current in amperes to the head's position in tracks.
        pub plant: StateSpace,
        /// The open loop's response.
        pub bode: Bode,
    }

    /// What `loop` finds.
    pub struct LoopAnalysis {
        /// The drive.
        pub settings: DriveSettings,
        /// The loop of the unit as it is built. A control law in code has none.
        #[serde(flatten)]
        pub unit: Option<Loop>,
        /// The design's, if the unit deviates from it.
        pub design: Option<Loop>,
        /// The response to sines that were injected into the running drive.
        pub measured: Bode,
        /// Why none were, if the drive does not become ready.
        pub not_ready: Option<String>,
    }
}

impl From<&System> for StateSpace {
    fn from(system: &System) -> Self {
        let [a, b, c, d] = system.matrices();
        Self { a, b, c, d, dt: system.dt() }
    }
}

impl FromIterator<(f64, Gain)> for Bode {
    fn from_iter<I: IntoIterator<Item = (f64, Gain)>>(points: I) -> Self {
        points.into_iter().fold(Self::default(), |mut bode, (hz, gain)| {
            bode.frequency_hz.push(hz);
            bode.gain_db.push(gain.db());
            bode.phase_deg.push(gain.degrees());
            bode.sensitivity_db.push(gain.sensitivity().db());
            bode
        })
    }
}

/// `count` frequencies by equal ratios.
fn spaced([from, to]: [f64; 2], count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(move |at| from * libm::pow(to / from, f64::from(at) / f64::from(count - 1)))
}

impl From<LinearLoop> for Loop {
    fn from(LinearLoop { open_loop, plant, margins, three_sigma, .. }: LinearLoop) -> Self {
        let (response, top_hz) = (open_loop.response(), 0.4995 / open_loop.dt());
        let pole = |it: &spindlesim_drive::analysis::Pole| Pole {
            z: it.z,
            frequency_hz: it.frequency_hz,
            damping: it.damping,
        };
        Self {
            stable: margins.stable,
            crossover_hz: margins.crossover_hz,
            phase_margin_deg: margins.phase_margin_deg,
            gain_margin_db: margins.gain_margin_db,
            gain_margin_hz: margins.gain_margin_hz,
            sensitivity_peak_db: margins.sensitivity_peak_db,
            sensitivity_peak_hz: margins.sensitivity_peak_hz,
            poles: margins.poles.iter().map(pole).collect(),
            three_sigma_tracks: three_sigma
                .into_iter()
                .map(|(name, size)| (name.to_owned(), size))
                .collect(),
            open_loop: (&open_loop).into(),
            plant: (&plant).into(),
            bode: spaced([LOWEST_HZ, top_hz], CURVE_POINTS).map(|hz| (hz, response(hz))).collect(),
        }
    }
}

fn measure(built: &BuiltModel, seed: u64) -> Result<Bode> {
    let mut drive = built.ready(seed)?;
    drive.wait(Duration::from_millis(50));
    let top_hz = 0.46 / built.model.sample_period().secs();
    let sines: Vec<f64> = spaced([LOWEST_SINE_HZ, top_hz], SINES).map(f64::round).collect();
    let gains = in_parallel(sines, |hz| Some((hz, drive.loop_gain(hz)?)));
    Ok(gains.into_iter().flatten().collect())
}

/// Analyses and measures the loop of `built`'s drive, whose noise starts from `seed`.
pub fn loop_analysis(built: &BuiltModel, seed: u64) -> LoopAnalysis {
    let [unit, design] =
        [LinearLoop::of, LinearLoop::of_design].map(|of| of(&built.model).map(Loop::from));
    let measured = measure(built, seed);
    LoopAnalysis {
        settings: built.model.settings().into(),
        design: design.filter(|design| Some(design) != unit.as_ref()),
        unit,
        not_ready: measured.as_ref().err().map(|error| error.message().to_owned()),
        measured: measured.unwrap_or_default(),
    }
}
