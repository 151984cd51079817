//! Confidence intervals of shares, of means, and of their differences.

/// The normal quantile of a 95 % interval.
pub(crate) const Z_95: f64 = 1.959_963_984_540_054;

/// The 95 % Wilson interval of the share behind `count` in `total`.
pub fn wilson_interval(count: u64, total: u64) -> [f64; 2] {
    wilson(count, total, Z_95)
}

/// Wilson's interval, `z` standard errors wide on each side.
pub(crate) fn wilson(count: u64, total: u64, z: f64) -> [f64; 2] {
    wilson_of_share(count as f64 / total.max(1) as f64, total.max(1) as f64, z)
}

fn wilson_of_share(share: f64, n: f64, z: f64) -> [f64; 2] {
    let reach = z * (share * (1.0 - share) / n + z * z / (4.0 * n * n)).sqrt();
    let bound = |reach: f64| (share + z * z / (2.0 * n) + reach) / (1.0 + z * z / n);
    [if share == 0.0 { 0.0 } else { bound(-reach) }, if share == 1.0 { 1.0 } else { bound(reach) }]
}

/// The interval of the second less the first of two independent figures, each given with its own.
/// For Wilson's intervals this is Newcombe's method.
pub(crate) fn of_difference([(first, [a, b]), (second, [c, d])]: [(f64, [f64; 2]); 2]) -> [f64; 2] {
    let difference = second - first;
    [
        difference - libm::hypot(second - c, b - first),
        difference + libm::hypot(d - second, first - a),
    ]
}

/// Bonett and Price's interval of the change in a share, when `lost` of the `pairs` had a thing only
/// the first time and `gained` only the second.
pub(crate) fn of_paired_shares([lost, gained]: [u64; 2], pairs: u64, z: f64) -> [f64; 2] {
    let n = pairs as f64 + 2.0;
    let [lost, gained] = [lost, gained].map(|count| (count as f64 + 1.0) / n);
    let change = gained - lost;
    let reach = z * ((gained + lost - change * change) / n).sqrt();
    [change - reach, change + reach].map(|bound| bound.clamp(-1.0, 1.0))
}

/// A share of things that come in groups, as commands come in trials. One fault can spoil many commands
/// of its trial, so they are worth fewer than as many independent ones.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct GroupedShare {
    groups: f64,
    /// Sums over the groups: of their counts and sizes, and of the products of those.
    count: f64,
    size: f64,
    products: [f64; 3],
}

impl GroupedShare {
    /// Adds a group of `size` things, of which `count` are counted.
    pub(crate) fn add(&mut self, [count, size]: [u64; 2]) {
        let (count, size) = (count as f64, size as f64);
        (self.groups, self.count, self.size) =
            (self.groups + 1.0, self.count + count, self.size + size);
        let products = [count * count, count * size, size * size];
        self.products.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
    }

    pub(crate) fn share(&self) -> f64 {
        self.count / self.size.max(1.0)
    }

    /// The variance of the share, as that of a ratio estimator.
    pub(crate) fn variance(&self) -> f64 {
        let (share, [counts, mixed, sizes]) = (self.share(), self.products);
        (counts - 2.0 * share * mixed + share * share * sizes).max(0.0)
            / (self.size * self.size).max(1.0)
    }

    /// How many independent things would give the share as exactly: Kish's effective sample size.
    fn effective_size(&self) -> f64 {
        let binomial = self.share() * (1.0 - self.share());
        // `min` passes over the NaN of a share that is nothing or all.
        (binomial / self.variance()).min(self.size).round().max(1.0)
    }

    /// The 95 % interval of the share.
    pub(crate) fn interval(&self) -> [f64; 2] {
        wilson_of_share(self.share(), self.effective_size(), Z_95)
    }

    /// Whether the interval leaves out the share `bound`. If not, how many groups like these would
    /// make it do so, unless none would.
    pub(crate) fn tells_from(&self, bound: f64) -> Result<(), Option<u64>> {
        // Wilson's interval holds the bounds that pass the score test, which gives the size.
        let (gap, spread) = (self.share() - bound, Z_95 * Z_95 * bound * (1.0 - bound));
        let shortfall = spread / (gap * gap) / self.effective_size();
        match shortfall {
            _ if spread == 0.0 || shortfall < 1.0 => Ok(()),
            _ if gap.abs() < 1e-12 => Err(None),
            _ => Err(Some((shortfall * self.groups) as u64 + 1)),
        }
    }
}

/// A running mean and variance, by Welford's method.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mean {
    count: f64,
    pub value: f64,
    squares: f64,
}

impl Mean {
    pub(crate) fn add(&mut self, value: f64) {
        let surprise = value - self.value;
        self.count += 1.0;
        self.value += surprise / self.count;
        self.squares += surprise * (value - self.value);
    }

    /// Student's interval, by the first term of its quantile's series.
    pub(crate) fn interval(&self, z: f64) -> [f64; 2] {
        let freedom = (self.count - 1.0).max(1.0);
        let t = z * (1.0 + (z * z + 1.0) / (4.0 * freedom));
        let reach = t * (self.squares / freedom / self.count.max(1.0)).sqrt();
        [self.value - reach, self.value + reach]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_near(found: [f64; 2], expected: [f64; 2], within: f64) {
        assert!((0..2).all(|end| (found[end] - expected[end]).abs() < within), "{found:?}");
    }

    #[test]
    fn wilson_intervals_match_published_values() {
        // Newcombe's examples of 1998.
        for (count, total, expected) in
            [(81, 263, [0.2553, 0.3662]), (0, 20, [0.0, 0.1611]), (1, 29, [0.0061, 0.1718])]
        {
            assert_near(wilson_interval(count, total), expected, 1e-4);
        }
    }

    #[test]
    fn a_share_needs_the_trials_that_take_the_bound_out_of_its_interval() {
        let of = |count: u64, groups: u64, size: u64| {
            let mut share = GroupedShare::default();
            (0..groups).for_each(|at| share.add([size * u64::from(at < count), size]));
            share
        };
        // With none in n, Wilson's upper end is z^2 / (n + z^2), which is below 2 % from 189 on.
        assert_eq!(
            [10, 188, 189].map(|n| of(0, n, 1).tells_from(0.02)),
            [Err(Some(189)), Err(Some(189)), Ok(())]
        );
        assert_eq!(of(2, 100, 1).tells_from(0.02), Err(None));
        // Commands that fail a whole trial at a time are worth only their trials.
        assert_near(of(81, 263, 50).interval(), [0.2553, 0.3662], 1e-4);
    }

    #[test]
    fn differences_match_published_values() {
        // Newcombe's first example of 1998, and that of Fagerland, Lydersen and Laake of 2014.
        let share = |count, total| (count as f64 / total as f64, wilson_interval(count, total));
        assert_near(of_difference([share(48, 80), share(56, 70)]), [0.0524, 0.3339], 1e-4);
        assert_near(of_paired_shares([7, 1], 21, Z_95), [-0.508, -0.013], 1e-3);
    }

    #[test]
    fn a_means_interval_is_students() {
        let mut mean = Mean::default();
        (1..=31).for_each(|value| mean.add(value.into()));
        // The standard error is the root of 8/3, and t with 30 degrees of freedom is 2.042.
        assert_near(mean.interval(Z_95), [12.665, 19.335], 0.01);
    }
}
