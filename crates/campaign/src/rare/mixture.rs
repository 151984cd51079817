//! The law of steered draws.
//!
//! Each draw is taken as a standard normal variable, so that a tail has as much room as it is
//! deep. A trial's draws are then a place, in standard deviations.

use std::f64::consts::{PI, SQRT_2};

use spindlesim_timeline::{Purpose, normal_quantile, stream, unit_interval};

/// A logistic law for one draw. Its tails are heavier than the normal's, which bounds the weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lean {
    pub centre: f64,
    pub scale: f64,
}

impl Lean {
    /// Reaches six standard deviations, on either side, once in twenty draws.
    const WIDE: Self = Self { centre: 0.0, scale: 2.0 };

    /// Keeps to the places that these uniform draws stand for.
    pub(super) fn within([low, high]: [f64; 2]) -> Self {
        // A stretch that reaches an end of the range has nearly all of its draws in its inner part.
        let [low, high] =
            [0.02, 0.98].map(|part| normal_quantile(inside(low + part * (high - low))));
        Self { centre: (low + high) / 2.0, scale: ((high - low) / 4.0).max(1e-9) }
    }

    /// Whether it is far from the standard normal law, which is about a scale of 0.55 around zero.
    pub(super) fn is_marked(self) -> bool {
        self.centre.abs() > 1.5 || self.scale < 0.2
    }

    fn quantile(self, share: f64) -> f64 {
        self.centre + self.scale * libm::log(share / (1.0 - share))
    }

    /// The logarithm of how much likelier than the standard normal it makes `z`.
    pub(super) fn log_gain(self, z: f64) -> f64 {
        let away = ((z - self.centre) / self.scale).abs();
        0.5 * z * z - away - 2.0 * libm::log1p(libm::exp(-away))
            + libm::log((2.0 * PI).sqrt() / self.scale)
    }
}

/// One way to draw a trial.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Way {
    /// The share of the trials that take it.
    pub share: f64,
    /// For each draw: the chance that it roams widely, and else how it leans, if at all.
    pub draws: Vec<(f64, Option<Lean>)>,
}

impl Way {
    pub(super) fn log_gain(&self, place: &[f64]) -> f64 {
        let gain = |(&(roams, lean), &z): (&(f64, Option<Lean>), &f64)| {
            let usual = lean.map_or(0.0, |lean| lean.log_gain(z));
            if roams == 0.0 {
                return usual;
            }
            log_sum([libm::log(roams) + Lean::WIDE.log_gain(z), libm::log1p(-roams) + usual])
        };
        self.draws.iter().zip(place).map(gain).sum()
    }

    /// Whether it leaves every draw as it is.
    pub(super) fn is_plain(&self) -> bool {
        self.draws.iter().all(|draw| *draw == (0.0, None))
    }
}

/// Ways whose shares add up to one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mixture(pub Vec<Way>);

impl Mixture {
    /// The place of the trial with `seed` and these uniform `draws`.
    pub(super) fn place(&self, seed: u64, draws: &[f64]) -> Vec<f64> {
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

    /// The logarithm of how much likelier it makes `place` than the campaign's own laws do.
    pub(super) fn log_gain(&self, place: &[f64]) -> f64 {
        log_sum(self.0.iter().map(|way| libm::log(way.share) + way.log_gain(place)))
    }
}

fn inside(share: f64) -> f64 {
    share.clamp(f64::EPSILON / 2.0, 1.0 - f64::EPSILON / 2.0)
}

/// The uniform draws that `place` stands for.
pub(super) fn uniform(place: &[f64]) -> Vec<f64> {
    place.iter().map(|z| inside(0.5 * libm::erfc(-z / SQRT_2))).collect()
}

/// The logarithm of a sum, from those of its terms.
pub(super) fn log_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let add = |a: f64, b: f64| a.max(b) + libm::log1p(libm::exp(-(a - b).abs()));
    terms.into_iter().reduce(add).unwrap_or(f64::NEG_INFINITY)
}
