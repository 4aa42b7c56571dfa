//! The shared non-smooth term `g` and its proximal map.

mod affine;
mod derivative;
pub(crate) mod domain;
mod exempt;
mod group;
pub(crate) mod local;
pub(crate) mod multipliers;
mod radial;
pub(crate) mod scaled;
mod separable;
mod simplex;
pub(crate) mod sum;
mod term;

use std::sync::Arc;

use faer::Mat;

pub use affine::{Halfspace, Hyperplane};
pub use exempt::ExemptTail;
pub use group::GroupL1;
pub use radial::Ball;
pub use separable::Separable;
pub use simplex::Simplex;
#[doc(hidden)]
pub use term::Term;
pub(crate) use term::{Face, Kind, Piece, Side};

use crate::linalg::dense::add_outer;
use crate::linalg::{difference, dot, weighted_square};
use crate::support::Result;

/// The regulariser: a closed convex function `g`. Implement `value` and `prox` to add one.
///
/// Every vector has the dimension that [`check_dimension`](Self::check_dimension) accepted.
/// [`Problem::check`](crate::Problem::check) looks for mistakes.
///
/// ```
/// /// `‖x‖₁`
/// struct Absolute;
///
/// impl hippo_core::prox::Prox for Absolute {
///     fn value(&self, x: &[f64]) -> f64 {
///         x.iter().map(|x| x.abs()).sum()
///     }
///
///     fn prox(&self, v: &mut [f64], weights: &[f64]) {
///         v.iter_mut().zip(weights).for_each(|(v, w)| *v -= v.clamp(-1.0 / w, 1.0 / w));
///     }
/// }
/// ```
pub trait Prox: Send + Sync {
    /// `g(x)` without the ∞ of any constraint, so finite everywhere. An indicator answers 0.
    fn value(&self, x: &[f64]) -> f64;

    /// Overwrites `v` with `argmin_x g(x) + ½ Σ_k w_k (x_k − v_k)²`.
    ///
    /// The weights are all equal unless [`takes_unequal_weights`](Self::takes_unequal_weights).
    fn prox(&self, v: &mut [f64], weights: &[f64]);

    /// Whether `prox` is right for any positive weights, as it is for a separable `g`.
    fn takes_unequal_weights(&self) -> bool {
        false
    }

    /// Whether `g` is the indicator of a set.
    fn is_indicator(&self) -> bool {
        false
    }

    /// Whether `g = 0`.
    fn is_zero(&self) -> bool {
        false
    }

    /// An error unless `g` is defined on `ℝ^dimension`.
    fn check_dimension(&self, _dimension: usize) -> Result<()> {
        Ok(())
    }

    /// `out = W(v − image)`, the subgradient at `image = prox(v)`. Where `g`'s structure gives it, a large
    /// weight does not magnify the rounding in `v`.
    #[doc(hidden)]
    fn write_subgradient(&self, v: &[f64], weights: &[f64], image: &[f64], out: &mut [f64]) {
        (0..v.len()).for_each(|k| out[k] = weights[k] * (v[k] - image[k]));
    }

    /// Each coordinate's part of `g`, if `g` is a sum of such parts.
    #[doc(hidden)]
    fn separable_terms(&self, _dimension: usize) -> Option<Vec<Separable>> {
        None
    }

    /// Its formula on `ℝ^dimension`, if it is built in.
    #[doc(hidden)]
    fn term(&self, _dimension: usize) -> Option<Term> {
        None
    }

    /// The terms of which it is the sum, if it has no prox of its own.
    #[doc(hidden)]
    fn summands(&self) -> &[Arc<dyn Prox>] {
        &[]
    }

    /// Whether `g` bends anywhere between its kinks, so that [`add_curvature`](Self::add_curvature) adds something.
    #[doc(hidden)]
    fn is_curved(&self) -> bool {
        false
    }

    /// `out += share · ∇²g(x)` along the directions in which that is finite. `multiplier` is in `share · ∂g(x)`.
    #[doc(hidden)]
    fn add_curvature(&self, _x: &[f64], _multiplier: &[f64], _share: f64, _out: &mut Mat<f64>) {}

    /// The diagonal of that.
    #[doc(hidden)]
    fn add_curvature_diagonal(
        &self,
        _x: &[f64],
        _multiplier: &[f64],
        _share: f64,
        _out: &mut [f64],
    ) {
    }

    /// `g(p) − g(x*) − λ*ᵀ(p − x*) ≥ 0`, where `p` is `x` projected on the domain of `g`
    /// and `λ* ∈ ∂g(x*)`. It is `g`'s part of the relative loss.
    fn gap(&self, x: &[f64], optimum: &[f64], subgradient: &[f64]) -> f64 {
        plain_gap(self, x, optimum, subgradient)
    }

    /// `out += W(I − ∂prox(v))` with `W = diag(w)`: the Hessian of Moreau's envelope.
    /// The prox in a full metric and exact rates use it. The default is a central difference.
    fn add_envelope_hessian(&self, v: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        const STEP: f64 = 1e-7;
        let length = weighted_square(weights, v).sqrt();
        let image = |column: usize, entry: f64| {
            let mut image = v.to_vec();
            image[column] = entry;
            self.prox(&mut image, weights);
            image
        };
        for column in 0..v.len() {
            let step = STEP * if length > 0.0 { length / weights[column].sqrt() } else { 1.0 };
            let above = v[column] + step;
            let below = v[column] - step;
            let change = difference(&image(column, above), &image(column, below));
            for (row, change) in change.iter().enumerate() {
                let displacement = f64::from(row == column) * (above - below) - change;
                // Rounding would pass for curvature, and swamp that of a flat direction.
                if displacement.abs() > 4.0 * f64::EPSILON * v[row].abs().max(change.abs()) {
                    let half = 0.5 * weights[row] * (displacement / (above - below));
                    out[(row, column)] += half;
                    out[(column, row)] += half;
                }
            }
        }
    }
}

/// [`Prox::gap`] by its definition. It needs no exact zeros in the `optimum`.
pub(crate) fn plain_gap(
    g: &(impl Prox + ?Sized),
    x: &[f64],
    optimum: &[f64],
    subgradient: &[f64],
) -> f64 {
    let mut point = x.to_vec();
    if g.is_indicator() {
        g.prox(&mut point, &vec![1.0; x.len()]);
    }
    finite_part(g, &point)
        - finite_part(g, optimum)
        - dot(subgradient, &difference(&point, optimum))
}

/// The terms of which `g` is the sum. That may be `g` alone.
pub(crate) fn summands(g: &dyn Prox) -> Vec<&dyn Prox> {
    match g.summands() {
        [] => vec![g],
        terms => terms.iter().map(AsRef::as_ref).collect(),
    }
}

/// `g(x)` on its domain. An indicator is not asked, since a projection may round to just outside its set.
pub(crate) fn finite_part(prox: &(impl Prox + ?Sized), x: &[f64]) -> f64 {
    if prox.is_indicator() { 0.0 } else { prox.value(x) }
}

impl<P: Prox + 'static> From<P> for Box<dyn Prox> {
    fn from(prox: P) -> Self {
        Box::new(prox)
    }
}
