//! A loss's curvature `AᵀWA + ρI`, known by the weights of its rows.

use faer::Mat;

use super::evidence::Weights;
use super::gram::{self, Places};
use super::row::{Bend, RowsAt};
use super::{ShardLoss, coupled};
use crate::linalg::lanes::vectorised;
use crate::linalg::{Symmetric, add_scaled, dense, weighted_square};
use crate::problem::samples::Shard;

impl ShardLoss {
    /// The number of weights: one for each output of each row.
    pub(crate) fn predictions(&self) -> usize {
        self.shard().targets().len() * self.outputs()
    }

    /// The weights of the bound on its curvature, or of the curvature to expect if there is no bound.
    pub(crate) fn greatest_weights(&self) -> Vec<f64> {
        let of_rows = self.usual_curvatures().into_iter();
        of_rows.flat_map(|weight| std::iter::repeat_n(weight, self.outputs())).collect()
    }

    /// Those of its Hessian at `x`.
    pub(crate) fn curvature_weights(&self, x: &[f64]) -> Vec<f64> {
        self.sum().weights(self.shard(), Bend::At(x))
    }

    /// Those of its secant curvature at `x`.
    pub(crate) fn secant_weights(&self, x: &[f64]) -> Vec<f64> {
        self.sum().weights(self.shard(), Bend::Secant(x))
    }

    /// Those that the gap asks for.
    pub(crate) fn weights(&self, weights: &Weights) -> Vec<f64> {
        let Weights::Curvature { point, damping } = weights else {
            return self.shard().iter().map(|row| row.weight).collect();
        };
        let mut all = self.sum().weights(self.shard(), Bend::Dual(point));
        if *damping > 0.0 {
            for (weight, secant) in all.iter_mut().zip(self.secant_weights(point)) {
                *weight += damping * (secant - *weight).max(0.0);
            }
        }
        all
    }

    /// Its rows, if each has several outputs.
    fn coupled<'a>(&'a self, weights: &'a [f64]) -> Option<coupled::Rows<'a>> {
        let outputs = self.outputs();
        (outputs > 1).then(|| coupled::Rows { shard: self.shard(), outputs, weights })
    }

    fn columns(&self, places: Places<'_>) -> Shard {
        places.map_or_else(|| self.shard().clone(), |places| self.shard().on_columns(places))
    }

    /// `out += AᵀWA` on the lower triangle, for the coordinates that have `places`.
    pub(crate) fn add_plain_gram(&self, places: Places<'_>, weights: &[f64], out: &mut Mat<f64>) {
        match self.coupled(weights) {
            Some(rows) => rows.add_lower(places, out),
            None => gram::add_lower(&self.columns(places), &mut weights.iter().copied(), out),
        }
    }

    /// The same, in doubled precision.
    pub(crate) fn add_doubled_gram(
        &self,
        places: Places<'_>,
        weights: &[f64],
        out: &mut Symmetric,
    ) {
        match self.coupled(weights) {
            Some(rows) => rows.add_doubled(places, out),
            None => gram::add_doubled(&self.columns(places), weights, out),
        }
    }

    /// `out += AᵀWA + ρI` on both triangles.
    pub(crate) fn add_curvature(&self, places: Places<'_>, weights: &[f64], out: &mut Mat<f64>) {
        self.add_plain_gram(places, weights, out);
        self.finish_curvature(places, out);
    }

    /// Adds the ridge, and fills in the upper triangle.
    pub(super) fn finish_curvature(&self, places: Places<'_>, out: &mut Mat<f64>) {
        let (ridge, penalised) = self.ridge();
        let count = places.map_or(penalised, |it| it[..penalised].iter().flatten().count());
        (0..count).for_each(|k| out[(k, k)] += ridge);
        dense::mirror_lower(out);
    }

    /// An `S` with `−S ⪯ ∇²f_i(ξ) − ∇²f_i(x) ⪯ S` for every `ξ` with `‖ξ − x‖_H ≤ radius`, given the `inverse` of `H`.
    /// The loss must [have one](Self::has_curvature_spread).
    #[doc(hidden)]
    pub fn curvature_spread(&self, x: &[f64], inverse: &Mat<f64>, radius: f64) -> Mat<f64> {
        let reaches = Vec::from_iter(self.shard().iter().map(|row| {
            let square: f64 =
                row.entries().map(|(k, value)| value * row.dot(inverse.col_as_slice(k))).sum();
            radius * square.abs().sqrt()
        }));
        let mut spread = Mat::zeros(x.len(), x.len());
        let weights = self.sum().weights(self.shard(), Bend::Spread(x, &reaches));
        self.add_plain_gram(None, &weights, &mut spread);
        dense::mirror_lower(&mut spread);
        spread
    }

    /// Whether it is known how far its curvature can change near a point.
    #[doc(hidden)]
    pub fn has_curvature_spread(&self) -> bool {
        self.facts().has_spread
    }

    /// `out += ∇f_i(x)`, in a pass that also finds what the `rows` are there.
    pub(crate) fn add_gradient_noting(&self, x: &[f64], out: &mut [f64], rows: &mut RowsAt) {
        rows.predictions.clear();
        rows.weights.clear();
        self.sum().add_gradient_noting(self.shard(), x, out, rows);
        self.add_ridge_product(x, out);
    }

    /// `out += (AᵀWA + ρI) v`, and `changes = Av`.
    pub(crate) fn add_curvature_product(
        &self,
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
        changes: &mut [f64],
    ) {
        match self.coupled(weights) {
            Some(rows) => rows.add_product(v, out, changes),
            None => vectorised(
                #[inline(always)]
                || {
                    for ((row, weight), change) in self.shard().iter().zip(weights).zip(changes) {
                        *change = row.dot(v);
                        row.add_to(out, weight * *change);
                    }
                },
            ),
        }
        self.add_ridge_product(v, out);
    }

    /// `out += ρv`
    pub(crate) fn add_ridge_product(&self, v: &[f64], out: &mut [f64]) {
        let (ridge, penalised) = self.ridge();
        if ridge > 0.0 {
            vectorised(
                #[inline(always)]
                || add_scaled(&mut out[..penalised], ridge, v),
            );
        }
    }

    /// `out += diag(AᵀWA + ρI)`
    pub(crate) fn add_weighted_diagonal(&self, weights: &[f64], out: &mut [f64]) {
        match self.coupled(weights) {
            Some(rows) => rows.add_diagonal(out),
            None => {
                for (row, weight) in self.shard().iter().zip(weights) {
                    row.entries().for_each(|(column, value)| out[column] += weight * value * value);
                }
            }
        }
        let (ridge, penalised) = self.ridge();
        out[..penalised].iter_mut().for_each(|entry| *entry += ridge);
    }

    /// How far the loss is above its quadratic model, once the predictions of the `rows` have moved by `length · changes`.
    pub(crate) fn excess_over_model(&self, rows: &RowsAt, changes: &[f64], length: f64) -> f64 {
        let square = match self.coupled(&rows.weights) {
            Some(coupled) => coupled.square(changes),
            None => weighted_square(&rows.weights, changes),
        };
        self.sum().divergence_from(self.shard(), &rows.predictions, changes, length)
            - 0.5 * length.powi(2) * square
    }
}
