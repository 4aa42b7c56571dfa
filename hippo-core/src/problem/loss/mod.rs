//! The agents' smooth objectives `f_i`.

mod constants;
mod coupled;
mod evidence;
mod gram;
mod products;
mod row;
mod shard;
mod tangent;
mod trend;

use faer::Mat;

pub use constants::{Constants, Flops};
pub(crate) use evidence::{Evidence, Growth, Probe, Weights};
pub use row::RowLoss;
pub(crate) use row::{Facts, RowsAt};
pub use shard::{L2, ShardLoss};
#[doc(hidden)]
pub use tangent::Tangent;
pub(crate) use trend::Trends;

use crate::linalg::{Field, add_scaled, dense};

/// The most steps whose divergences are taken together.
#[doc(hidden)]
pub const MOST_STEPS: usize = 64;

/// A smooth convex function `f_i` on `ℝ^d`. Implement it to add a loss.
///
/// Every vector has `d` entries, and every matrix is `d × d`. The `add_` methods accumulate, so
/// that sums need no temporary. [`Problem::check`](crate::Problem::check) looks for mistakes.
pub trait Loss: Send + Sync {
    /// The dimension `d`.
    fn dimension(&self) -> usize;

    /// `f_i(x)`
    fn value(&self, x: &[f64]) -> f64;

    /// `out += ∇f_i(x)`
    fn add_gradient(&self, x: &[f64], out: &mut [f64]);

    /// `out += ∇²f_i(x)`, on both triangles of the symmetric `out`.
    fn add_hessian(&self, x: &[f64], out: &mut Mat<f64>);

    /// The constants `m_i`, `M_i` and `L_i`.
    fn constants(&self) -> Constants;

    /// `M_i` alone, for losses that get it more cheaply than the other constants.
    fn smoothness(&self) -> f64 {
        self.constants().smoothness
    }

    /// Whether `M_i` is finite.
    #[doc(hidden)]
    fn has_curvature_bound(&self) -> bool {
        true
    }

    /// `M_i`, or if that is infinite, the curvature to expect. It sets step sizes, and proves nothing.
    #[doc(hidden)]
    fn usual_smoothness(&self) -> f64 {
        self.smoothness()
    }

    /// Whether the Hessian is the same everywhere, so that it can be cached.
    fn is_quadratic(&self) -> bool {
        false
    }

    /// `out += B` for one matrix with `∇²f_i(x) ⪯ B` at every `x`. The Poisson loss has none, and gives the
    /// curvature to expect.
    fn add_curvature_bound(&self, out: &mut Mat<f64>) {
        if self.is_quadratic() {
            self.add_hessian(&vec![0.0; self.dimension()], out);
        } else {
            dense::add_diagonal(out, self.smoothness(), &vec![1.0; self.dimension()]);
        }
    }

    /// `out +=` the Hessian at `x`, raised where the loss is nearly linear but far above its least value.
    #[doc(hidden)]
    fn add_secant_curvature(&self, x: &[f64], out: &mut Mat<f64>) {
        self.add_hessian(x, out);
    }

    /// `out += diag(B)`: the scale of each coordinate, without forming `B`.
    fn add_curvature_diagonal(&self, out: &mut [f64]) {
        let mut bound = Mat::zeros(out.len(), out.len());
        self.add_curvature_bound(&mut bound);
        add_scaled(out, 1.0, &dense::diagonal(&bound));
    }

    /// The Bregman divergence `f_i(x + step) − f_i(x) − ∇f_i(x)ᵀstep`, accurate for tiny steps.
    fn divergence(&self, x: &[f64], step: &[f64]) -> f64 {
        Tangent::of(self, x).divergence(step)
    }

    /// The divergences of several steps from `x`, and then zeros. `steps[k][j]` is coordinate `k` of step `j`.
    #[doc(hidden)]
    fn divergences(&self, x: &[f64], steps: &Field) -> [f64; MOST_STEPS] {
        tangent::for_each_step(steps, |step| self.divergence(x, step))
    }

    /// The loss as a sum over rows, if it is one.
    #[doc(hidden)]
    fn as_shard(&self) -> Option<&ShardLoss> {
        None
    }

    /// The rows of data that an evaluation reads, if that is known.
    #[doc(hidden)]
    fn rows(&self) -> usize {
        0
    }

    /// What an uncached evaluation costs; by default `2d²` for a gradient and `d²` for a Hessian.
    fn flops(&self) -> Flops {
        let d = self.dimension() as u64;
        Flops { gradient: 2 * d * d, hessian: d * d }
    }
}

impl<L: Loss + 'static> From<L> for Box<dyn Loss> {
    fn from(loss: L) -> Self {
        Box::new(loss)
    }
}
