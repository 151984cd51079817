//! Linear filters: the notches, and a tracking compensator.
use std::f64::consts::TAU;

use spindlesim_timeline::quick::between;

/// A transfer function in z, with its past inputs and outputs.
#[derive(Clone, Debug)]
pub struct Filter {
    /// What the latest input is multiplied by.
    direct: f64,
    /// For each delay: the weights of the input and of the output.
    weights: Vec<[f64; 2]>,
    pub(crate) past: Vec<[f64; 2]>,
}

impl Filter {
    /// From coefficients in falling powers of z. The numerator is no longer than the denominator,
    /// whose first is not zero.
    pub fn new(numerator: &[f64], denominator: &[f64]) -> Self {
        let lag = denominator.len() - numerator.len();
        let forward =
            |at: usize| at.checked_sub(lag).map_or(0.0, |at| numerator[at] / denominator[0]);
        let weights: Vec<[f64; 2]> = (1..denominator.len())
            .map(|at| [forward(at), -denominator[at] / denominator[0]])
            .collect();
        Self { direct: forward(0), past: vec![[0.0; 2]; weights.len()], weights }
    }

    /// A notch at `frequency` cycles per sample, with a gain of `remainder` there and 1 at DC. Its
    /// `width` is a share of that frequency.
    pub fn notch(frequency: f64, width: f64, remainder: f64) -> Self {
        let pair = |damping: f64| {
            let radius = libm::exp(-damping * TAU * frequency);
            let angle = TAU * frequency * (1.0 - damping * damping).max(0.0).sqrt();
            [1.0, -2.0 * radius * libm::cos(angle), radius * radius]
        };
        let [zeros, poles] = [remainder * width / 2.0, width / 2.0].map(pair);
        let gain = poles.iter().sum::<f64>() / zeros.iter().sum::<f64>();
        Self::new(&zeros.map(|weight| weight * gain), &poles)
    }

    /// One sample. It remembers its output as held within `limits`, so that it cannot wind up.
    #[inline]
    pub(crate) fn step(&mut self, input: f64, limits: [f64; 2]) -> f64 {
        let terms = self.weights.iter().zip(&self.past);
        let sum = terms
            .fold(self.direct * input, |sum, (by, past)| sum + by[0] * past[0] + by[1] * past[1]);
        let output = between(sum, limits);
        if let Some(oldest) = self.past.last_mut() {
            *oldest = [input, output];
            self.past.rotate_right(1);
        }
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

    #[test]
    fn a_delayed_integrator_sums_its_past_inputs() {
        let mut filter = Filter::new(&[4.0], &[2.0, -2.0]);
        assert_eq!([1.0; 4].map(|input| filter.step(input, FREE)), [0.0, 2.0, 4.0, 6.0]);
    }

    #[test]
    fn a_notch_passes_a_constant_and_leaves_a_tenth_of_its_frequency() {
        let peak = |frequency: f64| {
            let mut notch = Filter::notch(0.11, 0.5, 0.1);
            let answers =
                (0..600).map(|n| notch.step(libm::cos(TAU * frequency * f64::from(n)), FREE));
            answers.collect::<Vec<_>>()[300..].iter().copied().fold(0.0, f64::max)
        };
        assert!((peak(0.0) - 1.0).abs() < 1e-9 && (peak(0.11) - 0.1).abs() < 0.002);
    }
}
