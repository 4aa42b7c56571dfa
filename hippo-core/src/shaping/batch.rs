//! The damping that a gradient from a minibatch needs for its variance. Theorem 24 in `papers/models.md` derives it.

use faer::Mat;

use crate::linalg::dense;
use crate::metric::Metric;
use crate::problem::{Loss, Row};
use crate::support::factorisation_flops;

/// Half is for the error of the new slopes, and half for that of the stored ones.
const VARIANCE_MARGIN: f64 = 2.0;

/// The multiple of the `metric` that `Δ_i` needs beyond that for a full gradient, if a step reads `batch` rows of a `loss`.
pub(crate) fn damping(loss: &dyn Loss, batch: usize, metric: &Metric, flops: &mut u64) -> f64 {
    let Some(loss) = loss.as_shard().filter(|loss| batch < loss.rows()) else { return 0.0 };
    let (n, b) = (loss.rows() as f64, batch as f64);
    let inverse = metric.inverse();
    *flops += match inverse {
        Metric::Matrix(_) | Metric::Multiple(_) => {
            3 * factorisation_flops(loss.dimension()) + 2 * loss.flops().hessian
        }
        _ => loss.flops().gradient,
    };
    let rows = loss.shard().iter().zip(loss.usual_curvatures());
    let stiffest = rows.map(|(row, curvature)| curvature * reach(row, loss.outputs(), &inverse));
    VARIANCE_MARGIN * n * (n - b) / (b * (n - 1.0)) * stiffest.fold(0.0, f64::max)
}

/// `aᵀB⁻¹a`. With several `outputs` it is the largest such form over the slopes of length 1, whose entries add up to 0.
fn reach(row: Row<'_>, outputs: usize, inverse: &Metric) -> f64 {
    let of_output = |k: usize| row.entries().map(move |(j, value)| (j * outputs + k, value));
    let entries = Vec::from_iter((0..outputs).map(|k| Vec::from_iter(of_output(k))));
    let form = |k: usize, l: usize| inverse.sparse_form(&entries[k], &entries[l]);
    if outputs == 1 {
        return form(0, 0);
    }
    let centring =
        Mat::from_fn(outputs, outputs, |k, l| f64::from(k == l) - (outputs as f64).recip());
    dense::largest_eigenvalue(&(&centring * Mat::from_fn(outputs, outputs, form) * &centring))
}
