//! Tolerances, from the size of the terms in a step.

use hippo_core::Field;
use hippo_core::hippo::{Duals, State};

use super::Case;
use super::scales::{Scales, System};
use super::verdict::{Place, Tally};
use crate::vector::{distance, longest, norm};

/// A step tests something only if it is this many times its own rounding.
const VISIBLE_STEP: f64 = 1e3;
/// A distance within this many times the noise is at the floor.
const FLOOR_MARGIN: f64 = 10.0;

/// How far rounding may move each quantity of one step.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    /// Gradients and duals, and the equation that balances them.
    pub force: f64,
    /// `x` and `z`, as two solvers compute them.
    pub position: f64,
    /// Duals, as two solvers compute them.
    pub dual: f64,
    theta: f64,
    holders: usize,
    /// The square root of a Lyapunov function.
    noise: f64,
    /// Whether the step is too small to tell anything.
    pub hides_step: bool,
}

impl Rounding {
    /// The relative error allowed in a sum of a few hundred terms.
    pub const UNIT: f64 = 64.0 * f64::EPSILON;

    pub fn of(case: &Case, before: &State, after: &State) -> Self {
        let duals = |state: &State| match state.duals.edges() {
            Duals::Ends(y) => longest(y) * case.instance.graph().max_degree() as f64,
            sums => longest(sums.vectors()),
        };
        let holders = case.config.holders(&case.instance).len();
        let [theta, lambda] = before.at_holders(holders);
        let [next_theta, next_lambda] = after.at_holders(holders);
        let positions =
            longest(&before.x) + longest(&after.x) + longest(&theta) + longest(&next_theta);
        let forces = duals(before) + duals(after) + longest(&lambda) + longest(&next_lambda);
        Self::of_sizes(
            case,
            positions,
            forces,
            farthest(&before.x, &after.x).1 + farthest(&theta, &next_theta).1,
        )
    }

    /// From the lengths of the primal variables, of the duals, and of the primal move.
    pub fn of_sizes(case: &Case, positions: f64, forces: f64, moved: f64) -> Self {
        let &Scales { ref systems, least_penalty, least_mu_theta, data } = case.scales();
        let graph = case.instance.graph();
        let extent = positions + norm(case.reference.solution());
        let size = |system: System| system.stiffness * extent + forces + data;
        // A solve with H_i leaves a residual that grows with its condition number.
        let force_in = |system: System| {
            Self::UNIT
                * (size(system) + system.stiffness / system.softness * system.stiffness * moved)
        };
        let largest =
            |of: &dyn Fn(System) -> f64| systems.iter().copied().map(of).fold(0.0, f64::max);
        let force = largest(&force_in);
        let stiffness = largest(&|system| system.stiffness);
        let position = largest(&|system| force_in(system) / system.softness);
        let pushed = largest(&|system| system.stiffness * force_in(system) / system.softness);
        let holders = case.config.holders(&case.instance).len();
        let terms = (graph.agents() + 2 * graph.edge_count() + 2 * holders) as f64;
        let imbalance = graph.agents() as f64 * norm(&case.optimal_phi.mean());
        Self {
            holders,
            force,
            position,
            dual: force + pushed,
            theta: position + force / least_mu_theta,
            noise: (force + imbalance)
                * (terms / (least_penalty * case.setting.spectrum.sigma_min_plus.value.min(1.0)))
                    .sqrt(),
            hides_step: stiffness * moved <= VISIBLE_STEP * Self::UNIT * largest(&size),
        }
    }

    /// These tolerances, after a further error of `force` in the forces.
    pub fn widened(self, force: f64) -> Self {
        let factor = 1.0 + force / self.force;
        Self {
            force: factor * self.force,
            position: factor * self.position,
            dual: factor * self.dual,
            theta: factor * self.theta,
            ..self
        }
    }

    /// The tolerance on a difference of Lyapunov values of this size, or `None` at the floor.
    pub fn on_energy(&self, energy: f64) -> Option<f64> {
        let floor = FLOOR_MARGIN * self.noise;
        (energy > floor * floor).then(|| 4.0 * energy.sqrt() * self.noise)
    }

    /// Records that two states are the same, up to rounding. Duals are compared as given.
    pub fn compare(
        &self,
        tally: &mut Tally,
        round: u64,
        [own, other]: [&State; 2],
        [own_duals, other_duals]: [&Field; 2],
    ) {
        let (agent, gap) = farthest(&own.x, &other.x);
        tally.at_most(gap, self.position, Place::at(round, "x").of(agent));
        tally.at_most(
            farthest(own_duals, other_duals).1,
            self.dual,
            Place::at(round, "the edge duals"),
        );
        let [own_theta, own_lambda] = own.at_holders(self.holders);
        let [other_theta, other_lambda] = other.at_holders(self.holders);
        tally.at_most(farthest(&own_theta, &other_theta).1, self.theta, Place::at(round, "θ"));
        tally.at_most(farthest(&own_lambda, &other_lambda).1, self.dual, Place::at(round, "λ"));
    }
}

/// The index at which two fields differ most, and by how much.
fn farthest(own: &Field, other: &Field) -> (usize, f64) {
    let gaps = own.iter().zip(other.iter()).map(|(own, other)| distance(own, other).abs());
    gaps.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_energy_is_checked_down_to_a_hundred_times_the_squared_noise() {
        let rounding = Rounding {
            force: 0.0,
            position: 0.0,
            dual: 0.0,
            theta: 0.0,
            holders: 1,
            noise: 1e-6,
            hides_step: false,
        };
        assert_eq!(rounding.on_energy(0.99e-10), None);
        approx::assert_relative_eq!(rounding.on_energy(4e-10).unwrap(), 8e-11, epsilon = 1e-24);
    }
}
