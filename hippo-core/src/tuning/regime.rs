//! Which form the penalties take, and the memory that follows from it.

use super::wide::{LEAST_FEATURES, Wide};
use super::work::{self, MOST_SLOWDOWN, Work};
use super::{Penalty, Tuning, shaper};
use crate::driver::StepKind;
use crate::hippo::step::{Iterative, Newton, StepRule};
use crate::hippo::{Protocol, ProxAt};
use crate::instance::Instance;
use crate::linalg::{DENSE_LIMIT, matrix_bytes, vector_bytes};
use crate::shaping::Form;
use crate::shaping::sketch::SPARE_MIXTURES;
use crate::support::{Error, Result};

/// No metric is taken whose matrices need more bytes than this.
const MEMORY_LIMIT: f64 = 1e9;
/// The matrices that each agent keeps under curvature penalties, and that all of them share.
const MATRICES_PER_AGENT: f64 = 2.0;
const SHARED_MATRICES: f64 = 8.0;
/// An agent keeps half of its own curvature while a wave passes, and reports half of a sum.
const MATRICES_IN_WAVE: f64 = 1.0;
/// A holder's metric, and the factor of its scaled prox.
const MATRICES_PER_HOLDER: f64 = 2.0;
/// Up to the dense limit, the reference solver and the tuning work on about this many full matrices.
const DENSE_MATRICES: f64 = 20.0;
/// The workspace of the Newton systems.
const NEWTON_MATRICES: f64 = 3.0;
/// The copies of a sketch that the root and the versions in use take. While a wave passes, an agent may hold one too.
const SKETCHES: f64 = 10.0;
/// Full matrices that take less work than this, which is a fraction of a second, are never given up.
const SMALL_WORK: f64 = 1e9;
/// Rounds are messages too, so a metric that needs fewer is worth this many times the work.
const WORTH_OF_ROUNDS: f64 = 2.0;

/// The form of a run's penalties.
#[derive(Debug)]
pub enum Regime {
    /// The paper's `μ_z` and `μ_θ`.
    Scalar,
    /// Matrices shaped like the mean Hessian.
    Curvature,
    /// The same for a wide LASSO, with no `d × d` matrix.
    Wide(Wide),
    /// A diagonal plus a matrix of this rank, with Newton steps by conjugate gradients.
    MatrixFree(usize),
}

/// The bytes of a run's steps and penalties, as fitted to measured peaks.
#[derive(Debug, Clone, Copy)]
pub struct Memory {
    /// For the agents' gradient steps.
    pub gradient_steps: f64,
    /// For their Newton steps, and for the matrices that all of them share.
    pub matrices: f64,
    /// For their proxes, if every agent holds `g`.
    pub proxes: f64,
}

impl Regime {
    /// The one that `tuning` takes on `instance`, or an error if it asks for one that cannot be had.
    pub fn of(tuning: &Tuning, instance: &Instance) -> Result<Self> {
        let is_asked_for = !matches!(tuning.penalty, Penalty::Auto | Penalty::Scalar);
        if is_asked_for && tuning.mu_z.or(tuning.mu_theta).is_some() {
            return Err(Error::Conflict {
                first: "the scalar penalties μ_z and μ_θ",
                second: "curvature penalties",
                mend: "scale those by a factor instead",
            });
        }
        if !is_asked_for && !prefers_curvature(tuning) {
            return Ok(Self::Scalar);
        }
        let can_iterate = instance.problem().has_rows() && !tuning.rules.is_set(StepKind::Newton);
        let has_room = has_room_for_matrices(tuning, instance);
        match (tuning.penalty, wide(tuning, instance)) {
            (Penalty::MatrixFree, _) if !can_iterate => Err(Error::Conflict {
                first: "matrix-free penalties",
                second: "a loss or a step of your own",
                mend: "use ‹penalty = auto›",
            }),
            (Penalty::MatrixFree, _) => Ok(Self::cheapest(tuning, instance, None)),
            (Penalty::Auto, wide) if can_iterate => {
                let exact = wide.map(Self::Wide).or(has_room.then_some(Self::Curvature));
                Ok(Self::cheapest(tuning, instance, exact))
            }
            (_, Some(wide)) => Ok(Self::Wide(wide)),
            _ if has_room => Ok(Self::Curvature),
            (Penalty::Auto, _) => Ok(Self::Scalar),
            (Penalty::Diagonal, _) if can_iterate => Ok(Self::MatrixFree(0)),
            _ if can_iterate => Ok(Self::cheapest(tuning, instance, None)),
            _ => Err(Error::out_of_range(
                "the size of the curvature penalties",
                format_args!(
                    "{:.1} GB for {} features",
                    curvature_bytes(instance) / 1e9,
                    instance.dimension()
                ),
                format_args!(
                    "within 1 GB, and with gradient agents {DENSE_LIMIT} features; use scalar penalties"
                ),
            )),
        }
    }

    /// The one with the least work, of the matrix-free ones and that with `exact` Newton steps, if there is one.
    fn cheapest(tuning: &Tuning, instance: &Instance, exact: Option<Self>) -> Self {
        let problem = instance.problem();
        if instance.dimension() < LEAST_FEATURES {
            return exact.unwrap_or(Self::MatrixFree(1));
        }
        let work = Work::of(instance);
        let of_exact = |regime: Self| match &regime {
            Self::Wide(wide) => (work.in_row_space(wide.rank()), regime),
            _ => (work.full(), regime),
        };
        let exact = match exact.map(of_exact) {
            Some((least, regime)) if least <= SMALL_WORK => return regime,
            other => other,
        };
        let low_rank =
            rank_of_all_rows(tuning, instance).map(|it| (work.low_rank(it), Self::MatrixFree(it)));
        let whole =
            exact.into_iter().chain(low_rank).min_by(|one, other| one.0.total_cmp(&other.0));
        let is_worth_it = |&(whole, _): &(f64, Self)| {
            let ratio = whole / (WORTH_OF_ROUNDS * work.diagonal());
            let slowdown = || {
                let (diagonal, _) = shaper::first_stage(problem, Form::Sketch { rank: 1 }, 0);
                work::slowdown(problem, &diagonal)
            };
            ratio <= 1.0 || (ratio <= MOST_SLOWDOWN && ratio <= slowdown())
        };
        whole.filter(is_worth_it).map_or(Self::MatrixFree(1), |(_, regime)| regime)
    }

    /// For this many agents that may take `[gradient, newton]` steps, by the rules of `tuning`.
    pub fn memory(&self, tuning: &Tuning, instance: &Instance, takers: [usize; 2]) -> Memory {
        let [gradient_steps, newton_steps] = StepKind::ALL.map(|kind| {
            let rule = match self {
                Self::MatrixFree(_) => tuning.rules.get(kind, Iterative { is_safeguarded: true }),
                _ => tuning.rules.get(kind, Newton::Plain),
            };
            takers[kind as usize] as f64 * rule.bytes(instance.problem())
        });
        let newton_agents = takers[StepKind::Newton as usize] as f64;
        let shared = match self {
            &Self::MatrixFree(rank) => {
                // A gradient agent's vectors are about those of a Newton agent.
                let each = Iterative { is_safeguarded: true }.bytes(instance.problem());
                let of_steps = newton_steps + each * takers[StepKind::Gradient as usize] as f64;
                let matrices = of_steps + sketch_bytes(instance, rank);
                return Memory { gradient_steps, matrices, proxes: 0.0 };
            }
            Self::Wide(wide) => {
                return Memory {
                    gradient_steps,
                    matrices: wide.bytes(instance.agents()),
                    proxes: 0.0,
                };
            }
            _ if instance.dimension() <= DENSE_LIMIT => DENSE_MATRICES,
            Self::Curvature => NEWTON_MATRICES + SHARED_MATRICES,
            Self::Scalar if newton_agents > 0.0 => NEWTON_MATRICES,
            Self::Scalar => 0.0,
        };
        let per_holder = if let Self::Curvature = self { MATRICES_PER_HOLDER } else { 0.0 };
        let matrix = matrix_bytes(instance.dimension());
        let holders = takers.iter().sum::<usize>().min(instance.agents());
        let proxes = per_holder * holders as f64 * matrix;
        let in_wave =
            if let Self::Curvature = self { MATRICES_IN_WAVE * holders as f64 } else { 0.0 };
        Memory { gradient_steps, matrices: newton_steps + (shared + in_wave) * matrix, proxes }
    }
}

/// Whether the penalties would be shaped, if their matrices were not too large.
pub(super) fn lacks_room(tuning: &Tuning, instance: &Instance) -> bool {
    prefers_curvature(tuning) && !has_room_for_matrices(tuning, instance)
}

/// The printed protocol is the paper to the letter, penalties included.
fn prefers_curvature(tuning: &Tuning) -> bool {
    tuning.penalty == Penalty::Auto
        && tuning.mu_z.or(tuning.mu_theta).is_none()
        && tuning.damping.is_none()
        && tuning.protocol == Protocol::Paired
}

/// The problem, if it is a wide LASSO whose agents all take plain Newton steps and may all hold `g`.
fn wide(tuning: &Tuning, instance: &Instance) -> Option<Wide> {
    let suits = tuning.damping.is_none()
        && tuning.penalty != Penalty::Diagonal
        && tuning.fixed_prox_at(instance) != Some(ProxAt::Leader)
        && is_all_newton(tuning, instance)
        && !tuning.rules.is_set(StepKind::Newton)
        // Compression needs a factor of the penalty, which is a full matrix.
        && instance.compression().is_none();
    let wide = suits.then(|| Wide::of(instance.problem()))??;
    (wide.bytes(instance.agents()) <= MEMORY_LIMIT).then_some(wide)
}

/// The rank of a sketch that has all rows, if that is low, fits in memory, and suits the rest of the run.
fn rank_of_all_rows(tuning: &Tuning, instance: &Instance) -> Option<usize> {
    let problem = instance.problem();
    let rank = problem.predictions()? + SPARE_MIXTURES;
    let suits = rank < problem.dimension()
        && problem.outputs() == 1
        && tuning.batch.is_none()
        && sketch_bytes(instance, rank) <= MEMORY_LIMIT
        && problem.regulariser().term(problem.dimension()).is_some()
        // Each agent would need a copy of the spikes.
        && tuning.damping.is_none()
        // Compression needs a factor of the penalty, which is a full matrix.
        && instance.compression().is_none();
    suits.then_some(rank)
}

fn sketch_bytes(instance: &Instance, rank: usize) -> f64 {
    let sketch = vector_bytes(Form::Sketch { rank }.length(instance.dimension()));
    (SKETCHES + instance.agents() as f64) * sketch
}

/// Newton agents hold `d × d` matrices in any case. Without them, none is formed for a large `d`.
fn has_room_for_matrices(tuning: &Tuning, instance: &Instance) -> bool {
    curvature_bytes(instance) <= MEMORY_LIMIT
        && (instance.dimension() <= DENSE_LIMIT || is_all_newton(tuning, instance))
}

fn is_all_newton(tuning: &Tuning, instance: &Instance) -> bool {
    (0..instance.agents()).all(|agent| !tuning.newton.may_take(agent, StepKind::Gradient))
}

fn curvature_bytes(instance: &Instance) -> f64 {
    (MATRICES_PER_AGENT * instance.agents() as f64 + SHARED_MATRICES)
        * matrix_bytes(instance.dimension())
}
