//! Solves `δP + PD + DᵀP + κDᵀPD + X = 0` for `P`, where `δ` is a decay and `D` a mean step.
//!
//! A Cayley transform turns this into `P = AᵀPA + Y`. Doubling sums that series in a dozen products,
//! however small `δ` is. It needs no eigenvectors, whose condition number can pass 1e15 on a ring.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};

use super::Moments;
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
    /// The inverse that gives `P_sc`.
    across: Mat<f64>,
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
        let inverse = invert(&denominator);
        let mut power = (own + &identity * sigma) * &inverse * (1.0 - overlap * decay).sqrt();
        let transform = inverse * (2.0 * sigma - overlap * sigma * sigma - decay).sqrt();

        let mut powers = Vec::new();
        while power.norm_l2() >= NEGLIGIBLE.sqrt() || !power.is_all_finite() {
            if powers.len() == MOST_DOUBLINGS || !(0.0..DIVERGENT).contains(&power.norm_l2()) {
                return None;
            }
            let square = &power * &power;
            powers.push(std::mem::replace(&mut power, square));
        }
        powers.extend((power.norm_l2() >= NEGLIGIBLE).then_some(power));
        let system = identity * (p - decay) - own * (1.0 - overlap * p);
        let across = if drift.nrows() > core { invert(&system) } else { system };
        Some(Self { decay, overlap, p, drift, transform, across, powers })
    }

    /// Overwrites the symmetric `X` with `P`.
    pub fn solve(&self, matrix: &mut Mat<f64>) {
        let Self { decay, overlap, p, .. } = *self;
        let core = self.drift.ncols();
        let (own, driven) = self.drift.split_at_row(core);
        let (mut corner, mut above, mut below, mut sums) = matrix.split_at_mut(core, core);
        let mut forcing = corner.to_owned();
        if driven.nrows() > 0 {
            sums /= 2.0 * p - overlap * p * p - decay;
            let pushed = &sums * driven;
            let across = (&below + &pushed * (1.0 - overlap * p)) * &self.across;
            let half = driven.transpose() * (&across + (pushed * 0.5 + &across * own) * overlap);
            forcing += &half + half.transpose();
            below.copy_from(&across);
            above.copy_from(across.transpose());
        }
        let mut series = Mat::zeros(core, core);
        add_congruence(&mut series, &(forcing * &self.transform), &self.transform);
        for power in &self.powers {
            let product = &series * power;
            add_congruence(&mut series, &product, power);
        }
        corner.copy_from(series);
    }
}

/// `sum += Aᵀ(PA)`, which is symmetric, so that half of it is enough.
fn add_congruence(sum: &mut Mat<f64>, product: &Mat<f64>, factor: &Mat<f64>) {
    use BlockStructure::{Rectangular, TriangularLower};
    let transposed = factor.transpose();
    matmul(
        &mut *sum,
        TriangularLower,
        Accum::Add,
        transposed,
        Rectangular,
        product,
        Rectangular,
        1.0,
        Par::Seq,
    );
    for column in 1..sum.ncols() {
        (0..column).for_each(|row| sum[(row, column)] = sum[(column, row)]);
    }
}
