//! Keeps a method's steps safe when they follow a loss's curvature at one point, and not the bound on it.

use crate::linalg::{difference, dot};

/// A smoothness that proves too small is raised to this many times what was seen.
const MARGIN: f64 = 1.5;
/// A change of the gradient below this part of it may be rounding.
const ROUNDING: f64 = 1e-8;

/// Compares each gradient of one loss with the last.
pub(super) struct Watch {
    smoothness: f64,
    last: Option<[Vec<f64>; 2]>,
}

impl Watch {
    pub fn new(smoothness: f64) -> Self {
        Self { smoothness, last: None }
    }

    pub fn smoothness(&self) -> f64 {
        self.smoothness
    }

    /// Returns whether the `gradient` at this `point` has raised the smoothness. For a true one, `‖δg‖² ≤ M δgᵀδx`.
    pub fn sees(&mut self, point: &[f64], gradient: &[f64]) -> bool {
        let now = [point.to_vec(), gradient.to_vec()];
        let Some([last_point, last_gradient]) = self.last.replace(now) else { return false };
        let change = difference(gradient, &last_gradient);
        let square = dot(&change, &change);
        let seen = square / dot(&change, &difference(point, &last_point));
        let is_sure = square > ROUNDING.powi(2) * dot(gradient, gradient).max(dot(point, point));
        let is_steeper = is_sure && seen > self.smoothness && seen.is_finite();
        if is_steeper {
            self.smoothness = MARGIN * seen;
        }
        is_steeper
    }
}
