//! The leader's extra variables.

use crate::linalg::{Block, Shape};
use crate::prox::Prox;
use crate::{Field, Metric};

/// `θ`, `λ` and `μ_θ`, each a field of one vector.
pub(super) struct Leader {
    pub agent: usize,
    pub theta: Field,
    pub lambda: Field,
    mu: Field,
    inverse_mu: Field,
}

impl Leader {
    pub fn new(agent: usize, mu_theta: &Metric, theta: &[f64], lambda: &[f64]) -> Self {
        let single = |vector: &[f64]| Field::from_fn(1, vector.len(), |_, k| vector[k]);
        let (mu, inverse_mu) =
            (mu_theta.diagonal(theta.len()), mu_theta.inverse().diagonal(theta.len()));
        Self {
            agent,
            theta: single(theta),
            lambda: single(lambda),
            mu: single(&mu),
            inverse_mu: single(&inverse_mu),
        }
    }

    /// `pull += λ + μ_θ(x_l − θ)`
    #[inline(always)]
    pub fn add_pull<S: Shape>(&self, shape: S, x: &[Block], pull: &mut [Block]) {
        for b in shape.blocks() {
            pull[b] += self.lambda.blocks[b] + self.mu.blocks[b] * (x[b] - self.theta.blocks[b]);
        }
    }

    /// `θ⁺ = prox(x_l + λ/μ_θ)`, then `λ⁺ = λ + μ_θ(x_l − θ⁺)`.
    pub fn update(&mut self, regulariser: &dyn Prox, x: &[f64]) {
        let (theta, lambda, mu, inverse_mu) =
            (&mut self.theta[0], &mut self.lambda[0], &self.mu[0], &self.inverse_mu[0]);
        (0..x.len()).for_each(|k| theta[k] = x[k] + lambda[k] * inverse_mu[k]);
        regulariser.prox(theta, mu);
        (0..x.len()).for_each(|k| lambda[k] += mu[k] * (x[k] - theta[k]));
    }
}
