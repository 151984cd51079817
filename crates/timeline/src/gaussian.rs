//! Gaussian noise with true tails, cheap enough to draw at every servo sample.
//!
//! This is Box and Muller's method: a radius and an angle give two values. A block is made at a
//! time, with no branch and no table, so that the compiler can use vectors. Library functions would
//! prevent that, so the generator, the logarithm and the sine are written out.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4, LN_2};

use pulp::{Arch, Simd, WithSimd};
use rand_chacha::rand_core::RngCore;

use crate::{Purpose, stream};

const LANES: usize = 8;
/// The pairs of values in a block.
const PAIRS: usize = 64;
const ROWS: usize = PAIRS / 2;
/// A radius has 31 random bits. Values below this are too coarse for the tail, and are redrawn.
const COARSE: u32 = 1 << 11;
const FULL_SCALE: f32 = (1u32 << 31) as f32;

type NoiseBlock = [[f64; 4]; ROWS];

/// Blackman and Vigna's xoshiro128+, in each lane. Its weak bits are the lowest, which count least.
#[derive(Clone, Debug)]
struct Generator([[u32; LANES]; 4]);

impl Generator {
    #[inline(always)]
    fn fill(&mut self, words: &mut [u32]) {
        let [mut a, mut b, mut c, mut d] = self.0;
        for row in words.as_chunks_mut::<LANES>().0 {
            for lane in 0..LANES {
                row[lane] = a[lane].wrapping_add(d[lane]);
                let (ac, bd) = (a[lane] ^ c[lane], b[lane] ^ d[lane]);
                (a[lane], c[lane]) = (a[lane] ^ bd, ac ^ b[lane] << 9);
                (b[lane], d[lane]) = (b[lane] ^ ac, bd.rotate_left(11));
            }
        }
        self.0 = [a, b, c, d];
    }
}

/// The Box-Muller radius divided by √2, from a `uniform` number between 0 and 1.
#[inline(always)]
fn size(uniform: f32) -> f32 {
    let bits = uniform.to_bits() as i32;
    let exponent = bits.wrapping_sub(FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let near_one = f32::from_bits(bits.wrapping_sub(exponent << 23) as u32);
    let s = (near_one - 1.0) / (near_one + 1.0);
    let s2 = s * s;
    let series = (2.0 + s2 * (2.0 / 3.0)) + (s2 * s2) * (2.0 / 5.0 + s2 * (2.0 / 7.0));
    (exponent as f32 * LN_2 + s * series).abs().sqrt()
}

/// A vector of length √2, in the direction that 32 random `bits` give.
#[inline(always)]
fn direction(bits: u32) -> [f32; 2] {
    // The angle is from a diagonal, and two of the bits pick the quadrant.
    let x = (bits << 2) as i32 as f32 * (FRAC_PI_4 / FULL_SCALE);
    let x2 = x * x;
    let sine = x * (1.0 + x2 * (-1.0 / 6.0 + x2 * (1.0 / 120.0 + x2 * (-1.0 / 5040.0))));
    let cosine = 1.0 + x2 * (-0.5 + x2 * (1.0 / 24.0 + x2 * (-1.0 / 720.0 + x2 * (1.0 / 40320.0))));
    let signed = |value: f32, sign: u32| f32::from_bits(value.to_bits() ^ sign & 1 << 31);
    [signed(cosine - sine, bits), signed(cosine + sine, bits << 1)]
}

/// Standard normal noise, four values at a time.
#[derive(Clone, Debug)]
pub struct Gaussian {
    block: NoiseBlock,
    used: usize,
    /// It is seeded when it is first needed.
    generator: Option<Generator>,
    seed: (u64, Purpose),
}

impl Gaussian {
    /// The noise of `source` under `seed`.
    pub fn new(seed: u64, source: Purpose) -> Self {
        Self { block: [[0.0; 4]; ROWS], used: ROWS, generator: None, seed: (seed, source) }
    }

    /// The next four values.
    #[inline(always)]
    pub fn draw(&mut self) -> &[f64; 4] {
        let mut at = self.used;
        if at >= ROWS {
            self.refill(Arch::new());
            at = 0;
        }
        self.used = at + 1;
        &self.block[at]
    }

    /// What [`Gaussian::draw`] will give next.
    pub fn peek(&self) -> [f64; 4] {
        self.block.get(self.used).copied().unwrap_or_else(|| *self.clone().draw())
    }

    #[cold]
    #[inline(never)]
    fn refill(&mut self, instructions: Arch) {
        let generator = self.generator.get_or_insert_with(|| {
            let mut seeds = stream(self.seed.0, self.seed.1);
            Generator([(); 4].map(|()| [(); LANES].map(|()| seeds.next_u32())))
        });
        instructions.dispatch(Refill(generator, &mut self.block));
    }
}

struct Refill<'a>(&'a mut Generator, &'a mut NoiseBlock);

impl WithSimd for Refill<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        make_block(self.0, self.1);
    }
}

#[inline(always)]
fn make_block(generator: &mut Generator, block: &mut NoiseBlock) {
    let (mut words, mut sizes, mut least) = ([[0; PAIRS]; 2], [0.0; PAIRS], u32::MAX);
    generator.fill(words.as_flattened_mut());
    let ([radii, angles], mut values) = (&words, [[0.0; PAIRS]; 2]);
    for at in 0..PAIRS {
        let count = radii[at] >> 1;
        (sizes[at], least) = (size((count as i32 as f32 + 0.5) / FULL_SCALE), least.min(count));
    }
    if least < COARSE {
        for at in (0..PAIRS).filter(|&at| radii[at] >> 1 < COARSE) {
            sizes[at] = size_in_the_tail(generator);
        }
    }
    for at in 0..PAIRS {
        let [x, y] = direction(angles[at]);
        (values[0][at], values[1][at]) = (sizes[at] * x, sizes[at] * y);
    }
    for (wide, narrow) in block.as_flattened_mut().iter_mut().zip(values.as_flattened()) {
        *wide = f64::from(*narrow);
    }
}

/// Draws [`size`] with more bits, for a radius beyond 5.27 sigma. The radius can reach 10.8.
#[cold]
fn size_in_the_tail(generator: &mut Generator) -> f32 {
    let (mut words, word) = ([0; LANES], 2.0 * FULL_SCALE);
    generator.fill(&mut words);
    size((words[0] as f32 + (words[1] as f32 + 0.5) / word) / word * (COARSE as f32 / FULL_SCALE))
}

#[cfg(test)]
mod tests {
    use rand_chacha::rand_core::SeedableRng;
    use rand_xoshiro::Xoshiro128Plus;

    use super::*;

    /// Counts the draws beyond each limit, and holds them within 4 sigma of its share.
    fn assert_shares(draws: u64, mut draw: impl FnMut() -> f64, shares: &[(f64, f64)]) {
        let mut counts = vec![0.0; shares.len()];
        for _ in 0..draws {
            let x = draw();
            let beyond = shares.iter().take_while(|(limit, _)| x > *limit);
            counts.iter_mut().zip(beyond).for_each(|(count, _)| *count += 1.0);
        }
        for (count, (limit, share)) in counts.into_iter().zip(shares) {
            let expected = share * draws as f64;
            println!("beyond {limit}: {count} for {expected:.1}");
            assert!((count - expected).abs() < 4.0 * (expected * (1.0 - share)).sqrt(), "{limit}");
        }
    }

    fn noise() -> impl FnMut() -> f64 {
        let mut noise = Gaussian::new(1, Purpose::Servo);
        let mut values = std::iter::repeat_with(move || *noise.draw()).flatten();
        move || values.next().unwrap()
    }

    fn generator() -> Generator {
        Generator(
            [1u32, 2, 3, 4].map(|word| {
                std::array::from_fn(|lane| word.wrapping_mul(0x9E37_79B9) + lane as u32)
            }),
        )
    }

    #[test]
    fn each_lane_is_the_rand_xoshiro_crates_generator() {
        let (mut ours, mut words) = (generator(), [[0; LANES]; 100]);
        let seed = ours.0.map(|row| row[5].to_le_bytes());
        let mut theirs = Xoshiro128Plus::from_seed(seed.as_flattened().try_into().unwrap());
        ours.fill(words.as_flattened_mut());
        assert_eq!(words.map(|row| row[5]), [(); 100].map(|()| theirs.next_u32()));
    }

    #[test]
    fn a_pair_is_the_closed_form_and_the_same_on_any_processor() {
        for (uniform, bits) in (1..=1000).map(|n| (libm::expf(-0.04 * n as f32), 1_073_741 * n)) {
            let angle = f64::from((bits << 2) as i32) / 2_147_483_648.0 * 45.0 + 45.0;
            let (sine, cosine) = libm::sincos(angle.to_radians());
            let radius = (-2.0 * libm::log(uniform.into())).sqrt();
            let [x, y] = direction(bits).map(|part| f64::from(part * size(uniform)));
            assert!((x / radius - cosine).abs() + (y / radius - sine).abs() < 2e-6, "{uniform}");
        }
        let [plain, best] = [Arch::Scalar, Arch::new()].map(|instructions| {
            let mut noise = Gaussian::new(1, Purpose::Servo);
            [(); 100].map(|()| (noise.refill(instructions), noise.block).1)
        });
        assert_eq!(plain, best);
    }

    #[test]
    fn draws_fall_as_the_normal_table_says() {
        let table = [
            (-4.0, 0.999_968_33),
            (-1.0, 0.841_344_75),
            (0.0, 0.5),
            (0.1, 0.460_172_16),
            (2.0, 0.022_750_13),
            (3.0, 1.349_898e-3),
            (3.5, 2.326_291e-4),
            (4.5, 3.397_673e-6),
        ];
        assert_shares(20_000_000, noise(), &table);
    }

    #[test]
    fn neighbouring_draws_and_seeds_are_uncorrelated() {
        let mut sums = [0.0; 4];
        for seed in 0..250_000 {
            let [mut own, mut next] =
                [seed, seed + 1].map(|seed| Gaussian::new(seed, Purpose::Servo));
            let [first, second, ..] = *own.draw();
            let others = [second, own.block[2][0], own.block[ROWS / 2][0], next.draw()[0]];
            sums.iter_mut().zip(others).for_each(|(sum, other)| *sum += first * other);
        }
        // Each sum has a standard deviation of 500.
        assert!(sums.iter().all(|sum| sum.abs() < 2_000.0), "{sums:?}");
    }

    #[test]
    fn a_peek_shows_what_comes() {
        let mut noise = Gaussian::new(1, Purpose::Servo);
        (0..100).for_each(|_| assert_eq!(noise.peek(), *noise.draw()));
    }

    #[test]
    fn the_tail_falls_as_the_normal_table_says() {
        let (mut generator, mut angle) = (generator(), 0u32);
        let draw = || {
            angle = angle.wrapping_add(0x9E37_79B9);
            f64::from(size_in_the_tail(&mut generator) * direction(angle)[0])
        };
        // One pair in 2^20 is redrawn for the tail, and every value beyond 5.27 comes from those.
        let table =
            [(5.5, 1.898_956e-8), (6.0, 9.865_876e-10), (6.5, 4.016_001e-11), (7.0, 1.279_813e-12)];
        assert_shares(20_000_000, draw, &table.map(|(limit, share)| (limit, share * 1_048_576.0)));
    }

    #[test]
    #[ignore = "a minute of drawing: see docs/physics.md"]
    fn ten_billion_draws_have_the_tails_of_the_table() {
        let mut noise = noise();
        let both_sides =
            [(3.890_592, 1e-4), (4.891_638, 1e-6), (5.326_724, 1e-7), (5.730_729, 1e-8)];
        assert_shares(10_000_000_000, || noise().abs(), &both_sides);
    }
}
