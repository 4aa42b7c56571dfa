//! One forward-backward step on the quadratic `q` plus `g`, in the diagonal `W`.

use super::{FullMetric, Model, ROUNDING};
use crate::linalg::{add_scaled, weighted_square};

/// A point `x`, and what one forward-backward step says of it.
pub(super) struct Iterate {
    pub x: Vec<f64>,
    /// `∇q(x)`
    pub gradient: Vec<f64>,
    /// `x − W⁻¹∇q(x)`
    pub forward: Vec<f64>,
    /// `T(x)`, the prox of that
    pub image: Vec<f64>,
    /// `W(x − T(x))`, which is `∇q(x)` plus a subgradient of `g` at `T(x)`.
    pub residual: Vec<f64>,
}

impl Iterate {
    /// Fills in all that follows from `x` and the gradient.
    pub fn step_forward_backward(&mut self, model: Model<'_>) {
        let Self { x, gradient, forward, image, residual } = self;
        let FullMetric { weights, inverse_weights, .. } = model.metric;
        (0..x.len()).for_each(|k| forward[k] = x[k] - gradient[k] * inverse_weights[k]);
        image.copy_from_slice(forward);
        model.regulariser.prox(image, weights);
        model.regulariser.write_subgradient(forward, weights, image, residual);
        add_scaled(residual, 1.0, gradient);
    }

    /// The residual that rounding alone leaves here.
    pub fn rounding(&self, model: Model<'_>) -> f64 {
        let length = |x: &[f64]| weighted_square(&model.metric.weights, x).sqrt();
        ROUNDING * (model.metric.dual_norm(model.slope) + length(model.centre) + length(&self.x))
    }
}
