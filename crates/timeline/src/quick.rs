//! Arithmetic for every servo sample, where `f64`'s own methods cost too much.

/// Adding this pushes a number's fraction out of the mantissa, which rounds it. `f64::round` is a
/// library call on plain x86-64, too slow for every sample.
pub const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// The nearest whole number.
#[inline(always)]
pub fn nearest(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

/// `f64::min` without its care for NaN, which costs several instructions.
#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// `x` held between two bounds, without the cost of `f64::clamp`'s check of the bounds.
#[inline(always)]
pub fn between(x: f64, [low, high]: [f64; 2]) -> f64 {
    lesser(if x > low { x } else { low }, high)
}

/// `x` held within `limit` of zero.
#[inline(always)]
pub fn within(x: f64, limit: f64) -> f64 {
    between(x, [-limit, limit])
}
