//! A rate for large networks, on synchronous least squares. This is Theorem 22 of `papers/tails.md`.
//!
//! With the duals eliminated, the `x_i` obey a recurrence of the second order whose matrices are sparse and symmetric.
//! It has an energy in closed form, so no dense Lyapunov matrix is needed.

mod inertia;
mod search;

use serde::{Deserialize, Serialize};

use super::conclusion::Bounds;
use super::flaw::{Flaw, demand};
use crate::model::ball::round_up;
use crate::model::{Ball, Block, Curvature, Iteration, Offsets, Regulariser, Rows, Scheme};
use inertia::{Pattern, Sparse};

/// What the search offers to the checker.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Recurrence {
    /// `r`, by which a distance shrinks in each round.
    pub ratio: f64,
    /// `C`, whose inverse weighs the sum that the recurrence conserves.
    pub hub: Rows,
    /// `κ`, the energy of a unit of error.
    pub floor: f64,
}

/// The matrix `of_system · H + of_hessian · Q + of_laplacian · L`.
#[derive(Clone, Copy)]
struct Combination {
    of_system: f64,
    of_hessian: f64,
    of_laplacian: f64,
}

impl Combination {
    /// `r²A₂ − A₀`, the energy's fall.
    fn fall(r: f64) -> Self {
        Self { of_system: -(1.0 - r) * (1.0 + r), of_hessian: 1.0, of_laplacian: 0.5 }
    }

    /// `N(z) = z²A₂ − zA₁ + A₀`
    fn characteristic(z: f64) -> Self {
        Self { of_system: (1.0 - z).powi(2), of_hessian: z - 1.0, of_laplacian: z - 0.5 }
    }
}

/// The agents' matrices.
struct Network<'a> {
    scheme: &'a Scheme,
    /// `H_i`
    systems: Vec<Ball>,
}

impl<'a> Network<'a> {
    fn of(iteration: &Iteration, scheme: &'a Scheme) -> Self {
        let system = |(agent, loss): (usize, &Curvature)| match loss.is_in_system() {
            true => scheme.stiffness(agent),
            false => scheme.fixed_part(agent),
        };
        Self { scheme, systems: iteration.losses.iter().enumerate().map(system).collect() }
    }

    /// `(1 − z)H_i − Q_i`, an agent's weight in the conserved sum. It is `−U_i` at `z = r`, and `V_i` at `z = −r`.
    fn spoke(&self, agent: usize, z: f64) -> Ball {
        &self.systems[agent].times(1.0 - z) - &self.scheme.hessians[agent]
    }

    fn own_block(&self, agent: usize, combination: Combination) -> Ball {
        let Scheme { hessians, penalties, links, .. } = self.scheme;
        let own = &self.systems[agent].times(combination.of_system)
            + &hessians[agent].times(combination.of_hessian);
        links[agent]
            .iter()
            .fold(own, |sum, &(_, edge)| &sum + &penalties[edge].times(combination.of_laplacian))
    }

    /// A `combination` less `floor · W`, bordered by these `spokes` and this `corner`.
    fn bordered(
        &self,
        (combination, floor): (Combination, f64),
        spokes: impl Fn(usize) -> Ball,
        corner: &Ball,
    ) -> Sparse {
        let Scheme { layout, links, penalties, .. } = self.scheme;
        let (width, hub) = (layout.width, layout.agents * layout.width);
        let mut matrix = Sparse::zeros(hub + width);
        for (agent, links) in links.iter().enumerate() {
            let weight = (layout.agents as f64).recip() + f64::from(agent == layout.leader);
            let own =
                &self.own_block(agent, combination) - &Ball::identity(width).times(floor * weight);
            matrix.set(agent * width, agent * width, &own);
            for &(neighbour, edge) in links.iter().filter(|(neighbour, _)| *neighbour < agent) {
                matrix.set(
                    agent * width,
                    neighbour * width,
                    &penalties[edge].times(-combination.of_laplacian),
                );
            }
            matrix.set(hub, agent * width, &spokes(agent));
        }
        matrix.set(hub, hub, corner);
        matrix
    }

    /// It must be positive definite. Its border only gives it the others' pattern.
    fn fall(&self, r: f64) -> Sparse {
        let width = self.scheme.layout.width;
        self.bordered(
            (Combination::fall(r), 0.0),
            |_| Ball::zeros(width, width),
            &Ball::identity(width),
        )
    }

    /// It must have no more negative eigenvalues than its corner.
    fn energy_of_sums(&self, Recurrence { ratio, hub, floor }: &Recurrence) -> Sparse {
        let form = (Combination::characteristic(*ratio), *floor);
        self.bordered(form, |agent| self.spoke(agent, *ratio), &-&Ball::exact(hub.0.clone()))
    }

    /// It must be positive definite.
    fn energy_of_differences(&self, Recurrence { ratio, hub, floor }: &Recurrence) -> Sparse {
        let form = (Combination::characteristic(-ratio), *floor);
        self.bordered(form, |agent| self.spoke(agent, -ratio), &Ball::exact(hub.0.clone()))
    }

    /// The product of a `combination` with these vectors.
    fn apply(&self, combination: Combination, vectors: &[Ball]) -> Ball {
        let Scheme { links, penalties, .. } = self.scheme;
        Ball::stacked(links.iter().enumerate().map(|(agent, links)| {
            let own = &self.own_block(agent, combination) * &vectors[agent];
            links.iter().fold(own, |sum, &(neighbour, edge)| {
                &sum - &(&penalties[edge] * &vectors[neighbour]).times(combination.of_laplacian)
            })
        }))
    }

    /// `x̃ − H⁻¹(Qx̃ + φ̃ + ½Lx̃)`, the points after a step from these.
    fn step(&self, x: &[Ball], offsets: &Offsets) -> Option<Vec<Ball>> {
        let layout = self.scheme.layout;
        let phi = |agent| self.scheme.block(offsets, Block::Phi(agent));
        let at_leader =
            layout.followers().fold(Ball::zeros(layout.width, 1), |sum, it| &sum - &phi(it));
        let slopes =
            self.apply(Combination { of_system: 0.0, of_hessian: 1.0, of_laplacian: 0.5 }, x);
        let next = |agent: usize| {
            let own = slopes.select(&Vec::from_iter(layout.span(Block::X(agent))), &[0]);
            let slope = &own + &if agent == layout.leader { at_leader.clone() } else { phi(agent) };
            Some(&x[agent] - &(&self.systems[agent].inverse()? * &slope))
        };
        (0..layout.agents).map(next).collect()
    }
}

impl Recurrence {
    /// Whether an `iteration` is one: linear, and the same in every round.
    pub fn describes(iteration: &Iteration) -> bool {
        let is_quadratic = |loss: &Curvature| matches!(loss, Curvature::Known { near: None, .. });
        !iteration.is_random()
            && matches!(iteration.regulariser, Regulariser::Zero)
            && iteration.losses.iter().all(is_quadratic)
    }

    /// Whether it proves this `decay`.
    pub(super) fn check(
        &self,
        iteration: &Iteration,
        scheme: &Scheme,
        decay: f64,
    ) -> Result<(), Flaw> {
        let (r, width) = (self.ratio, scheme.layout.width);
        demand(Self::describes(iteration), Flaw::NoRecurrence)?;
        demand(r > 0.0 && decay > 0.0 && round_up(decay, 4) <= (1.0 - r) * (1.0 + r), Flaw::Decay)?;
        demand(self.floor > 0.0 && self.hub.is_symmetric(width), Flaw::EnergyIndefinite)?;
        let network = Network::of(iteration, scheme);
        let fall = network.fall(r);
        let pattern = Pattern::of(&fall).ok_or(Flaw::EnergyRises)?;
        demand(pattern.proves(&fall, 0), Flaw::EnergyRises)?;
        let are_definite = rayon::join(
            || pattern.proves(&network.energy_of_differences(self), 0),
            || pattern.proves(&network.energy_of_sums(self), width),
        );
        demand(are_definite == (true, true), Flaw::EnergyIndefinite)
    }

    /// What it proves of a run from these `offsets`. With `θ = x` and `λ = 0`, a holder's `μ_θ` only damps its steps.
    pub(super) fn bounds(
        &self,
        (iteration, scheme): (&Iteration, &Scheme),
        offsets: &Offsets,
        decay: f64,
    ) -> Result<Bounds, Flaw> {
        let layout = scheme.layout;
        let is_at_rest = offsets.theta[..] == offsets.x[layout.holders()]
            && offsets.lambda.iter().all(|&entry| entry == 0.0);
        demand(is_at_rest && offsets.lambda.len() == layout.width, Flaw::NoRecurrence)?;
        let network = Network::of(iteration, scheme);
        let x =
            Vec::from_iter((0..layout.agents).map(|agent| scheme.block(offsets, Block::X(agent))));
        let next = network.step(&x, offsets).ok_or(Flaw::SingularStep)?;
        let half = |sign: f64| {
            let vectors = next
                .iter()
                .zip(&x)
                .map(|(next, x)| &next.times(self.ratio.recip()) + &x.times(sign));
            let vectors = Vec::from_iter(vectors);
            let image = network.apply(Combination::characteristic(sign * self.ratio), &vectors);
            Ball::stacked(vectors).inner(&image)
        };
        let reach = round_up((half(1.0) + half(-1.0)) / (2.0 * self.floor), 3);
        let stretch = (&scheme.basis.transpose() * &scheme.basis).largest_eigenvalue();
        Ok(Bounds { decay, distance: round_up(layout.agents as f64 * stretch * reach, 3), reach })
    }
}
