//! Kinds of local step: how an awake agent turns its slope into `H_i⁻¹ slope`, or something like it.
//!
//! A new kind is a [`StepRule`], which makes a [`LocalStep`] for each agent that takes it.

mod factored;
mod fixed;
mod gradient;
mod iterative;
mod newton;
mod safeguard;
mod saga;

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use faer::Mat;

pub use fixed::FixedPart;
pub(crate) use iterative::Iterative;
pub(crate) use newton::Newton;
pub use safeguard::Allowance;
pub(crate) use saga::Saga;

use crate::driver::StepKind;
use crate::instance::Instance;
use crate::metric::Metric;
use crate::problem::{Loss, Oracle, Problem, Sampling};
use crate::support::Costs;
use gradient::Gradient;

/// A kind of step, for any agent.
pub trait StepRule: Debug + Send + Sync {
    /// The step of the paper that this is. Without one, the theory gives no bound, rate or verdict.
    fn model(&self) -> Option<StepKind> {
        None
    }

    /// The memory that it takes at each agent, roughly.
    fn bytes(&self, problem: &Problem) -> f64;

    /// The flops of a step beside its gradient, roughly, to judge whether threads would pay.
    fn flops(&self, loss: &dyn Loss) -> u64 {
        loss.dimension() as u64
    }

    /// One agent's step.
    fn prepare(&self, subproblem: &Subproblem<'_>, costs: &mut Costs) -> Prepared;
}

/// One agent's step, ready to be taken.
#[expect(missing_debug_implementations, reason = "a step need not have one")]
pub enum Prepared {
    /// A product with one matrix, which the round inlines. It is prepared again when the penalties change.
    Constant {
        /// `H_i⁻¹`
        inverse: Metric,
        /// The step whose work the textbook count charges for it.
        counts_as: StepKind,
    },
    /// Any other.
    Own(Box<dyn LocalStep>),
}

/// One agent's step, with what it keeps from one waking to the next. It adds its work to the costs.
pub trait LocalStep: Send + Sync {
    /// `out += ∇f_i(x)`, or an estimate of that. The `oracle` has the agent's loss at this `place`.
    fn add_gradient(
        &mut self,
        (oracle, place): (&Oracle, usize),
        x: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        oracle.add_plain_gradient(place, x, out, costs);
    }

    /// Writes `step = x − x⁺`, which begins as 0.
    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], work: &mut Workspace);

    /// The penalties have changed, to those of this `subproblem`.
    fn reset(&mut self, _subproblem: &Subproblem<'_>, _costs: &mut Costs) {}

    /// What its next steps depend on, beside the state and the penalties.
    fn memory(&self, _dimension: usize) -> Option<StepMemory> {
        None
    }
}

/// What a built-in step carries from one waking to the next.
#[derive(Debug, Clone)]
pub enum StepMemory {
    /// `H_i⁻¹`, with the Hessian of an earlier point.
    KeptInverse(Mat<f64>),
    /// That of a gradient step which tests its `Δ_i`.
    Allowance(Allowance),
}

/// What an agent minimises, but for its linear terms.
#[derive(Debug, Clone, Copy)]
pub struct Subproblem<'a> {
    /// The instance that the agent is part of.
    pub instance: &'a Instance,
    /// `H_i − J_i`
    pub fixed: FixedPart<'a>,
    pub(super) oracle: &'a Oracle,
    pub(super) place: usize,
    /// Whether `Δ_i` fits the curvature at one point only, so that a gradient step must test it.
    pub(super) tests_damping: bool,
    /// `None` if a gradient step reads every row.
    pub(super) sampling: Option<&'a Sampling>,
}

impl<'a> Subproblem<'a> {
    /// `i`
    pub fn agent(&self) -> usize {
        self.instance.site().pool.agent_at(self.place)
    }

    /// `f_i`
    pub fn loss(&self) -> &'a dyn Loss {
        self.oracle.loss(self.place)
    }
}

/// An agent's augmented Lagrangian, about its point in one round.
#[derive(Debug, Clone, Copy)]
pub struct Lagrangian<'a> {
    /// Its curved part.
    pub subproblem: &'a Subproblem<'a>,
    /// The round, from 0.
    pub round: u64,
    /// `x_i`
    pub x: &'a [f64],
    /// The gradient at `x`.
    pub slope: &'a [f64],
}

/// What the agents of one thread share.
#[derive(Debug, Default)]
pub struct Workspace {
    /// Their scratch space.
    pub room: Room,
    /// What they have spent.
    pub costs: Costs,
    /// The places of those that need a larger `Δ_i` after this round.
    pub(crate) underdamped: Vec<usize>,
}

/// Scratch space of any type, made when it is first needed, so that later rounds allocate nothing.
#[derive(Debug, Default)]
pub struct Room(Vec<Box<dyn Any + Send + Sync>>);

impl Room {
    /// The one value of this type.
    pub fn get<T: Any + Send + Sync>(&mut self, make: impl FnOnce() -> T) -> &mut T {
        let place = self.0.iter().position(|value| value.is::<T>()).unwrap_or_else(|| {
            self.0.push(Box::new(make()));
            self.0.len() - 1
        });
        self.0[place].downcast_mut().expect("it was found or made as this type")
    }
}

/// The rules that take the place of the paper's, for each kind of agent.
#[derive(Debug, Clone, Default)]
pub(crate) struct Rules([Option<Arc<dyn StepRule>>; 2]);

impl Rules {
    pub fn set(&mut self, kind: StepKind, rule: impl StepRule + 'static) {
        self.0[kind as usize] = Some(Arc::new(rule));
    }

    pub fn is_set(&self, kind: StepKind) -> bool {
        self.0[kind as usize].is_some()
    }

    /// The one that is set, or else the paper's step of this `kind`, with this rule for a `newton` step.
    pub fn get(&self, kind: StepKind, newton: impl StepRule + 'static) -> Arc<dyn StepRule> {
        self.0[kind as usize].clone().unwrap_or_else(|| match kind {
            StepKind::Gradient => Arc::new(Gradient),
            StepKind::Newton => Arc::new(newton),
        })
    }
}
