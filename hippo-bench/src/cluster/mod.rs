//! HIPPO across processes, on MPI. Each rank wakes its own agents in the simulator's engine.

mod checkpoint;
mod checksum;
mod clocks;
mod crew;
mod job;
mod links;
mod node;
mod path;
mod placement;
mod runner;
mod setup;
mod transfer;
mod variables;
mod world;

pub(crate) use checkpoint::Checkpoints;
pub(crate) use path::OnRanks;
pub(crate) use runner::{can_resume, run};
pub(crate) use setup::{Outputs, set_up};
pub(crate) use world::World;
