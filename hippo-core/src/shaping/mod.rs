//! The metric `B`: the agents' mean curvature, as a wave sums it, and what each agent makes of it.

mod curvature;
mod flows;
mod laplacian;
pub(crate) mod leverage;
mod movement;
mod shaper;
mod stage;

pub use curvature::Precondition;
pub(crate) use curvature::{Curvature, Form};
pub(crate) use flows::{Flows, Injection};
pub(crate) use shaper::{Position, Shaper, due_epochs};
pub(crate) use stage::{Recipe, Stage};
