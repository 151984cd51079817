//! The proposal distribution for importance sampling: a mixture of biased distributions.
//!
//! Each draw is mapped to a standard normal variable, which stretches out its tails. A trial's
//! draws then form a point (a "place"), whose coordinates are in standard deviations.

use std::f64::consts::{PI, SQRT_2};

use spindlesim_timeline::{Purpose, normal_quantile, stream, unit_interval};

/// A logistic proposal for one draw. Its tails are heavier than a normal's, which bounds weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lean {
    pub centre: f64,
    pub scale: f64,
}

impl Lean {
    /// A wide proposal: about one draw in twenty falls beyond six standard deviations on each side.
    const WIDE: Self = Self { centre: 0.0, scale: 2.0 };

    /// A proposal concentrated on the uniform draws from `low` to `high`.
    pub(crate) fn within([low, high]: [f64; 2]) -> Self {
        // The ends of the interval may map to infinity, so its middle 96 % is used.
        let [low, high] =
            [0.02, 0.98].map(|part| normal_quantile(inside(low + part * (high - low))));
        Self { centre: (low + high) / 2.0, scale: ((high - low) / 4.0).max(1e-9) }
    }

    /// Whether this is far from the standard normal, which a centre of 0 and scale of 0.55 match.
    pub(crate) fn is_marked(self) -> bool {
        self.centre.abs() > 1.5 || self.scale < 0.2
    }

    fn quantile(self, share: f64) -> f64 {
        self.centre + self.scale * libm::log(share / (1.0 - share))
    }

    /// The logarithm of the ratio of this density to the standard normal's, at `z`.
    pub(crate) fn log_gain(self, z: f64) -> f64 {
        let away = ((z - self.centre) / self.scale).abs();
        0.5 * z * z - away - 2.0 * libm::log1p(libm::exp(-away))
            + libm::log((2.0 * PI).sqrt() / self.scale)
    }
}

/// One component of the mixture: a distribution for each of a trial's draws.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Way {
    /// The share of the trials that are drawn from this component.
    pub share: f64,
    /// For each draw: the chance of using [`Lean::WIDE`], and the bias, if any, used otherwise.
    pub draws: Vec<(f64, Option<Lean>)>,
}

impl Way {
    pub(crate) fn log_gain(&self, place: &[f64]) -> f64 {
        let gain = |(&(roams, lean), &z): (&(f64, Option<Lean>), &f64)| {
            let usual = lean.map_or(0.0, |lean| lean.log_gain(z));
            if roams == 0.0 {
                return usual;
            }
            log_sum([libm::log(roams) + Lean::WIDE.log_gain(z), libm::log1p(-roams) + usual])
        };
        self.draws.iter().zip(place).map(gain).sum()
    }

    /// Whether this component leaves every draw unbiased.
    pub(crate) fn is_plain(&self) -> bool {
        self.draws.iter().all(|draw| *draw == (0.0, None))
    }
}

/// The proposal distribution: components whose shares add up to one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mixture(pub Vec<Way>);

impl Mixture {
    /// Samples the mixture: `seed` picks a component, which maps the uniform `draws` to a point.
    pub(crate) fn place(&self, seed: u64, draws: &[f64]) -> Vec<f64> {
        let mut left = unit_interval(&mut stream(seed, Purpose::Steering));
        let reached = self.0.iter().find(|way| {
            left -= way.share;
            left < 0.0
        });
        let laws = reached.or(self.0.last()).map_or(&[][..], |way| &way.draws);
        let coordinate = |(slot, &draw): (usize, &f64)| {
            let (roams, lean) = laws.get(slot).copied().unwrap_or_default();
            if draw < roams {
                return Lean::WIDE.quantile(inside(draw / roams));
            }
            let rest = inside((draw - roams) / (1.0 - roams));
            lean.map_or_else(|| normal_quantile(rest), |lean| lean.quantile(rest))
        };
        draws.iter().enumerate().map(coordinate).collect()
    }

    /// The logarithm of the ratio of the mixture's density to the unbiased density, at `place`.
    pub(crate) fn log_gain(&self, place: &[f64]) -> f64 {
        log_sum(self.0.iter().map(|way| libm::log(way.share) + way.log_gain(place)))
    }
}

fn inside(share: f64) -> f64 {
    share.clamp(f64::EPSILON / 2.0, 1.0 - f64::EPSILON / 2.0)
}

/// Maps the standard normal coordinates of `place` back to uniform draws.
pub(crate) fn uniform(place: &[f64]) -> Vec<f64> {
    place.iter().map(|z| inside(0.5 * libm::erfc(-z / SQRT_2))).collect()
}

/// The logarithm of a sum, given the logarithms of its terms (log-sum-exp).
pub(crate) fn log_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let add = |a: f64, b: f64| a.max(b) + libm::log1p(libm::exp(-(a - b).abs()));
    terms.into_iter().reduce(add).unwrap_or(f64::NEG_INFINITY)
}
