//! The blocks of `∇F`, of `H = J + μ_z D + μ_θ SSᵀ + Δ`, and the leader's update.

use faer::Mat;
use hippo_core::hippo::{Config, StepKind};
use hippo_core::loss::Loss;
use hippo_core::{Graph, Instance, Metric};

use crate::obstacle::{NotApplicable, Obstacle, require_leader};
use crate::vector::{apply, dense, difference, gradient, hessian, inverse, product, scaled, sum};

pub(crate) struct Agents<'a> {
    instance: &'a Instance,
    config: &'a Config,
    losses: Vec<&'a dyn Loss>,
    pub mu_z: f64,
    pub mu_theta: f64,
    quadratics: Vec<Option<Quadratic>>,
}

/// What never changes for a quadratic loss; long simulations would crawl without it.
struct Quadratic {
    hessian: Mat<f64>,
    offset: Vec<f64>,
    inverses: [Metric; 2],
}

impl<'a> Agents<'a> {
    pub fn new(instance: &'a Instance, config: &'a Config) -> Result<Self, NotApplicable> {
        require_leader(config)?;
        let penalties = config.mu_z().zip(config.mu_theta.as_scalar());
        let (mu_z, mu_theta) = penalties
            .ok_or_else(|| Obstacle::Parameters.because("the paper has scalar penalties only"))?;
        let losses = instance.problem().losses().collect();
        let mut agents = Self { instance, config, losses, mu_z, mu_theta, quadratics: Vec::new() };
        let origin = vec![0.0; instance.dimension()];
        let cache = |agent: usize| {
            let loss = agents.losses[agent];
            loss.is_quadratic().then(|| Quadratic {
                hessian: hessian(loss, &origin),
                offset: gradient(loss, &origin),
                inverses: [StepKind::Gradient, StepKind::Newton]
                    .map(|kind| agents.inverse_block(agent, kind, &origin)),
            })
        };
        agents.quadratics = (0..instance.agents()).map(cache).collect();
        Ok(agents)
    }

    pub fn graph(&self) -> &'a Graph {
        self.instance.graph()
    }

    pub fn leader(&self) -> usize {
        self.config.leader
    }

    /// `∇f_i(x)`
    pub fn gradient(&self, agent: usize, x: &[f64]) -> Vec<f64> {
        match &self.quadratics[agent] {
            Some(quadratic) => sum(&product(&quadratic.hessian, x), &quadratic.offset),
            None => gradient(self.losses[agent], x),
        }
    }

    /// `x − H_ii⁻¹ slope`
    pub fn descend(&self, agent: usize, round: u64, x: &[f64], slope: &[f64]) -> Vec<f64> {
        let kind = self.config.newton.kind(agent, round);
        let direction = match &self.quadratics[agent] {
            Some(quadratic) => apply(&quadratic.inverses[kind as usize], slope),
            None => apply(&self.inverse_block(agent, kind, x), slope),
        };
        difference(x, &direction)
    }

    fn inverse_block(&self, agent: usize, kind: StepKind, x: &[f64]) -> Metric {
        let penalty = self.mu_z * self.graph().degree(agent) as f64
            + f64::from(agent == self.leader()) * self.mu_theta;
        if let (StepKind::Gradient, Metric::Scalar(epsilon)) = (kind, &self.config.damping[agent]) {
            return Metric::Scalar((penalty + epsilon).recip());
        }
        let mut block =
            dense(&self.config.damping[agent], x.len()) + dense(&Metric::Scalar(penalty), x.len());
        if kind == StepKind::Newton {
            self.losses[agent].add_hessian(x, &mut block);
        }
        inverse(&Metric::Matrix(block))
    }

    /// `prox_{g/μ_θ}(v)`
    pub fn prox(&self, mut v: Vec<f64>) -> Vec<f64> {
        let weights = vec![self.mu_theta; v.len()];
        self.instance.problem().regulariser().prox(&mut v, &weights);
        v
    }

    /// `λ + μ_θ(x_l − θ)`
    pub fn multiplier(&self, x: &[f64], theta: &[f64], lambda: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|k| lambda[k] + self.mu_theta * (x[k] - theta[k])).collect()
    }

    /// `θ⁺` and `λ⁺` from the leader's new `x`.
    pub fn lead(&self, x: &[f64], lambda: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let theta = self.prox(sum(x, &scaled(self.mu_theta.recip(), lambda)));
        let lambda = self.multiplier(x, &theta, lambda);
        (theta, lambda)
    }
}
