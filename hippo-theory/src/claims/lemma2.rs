//! Lemma 2: the step as a perturbed optimality condition.

use hippo_core::hippo::Protocol;

use super::verdict::Place;
use super::{Case, Verdict};
use crate::literal::Agents;
use crate::vector::{add_scaled, apply, difference, gradient, norm};

/// `e + ∇F(x⁺) − ∇F(x*) + Δδx + E_sᵀ(α⁺ − α*) + μ_z E_uᵀδz + S(λ⁺ − λ* + μ_θ δθ) = 0`,
/// agent by agent, where `e + ∇F(x⁺) = ∇F(x) + Jδx`.
pub fn check(case: &Case) -> Verdict {
    Verdict::of(|tally| {
        let graph = case.instance.graph();
        let Agents { mu_z, mu_theta, .. } = Agents::new(&case.instance, &case.config)?;
        for step in case.synchronous_steps(Protocol::Printed)? {
            let step = step?;
            let phi = case.phi(&step.after);
            for (agent, loss) in case.instance.problem().losses().enumerate() {
                let mut residual = difference(
                    &case.modelled_gradient(&step, agent, loss),
                    &gradient(loss, case.reference.solution()),
                );
                add_scaled(
                    &mut residual,
                    1.0,
                    &apply(&case.config.damping[agent], &step.moved(agent)),
                );
                add_scaled(&mut residual, 1.0, &difference(&phi[agent], &case.optimal_phi[agent]));
                for end in graph.neighbours(agent).flat_map(|neighbour| [agent, neighbour]) {
                    add_scaled(&mut residual, 0.5 * mu_z, &step.moved(end));
                }
                if agent == case.config.leader {
                    add_scaled(
                        &mut residual,
                        1.0,
                        &difference(&step.after.lambda, case.reference.subgradient()),
                    );
                    add_scaled(
                        &mut residual,
                        mu_theta,
                        &difference(&step.after.theta, &step.before.theta),
                    );
                }
                tally.at_most(
                    norm(&residual),
                    step.rounding.force,
                    Place::at(step.round, "the residual").of(agent),
                );
            }
            step.tests_the_duals(case, tally, step.rounding.force);
            tally.steps += 1;
        }
        Ok(())
    })
}
