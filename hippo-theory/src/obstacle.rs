//! Why a rate or a claim says nothing about an instance.

use std::fmt::Display;

use hippo_core::hippo::{Config, ProxAt};
use hippo_core::{Instance, Problem};
use serde::Serialize;

/// A precondition of a rate or a claim fails.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, thiserror::Error)]
#[error("{reason}")]
#[non_exhaustive]
pub struct NotApplicable {
    /// What the precondition is about.
    pub obstacle: Obstacle,
    /// Which assumption fails, and how to meet it.
    pub reason: String,
}

/// What stands in the way of a rate or a claim.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Obstacle {
    /// The `f_i` or `g` break an assumption, such as `m_f > 0`.
    Objective,
    /// `μ_z`, `μ_θ`, `ε`, the protocol or the choice of `J_i` is not covered.
    Parameters,
    /// The activation scheme or the links are not covered.
    Network,
    /// A traced method is not linear, or misses the optimum.
    Method,
    /// The instance needs more work than is allowed.
    Size,
    /// Rounding, overflow or a failed iteration hides the answer.
    Numerics,
    /// An argument is out of range, or does not fit the instance.
    Input,
}

impl Obstacle {
    pub(crate) fn because(self, reason: impl Display) -> NotApplicable {
        NotApplicable { obstacle: self, reason: reason.to_string() }
    }
}

impl From<hippo_core::Error> for NotApplicable {
    fn from(error: hippo_core::Error) -> Self {
        Obstacle::Input.because(error)
    }
}

/// An error with this reason, unless the precondition `holds`.
pub(crate) fn require(
    holds: bool,
    obstacle: Obstacle,
    reason: impl Display,
) -> Result<(), NotApplicable> {
    if holds { Ok(()) } else { Err(obstacle.because(reason)) }
}

/// The paper's claims and every rate are about one leader that holds `g`.
pub(crate) fn require_leader(config: &Config) -> Result<(), NotApplicable> {
    require(
        config.prox_at == ProxAt::Leader,
        Obstacle::Parameters,
        "the theory needs g at one leader, but in this run every agent applies the prox of g; use ‹prox_at = leader›, and add a small ‹l2› if the features are linearly dependent, as one-hot columns are",
    )
}

pub(crate) fn require_unbiased(config: &Config, instance: &Instance) -> Result<(), NotApplicable> {
    let reason = "the printed protocol misses the optimum when agents sleep";
    require(!config.is_biased(instance), Obstacle::Parameters, reason)
}

/// Every bound, rate and claim is about one `g`, and losses with finite `M_i`.
pub(crate) fn require_modelled_problem(problem: &Problem) -> hippo_core::Result<()> {
    let (second, mend) = match () {
        () if problem.has_agent_proxes() => {
            ("agents' own constraints", "leave them out; a run with them still proves its own gap")
        }
        () if !problem.has_curvature_bound() => (
            "the Poisson loss, whose curvature has no bound",
            "use another loss; a run with it still proves its own gap",
        ),
        () => return Ok(()),
    };
    Err(hippo_core::Error::Conflict { first: "the theory", second, mend })
}

/// Every bound, rate and claim takes each step for the gradient or the Newton step of the paper.
pub(crate) fn require_modelled_steps(config: &Config, agents: usize) -> hippo_core::Result<()> {
    config.has_modelled_steps(agents).then_some(()).ok_or(hippo_core::Error::Conflict {
        first: "the theory",
        second: "a step that gives no model of itself",
        mend: "use gradient or Newton steps, with no ‹batch›",
    })
}
