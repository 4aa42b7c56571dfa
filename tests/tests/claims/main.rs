//! The claims of `papers/claims.md`, on generated instances.

mod audits;
mod bounds;
mod certificates;
mod classes;
mod errata;
mod first_wave;
mod formal;
mod planted;
mod proved;
mod rates;
mod refuted;
mod smooth_rates;
mod tails;
mod traced;
mod verdicts;
