//! The [`Method`] trait, the parts from which to build a method, and the baselines.
//!
//! The shortest way to a method is an [`Agent`], which says what one agent does when it wakes.
//! Otherwise an [`Oracle`] gives derivatives. [`Mixing`] averages in lockstep, and [`Links`] carries messages
//! under any activation and faults. Each adds to the method's [`Costs`](crate::Costs).
//!
//! In the baselines' formulas `x` stacks the agents' `x_i`, `∇F` their gradients, `W` is the [`Mixing`]
//! matrix, `α` the step, and `prox` that of `αg/m` at each agent.

mod admm;
mod asynchronous;
mod dgd;
mod diging;
mod dish;
mod esom;
mod first_order;
mod gossip;
mod lead;
mod links;
mod local_newton;
mod mixing;
mod mudag;
mod network_dane;
mod network_newton;
mod nids;
mod node;
mod opapc;
mod paced;
mod pg_extra;
pub(crate) mod preconditioned;
mod push;
pub(crate) mod rival;
mod series;
mod tree_newton;

pub use admm::Admm;
pub use asynchronous::{Agent, Asynchronous};
pub use dgd::Dgd;
pub use diging::Diging;
pub use dish::Dish;
pub use esom::Esom;
pub use lead::Lead;
pub use links::{Links, Mailbox};
pub use mixing::Mixing;
pub use network_newton::NetworkNewton;
pub use nids::Nids;
pub use node::Node;
pub use paced::Paced;
pub use pg_extra::PgExtra;

pub use crate::driver::Method;
pub use crate::problem::Oracle;

/// Every baseline that can be asked for by name.
#[doc(hidden)]
pub const RIVALS: [&rival::Rival; 15] = [
    &PgExtra::RIVAL,
    &Nids::RIVAL,
    &Dgd::RIVAL,
    &Diging::RIVAL,
    &Admm::RIVAL,
    &Lead::RIVAL,
    &Esom::RIVAL,
    &NetworkNewton::RIVAL,
    &Dish::RIVAL,
    &opapc::Opapc::RIVAL,
    &mudag::Mudag::RIVAL,
    &network_dane::NetworkDane::RIVAL,
    &tree_newton::TreeNewton::RIVAL,
    &push::PushPull::RIVAL,
    &push::PushDiging::RIVAL,
];
