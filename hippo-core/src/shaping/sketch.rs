//! A metric that is diagonal plus low rank, from a sketch of the curvature `AᵀWA + ρI`.
//!
//! Each agent mixes its own rows in `r` ways, by the columns of a matrix `Z`. The network sums the diagonal,
//! `Y = AᵀWZ` and `C = ZᵀWZ`. Then `YC⁻¹Yᵀ` is the part of `AᵀWA` that the mixtures explain, as in Nyström's formula,
//! and a diagonal stands for the rest.
//!
//! The first mixture is the plain sum, so with `r = 1` the metric is the diagonal of centred features. The others are
//! random. With more of them than there are rows, they explain everything.

use faer::{Mat, MatMut, MatRef};

use crate::linalg::lanes::vectorised;
use crate::linalg::{Cholesky, add_scaled, dense};
use crate::metric::DiagonalPlusLowRank;
use crate::problem::loss::{Loss, ShardLoss};
use crate::problem::without_zeros;
use crate::support::{Stream, factorisation_flops};

/// A sketch of all rows has this many mixtures beyond one a row. They keep it well conditioned.
pub(crate) const SPARE_MIXTURES: usize = 10;
/// Spare mixtures make `C` singular, so its diagonal grows by this part.
const CORE_INFLATION: f64 = 1e-12;
/// The diagonal keeps at least this part of each coordinate's curvature. Less would magnify rounding.
const LEAST_FLOOR: f64 = 1e-6;

/// The floor with which a sketch of all rows begins, if there is a `g`.
pub(super) const FIRST_FLOOR: f64 = 1e-2;

/// The floats of a sketch.
pub(super) fn length(dimension: usize, rank: usize) -> usize {
    dimension + rank * (dimension + rank)
}

/// The sketch of an `agent`'s `loss`, whose rows have these `weights`.
pub(super) fn of_rows(loss: &ShardLoss, weights: &[f64], rank: usize, agent: usize) -> Vec<f64> {
    let d = loss.dimension();
    let mut sketch = vec![0.0; length(d, rank)];
    let (diagonal, rest) = sketch.split_at_mut(d);
    let (images, core) = rest.split_at_mut(rank * d);
    loss.add_weighted_diagonal(weights, diagonal);
    // The plain sum of a row's several outputs has no curvature.
    if loss.outputs() > 1 {
        return sketch;
    }

    let share = |row: usize, mixture: usize| match mixture {
        0 => 1.0,
        _ => 2.0 * Stream::Analysis.uniform(agent as u64, row as u64, mixture as u64) - 1.0,
    };
    let mut shares = vec![0.0; rank];
    for (index, (row, weight)) in loss.shard().iter().zip(weights).enumerate() {
        shares.iter_mut().enumerate().for_each(|(mixture, it)| *it = share(index, mixture));
        vectorised(
            #[inline(always)]
            || {
                for (j, share) in shares.iter().enumerate() {
                    row.add_to(&mut images[j * d..][..d], weight * share);
                    add_scaled(&mut core[j * rank..][..rank], weight * share, &shares);
                }
            },
        );
    }
    sketch
}

/// The flops of that.
pub(super) fn row_flops(loss: &ShardLoss, rank: usize) -> u64 {
    let half_pass = loss.flops().gradient / 2;
    (rank as u64 + 2) * half_pass + 2 * (loss.rows() * rank * rank) as u64
}

/// The next floor, from the `last`, for agents at this `centre` with this mean `multiplier` and this `mean` sketch.
///
/// Where the spikes do not reach, only `g` decides, and it moves a coordinate by its force over the floor. So the
/// floor follows the force of `g`, as a part of what the curvature would exert at the centre.
pub(super) fn next_floor(last: f64, [centre, multiplier]: [&[f64]; 2], mean: &[f64]) -> f64 {
    let roots = Vec::from_iter(without_zeros(&mean[..centre.len()]).iter().map(|it| it.sqrt()));
    let force = multiplier.iter().zip(&roots).map(|(it, root)| it.abs() / root).fold(0.0, f64::max);
    let size = centre.iter().zip(&roots).map(|(it, root)| it.abs() * root).fold(0.0, f64::max);
    let wanted = FIRST_FLOOR * (force / size).min(1.0);
    (wanted * last).sqrt().max(LEAST_FLOOR)
}

/// `B`, from the `mean` of the agents' sketches. Its diagonal has at least this `floor`, as a part of the whole.
pub(super) fn metric(
    mean: &[f64],
    (d, rank): (usize, usize),
    floor: f64,
) -> DiagonalPlusLowRank<'static> {
    let (whole, rest) = mean.split_at(d);
    let (images, core) = rest.split_at(rank * d);
    let mut core: Mat<f64> = MatRef::from_column_major_slice(core, rank, rank).to_owned();
    let scales = without_zeros(&dense::diagonal(&core));
    dense::add_diagonal(&mut core, CORE_INFLATION, &scales);
    let mut directions = images.to_vec();
    let columns = MatMut::from_column_major_slice_mut(&mut directions, d, rank);
    Cholesky::of(&core).whiten_columns(columns.transpose_mut());

    let floor = floor.max(LEAST_FLOOR);
    let whole = without_zeros(whole);
    let mut diagonal = unexplained(&whole, &directions);
    diagonal.iter_mut().zip(&whole).for_each(|(entry, whole)| *entry = entry.max(floor * whole));
    DiagonalPlusLowRank { diagonal: diagonal.into(), weight: 1.0, directions: directions.into() }
}

/// The flops of that, and of its inverse.
pub(super) fn metric_flops(dimension: usize, rank: usize) -> u64 {
    (dimension * (1 + 2 * rank + 3 * rank * rank)) as u64 + 2 * factorisation_flops(rank)
}

/// What the spikes with these `directions` leave of the `whole` diagonal.
fn unexplained(whole: &[f64], directions: &[f64]) -> Vec<f64> {
    let mut rest = whole.to_vec();
    for direction in directions.chunks_exact(whole.len()) {
        rest.iter_mut().zip(direction).for_each(|(rest, u)| *rest = (*rest - u * u).max(0.0));
    }
    rest
}

/// The diagonal of one agent's curvature, with its rows centred.
pub(crate) fn centred_diagonal(loss: &ShardLoss, weights: &[f64]) -> Vec<f64> {
    let d = loss.dimension();
    let mut sketch = of_rows(loss, weights, 1, 0);
    let total = sketch.pop().unwrap_or(0.0).max(f64::MIN_POSITIVE);
    let (whole, sum) = sketch.split_at_mut(d);
    sum.iter_mut().for_each(|entry| *entry /= total.sqrt());
    unexplained(whole, sum)
}
