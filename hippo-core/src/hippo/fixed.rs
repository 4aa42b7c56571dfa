//! `F_i = H_i − J_i`, the part of a Newton system that stays from one reshaping to the next.

use std::sync::Arc;

use faer::Mat;

use super::Config;
use crate::metric::Metric;

/// `F_i`, as a matrix of the agent's own plus multiples of some that all agents share.
pub(super) struct FixedPart {
    own: Metric,
    shared: Vec<(f64, Arc<Metric>)>,
}

impl FixedPart {
    pub fn summed(own: Metric) -> Self {
        Self { own, shared: Vec::new() }
    }

    fn terms(&self) -> impl Iterator<Item = (f64, &Metric)> {
        let shared = self.shared.iter().map(|(weight, metric)| (*weight, &**metric));
        std::iter::once((1.0, &self.own)).chain(shared)
    }

    /// `sum += F_i`
    pub fn add_to(&self, sum: &mut Mat<f64>) {
        self.terms().for_each(|(weight, metric)| metric.add_to(sum, weight));
    }

    /// `out += factor · F_i v`
    pub fn add_product(&self, v: &[f64], factor: f64, out: &mut [f64]) {
        self.terms().for_each(|(weight, metric)| metric.add_product(v, factor * weight, out));
    }

    /// `vᵀF_i v`
    pub fn quadratic_form(&self, v: &[f64]) -> f64 {
        self.terms().map(|(weight, metric)| weight * metric.quadratic_form(v)).sum()
    }

    /// The flops of that, in the full matrices that are shared.
    pub fn shared_flops(&self, dimension: usize) -> u64 {
        let full = self.shared.iter().filter(|(_, metric)| matches!(**metric, Metric::Matrix(_)));
        (full.count() * dimension * dimension) as u64
    }
}

/// One copy of the edges' shapes and of `μ_θ`, which then stay in the cache from one agent to the next.
pub(super) struct SharedTerms {
    shapes: Vec<Arc<Metric>>,
    mu_theta: Arc<Metric>,
}

impl SharedTerms {
    pub fn of(config: &Config) -> Self {
        Self {
            shapes: config.edge_penalty.shapes().iter().cloned().map(Arc::new).collect(),
            mu_theta: Arc::new(config.mu_theta.clone()),
        }
    }

    /// For an agent whose edges have these `bundles` of shapes and weights.
    pub fn fixed_part(
        &self,
        config: &Config,
        agent: usize,
        bundles: &[(usize, f64)],
        holds_g: bool,
    ) -> FixedPart {
        let edge = |&(shape, weight): &(usize, f64)| (weight, Arc::clone(&self.shapes[shape]));
        let mut shared: Vec<_> = bundles.iter().map(edge).collect();
        shared.extend(holds_g.then(|| match config.mu_theta_at(agent) {
            mu if std::ptr::eq(mu, &config.mu_theta) => (1.0, Arc::clone(&self.mu_theta)),
            mu => (1.0, Arc::new(mu.clone())),
        }));
        FixedPart { own: config.damping[agent].clone(), shared }
    }
}
