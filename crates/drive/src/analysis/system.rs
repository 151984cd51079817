//! A sampled linear system with one input and one output.
use std::f64::consts::TAU;

use nalgebra::{Complex, DMatrix, DVector, Hessenberg, Schur};

/// A system's complex gain at one frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gain(pub(super) Complex<f64>);

impl Gain {
    /// Its size in decibels.
    pub fn db(self) -> f64 {
        10.0 * libm::log10(self.0.norm_sqr())
    }

    /// Its phase, from -360 to 0 degrees.
    pub fn degrees(self) -> f64 {
        libm::atan2(-self.0.im, -self.0.re).to_degrees() - 180.0
    }

    /// The sensitivity of a loop that has this gain when open.
    pub fn sensitivity(self) -> Self {
        Self((self.0 + 1.0).inv())
    }
}

/// `x' = a x + b u` and `y = c x`, every `dt` seconds.
#[derive(Clone, Debug)]
pub struct System {
    a: DMatrix<f64>,
    b: DVector<f64>,
    c: DVector<f64>,
    dt: f64,
}

/// Which states follow from those that are `seeded`, where `link(to, from)` says what feeds what.
fn reached(seeded: &DVector<f64>, link: impl Fn(usize, usize) -> f64) -> Vec<bool> {
    let mut is_reached: Vec<bool> = seeded.iter().map(|weight| *weight != 0.0).collect();
    let mut open: Vec<usize> = (0..seeded.len()).filter(|&state| is_reached[state]).collect();
    while let Some(from) = open.pop() {
        for to in (0..seeded.len()).filter(|&to| link(to, from) != 0.0) {
            open.extend((!std::mem::replace(&mut is_reached[to], true)).then_some(to));
        }
    }
    is_reached
}

impl System {
    /// Builds the system from `step`, which advances a state under an input and returns the prior
    /// output. States that the input cannot reach, or the output cannot show, are left out.
    pub(super) fn of(states: usize, dt: f64, step: impl Fn(&mut [f64], f64) -> f64) -> Self {
        let (mut a, mut b) = (DMatrix::identity(states, states), DVector::zeros(states));
        let c = DVector::from_iterator(
            states,
            a.as_mut_slice().chunks_mut(states).map(|it| step(it, 0.0)),
        );
        step(b.as_mut_slice(), 1.0);
        let (moved, shown) =
            (reached(&b, |to, from| a[(to, from)]), reached(&c, |to, from| a[(from, to)]));
        let kept: Vec<usize> = (0..states).filter(|&at| moved[at] && shown[at]).collect();
        let a = a.select_rows(&kept).select_columns(&kept);
        Self { a, b: b.select_rows(&kept), c: c.select_rows(&kept), dt }
    }

    /// The time between samples, in seconds.
    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// Its matrices `a`, `b`, `c` and `d`, each as a list of rows.
    pub fn matrices(&self) -> [Vec<Vec<f64>>; 4] {
        let rows = self.a.row_iter().map(|row| row.iter().copied().collect()).collect();
        let column = self.b.iter().map(|weight| vec![*weight]).collect();
        [rows, column, vec![self.c.iter().copied().collect()], vec![vec![0.0]]]
    }

    /// Its gain, as a function of the frequency in hertz.
    pub fn response(&self) -> impl Fn(f64) -> Gain + use<> {
        // In Hessenberg form, each frequency costs the square of the size, not the cube.
        let (size, dt) = (self.b.len(), self.dt);
        let (turn, a) = if size < 2 {
            (self.a.map(|_| 1.0), self.a.clone())
        } else {
            Hessenberg::new(self.a.clone()).unpack()
        };
        let [b, c] = [&self.b, &self.c].map(|it| turn.tr_mul(it));
        move |hz| {
            let (sine, cosine) = libm::sincos(TAU * hz * dt);
            let mut rows = DMatrix::from_fn(size, size + 1, |row, column| match column {
                _ if column == size => b[row].into(),
                _ if column == row => Complex::new(cosine - a[(row, row)], sine),
                _ => (-a[(row, column)]).into(),
            });
            Gain(solved(&mut rows).iter().zip(&c).map(|(state, weight)| state * weight).sum())
        }
    }

    /// The poles of the loop that it makes with unit negative feedback, if they can be found.
    pub(super) fn closed_poles(&self) -> Option<Vec<Complex<f64>>> {
        let closed = &self.a - &self.b * self.c.transpose();
        let schur = (!closed.is_empty()).then(|| Schur::try_new(closed, 1e-15, 100_000))??;
        Some(schur.complex_eigenvalues().iter().copied().collect())
    }

    /// The RMS of its output for white noise of unit RMS: the root of its impulse response's energy.
    pub(super) fn noise_gain(&self) -> f64 {
        let (mut power, mut spread) = (self.a.clone(), &self.b * self.b.transpose());
        // Each pass doubles the length of the response that has been summed.
        for _ in 0..24 {
            spread += &power * &spread * power.transpose();
            power = &power * &power;
        }
        self.c.dot(&(spread * &self.c)).max(0.0).sqrt()
    }
}

/// Solves the upper Hessenberg equations in `rows`, whose last column is their right side.
fn solved(rows: &mut DMatrix<Complex<f64>>) -> Vec<Complex<f64>> {
    let size = rows.nrows();
    for at in 1..size {
        if rows[(at, at - 1)].norm_sqr() > rows[(at - 1, at - 1)].norm_sqr() {
            rows.swap_rows(at, at - 1);
        }
        let factor = rows[(at, at - 1)] / rows[(at - 1, at - 1)];
        for column in at..=size {
            rows[(at, column)] = rows[(at, column)] - factor * rows[(at - 1, column)];
        }
    }
    let mut state = vec![Complex::default(); size];
    for at in (0..size).rev() {
        let known: Complex<f64> = (at + 1..size).map(|next| rows[(at, next)] * state[next]).sum();
        state[at] = (rows[(at, size)] - known) / rows[(at, at)];
    }
    state
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leaky_sum_has_its_closed_forms() {
        // x' = x / 2 + u, beside a state that nothing moves.
        let system = System::of(2, 0.5, |state, input| {
            let output = state[0] + state[1];
            state[0] = 0.5 * state[0] + input;
            output
        });
        assert_eq!(system.matrices()[0], [[0.5]]);
        assert!((system.response()(0.0).db() - 6.0206).abs() < 1e-4);
        assert!((system.response()(0.5).degrees() + 116.565).abs() < 1e-3);
        assert!((system.noise_gain() - 1.1547).abs() < 1e-4);
        assert_eq!(system.closed_poles(), Some(vec![(-0.5).into()]));
    }
}
