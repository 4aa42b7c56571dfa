//! A proved bound on one run: a search finds a witness, and a separate checker accepts it.
//!
//! The search (`search`, `riccati`, `anderson` and `recurrence::search`) is not trusted. A bound rests on the model, its
//! arithmetic, `checker` or `recurrence`, `region` and `conclusion`.

mod anderson;
mod audit;
mod checker;
mod class;
mod conclusion;
mod file;
mod flaw;
mod likeness;
mod premises;
mod proof;
mod recurrence;
mod region;
mod riccati;
mod scope;
mod search;
mod traced;
mod witness;

use std::fmt;
use std::sync::Arc;

use hippo_core::hippo::{Config, NewtonPolicy, StepKind};
use serde::{Deserialize, Serialize};

pub use audit::Audit;
pub use class::LossClass;
pub(super) use conclusion::Aim;
pub(super) use flaw::Flaw;
pub(super) use premises::{Origin, Played, Premises};
pub(crate) use proof::{Argument, Proof};
pub(super) use region::MOST_SPREAD;
pub(super) use traced::{Subject, TracedProof};
pub(crate) use witness::{Multipliers, Witness};

use super::setting::anyone_may_take;
use super::{Parameters, rounds_to};
use crate::obstacle::{NotApplicable, Obstacle, require};
use conclusion::Conclusion;

/// The constant is raised by this factor, so that a checker on another processor gets no more.
const ROOM_IN_CONSTANT: f64 = 1.0 + 1e-7;

/// A proof that a run has converged after some number of rounds, and that `E Σ‖x_i − x*‖² ≤ constant · rateᵗ` in every
/// round `t` from `from_round` on. The expectation is over the wakings and the losses after that round.
///
/// It exists only if the checker has accepted its matrices, with all rounding bounded. The state from which it starts is
/// measured in floating point from the computed optimum.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Certificate {
    /// The run ends as converged within this many rounds, set-up included, if its budget allows them.
    pub rounds_to_converge: Option<u64>,
    /// The probability of that. It is 1 unless agents sleep or links fail.
    pub probability: f64,
    /// `1 − decay`, rounded up.
    pub rate: f64,
    /// The share that each round removes from the bound.
    pub decay: f64,
    /// The bound, taken back to round 0.
    pub constant: f64,
    /// The rounds that were simulated. Usually they are the wave that forms the penalties, unless it is a [tail](Coverage::Tail).
    pub from_round: u64,
    /// The last round of the bound, if the penalties are to change again.
    pub until_round: Option<u64>,
    /// `Σ‖x_i − x*‖²` in round 0. It is 1 for a [`LossClass`], whose constant is relative to the
    /// start's error as it defines it.
    pub initial_distance: f64,
    /// The losses for which it holds.
    pub covers: Coverage,
    /// The iteration's parameters, as far as they are scalar.
    #[serde(flatten)]
    pub parameters: Parameters,
    /// Why there are no `rounds_to_converge`.
    #[doc(hidden)]
    #[serde(skip)]
    pub shortfall: Option<String>,
    /// That of `rounds_to_converge`.
    #[doc(hidden)]
    #[serde(skip)]
    pub tolerance: f64,
    #[serde(skip)]
    pub(super) grounds: Grounds,
}

/// What a [`Certificate`] is about, with its witness.
#[derive(Clone)]
pub(super) enum Grounds {
    Hippo(Arc<Premises>, Arc<Proof>),
    Traced(Arc<TracedProof>),
}

/// The losses for which a [`Certificate`] holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Coverage {
    /// The quadratics of the instance.
    Instance,
    /// Every loss with the same bounds on its curvature; for Newton agents on quadratics, every such quadratic.
    Class,
    /// The instance's losses and `g`, once the run is near the optimum. In a random run the bound holds with the
    /// certificate's probability, and not in expectation. If the optimum is not unique, it is on the distance to the nearest.
    Tail,
}

impl Certificate {
    /// The rounds after which the bound is at most `tol` times the `initial_distance`, unless it ends sooner. If the
    /// `x_i` start at the optimum, it is `tol` itself.
    pub fn rounds(&self, tol: f64) -> Option<f64> {
        let unit = if self.initial_distance > 0.0 { self.initial_distance } else { 1.0 };
        let rounds = rounds_to(tol * unit / self.constant, self.decay)?.max(self.from_round as f64);
        self.until_round.is_none_or(|until| rounds <= until as f64).then_some(rounds)
    }

    /// Its problem and all that the checker read, in the format that `docs/rates.md` describes.
    pub fn matrices(&self) -> impl Serialize + '_ {
        file::File::of(self)
    }

    /// Whether the checker accepts these matrices as a proof of the `decay` as it now stands.
    pub fn is_proved(&self) -> bool {
        match &self.grounds {
            Grounds::Hippo(premises, proof) => proof.check(&premises.iteration, self.decay).is_ok(),
            Grounds::Traced(proof) => proof.proves(self.decay),
        }
    }

    /// Those of a certificate that is HIPPO's.
    pub(crate) fn of_hippo(&self) -> Option<(&Arc<Premises>, &Arc<Proof>)> {
        if let Grounds::Hippo(premises, proof) = &self.grounds {
            Some((premises, proof))
        } else {
            None
        }
    }

    /// Whether it has a test of `converged` to aim at.
    pub(super) fn has_goal(&self) -> bool {
        self.of_hippo().is_some_and(|(premises, _)| premises.goal.is_some())
    }

    /// What follows from the checked `proof` of a traced method.
    pub(super) fn of_traced(proof: TracedProof, tolerance: f64) -> Result<Self, Flaw> {
        let (constant, decay) = (ROOM_IN_CONSTANT * proof.constant()?, proof.decay());
        flaw::demand(constant.is_finite(), Flaw::Claim("constant".into()))?;
        Ok(Self {
            rounds_to_converge: None,
            probability: 1.0,
            rate: (1.0 - decay).next_up().min(1.0),
            decay,
            constant,
            from_round: proof.problem.first_round,
            until_round: None,
            initial_distance: proof.problem.optimum.map_or(1.0, |[distance, _]| distance),
            covers: Coverage::Class,
            parameters: Parameters::default(),
            shortfall: None,
            tolerance,
            grounds: Grounds::Traced(Arc::new(proof)),
        })
    }

    /// What follows from a `proof` that has been checked against the iteration of these `premises`.
    pub(super) fn new(
        premises: Premises,
        proof: Arc<Proof>,
        parameters: Parameters,
        aim: Aim,
    ) -> Result<Self, Flaw> {
        let bounds = proof.bounds(&premises)?;
        let Conclusion { constant, until_round, probability, rounds_to_converge } =
            Conclusion::of(&premises, &proof.scheme, bounds, aim)?;
        let constant = ROOM_IN_CONSTANT * constant;
        flaw::demand(constant.is_finite(), Flaw::Claim("constant".into()))?;
        Ok(Self {
            rounds_to_converge: rounds_to_converge.clone().ok(),
            probability,
            rate: (1.0 - bounds.decay).next_up().min(1.0),
            decay: bounds.decay,
            constant,
            from_round: premises.first_round(),
            until_round,
            initial_distance: premises.initial_distance(),
            covers: premises.coverage(),
            parameters,
            shortfall: rounds_to_converge.err(),
            tolerance: aim.tolerance,
            grounds: Grounds::Hippo(Arc::new(premises), proof),
        })
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Certificate")
            .field("rounds_to_converge", &self.rounds_to_converge)
            .field("shortfall", &self.shortfall)
            .field("from_round", &self.from_round)
            .field("decay", &self.decay)
            .field("constant", &self.constant)
            .field("covers", &self.covers)
            .finish_non_exhaustive()
    }
}

pub(super) fn unproved() -> NotApplicable {
    Obstacle::Numerics.because(
        "a Lyapunov matrix was found, but it meets its inequality by less than the rounding error, so it proves nothing; try ‹standardize = true›, or a ridge term with ‹l2›",
    )
}

/// The kinds of sector that losses known only by their constants add.
pub(super) fn families(newton: &NewtonPolicy, agents: usize, is_quadratic: bool) -> usize {
    let takes_newton = anyone_may_take(StepKind::Newton, newton, agents);
    1 + usize::from(takes_newton && !(is_quadratic && newton.is_fixed()))
}

/// One coordinate stands for all only if no parameter tells them apart.
pub(super) fn require_scalar(config: &Config, subject: &str) -> Result<(), NotApplicable> {
    let mut metrics = config.damping.iter().chain([config.mu_theta_at(config.leader)]);
    require(
        config.mu_z().is_some() && metrics.all(|metric| metric.as_scalar().is_some()),
        Obstacle::Parameters,
        format_args!(
            "{subject} is certified only with fixed scalar penalties; give ‹mu_z› and ‹epsilon›"
        ),
    )
}
