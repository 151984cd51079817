//! The structural modes of the arm, discretised exactly for a force held over each sample.

use std::f64::consts::TAU;

use ndarray::{Array2, array};

/// How many modes an arm has. They are stepped together, as one vector.
pub(crate) const MODES: usize = 2;

/// One structural mode.
#[derive(Clone, Copy, Debug)]
pub struct Resonance {
    /// Its natural frequency.
    pub frequency_hz: f64,
    /// Its damping ratio.
    pub damping: f64,
    /// How strongly it answers the coil, beside the rigid body's 1.
    pub gain: f64,
}

/// Deflections in tracks and their rates in tracks per sample.
#[derive(Clone, Debug)]
pub(crate) struct Modes {
    deflection: [f64; MODES],
    rate: [f64; MODES],
    /// For the deflection and the rate: what the old deflection, old rate and input add to it.
    transition: [[[f64; MODES]; 3]; 2],
}

impl Modes {
    pub(crate) fn new(resonances: &[Resonance; MODES], period_s: f64) -> Self {
        let held = resonances.map(|mode| {
            let w = TAU * mode.frequency_hz * period_s;
            exponential(array![
                [0.0, 1.0, 0.0],
                [-w * w, -2.0 * mode.damping * w, mode.gain],
                [0.0, 0.0, 0.0]
            ])
        });
        let transition =
            [0, 1].map(|row| [0, 1, 2].map(|from| held.each_ref().map(|m| m[[row, from]])));
        Self { deflection: [0.0; MODES], rate: [0.0; MODES], transition }
    }

    /// Steps one sample under the coil's acceleration. Returns the deflection at the head without
    /// that acceleration's own part, which is [`Modes::compliance`] times it.
    #[inline(always)]
    pub(crate) fn step(&mut self, acceleration: f64) -> f64 {
        let free = |[a, b, _]: &[[f64; MODES]; 3]| -> [f64; MODES] {
            std::array::from_fn(|m| a[m] * self.deflection[m] + b[m] * self.rate[m])
        };
        let (deflection, rate) = (free(&self.transition[0]), free(&self.transition[1]));
        self.deflection =
            std::array::from_fn(|m| deflection[m] + self.transition[0][2][m] * acceleration);
        self.rate = std::array::from_fn(|m| rate[m] + self.transition[1][2][m] * acceleration);
        deflection[0] + deflection[1]
    }

    /// The deflection that one unit of acceleration adds within a sample.
    pub(crate) fn compliance(&self) -> f64 {
        self.transition[0][2].iter().sum()
    }

    /// The deflection at the head.
    pub(crate) fn deflection(&self) -> f64 {
        self.deflection.iter().sum()
    }

    /// Ends a ringing that has died away.
    /// Left alone it would reach subnormal numbers, which are slow.
    pub(crate) fn rest_if_quiet(&mut self) {
        if self.deflection.iter().chain(&self.rate).all(|x| x.abs() < 1e-12) {
            (self.deflection, self.rate) = Default::default();
        }
    }
}

/// The matrix exponential, by scaling and squaring a Taylor series.
fn exponential(matrix: Array2<f64>) -> Array2<f64> {
    const SQUARINGS: u32 = 12;
    let size = matrix.nrows();
    // `dot` picks fused multiply-adds by processor, which would change the last bits.
    let product = |a: &Array2<f64>, b: &Array2<f64>| {
        Array2::from_shape_fn((size, size), |(i, j)| (&a.row(i) * &b.column(j)).sum())
    };
    let scaled = matrix / f64::from(1 << SQUARINGS);
    let mut term = Array2::eye(size);
    let mut sum = term.clone();
    for order in 1..=8 {
        term = product(&term, &scaled) / f64::from(order);
        sum += &term;
    }
    (0..SQUARINGS).fold(sum, |power, _| product(&power, &power))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_rings_as_the_closed_form_says() {
        let mode = Resonance { frequency_hz: 3000.0, damping: 0.05, gain: 1.0 };
        let mut modes = Modes::new(&[mode, Resonance { gain: 0.0, ..mode }], 1e-4);
        let w = TAU * 0.3;
        let damped = w * (1.0f64 - 0.0025).sqrt();
        for n in 1..50 {
            let t = f64::from(n);
            let ring = libm::cos(damped * t) + 0.05 * w / damped * libm::sin(damped * t);
            let expected = (1.0 - libm::exp(-0.05 * w * t) * ring) / (w * w);
            assert!((modes.step(1.0) + modes.compliance() - expected).abs() < 1e-9, "sample {n}");
        }
    }
}
