//! All that defines an iteration, as far as it is known.

use faer::Mat;
use hippo_core::hippo::{Config, NewtonPolicy, StepKind};
use hippo_core::loss::{Constants, Loss};
use hippo_core::{Graph, Metric};

use super::{ActivationMoments, Ball, Layout};
use crate::vector::{dense, hessian};

/// The roundings in an entry of a penalty: a multiple of a diagonal plus an outer product.
const ROUNDINGS_IN_A_METRIC: usize = 4;
/// The least relative gap between the two bounds on a curvature.
const LEAST_SPREAD: f64 = 1e-6;

/// What is known of an agent's loss, and of its steps.
#[derive(Debug, Clone)]
pub(crate) enum Curvature {
    /// A quadratic with this Hessian.
    Known { hessian: Ball, kind: StepKind },
    /// Any loss whose curvature lies between `low` and `high`.
    Between { low: f64, high: f64, steps: Steps },
}

/// An agent's steps on a loss that is known only by its constants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Steps {
    Gradient,
    NewtonOnAQuadratic,
    Newton,
    Switching,
}

impl Curvature {
    /// The quadratic that a `loss` looks like at `x`.
    pub fn at(loss: &dyn Loss, x: &[f64], kind: StepKind) -> Self {
        // A gradient costs four flops for each entry of the data, so this counts every row.
        let rows = (loss.flops().gradient / 4) as usize + 2;
        Self::Known { hessian: Ball::semidefinite_sum(hessian(loss, x), rows), kind }
    }

    /// Any loss with these constants.
    pub fn within(constants: Constants, newton: &NewtonPolicy, agent: usize) -> Self {
        let may_take = |kind| newton.may_take(agent, kind);
        let steps = match (may_take(StepKind::Gradient), may_take(StepKind::Newton)) {
            (true, true) => Steps::Switching,
            (true, false) => Steps::Gradient,
            _ if constants.hessian_lipschitz == Some(0.0) => Steps::NewtonOnAQuadratic,
            _ => Steps::Newton,
        };
        // Bounds that meet would leave their input nothing to do, and its multiplier no scale.
        let high = constants.smoothness.max(constants.strong_convexity * (1.0 + LEAST_SPREAD));
        Self::Between { low: constants.strong_convexity, high, steps }
    }
}

/// `paired` with one leader: its graph, wakings, parameters and losses.
pub(crate) struct Scheme {
    pub layout: Layout,
    /// Each agent's neighbours, with the edge to each.
    pub links: Vec<Vec<(usize, usize)>>,
    pub wakings: ActivationMoments,
    /// `K_ij`, one for each edge.
    pub penalties: Vec<Ball>,
    pub mu_theta: Ball,
    /// `Δ_i`
    pub damping: Vec<Ball>,
    pub curvatures: Vec<Curvature>,
    /// Whether `g` may be any convex function. If not, it is 0.
    pub has_regulariser: bool,
}

impl Scheme {
    /// The parameters of `config` must fit the layout's width.
    pub fn new(
        graph: &Graph,
        layout: Layout,
        wakings: ActivationMoments,
        config: &Config,
        curvatures: Vec<Curvature>,
        has_regulariser: bool,
    ) -> Self {
        let ball = |metric: &Metric| {
            Ball::semidefinite_sum(dense(metric, layout.width), ROUNDINGS_IN_A_METRIC)
        };
        let mut links = vec![Vec::new(); layout.agents];
        for (edge, (i, j)) in graph.edges().enumerate() {
            links[i].push((j, edge));
            links[j].push((i, edge));
        }
        Self {
            layout,
            links,
            wakings,
            penalties: config.edge_penalty.per_edge(graph).iter().map(ball).collect(),
            mu_theta: ball(config.mu_theta_at(config.leader)),
            damping: config.damping.iter().map(ball).collect(),
            curvatures,
            has_regulariser,
        }
    }

    /// Roughly an average agent's `H_i`.
    pub fn typical_stiffness(&self) -> Mat<f64> {
        let mut total = self.mu_theta.centre.clone();
        self.penalties.iter().for_each(|penalty| total += &penalty.centre * 2.0);
        self.damping.iter().for_each(|damping| total += &damping.centre);
        for curvature in &self.curvatures {
            if let Curvature::Known { hessian, .. } = curvature {
                total += &hessian.centre;
            }
        }
        total / self.layout.agents as f64
    }

    /// The same iteration for `x = T x̂` and `ŷ = Tᵀy`, in which each matrix `A` becomes `TᵀAT`.
    pub fn in_basis(mut self, basis: &Mat<f64>) -> Self {
        let basis = Ball::exact(basis.clone());
        let transposed = basis.transpose();
        let change = |matrix: &mut Ball| *matrix = &transposed * &(&*matrix * &basis);
        self.penalties.iter_mut().chain(&mut self.damping).for_each(change);
        change(&mut self.mu_theta);
        for curvature in &mut self.curvatures {
            match curvature {
                Curvature::Known { hessian, .. } => change(hessian),
                // The basis of a block of one coordinate is a power of 2, so this is exact.
                Curvature::Between { low, high, .. } => {
                    let square = basis.centre[(0, 0)].powi(2);
                    *low *= square;
                    *high *= square;
                }
            }
        }
        self
    }
}
