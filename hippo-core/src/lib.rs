//! Decentralised optimisation: agents on a graph minimise `l(x) = Σ f_i(x) + g(x)`.
//!
//! Build a [`Problem`] and a [`Graph`], join them in an [`Instance`], choose a
//! [`Method`], and let the [`Driver`] run it against the [`Reference`] optimum.
//!
//! ```
//! use hippo_core::{Driver, Graph, Hippo, Instance, Problem, Reference, Samples, Status};
//! use hippo_core::{loss::RowLoss, prox::Separable};
//!
//! let rows = [[1.0, 0.5], [0.0, 2.0], [1.0, -1.0], [3.0, 1.0]];
//! let shards = Samples::from_dense(&rows, &[1.0, 0.0, 2.0, 2.5])?.split_evenly(4)?;
//! let lasso = Problem::regression(shards, RowLoss::Squared, 0.0, Separable::l1(0.1)?)?;
//! let ring = Graph::new(4, [(0, 1), (1, 2), (2, 3), (3, 0)])?;
//! let instance = Instance::new(lasso, ring)?;
//!
//! let reference = Reference::solve(instance.problem())?;
//! let run = Driver::new(&instance, &reference).run(&mut Hippo::tuned(&instance)?)?;
//! assert_eq!(run.status, Status::Converged);
//! # Ok::<(), hippo_core::Error>(())
//! ```
//!
//! [`Tuning`] fixes any of HIPPO's parameters. To extend the crate, implement one trait:
//! [`loss::Loss`], [`prox::Prox`], [`activation::Activation`] or [`Method`].
//!
//! # Names
//!
//! A builder's method is named after the flag of the `hippo` command that sets the same thing:
//! `--mu-z` is [`Tuning::with_mu_z`]. Symbols are those of the paper. Agents count from 0.
//!
//! # Errors
//!
//! Bad input is an [`Error`], and how a run ended is a [`Status`]. Two things take their caller at
//! its word, as a slice does: `field[i]`, for which there is [`Field::get`], and the methods of a
//! loss or a prox, which expect vectors of the problem's dimension.

// The layers, each of which imports only those before it.
mod support;

mod linalg;

mod metric;

mod problem;

mod gap;
mod instance;

mod link;
mod reference;

mod wave;

mod shaping;

mod driver;

pub mod hippo;

mod tuning;

pub mod method;

pub use driver::{Driver, Point, Run, Status};
pub use gap::{GapBound, Unbounded};
#[doc(no_inline)]
pub use hippo::Hippo;
pub use instance::{Compression, End, Faults, Fleet, Graph, Instance, activation};
pub use linalg::Field;
#[doc(no_inline)]
pub use method::Method;
pub use metric::Metric;
#[doc(hidden)]
pub use metric::{LowRank, Multiple};
pub use problem::{Problem, Row, Samples, Shard, loss, prox};
pub use reference::Reference;
pub use support::{Costs, Error, Random, Requirement, Result, Stream};
pub use tuning::{Penalty, Tuning};
/// A dependency whose types the traits use, at the version that they need.
pub use {faer, rand};

/// What the other crates need of this one's insides, as the MPI runner does in the driver's place. It may change in any release.
#[doc(hidden)]
pub mod unstable {
    pub use crate::driver::{
        Confirmation, GapWatch, Goal, Mode, Monitor, Progress, Proved, Spacing, Standard, Variable,
    };
    pub use crate::gap::{Uncertainty, gap_bound_nearby};
    pub use crate::hippo::outlook::{Countdown, Outlook};
    pub use crate::hippo::step::{
        Allowance, FixedPart, Lagrangian, LocalStep, Prepared, Room, StepMemory, StepRule,
        Subproblem, Workspace,
    };
    pub use crate::instance::LossyLinks;
    pub use crate::linalg::{decompose, matrix_bytes, vector_bytes};
    pub use crate::method::preconditioned::{Build, preconditioned};
    pub use crate::method::rival::{MetricUse, Parameter, Rival, Trials, Values, Weakness};
    pub use crate::problem::prox::local::Stretch;
    pub use crate::reference::Residual;
    pub use crate::shaping::Precondition;
    pub use crate::support::{Cancellation, Cancelled, attempt, stop_if_cancelled};
    pub use crate::tuning::{Memory, Regime, Wide};
}
