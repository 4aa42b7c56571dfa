//! A proved rate for one iteration: a search finds a Lyapunov matrix, and a separate checker accepts it.

mod anderson;
mod checker;
mod class;
mod file;
mod riccati;
mod search;

use std::fmt;
use std::sync::Arc;

use faer::Mat;
use hippo_core::hippo::{Config, NewtonPolicy, StepKind};
use serde::Serialize;

pub use class::LossClass;

use super::budget::{Budget, product_flops};
use super::moments::core_order;
use super::setting::anyone_may_take;
use super::{Parameters, rounds_to};
use crate::model::{Layout, Model, Source};
use crate::obstacle::{NotApplicable, Obstacle, require};

/// If rounding hides a witness's margin, these parts of its decay are offered to the checker instead.
const CLAIMED_PARTS: [f64; 3] = [1.0, 0.75, 0.3];
/// The time of one check, in matrix products.
const CHECK_PRODUCTS: f64 = 7.0;

/// The bound `E Σ‖x_i − x*‖² ≤ constant · rateᵗ`, for every round `t` from `from_round` on. If agents sleep,
/// the expectation is over the wakings after that.
///
/// It exists only if the checker has accepted its matrices. All rounding in the rate is bounded. The constant
/// needs the offset of the start, which is measured in floating point from the computed optimum.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Certificate {
    /// `1 − decay`, rounded up.
    pub rate: f64,
    /// The share that each round removes from the bound.
    pub decay: f64,
    /// The bound, taken back to round 0.
    pub constant: f64,
    /// The rounds until the wave that forms the penalties is over. If agents sleep, the set-up may end sooner.
    pub from_round: u64,
    /// `Σ‖x_i − x*‖²` in round 0. It is 1 for a [`LossClass`], whose constant is relative to the
    /// start's error as it defines it.
    pub initial_distance: f64,
    /// The losses for which it holds.
    pub covers: Coverage,
    /// The iteration's parameters, as far as they are scalar.
    #[serde(flatten)]
    pub parameters: Parameters,
    #[serde(skip)]
    pub(crate) proof: Arc<Proof>,
}

/// The losses for which a [`Certificate`] holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Coverage {
    /// The quadratics of the instance.
    Instance,
    /// Every loss with the same bounds on its curvature; for Newton agents on quadratics, every such quadratic.
    Class,
}

/// All that the checker read.
pub(crate) struct Proof {
    pub model: Model,
    pub witness: Witness,
    start: Mat<f64>,
}

/// What the search offers to the checker.
#[derive(Clone)]
pub(crate) struct Witness {
    /// `P`
    pub lyapunov: Mat<f64>,
    /// `δ`
    decay: f64,
    pub multipliers: Multipliers,
    /// `c`, with `Σ‖x̃_i‖² ≤ c vᵀPv`.
    pub distance_ratio: f64,
}

/// The weight `τ` of each kind of sector. The prox's is 1, which fixes the scale of `P`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Multipliers {
    /// `a`
    pub memory: f64,
    secant: f64,
    hessian: f64,
}

impl Default for Multipliers {
    /// About the weights that the sectors have in the energy identity.
    fn default() -> Self {
        Self { memory: 0.0, secant: 1.0, hessian: 1.0 }
    }
}

impl Multipliers {
    fn of(self, source: Source) -> f64 {
        match source {
            Source::Prox => 1.0,
            Source::Memory => self.memory,
            Source::Secant => self.secant,
            Source::Hessian => self.hessian,
        }
    }
}

/// Where a run begins.
pub(super) struct Start {
    /// The rounds of its set-up.
    pub round: u64,
    /// `v` after those, or one column for each of its parts.
    pub offset: Mat<f64>,
    /// `Σ‖x_i − x*‖²` in round 0.
    pub distance: f64,
}

impl Certificate {
    /// The rounds after which the bound is at most `tol` times the `initial_distance`. If the `x_i` start
    /// at the optimum, it is `tol` itself.
    pub fn rounds(&self, tol: f64) -> Option<f64> {
        let unit = if self.initial_distance > 0.0 { self.initial_distance } else { 1.0 };
        let rounds = rounds_to(tol * unit / self.constant, self.decay)?;
        Some(rounds.max(self.from_round as f64))
    }

    /// Everything that the checker read, in the format that `docs/rates.md` describes.
    pub fn matrices(&self) -> impl Serialize + '_ {
        file::File::of(self)
    }

    /// Whether the checker accepts these matrices as a proof of the `decay` as it now stands.
    pub fn is_proved(&self) -> bool {
        let Proof { model, witness, .. } = &*self.proof;
        checker::accepts(model, &Witness { decay: self.decay, ..witness.clone() })
    }

    pub(super) fn find(
        model: Model,
        start: Start,
        config: &Config,
        budget: &Budget,
    ) -> Result<Self, NotApplicable> {
        let check_flops = CHECK_PRODUCTS * product_flops(model.order());
        let mut witness = search::best(&model, &budget.less(check_flops))?;
        let found = witness.decay;
        for part in CLAIMED_PARTS {
            witness.decay = part * found;
            let constant =
                checker::constant(&witness, &start.offset) * gain(witness.decay, start.round);
            if constant.is_finite() && checker::accepts(&model, &witness) {
                return Ok(Self {
                    rate: (1.0 - witness.decay).next_up().min(1.0),
                    decay: witness.decay,
                    constant,
                    from_round: start.round,
                    initial_distance: start.distance,
                    covers: if model.has(Source::Secant) {
                        Coverage::Class
                    } else {
                        Coverage::Instance
                    },
                    parameters: Parameters::in_config(config),
                    proof: Arc::new(Proof { model, witness, start: start.offset }),
                });
            }
            budget.spend(check_flops)?;
        }
        Err(unproved())
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Certificate")
            .field("decay", &self.decay)
            .field("constant", &self.constant)
            .field("covers", &self.covers)
            .finish_non_exhaustive()
    }
}

/// An upper bound on `(1 − decay)⁻ʳᵒᵘⁿᵈˢ`, which is exact for no rounds.
fn gain(decay: f64, rounds: u64) -> f64 {
    /// Far above the rounding of a logarithm and an exponential, relative to the exponent.
    const MARGIN: f64 = 1e-12;
    let exponent = -(rounds as f64) * (-decay).ln_1p();
    (exponent + MARGIN * (exponent + rounds.min(1) as f64)).exp()
}

fn unproved() -> NotApplicable {
    Obstacle::Numerics.because(
        "a Lyapunov matrix was found, but it meets its inequality by less than the rounding error, so it proves nothing; try ‹standardize = true›, or a ridge term with ‹l2›",
    )
}

/// Refuses a certificate that would not fit the budget.
pub(super) fn admit(
    layout: Layout,
    probabilities: &[f64],
    families: usize,
    budget: &Budget,
) -> Result<(), NotApplicable> {
    let core = core_order(layout, probabilities);
    let order = layout.order();
    budget
        .admit(order, search::flops(core, order, families) + CHECK_PRODUCTS * product_flops(order))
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
