//! The test harness: real data, generators of instances, and planted faults.
//!
//! `HIPPO_EFFORT=100 cargo test` runs 100 times the cases; `HIPPO_SEED=7` draws other ones.

pub mod blueprint;
pub mod differential;
mod draw;
pub mod planted;
pub mod property;
pub mod real_data;
pub mod scenario;
