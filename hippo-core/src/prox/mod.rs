//! The shared non-smooth term `g` and its proximal map.

mod affine;
mod exempt;
mod group;
mod radial;
mod separable;
mod simplex;

use faer::Mat;

pub use affine::{Halfspace, Hyperplane};
pub use exempt::ExemptTail;
pub use group::GroupL1;
pub use radial::Ball;
pub use separable::Separable;
pub use simplex::Simplex;

use crate::error::Result;
use crate::linalg::dense::add_outer;
use crate::linalg::{difference, dot, norm};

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
    /// Every weight equals `μ_θ` unless [`takes_unequal_weights`](Self::takes_unequal_weights).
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

    /// `g(p) − g(x*) − λ*ᵀ(p − x*) ≥ 0`, where `p` is `x` projected on the domain of `g`
    /// and `λ* ∈ ∂g(x*)`. It is `g`'s part of the relative loss.
    fn gap(&self, x: &[f64], optimum: &[f64], subgradient: &[f64]) -> f64 {
        let mut point = x.to_vec();
        if self.is_indicator() {
            self.prox(&mut point, &vec![1.0; x.len()]);
        }
        finite_part(self, &point)
            - finite_part(self, optimum)
            - dot(subgradient, &difference(&point, optimum))
    }

    /// `out += W(I − ∂prox(v))` with `W = diag(w)`: the Hessian of Moreau's envelope.
    /// The reference solver and exact rates use it. The default is a central difference.
    fn add_envelope_hessian(&self, v: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        let step = 1e-7 * if norm(v) > 0.0 { norm(v) } else { 1.0 };
        let displacement = |column: usize, shift: f64| {
            let mut shifted = v.to_vec();
            shifted[column] += shift;
            let mut image = shifted.clone();
            self.prox(&mut image, weights);
            difference(&shifted, &image)
        };
        for column in 0..v.len() {
            let change = difference(&displacement(column, step), &displacement(column, -step));
            for (row, change) in change.iter().enumerate() {
                let half = weights[row] * change / (4.0 * step);
                out[(row, column)] += half;
                out[(column, row)] += half;
            }
        }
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
