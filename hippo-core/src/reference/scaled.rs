//! A problem in coordinates scaled by its curvature.

use super::accuracy::{Accuracy, Optimum};
use crate::linalg::{add_scaled, weighted_square};
use crate::problem::{Problem, without_zeros};

/// A point with a subgradient of `g` at it, and how far the pair is from optimal.
#[derive(Clone)]
pub(super) struct Candidate {
    pub x: Vec<f64>,
    pub subgradient: Vec<f64>,
    /// `Σ∇f_i(x)` plus the subgradient.
    pub imbalance: Vec<f64>,
    pub residual: f64,
}

/// A problem with the diagonal metric `D` in which it is solved.
pub(super) struct Scaled {
    pub problem: Problem,
    /// The curvature of each coordinate; and the same, with their mean for each that has none.
    curvatures: Vec<f64>,
    pub scales: Vec<f64>,
    /// The weights that the prox accepts: the scales, or their largest throughout.
    pub weights: Vec<f64>,
    /// `‖∇F(0)‖` in `D⁻¹`.
    pub initial_slope: f64,
}

impl Scaled {
    pub fn new(problem: &Problem) -> Self {
        let curvatures = problem.curvatures();
        let scales = without_zeros(&curvatures);
        let mut weights = scales.clone();
        if !problem.regulariser().takes_unequal_weights() {
            weights.fill(scales.iter().copied().fold(0.0, f64::max));
        }
        let mut scaled =
            Self { problem: problem.clone(), curvatures, scales, weights, initial_slope: 0.0 };
        scaled.initial_slope = scaled.dual_norm(&problem.gradient(&vec![0.0; problem.dimension()]));
        scaled
    }

    pub fn dual_norm(&self, slope: &[f64]) -> f64 {
        slope
            .iter()
            .zip(&self.scales)
            .map(|(slope, scale)| slope * slope / scale)
            .sum::<f64>()
            .sqrt()
    }

    /// `x⁺ = prox(x − W⁻¹ gradient)` with `W = lipschitz · D`, and the subgradient at `x⁺` that it proves.
    pub fn forward_backward(
        &self,
        x: &[f64],
        gradient: &[f64],
        lipschitz: f64,
    ) -> (Vec<f64>, Vec<f64>) {
        let weights: Vec<_> = self.weights.iter().map(|weight| lipschitz * weight).collect();
        let forward: Vec<_> = (0..x.len()).map(|k| x[k] - gradient[k] / weights[k]).collect();
        let mut next = forward.clone();
        self.problem.regulariser().prox(&mut next, &weights);
        let mut subgradient = vec![0.0; x.len()];
        self.problem.regulariser().write_subgradient(&forward, &weights, &next, &mut subgradient);
        (next, subgradient)
    }

    /// Judges a point near `x`, one proximal gradient step away, whose subgradient is known.
    pub fn certify(&self, x: &[f64], gradient: &[f64]) -> Candidate {
        let (mut x, mut subgradient) = self.forward_backward(x, gradient, 1.0);
        self.agree_on_sums(&mut x);
        self.agree_on_sums(&mut subgradient);
        let mut imbalance = self.problem.gradient(&x);
        add_scaled(&mut imbalance, 1.0, &subgradient);
        self.candidate(x, subgradient, imbalance)
    }

    /// The prox of a sum of terms takes factorisations, which round differently on different processors.
    pub fn agree_on_sums(&self, values: &mut [f64]) {
        if !self.problem.regulariser().summands().is_empty() {
            self.problem.pool().agree_on(values);
        }
    }

    pub fn candidate(&self, x: Vec<f64>, subgradient: Vec<f64>, imbalance: Vec<f64>) -> Candidate {
        let size = self.initial_slope + weighted_square(&self.scales, &x).sqrt();
        Candidate {
            residual: self.dual_norm(&imbalance) / size.max(f64::MIN_POSITIVE),
            x,
            subgradient,
            imbalance,
        }
    }

    pub fn accuracy(&self, optimum: &Candidate, objective: f64, fall: f64) -> Accuracy {
        let Self { curvatures, initial_slope, .. } = self;
        let Candidate { x: point, subgradient, .. } = optimum;
        Accuracy::near(Optimum {
            point,
            subgradient,
            objective,
            fall,
            curvatures,
            initial_slope: *initial_slope,
            problem: &self.problem,
        })
    }

    /// A start in the domain of `g`.
    pub fn start(&self) -> Vec<f64> {
        let origin = vec![0.0; self.scales.len()];
        self.problem.feasible(self.forward_backward(&origin, &origin, 1.0).0, &self.scales)
    }
}
