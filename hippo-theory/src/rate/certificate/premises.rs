//! The problem that a certificate is about. Everything that it claims follows from this.

use hippo_core::Graph;
use hippo_core::hippo::ProxAt;
use hippo_core::unstable::{Countdown, Goal};
use serde::{Deserialize, Serialize};

use super::Coverage;
use super::flaw::{Flaw, demand};
use crate::model::{Coordinate, Curvature, Iteration, Offsets, Regulariser, Rows};
use crate::vector::dot;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Premises {
    pub iteration: Iteration,
    pub origin: Origin,
    /// `None` if the penalties never change.
    pub next_reshaping: Option<Countdown>,
    pub goal: Option<Goal>,
}

/// Where the run that is certified begins.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Origin {
    /// Every `x_i` and `θ` at any one point, and the duals at 0. Gradients are measured in units of this `M_f`.
    Anywhere { smoothness: f64 },
    /// In a state that a simulation has reached.
    Played(Played),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Played {
    pub round: u64,
    pub optimum: Vec<f64>,
    /// Each `x_i − x*` in round 0.
    pub first_errors: Vec<Vec<f64>>,
    pub offsets: Offsets,
}

impl Premises {
    pub fn first_round(&self) -> u64 {
        if let Origin::Played(played) = &self.origin { played.round } else { 0 }
    }

    pub fn initial_distance(&self) -> f64 {
        match &self.origin {
            Origin::Anywhere { .. } => 1.0,
            Origin::Played(played) => played.first_errors.iter().map(|it| dot(it, it)).sum(),
        }
    }

    /// A start anywhere is linear in `√m (x⁰ − x*)` and in each `∇f_i(x*)/M_f`, which get a column each. The duals
    /// are off by `φ̃_i = ∇f_i(x*)` and by `λ̃ = Σ∇f_i(x*)`.
    pub fn offsets(&self) -> Offsets {
        let smoothness = match &self.origin {
            Origin::Played(played) => return played.offsets.clone(),
            Origin::Anywhere { smoothness } => *smoothness,
        };
        let layout = self.iteration.layout();
        let only = |column: usize, entry: f64| {
            Vec::from_iter((0..=layout.agents).map(|k| if k == column { entry } else { 0.0 }))
        };
        let point = only(0, (layout.agents as f64).sqrt().recip());
        Offsets {
            x: vec![point.clone(); layout.agents],
            theta: vec![point],
            lambda: (0..=layout.agents).map(|k| if k > 0 { smoothness } else { 0.0 }).collect(),
            phi: layout.followers().map(|agent| only(agent + 1, smoothness)).collect(),
            edge_sums: vec![only(0, 0.0); layout.edge_sums],
            lags: Vec::new(),
        }
    }

    /// Sets `θ_i = x_i` and `λ = 0`, for a start that is so but for rounding.
    pub fn rest_holders(&mut self) {
        if let Origin::Played(Played { offsets, .. }) = &mut self.origin {
            offsets.theta = offsets.x[self.iteration.layout().holders()].to_vec();
            offsets.lambda.fill(0.0);
        }
    }

    pub fn coverage(&self) -> Coverage {
        match self.iteration.losses.iter().any(|loss| matches!(loss, Curvature::Between { .. })) {
            true => Coverage::Class,
            false if self.iteration.is_local() || self.next_reshaping.is_some() => Coverage::Tail,
            false => Coverage::Instance,
        }
    }

    /// Whether a file's problem has the form that the theorems assume.
    pub fn validate(&self) -> Result<(), Flaw> {
        let iteration = &self.iteration;
        validate_network(iteration)?;
        validate_objective(iteration)?;
        let (layout, is_class) = (iteration.layout(), self.coverage() == Coverage::Class);
        let origin_fits = match &self.origin {
            &Origin::Anywhere { smoothness } => {
                let is_plain = layout.lags == 0 && layout.has_memory && self.goal.is_none();
                is_class && is_plain && smoothness > 0.0
            }
            Origin::Played(Played { round, optimum, first_errors, offsets }) => {
                let vectors = first_errors.iter().chain([optimum]);
                offsets.fits(layout)
                    && first_errors.len() == layout.agents
                    && vectors.into_iter().all(|it| it.len() == offsets.lambda.len())
                    && *round < u64::from(u32::MAX)
            }
        };
        well_formed(origin_fits, "the start does not fit the iteration")?;
        let fits = |it: Countdown| it.agent < layout.agents && !is_class;
        well_formed(self.next_reshaping.is_none_or(fits), "the next reshaping names no agent")?;
        let d = self.offsets().lambda.len();
        well_formed(
            self.goal.as_ref().is_none_or(|it| is_goal(it, d)),
            "the goal does not fit the start",
        )
    }
}

fn well_formed(holds: bool, fault: &'static str) -> Result<(), Flaw> {
    demand(holds, Flaw::Malformed(fault))
}

fn is_probability(p: f64) -> bool {
    p > 0.0 && p <= 1.0
}

fn validate_network(iteration: &Iteration) -> Result<(), Flaw> {
    let Iteration { edges, leader, activation, links, penalties, mu_theta, damping, .. } =
        iteration;
    let (agents, width) = (iteration.agents(), mu_theta.nrows());
    let is_graph = edges.iter().all(|(i, j)| i < j)
        && Graph::new(agents, edges.iter().copied()).is_ok_and(|it| it.edge_count() == edges.len());
    well_formed(
        is_graph && *leader < agents,
        "the edges and the leader are not those of a connected graph",
    )?;
    let is_law = |together: &Rows| {
        let fits = |i, j| (0.0..=together[(i, i)]).contains(&together[(i, j)]);
        let row_fits = |i| is_probability(together[(i, i)]) && (0..agents).all(|j| fits(i, j));
        together.is_symmetric(agents) && (0..agents).all(row_fits)
    };
    well_formed(
        activation.as_ref().is_none_or(is_law)
            && links.is_none_or(|it| is_probability(it.up) && is_probability(it.delivery)),
        "the activation or the links have numbers that are no probabilities",
    )?;
    let mut matrices = penalties.iter().chain(damping).chain([mu_theta]);
    well_formed(
        (penalties.len(), damping.len()) == (edges.len(), agents)
            && width > 0
            && matrices.all(|matrix| matrix.is_symmetric(width)),
        "the penalties are not symmetric matrices of one size, one for each edge and agent",
    )
}

fn validate_objective(iteration: &Iteration) -> Result<(), Flaw> {
    let width = iteration.mu_theta.nrows();
    let is_loss = |loss: &Curvature| match loss {
        Curvature::Known { hessian, terms, .. } => {
            hessian.is_symmetric(width) && *terms < usize::MAX / 2
        }
        Curvature::Between { low, high, .. } => {
            width == 1 && (0.0..=*high).contains(low) && !iteration.is_local()
        }
    };
    well_formed(iteration.losses.iter().all(is_loss), "a loss does not fit the penalties")?;
    let is_regulariser = match &iteration.regulariser {
        Regulariser::Zero => true,
        Regulariser::Convex => iteration.prox_at == ProxAt::Leader,
        Regulariser::Face(face) => {
            let is_held = |k: &usize| matches!(face.coordinates[*k], Coordinate::Held { .. });
            let is_on_face = |flat: &Rows| {
                flat.is_square(width)
                    && (0..width).filter(is_held).all(|k| flat.row(k).norm_max() == 0.0)
            };
            let holders = iteration.layout().holders();
            let may_be_loose =
                |(holder, k): &(usize, usize)| holders.contains(holder) && *k < width && is_held(k);
            face.coordinates.len() == width
                && face.loose.iter().all(may_be_loose)
                && face.flat.as_ref().is_none_or(is_on_face)
        }
    };
    well_formed(is_regulariser, "what is said of g does not fit its holders or the penalties")
}

fn is_goal(goal: &Goal, d: usize) -> bool {
    let Goal { curvature, slopes, weights, spacing, .. } = goal;
    Rows::try_from(curvature.clone()).is_ok_and(|it| it.is_symmetric(d))
        && [slopes, weights].iter().all(|it| it.len() == d && it.iter().all(|&entry| entry >= 0.0))
        && spacing.least > 0
        && spacing.share != Some(0)
}
