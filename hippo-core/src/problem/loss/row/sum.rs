//! What the engine asks of a row loss, summed over an agent's weighted rows.

use std::fmt::Debug;
use std::ops::RangeInclusive;

use faer::Mat;

use crate::linalg::{Field, Tally};
use crate::problem::loss::MOST_STEPS;
use crate::problem::loss::evidence::{Evidence, Growth, Probe};
use crate::problem::loss::trend::{Trend, Trends};
use crate::problem::row::Row;
use crate::problem::samples::Shard;
use crate::support::Error;

/// What holds for a row loss at every target.
#[derive(Debug, Clone)]
pub(crate) struct Facts {
    /// The predictions of one row, and so the coefficients of one feature. If there are several, adding one number to
    /// them all leaves the loss as it is.
    pub outputs: usize,
    /// The least and the greatest curvature, which may be infinite. If they are equal, the loss is quadratic.
    pub curvatures: RangeInclusive<f64>,
    /// The Lipschitz constant of the curvature, if it has one.
    pub curvature_slope: Option<f64>,
    /// Whether [`Bend::Spread`] is known.
    pub has_spread: bool,
    /// Whether it scores classes. Rounding a prediction then changes it only by a part of itself.
    pub has_classes: bool,
    pub growth: Growth,
    /// If it can fall for ever, the error for a direction in which the sum does so.
    pub endless_fall: Option<fn(Trends) -> Error>,
}

/// Which curvature of the rows is meant.
#[derive(Clone, Copy)]
pub(crate) enum Bend<'a> {
    /// That at a point.
    At(&'a [f64]),
    /// The same, raised where the loss is nearly linear but far above its least value.
    Secant(&'a [f64]),
    /// The one with which a dual point at this point is built.
    Dual(&'a [f64]),
    /// The most by which it differs from that at a point, once each row's prediction has moved by up to its reach.
    Spread(&'a [f64], &'a [f64]),
}

/// What the rows are at one point. Each row has a number for each output.
#[derive(Debug, Clone, Default)]
pub(crate) struct RowsAt {
    /// `Ax`
    pub predictions: Vec<f64>,
    /// The [weights](RowSum::weights) of their curvature.
    pub weights: Vec<f64>,
}

/// `Σ ω ℓ(aᵀx, b)` over the rows of a shard, whose weights are `ω`.
pub(crate) trait RowSum: Debug + Send + Sync {
    fn facts(&self) -> Facts;

    /// Why a target cannot be used, if it cannot.
    fn flaw(&self, target: f64) -> Option<String>;

    /// The greatest curvature. If there is none, it is the curvature to expect at this target.
    fn usual_curvature(&self, target: f64) -> f64;

    fn value(&self, shard: &Shard, x: &[f64]) -> f64;

    /// The same, without the cancellation that large predictions bring.
    fn accurate_value(&self, shard: &Shard, x: &[f64]) -> f64;

    fn add_gradient(&self, shard: &Shard, x: &[f64], out: &mut [f64]);

    /// The same, in a pass that also appends what the `rows` are there.
    fn add_gradient_noting(&self, shard: &Shard, x: &[f64], out: &mut [f64], rows: &mut RowsAt);

    /// `ωℓ′` for each output of one row.
    fn write_slopes(&self, row: Row<'_>, x: &[f64], slopes: &mut [f64]);

    /// On the lower triangle.
    fn add_hessian(&self, shard: &Shard, x: &[f64], out: &mut Mat<f64>);

    /// A weight `w ≥ 0` for each output of each row, `ω` included. With one output, that is the row's curvature. With
    /// several, the curvature is `diag(w) − wwᵀ/Σw`.
    fn weights(&self, shard: &Shard, bend: Bend<'_>) -> Vec<f64>;

    /// As [`Loss::divergence`](crate::problem::Loss::divergence).
    fn divergence(&self, shard: &Shard, x: &[f64], step: &[f64]) -> f64;

    /// The same, once the `predictions` have moved by `length · changes`.
    fn divergence_from(
        &self,
        shard: &Shard,
        predictions: &[f64],
        changes: &[f64],
        length: f64,
    ) -> f64;

    /// As [`Loss::divergences`](crate::problem::Loss::divergences).
    fn divergences(&self, shard: &Shard, x: &[f64], steps: &Field) -> [f64; MOST_STEPS];

    /// Adds what the rows say about a `probe`, with `AᵀΩu` in `slope`.
    fn add_evidence(&self, shard: &Shard, probe: &Probe, sums: &mut Evidence, slope: &mut [Tally]);

    /// What a row's loss does far out along a `direction`.
    fn trend(&self, row: Row<'_>, direction: &[f64]) -> Trend;
}
