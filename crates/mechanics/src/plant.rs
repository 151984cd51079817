//! The coil, the arm and its structural modes as one linear system, solved exactly over a sample.
//!
//! ```text
//! di/dt = (drive − i − emf v) R/L      dv/dt = a = k i + push      q'' + 2 ζ ω q' + ω² q = g a
//! ```
//!
//! Time is in samples and distance in tracks. The drive is the amplifier's voltage over R. It
//! changes once in a sample, when the DSP has had its time to compute.

use std::f64::consts::TAU;

/// One structural mode.
#[derive(Clone, Copy, Debug)]
pub struct Resonance {
    /// Its natural frequency.
    pub frequency_hz: f64,
    /// Its damping ratio.
    pub damping: f64,
    /// How strongly it answers a force on the arm, beside the rigid body's 1.
    pub gain: f64,
}

/// Four numbers that are worked out together.
pub(crate) type Lanes = [f64; 4];

/// What holds as a sample starts: the current, the velocity, the old drive, the push, the new drive.
pub(crate) type Inputs = [f64; 5];

/// The states of the system with one mode, and its two inputs as states that do not change.
pub(crate) const CURRENT: usize = 0;
pub(crate) const VELOCITY: usize = 1;
pub(crate) const TRAVEL: usize = 2;
pub(crate) const CHARGE: usize = 3;
const DEFLECTION: usize = 4;
const RATE: usize = 5;
const DRIVE: usize = 6;
const PUSH: usize = 7;

type Matrix = [[f64; 8]; 8];

/// The constants of the equations.
#[derive(Clone, Debug)]
pub(crate) struct Plant {
    pub period_s: f64,
    /// R/L.
    pub coil_rate: f64,
    pub back_emf_a: f64,
    pub per_ampere: f64,
    /// The share of a sample for which the old drive still holds.
    pub delay: f64,
    /// Two by two, since that fills the lanes. An odd one out has a partner with no gain.
    pub modes: Vec<[Resonance; 2]>,
}

/// How two modes move over some time. The lanes are both deflections and then both rates.
#[derive(Clone, Debug)]
pub(crate) struct PairMotion {
    pub by_input: [Lanes; 5],
    by_deflection: Lanes,
    by_rate: Lanes,
}

/// How everything moves from the start of a sample to some time in it.
#[derive(Clone, Debug)]
pub(crate) struct Motion {
    /// The lanes are the current, the velocity, the travel and the charge.
    pub arm: [Lanes; 5],
    pub pairs: Vec<PairMotion>,
}

#[inline(always)]
pub(crate) fn add_scaled(sum: Lanes, lanes: &Lanes, by: f64) -> Lanes {
    [sum[0] + lanes[0] * by, sum[1] + lanes[1] * by, sum[2] + lanes[2] * by, sum[3] + lanes[3] * by]
}

/// What every input but the new drive comes to. The DSP is still deciding that one.
#[inline(always)]
pub(crate) fn undriven(by_input: &[Lanes; 5], inputs: &Inputs) -> Lanes {
    let two = |at: usize| {
        add_scaled(by_input[at].map(|lane| lane * inputs[at]), &by_input[at + 1], inputs[at + 1])
    };
    add_scaled(two(0), &two(2), 1.0)
}

impl PairMotion {
    /// Where modes that were at `state` come to, but for the new drive.
    #[inline(always)]
    pub(crate) fn undriven(&self, [q0, q1, r0, r1]: Lanes, inputs: &Inputs) -> Lanes {
        let (deflections, rates) = ([q0, q1, q0, q1], [r0, r1, r0, r1]);
        let forced = undriven(&self.by_input, inputs);
        std::array::from_fn(|lane| {
            self.by_deflection[lane] * deflections[lane]
                + self.by_rate[lane] * rates[lane]
                + forced[lane]
        })
    }
}

impl Motion {
    /// How far the head goes for each ampere of the new drive.
    pub(crate) fn head_per_drive(&self) -> f64 {
        let modes = self.pairs.iter().map(|pair| pair.by_input[4][0] + pair.by_input[4][1]);
        self.arm[4][TRAVEL] + modes.sum::<f64>()
    }

    /// Where the head comes to, from where the rigid arm was.
    pub(crate) fn head(&self, modes: &[Lanes], inputs: &Inputs) -> f64 {
        let bent = self.pairs.iter().zip(modes).map(|(pair, state)| pair.undriven(*state, inputs));
        let deflection: f64 = bent.map(|[first, second, ..]| first + second).sum();
        undriven(&self.arm, inputs)[TRAVEL] + deflection + self.head_per_drive() * inputs[4]
    }
}

impl Plant {
    /// The motion up to the end of each of `parts` equal parts of a sample, after that of no time.
    pub(crate) fn motions(&self, parts: usize) -> Vec<Motion> {
        let of_mode = |mode: &Resonance| self.responses(mode, parts);
        let pairs: Vec<_> = self.modes.iter().map(|pair| pair.each_ref().map(of_mode)).collect();
        let motion = |part: usize| {
            let pair_motion = |pair: &[Vec<Response>; 2]| {
                let rows = [(0, DEFLECTION), (1, DEFLECTION), (0, RATE), (1, RATE)];
                let column = |from| rows.map(|(mode, row)| pair[mode][part].whole[row][from]);
                PairMotion {
                    by_input: by_input(rows.map(|(mode, row)| pair[mode][part].row(row))),
                    by_deflection: column(DEFLECTION),
                    by_rate: column(RATE),
                }
            };
            let arm = [CURRENT, VELOCITY, TRAVEL, CHARGE].map(|row| pairs[0][0][part].row(row));
            Motion { arm: by_input(arm), pairs: pairs.iter().map(pair_motion).collect() }
        };
        (0..=parts).map(motion).collect()
    }

    /// What the current, the velocity, the old drive and the new drive each add to the current at
    /// the end of the new drive's hold.
    pub(crate) fn current_after_hold(&self) -> Lanes {
        let system = self.system(&self.modes[0][0]);
        let [whole, held] = [1.0 + self.delay, 1.0].map(|time| exponential(&system, time));
        let [current, velocity, old_drive, _, drive] = Response { whole, held }.row(CURRENT);
        [current, velocity, old_drive, drive]
    }

    fn responses(&self, mode: &Resonance, parts: usize) -> Vec<Response> {
        let (system, part) = (self.system(mode), 1.0 / parts as f64);
        let (step, still) = (exponential(&system, part), exponential(&system, 0.0));
        let mut responses = vec![Response { whole: still, held: still }];
        for index in 1..=parts {
            let (last, held_for) = (&responses[index - 1], index as f64 * part - self.delay);
            let held = match held_for {
                ..=0.0 => still,
                _ if held_for <= part => exponential(&system, held_for),
                _ => product(&step, &last.held),
            };
            responses.push(Response { whole: product(&step, &last.whole), held });
        }
        responses
    }

    fn system(&self, mode: &Resonance) -> Matrix {
        let w = TAU * mode.frequency_hz * self.period_s;
        let mut rates = Matrix::default();
        for (of, by, rate) in [
            (CURRENT, DRIVE, self.coil_rate),
            (CURRENT, CURRENT, -self.coil_rate),
            (CURRENT, VELOCITY, -self.coil_rate * self.back_emf_a),
            (VELOCITY, CURRENT, self.per_ampere),
            (VELOCITY, PUSH, 1.0),
            (TRAVEL, VELOCITY, 1.0),
            (CHARGE, CURRENT, 1.0),
            (DEFLECTION, RATE, 1.0),
            (RATE, DEFLECTION, -w * w),
            (RATE, RATE, -2.0 * mode.damping * w),
            (RATE, CURRENT, mode.gain * self.per_ampere),
            (RATE, PUSH, mode.gain),
        ] {
            rates[of][by] = rate;
        }
        rates
    }
}

/// The system's transition over a time, and over the part of it in which the new drive holds.
struct Response {
    whole: Matrix,
    held: Matrix,
}

impl Response {
    /// What each input adds to `state`.
    fn row(&self, state: usize) -> Inputs {
        let (whole, new) = (&self.whole[state], self.held[state][DRIVE]);
        [whole[CURRENT], whole[VELOCITY], whole[DRIVE] - new, whole[PUSH], new]
    }
}

fn by_input(rows: [Inputs; 4]) -> [Lanes; 5] {
    std::array::from_fn(|input| rows.map(|row| row[input]))
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    a.map(|row| std::array::from_fn(|column| (0..8).map(|k| row[k] * b[k][column]).sum()))
}

/// The exponential of `system` times `time`, by scaling and squaring a Taylor series.
fn exponential(system: &Matrix, time: f64) -> Matrix {
    let size = system.as_flattened().iter().map(|rate| rate.abs() * time).sum::<f64>();
    let squarings = (libm::ilogb(size.max(1.0)) + 4) as u32;
    let scale = libm::ldexp(time, -(squarings as i32));
    let mut sum = Matrix::default();
    for order in (1..=10).rev() {
        sum = product(system, &sum).map(|row| row.map(|x| x * scale / f64::from(order)));
        (0..8).for_each(|state| sum[state][state] += 1.0);
    }
    (0..squarings).fold(sum, |power, _| product(&power, &power))
}
