//! The [`Method`] trait, the parts from which to build a method, and the baselines.
//!
//! An [`Oracle`] gives derivatives. [`Mixing`] averages in lockstep, and [`Links`] carries messages
//! under any activation and faults. Each adds to the method's [`Costs`].
//!
//! In the baselines' formulas `x` stacks the agents' `x_i`, `∇F` their gradients, `W` is the [`Mixing`]
//! matrix, `α` the step, and `prox` that of `αg/m` at each agent.

mod admm;
mod dgd;
mod diging;
mod first_order;
mod links;
mod mixing;
mod nids;
mod oracle;
mod pg_extra;

pub use admm::Admm;
pub use dgd::Dgd;
pub use diging::Diging;
pub use links::{Links, Mailbox};
pub use mixing::Mixing;
pub use nids::Nids;
pub use oracle::Oracle;
pub use pg_extra::PgExtra;

use crate::activation::Awake;
use crate::hippo::StepKind;
use crate::{Costs, Field, Instance, Result};

/// An iteration that the [`Driver`](crate::Driver) can run. Implement it to add a method.
///
/// A method's constructor refuses an instance that it cannot handle; see
/// [`Requirement`](crate::Requirement).
pub trait Method {
    /// One round, in which the `awake` agents compute and send. An error ends the run.
    fn round(&mut self, awake: &Awake) -> Result<()>;

    /// Every agent's `x_i`.
    fn iterates(&self) -> &Field;

    /// The method's answer: by default the agents' mean.
    fn solution(&self) -> Vec<f64> {
        self.iterates().mean()
    }

    /// What the oracle and the links have charged so far.
    fn costs(&self) -> Costs;

    /// The instance that it was made for, so that the driver can refuse to run it on another.
    fn instance(&self) -> Option<&Instance> {
        None
    }

    /// The kind of `agent`'s next step, which sets its share of a round's time on a fleet.
    fn step_kind(&self, _agent: usize) -> StepKind {
        StepKind::Gradient
    }
}

impl<M: Method + ?Sized> Method for Box<M> {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        self.as_mut().round(awake)
    }

    fn iterates(&self) -> &Field {
        self.as_ref().iterates()
    }

    fn solution(&self) -> Vec<f64> {
        self.as_ref().solution()
    }

    fn costs(&self) -> Costs {
        self.as_ref().costs()
    }

    fn instance(&self) -> Option<&Instance> {
        self.as_ref().instance()
    }

    fn step_kind(&self, agent: usize) -> StepKind {
        self.as_ref().step_kind(agent)
    }
}
