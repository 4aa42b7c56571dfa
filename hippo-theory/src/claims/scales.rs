//! The sizes of the terms in a step that do not depend on the state.

use hippo_core::hippo::Config;
use hippo_core::loss::Constants;
use hippo_core::{Instance, Metric};

use crate::vector::{gradient, inverse, magnitude, norm};

/// The sizes that stay the same throughout a run.
#[derive(Clone)]
pub(super) struct Scales {
    pub systems: Vec<System>,
    /// The least eigenvalue of any penalty.
    pub least_penalty: f64,
    pub least_mu_theta: f64,
    /// Bounds the terms that cancel in a gradient at 0.
    pub data: f64,
}

/// The sizes of one agent's `H_i`.
#[derive(Clone, Copy)]
pub(super) struct System {
    /// Bounds `‖H_i‖` and `‖∇²f_i‖`.
    pub stiffness: f64,
    /// Bounds `λ_min(H_i)` from below.
    pub softness: f64,
}

impl Scales {
    /// From the `K_ij` of each edge, and the constants of each agent's loss.
    pub fn of(
        instance: &Instance,
        config: &Config,
        penalties: &[Metric],
        constants: &[Constants],
    ) -> Self {
        let graph = instance.graph();
        let least = |metric: &Metric| match metric {
            Metric::Diagonal(entries) | Metric::Spiked { diagonal: entries, .. } => {
                entries.iter().copied().fold(f64::INFINITY, f64::min)
            }
            other => magnitude(&inverse(other)).recip().max(0.0),
        };
        let own = |(damping, constants): (&Metric, &Constants)| System {
            stiffness: constants.smoothness + magnitude(damping),
            softness: least(damping),
        };
        let mut systems: Vec<_> = config.damping.iter().zip(constants).map(own).collect();
        let mut least_edge = f64::INFINITY;
        let mut least_mu_theta = f64::INFINITY;
        for ((i, j), penalty) in graph.edges().zip(penalties) {
            let (low, high) = (least(penalty), magnitude(penalty));
            least_edge = least_edge.min(low);
            for agent in [i, j] {
                systems[agent].stiffness += 2.0 * high;
                systems[agent].softness += low;
            }
        }
        for agent in config.holders(instance) {
            let mu_theta = config.mu_theta_at(agent);
            least_mu_theta = least_mu_theta.min(least(mu_theta));
            systems[agent].stiffness += magnitude(mu_theta);
            systems[agent].softness += least(mu_theta);
        }
        let origin = vec![0.0; instance.dimension()];
        let smoothness = constants.iter().map(|own| own.smoothness).fold(0.0, f64::max);
        // For a non-negative loss, √(2 M f) bounds the rows' gradients before they cancel.
        let terms = instance.problem().losses().map(|loss| {
            norm(&gradient(loss, &origin)) + (2.0 * smoothness * loss.value(&origin).abs()).sqrt()
        });
        Self {
            systems,
            least_penalty: least_edge.min(least_mu_theta),
            least_mu_theta,
            data: terms.fold(0.0, f64::max),
        }
    }
}
