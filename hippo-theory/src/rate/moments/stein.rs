//! Solves `δP + PD + DᵀP + κDᵀPD + X = 0` for `P`, where `δ` is a decay and `D` a mean step.
//!
//! A Cayley transform turns this into `P = AᵀPA + Y`. Doubling sums that series in a dozen products,
//! however small `δ` is. It needs no eigenvectors, whose condition number can pass 1e15 on a ring.

use faer::{Mat, unzip, zip};

use super::product::{add_congruence, product};
use super::{Moments, Term, add_at};
use crate::model::ball::select;
use crate::rate::budget::product_flops;
use crate::vector::invert;

/// The doublings that a typical solve takes.
const TYPICAL_DOUBLINGS: f64 = 9.0;
const SHIFT_OVER_FREQUENCY: f64 = 2.0;
/// A smaller shift, as a part of `p`, would cost the fast modes their digits.
const LEAST_SHIFT: f64 = 1e-3;
const MOST_DOUBLINGS: usize = 60;
/// A power of `A` with a smaller norm adds nothing.
const NEGLIGIBLE: f64 = 1e-6;
/// One with a larger norm shows that the series diverges.
const DIVERGENT: f64 = 1e30;
/// Matrix products in each doubling, and outside them.
const PRODUCTS_PER_DOUBLING: f64 = 2.5;
const OTHER_PRODUCTS: f64 = 6.0;

/// Roughly the flops of building a [`Stein`] and solving once. Each entry of `P` costs as much
/// as some hundreds more, for the passes over memory.
pub(crate) fn stein_flops(core: usize, order: usize) -> f64 {
    const PASSES: f64 = 600.0;
    let c = core as f64;
    let s = (order - core) as f64;
    (PRODUCTS_PER_DOUBLING * TYPICAL_DOUBLINGS + OTHER_PRODUCTS) * product_flops(core)
        + 2.0 * s * c * (s + 3.0 * c)
        + PASSES * (order as f64).powi(2)
}

/// The equation for `D = [D_cc, 0; D_sc, −pI]`, in blocks for the core and for the edges' sums.
pub(crate) struct Stein {
    decay: f64,
    overlap: f64,
    p: f64,
    /// `D_cc` above `D_sc`.
    drift: Mat<f64>,
    /// `Y = (this)ᵀ X (this)`
    transform: Mat<f64>,
    /// The inverse that gives `P_sc`, if there are sums.
    across: Option<Mat<f64>>,
    /// `A`, `A²`, `A⁴`, …
    powers: Vec<Mat<f64>>,
}

impl Stein {
    /// The equation when the inputs are `w = gain · v`, with `gain` read on the core alone. It is `None`
    /// if the mean step does not decay that fast.
    pub fn new(moments: &Moments<'_>, gain: &Mat<f64>, decay: f64) -> Option<Self> {
        let drift = moments.closed_drift(gain);
        let core = moments.core;
        let overlap = moments.overlap;
        let own = drift.get(..core, ..);
        let identity = Mat::<f64>::identity(core, core);

        // The transform takes the eigenvalue −σ of D to 0. Slow modes oscillate at about √(δp).
        let p = moments.p_max;
        let sigma = (SHIFT_OVER_FREQUENCY * (decay.abs() * p).sqrt())
            .min(p)
            .max(decay)
            .max(LEAST_SHIFT * p);
        let denominator = &identity * (sigma - decay) - own * (1.0 - overlap * sigma);
        let system = &identity * (p - decay) - own * (1.0 - overlap * p);
        let has_sums = drift.nrows() > core;
        let (inverse, across) =
            rayon::join(|| invert(&denominator), || has_sums.then(|| invert(&system)));
        let numerator = (own + &identity * sigma) * (1.0 - overlap * decay).sqrt();
        let mut power = product(numerator.as_ref(), inverse.as_ref());
        let transform = inverse * (2.0 * sigma - overlap * sigma * sigma - decay).sqrt();

        let mut powers = Vec::new();
        while power.norm_l2() >= NEGLIGIBLE.sqrt() || !power.is_all_finite() {
            if powers.len() == MOST_DOUBLINGS || !(0.0..DIVERGENT).contains(&power.norm_l2()) {
                return None;
            }
            let square = product(power.as_ref(), power.as_ref());
            powers.push(std::mem::replace(&mut power, square));
        }
        powers.extend((power.norm_l2() >= NEGLIGIBLE).then_some(power));
        Some(Self { decay, overlap, p, drift, transform, across, powers })
    }

    /// Overwrites the symmetric `X` with `P`.
    pub fn solve(&self, matrix: &mut Mat<f64>) {
        let core = self.drift.ncols();
        let pushed = product(matrix.get(core.., core..), self.drift.get(core.., ..));
        self.finish(matrix, pushed);
    }

    /// Overwrites the `matrix` with the `P` for an `X` that is a sum of small `terms`.
    pub fn solve_for(&self, terms: &[Term<'_>], matrix: &mut Mat<f64>) {
        let add_up = || {
            matrix.fill(0.0);
            terms.iter().for_each(|term| term.add_to(matrix));
        };
        let ((), pushed) = rayon::join(add_up, || self.push(terms));
        self.finish(matrix, pushed);
    }

    /// `X_ss D_sc`, term by term.
    fn push(&self, terms: &[Term<'_>]) -> Mat<f64> {
        let core = self.drift.ncols();
        let all = Vec::from_iter(0..core);
        let mut pushed = Mat::zeros(self.drift.nrows() - core, core);
        for term in terms {
            let [row, column] =
                [term.rows, term.columns].map(|it| it.partition_point(|&k| k < core));
            let rows = Vec::from_iter(term.rows[row..].iter().map(|k| k - core));
            let driven = select(&self.drift, &term.columns[column..], &all);
            add_at(&mut pushed, &rows, &all, 1.0, &(term.entries.get(row.., column..) * driven));
        }
        pushed
    }

    /// The rest of a solve, where `pushed` is `X_ss D_sc`.
    fn finish(&self, matrix: &mut Mat<f64>, mut pushed: Mat<f64>) {
        let Self { decay, overlap, p, .. } = *self;
        let core = self.drift.ncols();
        let (own, driven) = self.drift.split_at_row(core);
        let (mut corner, mut above, mut below, mut sums) = matrix.split_at_mut(core, core);
        if let Some(inverse) = &self.across {
            let scale = (2.0 * p - overlap * p * p - decay).recip();
            sums *= scale;
            zip!(&mut below, &pushed)
                .for_each(|unzip!(it, pushed)| *it += (1.0 - overlap * p) * scale * pushed);
            let across = product(below.as_ref(), inverse.as_ref());
            zip!(&mut pushed, &across, &product(across.as_ref(), own)).for_each(
                |unzip!(it, across, moved)| {
                    *it = across + overlap * (0.5 * scale * *it + moved);
                },
            );
            let half = product(driven.transpose(), pushed.as_ref());
            corner += &half + half.transpose();
            below.copy_from(&across);
            above.copy_from(across.transpose());
        }
        let mut series = Mat::zeros(core, core);
        add_congruence(
            &mut series,
            &product(corner.as_ref(), self.transform.as_ref()),
            &self.transform,
        );
        for power in &self.powers {
            let pushed = product(series.as_ref(), power.as_ref());
            add_congruence(&mut series, &pushed, power);
        }
        corner.copy_from(series);
    }
}
