//! What a problem allows when each of its losses is a sum over rows.

use std::ops::Range;

use faer::Mat;

use super::Problem;
use crate::linalg::add_scaled;
use crate::problem::loss::{Facts, Loss, ShardLoss, Trends};

/// The agents' rows, with their zeros, each times the root of its weight.
pub(crate) struct DenseRows {
    /// A column for each row.
    pub columns: Mat<f64>,
    pub targets: Vec<f64>,
    /// Each agent's rows.
    pub spans: Vec<Range<usize>>,
}

impl Problem {
    /// The losses, if all are sums over rows.
    fn shards(&self) -> Option<Vec<&ShardLoss>> {
        self.losses().map(Loss::as_shard).collect()
    }

    pub(crate) fn has_rows(&self) -> bool {
        self.losses().all(|loss| loss.as_shard().is_some())
    }

    /// What each of the losses gives, all of which must have rows.
    pub(crate) fn of_each_shard<T: Send>(&self, value: impl Fn(&ShardLoss) -> T + Sync) -> Vec<T> {
        let of_part = |places: Range<usize>| Vec::from_iter(places.map(|it| value(self.shard(it))));
        self.by_parts(of_part).into_iter().flatten().collect()
    }

    /// The sum of the vectors that such losses `add`, by their places.
    pub(crate) fn sum_over_shards(
        &self,
        add: impl Fn(usize, &ShardLoss, &mut [f64]) + Sync,
    ) -> Vec<f64> {
        self.sum_of_vectors(|place, sum| add(place, self.shard(place), sum))
    }

    /// The product of `v` with the sum of their curvatures, in which their rows have these `weights`.
    pub(crate) fn curvature_product(&self, weights: &[Vec<f64>], v: &[f64]) -> Vec<f64> {
        self.sum_over_shards(|place, loss, sum| {
            loss.add_curvature_product(&weights[place], v, sum, &mut vec![0.0; loss.predictions()]);
        })
    }

    fn shard(&self, place: usize) -> &ShardLoss {
        self.loss(place).as_shard().expect("the caller has seen that every loss has rows")
    }

    /// The number of predictions at all agents: one for each output of each row.
    pub(crate) fn predictions(&self) -> Option<usize> {
        let count = |loss: &dyn Loss| loss.as_shard().map_or(0, ShardLoss::predictions);
        self.shards().map(|_| self.sum(|loss| count(loss) as f64) as usize)
    }

    /// Those of the row loss, if all agents have the same.
    pub(crate) fn facts(&self) -> Option<&Facts> {
        let first = self.loss(0).as_shard()?;
        let is_same =
            |loss: &dyn Loss| loss.as_shard().map(ShardLoss::row_loss) == Some(first.row_loss());
        self.losses().all(is_same).then(|| first.facts())
    }

    /// The predictions of each row, if all agents have one row loss; otherwise 1.
    #[doc(hidden)]
    pub fn outputs(&self) -> usize {
        self.facts().map_or(1, |facts| facts.outputs)
    }

    /// The number of leading coordinates on which some agent's rows have a ridge.
    pub(crate) fn coordinates_with_ridge(&self) -> usize {
        let ridges = self.losses().filter_map(Loss::as_shard).map(ShardLoss::ridge);
        ridges.filter(|&(weight, _)| weight > 0.0).map(|(_, count)| count).max().unwrap_or(0)
    }

    /// What all rows do far out along a direction. Every loss must have rows.
    pub(crate) fn trends(&self, direction: &[f64]) -> Trends {
        let mut sums = Trends::default().to_sums();
        for trends in self.of_each_shard(|loss| loss.trends(direction)) {
            add_scaled(&mut sums, 1.0, &trends.to_sums());
        }
        self.pool.sum(&mut sums);
        Trends::from_sums(sums)
    }

    /// Whether each `f_i` is `½‖A_i x − b_i‖²`, with no ridge.
    pub(crate) fn is_least_squares(&self) -> bool {
        self.shards().is_some_and(|losses| losses.into_iter().all(ShardLoss::is_least_squares))
    }

    /// The `A_i` and `b_i` of such a problem.
    pub(crate) fn least_squares_rows(&self) -> Option<DenseRows> {
        let losses = self.shards().filter(|_| self.is_least_squares())?;
        let count = losses.iter().map(|loss| loss.shard().iter().len()).sum();
        let columns = Mat::zeros(self.dimension, count);
        let mut data = DenseRows { columns, targets: Vec::new(), spans: Vec::new() };
        for loss in losses {
            let first = data.targets.len();
            for row in loss.shard().iter() {
                let root = row.weight.sqrt();
                row.add_to(data.columns.col_as_slice_mut(data.targets.len()), root);
                data.targets.push(root * row.target);
            }
            data.spans.push(first..data.targets.len());
        }
        Some(data)
    }

    /// The rows and columns `block` of the Hessian at `x`. `block` ascends.
    pub(crate) fn hessian_block(&self, x: &[f64], block: &[usize]) -> Option<Mat<f64>> {
        let mut places = vec![None; x.len()];
        block.iter().zip(0..).for_each(|(&k, place)| places[k] = Some(place));
        let losses = self.shards()?;
        Some(self.sum_of_matrices(block.len(), |place, sum| {
            let loss = losses[place];
            loss.add_curvature(Some(&places), &loss.curvature_weights(x), sum)
        }))
    }
}
