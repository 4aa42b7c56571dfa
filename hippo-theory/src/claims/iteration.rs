//! The implementation whose steps a claim is checked on.

use hippo_core::activation::Awake;
use hippo_core::hippo::{Config, State};
use hippo_core::{Hippo, Instance, Method, Result};

/// An implementation of HIPPO that is under test.
pub trait Iteration {
    /// One round, in which the agents of `X^t` are awake.
    fn advance(&mut self, awake: &Awake);

    /// Every variable: `x`, the duals, `θ` and `λ`.
    fn snapshot(&self) -> State;
}

/// Builds an implementation at a start.
pub(super) type Engine =
    dyn Fn(&Instance, &Config, State) -> Result<Box<dyn Iteration>> + Send + Sync;

/// The engine of `hippo-core`.
pub(super) fn production(
    instance: &Instance,
    config: &Config,
    start: State,
) -> Result<Box<dyn Iteration>> {
    Ok(Box::new(Production(Hippo::from_state(instance, config, start)?)))
}

struct Production(Hippo);

impl Iteration for Production {
    fn advance(&mut self, awake: &Awake) {
        self.0.round(awake).expect("an awake set of the case's own size");
    }

    fn snapshot(&self) -> State {
        self.0.state()
    }
}
