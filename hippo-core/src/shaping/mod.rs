//! The metric `B`: the agents' mean curvature, as a wave sums it, and what each agent makes of it.

mod balance;
mod curvature;
mod flows;
mod form;
mod laplacian;
pub(crate) mod leverage;
mod movement;
mod own;
mod own_terms;
mod pause;
mod shaper;
pub(crate) mod sketch;
mod stage;

pub(crate) use curvature::Curvature;
pub(crate) use flows::{Flows, Injection, leader_pull};
pub(crate) use form::Form;
pub use form::Precondition;
pub(crate) use own::OwnCurvature;
pub(crate) use shaper::{Position, Shaper, due_epochs};
pub(crate) use stage::{RESHAPINGS, Recipe, Stage};
