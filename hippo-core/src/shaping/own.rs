//! One agent's own curvature.

use faer::Mat;

use super::form::Form;
use super::sketch;
use crate::linalg::dense;
use crate::problem::Loss;
use crate::problem::loss::ShardLoss;

pub(crate) enum OwnCurvature {
    Matrix(Mat<f64>),
    /// By the weight of each of its rows, for a metric that needs no matrix.
    Rows(ShardLoss, Vec<f64>),
}

impl OwnCurvature {
    /// `Q_i`, as a metric of this `form` needs it.
    pub fn bound(form: Form, loss: &dyn Loss) -> Self {
        Self::of(form, loss, ShardLoss::greatest_weights, |sum| loss.add_curvature_bound(sum))
    }

    /// That at `x`.
    pub(super) fn secant(form: Form, loss: &dyn Loss, x: &[f64]) -> Self {
        Self::of(form, loss, |it| it.secant_weights(x), |sum| loss.add_secant_curvature(x, sum))
    }

    fn of(
        form: Form,
        loss: &dyn Loss,
        weights: impl FnOnce(&ShardLoss) -> Vec<f64>,
        add: impl FnOnce(&mut Mat<f64>),
    ) -> Self {
        if let Some(rows) = loss.as_shard().filter(|_| form.is_matrix_free()) {
            return Self::Rows(rows.clone(), weights(rows));
        }
        let mut matrix = Mat::zeros(loss.dimension(), loss.dimension());
        add(&mut matrix);
        Self::Matrix(matrix)
    }

    /// This `agent`'s part of a sum in this `form`.
    pub fn part(&self, form: Form, agent: usize) -> Vec<f64> {
        match (self, form) {
            (Self::Rows(loss, weights), Form::Sketch { rank }) => {
                sketch::of_rows(loss, weights, rank, agent)
            }
            (Self::Matrix(matrix), Form::Diagonal | Form::Full) => form.pack(matrix),
            _ => unreachable!("a sketch is only asked of losses that have rows"),
        }
    }

    /// The flops of making it and its part.
    pub(super) fn flops(form: Form, loss: &dyn Loss) -> u64 {
        match (form, loss.as_shard()) {
            (Form::Sketch { rank }, Some(rows)) => sketch::row_flops(rows, rank),
            _ => loss.flops().hessian,
        }
    }

    /// The fewest floats that hold it.
    pub(super) fn pack(&self) -> Vec<f64> {
        match self {
            Self::Matrix(matrix) => Form::Full.pack(matrix),
            Self::Rows(_, weights) => weights.clone(),
        }
    }

    pub(super) fn unpack(form: Form, loss: &dyn Loss, packed: &[f64]) -> Self {
        let unpack = |matrix: &mut Mat<f64>| *matrix = Form::Full.unpack(packed, loss.dimension());
        Self::of(form, loss, |_| packed.to_vec(), unpack)
    }

    /// Its product with `v`.
    pub fn times(&self, v: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; v.len()];
        match self {
            Self::Matrix(matrix) => _ = dense::add_product(matrix, |k| v[k], &mut product),
            Self::Rows(loss, weights) => {
                loss.add_curvature_product(weights, v, &mut product, &mut vec![0.0; weights.len()]);
            }
        }
        product
    }

    /// The passes over the rows that this many such `products` make.
    pub fn passes(&self, products: u64) -> usize {
        if let Self::Rows(..) = self { products as usize } else { 0 }
    }

    /// The flops of one.
    pub fn product_flops(&self) -> u64 {
        match self {
            Self::Matrix(matrix) => 2 * (matrix.nrows() as u64).pow(2),
            Self::Rows(loss, _) => loss.flops().gradient,
        }
    }
}
