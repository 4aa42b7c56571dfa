//! All that defines an iteration, as far as it is known. A certificate's file holds this.

use faer::Mat;
use hippo_core::activation::Activation;
use hippo_core::hippo::{Config, NewtonPolicy, ProxAt, StepKind};
use hippo_core::loss::{Constants, Loss};
use hippo_core::unstable::{Allowance, LossyLinks};
use hippo_core::{Graph, Metric};
use serde::{Deserialize, Serialize};

use super::activation::{Event, pair_probabilities};
use super::{Layout, Rows};
use crate::obstacle::NotApplicable;
use crate::vector::{dense, hessian};

/// The least relative gap between the two bounds on a curvature.
const LEAST_SPREAD: f64 = 1e-6;

/// `paired`, with its graph, wakings, links, parameters and losses.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Iteration {
    /// Each has its lower agent first.
    pub edges: Vec<(usize, usize)>,
    pub leader: usize,
    pub prox_at: ProxAt,
    /// `p_ij`, unless all agents always wake.
    pub activation: Option<Rows>,
    pub links: Option<LossyLinks>,
    /// `K_ij`, one for each edge.
    pub penalties: Vec<Rows>,
    pub mu_theta: Rows,
    /// `Δ_i`
    pub damping: Vec<Rows>,
    pub losses: Vec<Curvature>,
    pub regulariser: Regulariser,
}

/// What is known of an agent's loss, and of its steps.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Curvature {
    /// It has this Hessian at the optimum, which was computed as a sum of so many `terms`. It is a quadratic, unless
    /// it only stays `near` one.
    Known { hessian: Rows, terms: usize, step: StepKind, near: Option<Neighbourhood> },
    /// Any loss whose curvature lies between `low` and `high`.
    Between { low: f64, high: f64, steps: Steps },
}

/// Within the `radius` of the optimum, a Hessian differs from `Q_i` by at most the `spread`. Both are measured in
/// `Q_i + F_i`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Neighbourhood {
    pub radius: f64,
    pub spread: f64,
    /// The same for a Hessian that the agent has kept from before.
    pub kept_spread: f64,
    /// That of a gradient step under the safeguard.
    pub allowance: Option<Allowance>,
}

/// An agent's steps on a loss that is known only by its constants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Steps {
    Gradient,
    NewtonOnAQuadratic,
    Newton,
    Switching,
}

/// What is known of `g`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Regulariser {
    Zero,
    /// It may be any closed convex function.
    Convex,
    /// It is separable, and the run stays on the face of the optimum.
    Face(Face),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Face {
    pub coordinates: Vec<Coordinate>,
    /// Each holder and held coordinate in which the `λ` has no room, so that the `θ` may leave its kink.
    pub loose: Vec<(usize, usize)>,
    /// It projects on the directions in that face along which no loss changes, if there are any.
    pub flat: Option<Rows>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Coordinate {
    /// `g` is linear within this distance of the optimum.
    Free { room: f64 },
    /// A holder that is not loose has its `θ` at a kink or a bound, until its `λ` has left the `room` around its value at the
    /// start. The next kink or bound is a `span` away.
    Held { room: f64, span: f64 },
}

impl Face {
    /// The coordinates in which this `holder` is loose.
    pub fn loose_at(&self, holder: usize) -> Vec<usize> {
        self.loose.iter().filter(|(it, _)| *it == holder).map(|&(_, k)| k).collect()
    }
}

impl Curvature {
    /// The quadratic that a `loss` looks like at `x`.
    pub fn at(loss: &dyn Loss, x: &[f64], step: StepKind) -> Self {
        // A gradient costs four flops for each entry of the data, so this counts every row.
        let terms = (loss.flops().gradient / 4) as usize + 2;
        Self::Known { hessian: symmetric(hessian(loss, x)), terms, step, near: None }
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

    pub fn neighbourhood(&self) -> Option<Neighbourhood> {
        if let Self::Known { near, .. } = self { *near } else { None }
    }
}

impl Iteration {
    /// The probability that both events happen. An outage cuts both directions of an edge.
    pub(super) fn chance(&self, first: Event, second: Event) -> f64 {
        let awake = self.activation.as_ref().map_or(1.0, |it| it[(first.agent, second.agent)]);
        let Some(LossyLinks { up, delivery }) = self.links else { return awake };
        let (edges, messages) = match (first.end, second.end) {
            (None, None) => (0, 0),
            (Some(one), Some(other)) if one / 2 != other / 2 => (2, 2),
            (Some(one), Some(other)) if one != other => (1, 2),
            _ => (1, 1),
        };
        awake * up.powi(edges) * delivery.powi(messages)
    }

    /// One on reliable links. The parameters of `config` must fit blocks of this `width`.
    pub fn new(
        (graph, activation): (&Graph, &dyn Activation),
        (config, width): (&Config, usize),
        losses: Vec<Curvature>,
        regulariser: Regulariser,
    ) -> Result<Self, NotApplicable> {
        let matrix = |metric: &Metric| symmetric(dense(metric, width));
        Ok(Self {
            edges: graph.edges().collect(),
            leader: config.leader,
            prox_at: config.prox_at,
            activation: pair_probabilities(activation, graph.agents())?.map(Rows),
            links: None,
            penalties: config.edge_penalty.per_edge(graph).iter().map(matrix).collect(),
            mu_theta: matrix(&config.mu_theta),
            damping: config.damping.iter().map(matrix).collect(),
            losses,
            regulariser,
        })
    }

    pub fn agents(&self) -> usize {
        self.losses.len()
    }

    /// `p_i`
    pub fn probability(&self, agent: usize) -> f64 {
        self.activation.as_ref().map_or(1.0, |together| together[(agent, agent)])
    }

    pub fn is_random(&self) -> bool {
        self.activation.is_some() || self.links.is_some()
    }

    pub fn face(&self) -> Option<&Face> {
        if let Regulariser::Face(face) = &self.regulariser { Some(face) } else { None }
    }

    /// Whether it describes a run only near the optimum.
    pub fn is_local(&self) -> bool {
        self.face().is_some() || self.losses.iter().any(|loss| loss.neighbourhood().is_some())
    }

    pub fn layout(&self) -> Layout {
        let edges = self.edges.len();
        Layout {
            agents: self.agents(),
            leader: self.leader,
            prox_at: self.prox_at,
            edge_sums: if self.is_random() { edges } else { 0 },
            lags: if self.links.is_some() { 2 * edges } else { 0 },
            has_memory: matches!(self.regulariser, Regulariser::Convex),
            width: self.mu_theta.nrows(),
        }
    }

    /// Whether each coordinate is free on the face of `g`. With no face, all are.
    pub fn free_coordinates(&self) -> Vec<bool> {
        let is_free = |it: &Coordinate| matches!(it, Coordinate::Free { .. });
        match self.face() {
            Some(face) => face.coordinates.iter().map(is_free).collect(),
            None => vec![true; self.mu_theta.nrows()],
        }
    }

    /// `F_i`, the part of each agent's system that is not its loss's, in plain floating point.
    pub fn fixed_parts(&self) -> Vec<Mat<f64>> {
        let mut parts = Vec::from_iter(self.damping.iter().map(|damping| damping.0.clone()));
        for (&(i, j), penalty) in self.edges.iter().zip(&self.penalties) {
            parts[i] += &penalty.0;
            parts[j] += &penalty.0;
        }
        self.layout().holders().for_each(|holder| parts[holder] += &self.mu_theta.0);
        parts
    }
}

/// Rounding may leave the two triangles of a product apart. This takes the lower.
fn symmetric(matrix: Mat<f64>) -> Rows {
    Rows(Mat::from_fn(matrix.nrows(), matrix.ncols(), |j, k| matrix[(j.max(k), j.min(k))]))
}
