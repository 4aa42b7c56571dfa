//! The iteration's linear part at the optimum, in coordinates without neutral directions.
//!
//! A circulation added to the edge duals changes nothing, so it has eigenvalue 1. The reduced
//! coordinates are `x`, `θ`, `λ`, the divergences `φ_1 … φ_{m−1}`, and under random
//! activation each edge's `y_ij + y_ji`.

use faer::Mat;
use faer::linalg::solvers::Solve;
use hippo_core::activation::Awake;
use hippo_core::hippo::{Config, Duals, Protocol, State};
use hippo_core::loss::{Constants, Loss};
use hippo_core::prox::Prox;
use hippo_core::{Field, Hippo, Instance, Method, Problem, Reference};

use crate::flows::{Flows, at_ends};
use crate::vector::{add_scaled, dense, dot, hessian, product, sum};
use crate::{NotApplicable, Obstacle, require};

/// One full step changes the state by `change · r`, and `reduce` maps that to the reduced `r`.
pub(super) struct Linearised {
    pub change: Mat<f64>,
    pub reduce: Mat<f64>,
    /// The agent that holds each coordinate of the state.
    pub owners: Vec<usize>,
}

pub(super) fn reduced_size(instance: &Instance) -> usize {
    let edges = if instance.is_synchronous() { 0 } else { instance.graph().edge_count() };
    (2 * instance.agents() + 1 + edges).saturating_mul(instance.dimension())
}

impl Linearised {
    pub fn of(
        instance: &Instance,
        config: &Config,
        reference: &Reference,
    ) -> Result<Self, NotApplicable> {
        let (graph, m, d) = (instance.graph(), instance.agents(), instance.dimension());
        let losses = instance
            .problem()
            .losses()
            .map(|loss| Homogeneous(hessian(loss, reference.solution())));
        let tangent = Instance::new(
            Problem::new(losses, Tangent::at_optimum(instance, config, reference)?)?,
            graph.clone(),
        )?;
        let mut config = config.clone();
        config.protocol = Protocol::Paired;

        let keeps_ends = !instance.is_synchronous();
        let holders =
            (0..m).flat_map(|agent| vec![agent; if keeps_ends { graph.degree(agent) } else { 1 }]);
        let blocks = (0..m).chain([config.leader; 2]).chain(holders);
        let owners: Vec<_> = blocks.flat_map(|agent| vec![agent; d]).collect();
        let mut flows = Flows::new(graph, |_, _| 1.0);
        let mut change = Mat::zeros(owners.len(), reduced_size(instance));
        for column in 0..change.ncols() {
            let unit = |block: usize, k: usize| f64::from(block * d + k == column);
            let mut phi =
                Field::from_fn(
                    m,
                    d,
                    |agent, k| if agent == 0 { 0.0 } else { unit(m + 1 + agent, k) },
                );
            (0..d).for_each(|k| phi[0][k] = -(1..m).map(|agent| phi[agent][k]).sum::<f64>());
            let duals = if keeps_ends {
                let mut y = at_ends(graph, &flows.least(&phi));
                for (edge, end) in graph.lower_ends().enumerate() {
                    let half: Vec<_> = (0..d).map(|k| 0.5 * unit(2 * m + 1 + edge, k)).collect();
                    [end.index, end.opposite]
                        .into_iter()
                        .for_each(|end| add_scaled(&mut y[end], 1.0, &half));
                }
                Duals::Ends(y)
            } else {
                Duals::Sums(phi)
            };
            let [theta, lambda] = [m, m + 1].map(|block| (0..d).map(|k| unit(block, k)).collect());
            let start = State { x: Field::from_fn(m, d, unit), duals, theta, lambda };
            let mut hippo = Hippo::from_state(&tangent, &config, start.clone())?;
            hippo.round(&Awake::all(m))?;
            let out = change.col_as_slice_mut(column);
            add_scaled(out, 1.0, &flatten(&hippo.state()));
            add_scaled(out, -1.0, &flatten(&start));
        }
        Ok(Self { reduce: reduction(instance, owners.len()), change, owners })
    }
}

fn flatten(state: &State) -> Vec<f64> {
    state
        .x
        .iter()
        .chain([&state.theta[..], &state.lambda[..]])
        .chain(state.duals.vectors().iter())
        .flatten()
        .copied()
        .collect()
}

fn reduction(instance: &Instance, full_size: usize) -> Mat<f64> {
    let (graph, m, d) = (instance.graph(), instance.agents(), instance.dimension());
    let mut reduce = Mat::zeros(reduced_size(instance), full_size);
    let mut set = |row: usize, column: usize, value| {
        (0..d).for_each(|k| reduce[(row * d + k, column * d + k)] = value)
    };
    (0..m + 2).for_each(|block| set(block, block, 1.0));
    if instance.is_synchronous() {
        (1..m).for_each(|agent| set(m + 1 + agent, m + 2 + agent, 1.0));
        return reduce;
    }
    for end in graph.ends().filter(|end| end.agent > 0) {
        set(m + 1 + end.agent, m + 2 + end.index, 0.5);
        set(m + 1 + end.agent, m + 2 + end.opposite, -0.5);
    }
    for (edge, end) in graph.lower_ends().enumerate() {
        set(2 * m + 1 + edge, m + 2 + end.index, 1.0);
        set(2 * m + 1 + edge, m + 2 + end.opposite, 1.0);
    }
    reduce
}

/// `½ xᵀQx`
struct Homogeneous(Mat<f64>);

impl Loss for Homogeneous {
    fn dimension(&self) -> usize {
        self.0.nrows()
    }

    fn value(&self, x: &[f64]) -> f64 {
        0.5 * dot(x, &product(&self.0, x))
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        add_scaled(out, 1.0, &product(&self.0, x));
    }

    fn add_hessian(&self, _: &[f64], out: &mut Mat<f64>) {
        *out += &self.0;
    }

    fn constants(&self) -> Constants {
        Constants::new(0.0, self.0.norm_l2()).with_hessian_lipschitz(0.0)
    }

    fn is_quadratic(&self) -> bool {
        true
    }
}

/// The quadratic that `g` looks like near the optimum, with infinite curvature where `g` holds a
/// direction. For an ℓ1 term its prox keeps the active set and zeroes the rest.
struct Tangent {
    /// Its envelope's Hessian `E` under the `weights` `W`.
    envelope: Mat<f64>,
    weights: Vec<f64>,
}

impl Tangent {
    fn at_optimum(
        instance: &Instance,
        config: &Config,
        reference: &Reference,
    ) -> Result<Self, NotApplicable> {
        let mu_theta = dense(&config.mu_theta, instance.dimension());
        let mut weights: Vec<_> = mu_theta.diagonal().column_vector().iter().copied().collect();
        if !instance.problem().regulariser().takes_unequal_weights() {
            let largest = weights.iter().copied().fold(0.0, f64::max);
            weights.fill(largest);
        }
        let envelope = |stretch: f64| {
            let shift: Vec<_> = reference
                .subgradient()
                .iter()
                .zip(&weights)
                .map(|(lambda, weight)| stretch * lambda / weight)
                .collect();
            let mut envelope = Mat::zeros(weights.len(), weights.len());
            instance.problem().regulariser().add_envelope_hessian(
                &sum(reference.solution(), &shift),
                &weights,
                &mut envelope,
            );
            envelope
        };
        let (inner, outer) = (envelope(1.0 - 1e-9), envelope(1.0 + 1e-9));
        let is_smooth = weights
            .iter()
            .enumerate()
            .all(|(k, weight)| (inner[(k, k)] - outer[(k, k)]).abs() < 1e-3 * weight);
        require(
            is_smooth,
            Obstacle::Objective,
            "the optimum sits on a kink of the prox, so it has no one active set",
        )?;
        Ok(Self { envelope: envelope(1.0), weights })
    }

    /// The envelope's Hessian under other weights `V`, which is `(I + E(V⁻¹ − W⁻¹))⁻¹E`.
    fn envelope_under(&self, weights: &[f64]) -> Mat<f64> {
        // In coordinates scaled by √W, so that pivots do not depend on the features' units.
        let (d, root) = (weights.len(), |k: usize| self.weights[k].sqrt());
        let unit = Mat::from_fn(d, d, |j, k| self.envelope[(j, k)] / (root(j) * root(k)));
        let system = Mat::from_fn(d, d, |j, k| {
            f64::from(j == k) + unit[(j, k)] * (self.weights[k] / weights[k] - 1.0)
        });
        let solved = system.partial_piv_lu().solve(&unit);
        Mat::from_fn(d, d, |j, k| 0.5 * (solved[(j, k)] + solved[(k, j)]) * root(j) * root(k))
    }
}

impl Prox for Tangent {
    /// Only the map is ever used.
    fn value(&self, _: &[f64]) -> f64 {
        f64::NAN
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        let pull = product(&self.envelope_under(weights), v);
        (0..v.len()).for_each(|k| v[k] -= pull[k] / weights[k]);
    }

    fn add_envelope_hessian(&self, _: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        *out += self.envelope_under(weights);
    }

    fn takes_unequal_weights(&self) -> bool {
        true
    }
}
