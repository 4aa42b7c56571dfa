//! Lemma 1: the three-block iteration reduces to the `φ` form.

use faer::Col;
use hippo_core::Field;
use hippo_core::hippo::{Duals, Protocol, State};

use super::rounding::Rounding;
use super::trajectory::Step;
use super::verdict::{Place, Tally};
use super::{Case, Verdict};
use crate::flows::Flows;
use crate::literal::{Agents, ThreeBlock, Variables};
use crate::vector::norm;

/// From each state of the engine's run, one step of the three-block iteration gives the
/// engine's next state, and keeps `α = −β` and `z = ½E_u x`. That is the lemma's induction.
pub fn check(case: &Case) -> Verdict {
    check_off_premise(case, 0.0, 0.0)
}

/// As [`check`], but the three-block iteration starts from `z = ½E_u x + z_shift` and
/// `β = −α + beta_shift`. Any shift should break the lemma.
#[doc(hidden)]
pub fn check_off_premise(case: &Case, z_shift: f64, beta_shift: f64) -> Verdict {
    Verdict::of(|tally| {
        let graph = case.instance.graph();
        let d = case.instance.dimension();
        let agents = Agents::new(&case.instance, &case.config)?;
        let mu_z = agents.mu_z;
        let literal = ThreeBlock::new(agents, d)?;
        let mut flows = Flows::new(graph, |_, _| 1.0);
        let mut largest_force = 0f64;
        let unstack =
            |stacked: &Col<f64>| Field::from_fn(stacked.nrows() / d, d, |i, k| stacked[i * d + k]);
        for step in case.synchronous_steps(Protocol::Printed)? {
            let mut step = step?;
            let shift = f64::from(step.round == 0);
            let x: Col<f64> = step.before.x.iter().flatten().copied().collect();
            let alpha = flows.least(&case.phi(&step.before));
            let alpha = || alpha.iter().flatten().copied();
            let start = Variables {
                z: literal.midpoints(&x).iter().map(|z| z + shift * z_shift).collect(),
                y: alpha().chain(alpha().map(|alpha| shift * beta_shift - alpha)).collect(),
                theta: step.before.theta.iter().copied().collect(),
                lambda: step.before.lambda.iter().copied().collect(),
                x,
            };
            let next = literal.step(step.round, &start);

            // A flow can be larger than its divergence, and no flow carries the rounding in Σφ.
            let drift = graph.agents() as f64 * norm(&case.phi(&step.before).mean());
            largest_force = largest_force.max(step.rounding.force);
            tally.at_most(
                drift,
                (step.round + 1) as f64 * graph.agents() as f64 * largest_force,
                Place::at(step.round, "Σφ"),
            );
            step.rounding = step.rounding.widened(
                drift + Rounding::UNIT * start.y.norm_max() * (d * graph.max_degree()) as f64,
            );
            let listed = |column: &Col<f64>| column.iter().copied().collect();
            let state = State {
                x: unstack(&next.x),
                duals: Duals::Sums(unstack(&literal.phi(&next.y))),
                theta: listed(&next.theta),
                lambda: listed(&next.lambda),
            };
            check_reaches(case, tally, &step, &state);
            tally.at_most(
                literal.dual_sum(&next.y).norm_max(),
                step.rounding.force,
                Place::at(step.round, "α + β"),
            );
            tally.at_most(
                (&next.z - literal.midpoints(&next.x)).norm_max(),
                // The update of z divides the duals by μ_z.
                step.rounding.position + Rounding::UNIT * start.y.norm_max() / mu_z,
                Place::at(step.round, "z − ½E_u x"),
            );
        }
        Ok(())
    })
}

/// With everyone awake, a step of `paired` is a step of `printed`.
pub fn protocols_agree(case: &Case) -> Verdict {
    Verdict::of(|tally| {
        for step in case.synchronous_steps(Protocol::Paired)? {
            let step = step?;
            let printed = case.full_step(Protocol::Printed, step.round, &step.before)?.after;
            check_reaches(case, tally, &step, &printed);
        }
        Ok(())
    })
}

/// Records that the engine's `step` reaches this `state`, whose duals are compared by their `φ`.
fn check_reaches(case: &Case, tally: &mut Tally, step: &Step, state: &State) {
    let states = [state, &step.after];
    step.rounding.compare(tally, step.round, states, [&case.phi(state), &case.phi(&step.after)]);
    step.tests_the_duals(case, tally, step.rounding.dual);
    tally.steps += 1;
}
