//! How a tuning may change its penalties during a run.

use std::fmt::Debug;
use std::sync::Arc;

use super::edge_penalty::EdgePenalty;
use super::policy::NewtonPolicy;
use crate::driver::Method;
use crate::instance::Instance;
use crate::linalg::Field;
use crate::metric::Metric;
use crate::support::Costs;

/// The penalties and the damping that are in force.
#[derive(Clone, Copy)]
pub(crate) struct InForce<'a> {
    pub edge_penalty: &'a EdgePenalty,
    pub mu_theta: &'a Metric,
    pub damping: &'a [Metric],
    pub newton: &'a NewtonPolicy,
    /// Whether gradient steps can test a damping that fits only the curvature at one point.
    pub can_test_damping: bool,
}

/// Where the agents that are here stand when a reshaping is due.
pub(crate) struct Standing<'a> {
    pub run: &'a dyn Method,
    /// Each holder's `λ`.
    pub lambda: &'a Field,
    pub in_force: InForce<'a>,
}

/// Shapes the penalties again during a run.
pub(crate) trait Reshape: Debug + Send + Sync {
    /// The most reshapings in a run that starts with these penalties. It is 0 unless they are the ones that it
    /// made, and it is finite, as the proof of convergence needs.
    fn count(&self, in_force: InForce<'_>) -> u32;

    /// What to change, if anything. The `costs` are the whole network's.
    fn reshape(
        &self,
        instance: &Instance,
        standing: &Standing<'_>,
        costs: &mut Costs,
    ) -> Option<Reshaped>;
}

pub(crate) enum Reshaped {
    Penalties {
        shaped: Box<Shaped>,
        /// Every `y_ij` and `λ_i` is multiplied by this.
        dual_factor: f64,
    },
    /// `μ_θ` is multiplied by this.
    Stiffer(f64),
}

/// All the penalties, and every `Δ_i`, at one time.
pub(crate) struct Shaped {
    pub edge_penalty: EdgePenalty,
    pub mu_theta: Metric,
    pub damping: Vec<Metric>,
    /// Whether the damping fits the curvatures at one point, and not the bounds on them.
    pub is_damping_local: bool,
    pub is_ill_conditioned: bool,
    /// What goes on from these.
    pub reshape: Arc<dyn Reshape>,
}
