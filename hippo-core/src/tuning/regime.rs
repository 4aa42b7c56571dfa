//! Which form the penalties take, and the memory that follows from it.

use super::wide::Wide;
use super::{Penalty, Tuning};
use crate::driver::StepKind;
use crate::hippo::step::Newton;
use crate::hippo::{Protocol, ProxAt};
use crate::instance::Instance;
use crate::linalg::{DENSE_LIMIT, matrix_bytes};
use crate::support::{Error, Result};

/// Beyond this many bytes of matrices, the penalties are scalar.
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

/// The form of a run's penalties.
#[derive(Debug)]
pub enum Regime {
    /// The paper's `μ_z` and `μ_θ`.
    Scalar,
    /// Matrices shaped like the mean Hessian.
    Curvature,
    /// The same for a wide LASSO, with no `d × d` matrix.
    Wide(Wide),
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
        let is_asked_for = matches!(tuning.penalty, Penalty::Curvature | Penalty::Diagonal);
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
        match wide(tuning, instance) {
            Some(wide) => Ok(Self::Wide(wide)),
            None if has_room_for_matrices(tuning, instance) => Ok(Self::Curvature),
            None if !is_asked_for => Ok(Self::Scalar),
            None => Err(Error::out_of_range(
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

    /// For this many agents that may take `[gradient, newton]` steps, by the rules of `tuning`.
    pub fn memory(&self, tuning: &Tuning, instance: &Instance, takers: [usize; 2]) -> Memory {
        let [gradient_steps, newton_steps] = StepKind::ALL.map(|kind| {
            let rule = tuning.rules.get(kind, Newton::Plain);
            takers[kind as usize] as f64 * rule.bytes(instance.problem())
        });
        let newton_agents = takers[StepKind::Newton as usize] as f64;
        let shared = match self {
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
        && tuning.fixed_prox_at() != Some(ProxAt::Leader)
        && is_all_newton(tuning, instance)
        && !tuning.rules.is_set(StepKind::Newton)
        // Compression needs a factor of the penalty, which is a full matrix.
        && instance.compression().is_none();
    let wide = suits.then(|| Wide::of(instance.problem()))??;
    (wide.bytes(instance.agents()) <= MEMORY_LIMIT).then_some(wide)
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
