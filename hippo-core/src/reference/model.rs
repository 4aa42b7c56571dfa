//! Minimises a quadratic plus `g`, whatever the quadratic's conditioning.
//!
//! It is the method of multipliers on the split `x = θ`. Eliminating `θ` leaves Moreau's
//! envelope of `g`, so each inner problem is smooth and a semismooth Newton method solves it.

use faer::Mat;

use super::Scaled;
use crate::linalg::dense::{self, Cholesky};
use crate::linalg::{add_scaled, difference, dot, weighted_square};

/// `gradientᵀs + ½ sᵀ curvature s + g(centre + s)`
pub(super) struct Model<'a> {
    pub scaled: &'a Scaled,
    pub centre: &'a [f64],
    pub gradient: &'a [f64],
    pub curvature: &'a Mat<f64>,
}

/// The augmented Lagrangian for one multiplier `λ` and penalty `W`.
struct Augmented<'a> {
    model: &'a Model<'a>,
    weights: Vec<f64>,
    multiplier: Vec<f64>,
}

impl Model<'_> {
    /// The minimiser `centre + s`.
    pub fn minimise(&self) -> Vec<f64> {
        let dimension = self.centre.len();
        let (mut theta, multiplier) = self.scaled.forward_backward(self.centre, self.gradient, 1.0);
        let mut augmented = Augmented { model: self, weights: Vec::new(), multiplier };
        let mut cholesky = Cholesky::new(dimension);
        let mut step = vec![0.0; dimension];
        // The scaled curvature is at most d, so the last penalty gains a digit per pass.
        // A larger one would magnify the rounding in λ.
        let (mut stiffness, stiffest) = (1.0, 10.0 * dimension as f64);
        for _ in 0..60 {
            augmented.weights =
                self.scaled.weights.iter().map(|weight| stiffness * weight).collect();
            augmented.minimise(&mut step, &mut cholesky);
            (theta, augmented.multiplier) = augmented.split(&step);
            let violation = difference(&difference(&theta, self.centre), &step);
            let size = |v: &[f64]| weighted_square(&self.scaled.scales, v).sqrt();
            if size(&violation) <= f64::EPSILON * (size(&theta) + self.scaled.initial_slope) {
                break;
            }
            stiffness = stiffest.min(10.0 * stiffness);
        }
        theta
    }
}

impl Augmented<'_> {
    /// `v = centre + s + W⁻¹λ`
    fn argument(&self, step: &[f64]) -> Vec<f64> {
        (0..step.len())
            .map(|k| self.model.centre[k] + step[k] + self.multiplier[k] / self.weights[k])
            .collect()
    }

    /// `θ = prox(v)` and the next multiplier `W(v − θ)`.
    fn split(&self, step: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let v = self.argument(step);
        let mut theta = v.clone();
        self.model.scaled.problem.regulariser().prox(&mut theta, &self.weights);
        let multiplier = (0..v.len()).map(|k| self.weights[k] * (v[k] - theta[k])).collect();
        (theta, multiplier)
    }

    /// The quadratic's part of the slope.
    fn smooth_slope(&self, step: &[f64]) -> Vec<f64> {
        let mut slope = dense::product(self.model.curvature, step);
        add_scaled(&mut slope, 1.0, self.model.gradient);
        slope
    }

    fn minimise(&self, step: &mut [f64], cholesky: &mut Cholesky) {
        let scaled = self.model.scaled;
        for _ in 0..50 + 2 * step.len() {
            let (smooth, v) = (self.smooth_slope(step), self.argument(step));
            let mut slope = self.split(step).1;
            add_scaled(&mut slope, 1.0, &smooth);
            let magnified: Vec<_> =
                v.iter().zip(&self.weights).map(|(v, weight)| v * weight).collect();
            if scaled.dual_norm(&slope)
                <= f64::EPSILON * (scaled.initial_slope + scaled.dual_norm(&magnified))
            {
                return;
            }
            let mut hessian = self.model.curvature.clone();
            scaled.problem.regulariser().add_envelope_hessian(&v, &self.weights, &mut hessian);
            cholesky.factor(&hessian);
            let mut direction: Vec<_> = slope.iter().map(|slope| -slope).collect();
            cholesky.solve(&mut direction);
            let length = self.line_search(step, &smooth, &direction, dot(&slope, &direction));
            if length == 0.0 {
                return;
            }
            add_scaled(step, length, &direction);
        }
    }

    /// Bisects on the derivative along `direction`, which no cancellation spoils. The `smooth`
    /// slope is linear along it, so a trial needs no product with the curvature.
    fn line_search(&self, step: &[f64], smooth: &[f64], direction: &[f64], initial: f64) -> f64 {
        let turn = dense::product(self.model.curvature, direction);
        let derivative = |length: f64| {
            let mut trial = step.to_vec();
            add_scaled(&mut trial, length, direction);
            let multiplier = self.split(&trial).1;
            (0..step.len())
                .map(|k| (smooth[k] + length * turn[k] + multiplier[k]) * direction[k])
                .sum::<f64>()
        };
        let (mut low, mut high, mut length) = (0.0, 1.0, 1.0);
        for _ in 0..80 {
            let derivative = derivative(length);
            if derivative.abs() <= -1e-3 * initial || (length == 1.0 && derivative < 0.0) {
                return length;
            }
            if derivative < 0.0 {
                low = length
            } else {
                high = length
            }
            length = 0.5 * (low + high);
        }
        low
    }
}
