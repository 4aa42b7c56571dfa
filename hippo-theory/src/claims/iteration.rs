//! The implementation whose steps a claim is checked on.

use hippo_core::activation::Awake;
use hippo_core::hippo::{Config, State};
use hippo_core::unstable::stop_if_cancelled;
use hippo_core::{Error, Hippo, Instance, Method, Result};

/// An implementation of HIPPO that is under test.
pub trait Iteration {
    /// One round, in which the agents of `X^t` are awake.
    fn advance(&mut self, awake: &Awake) -> Result<()>;

    /// Every variable: `x`, the duals, `θ` and `λ`.
    fn snapshot(&self) -> State;

    /// The parameters now in force, if it [reshapes](Config::reshapes) its penalties.
    fn parameters(&self) -> Option<&Config> {
        None
    }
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
    Ok(Box::new(Hippo::from_state(instance, config, start)?))
}

impl Iteration for Hippo {
    fn advance(&mut self, awake: &Awake) -> Result<()> {
        self.round(awake)
    }

    fn snapshot(&self) -> State {
        self.state()
    }

    fn parameters(&self) -> Option<&Config> {
        Some(self.config())
    }
}

/// An implementation at work, whose states are known to fit the instance.
pub(super) struct Checked<'a> {
    pub iteration: Box<dyn Iteration + 'a>,
    pub instance: &'a Instance,
}

impl Checked<'_> {
    pub fn advance(&mut self, awake: &Awake) -> Result<()> {
        stop_if_cancelled();
        self.iteration.advance(awake)
    }

    /// Whether every edge has one penalty, which is not so while a wave passes.
    pub fn is_settled(&self) -> bool {
        self.iteration.parameters().is_none_or(Config::is_settled)
    }

    /// A state that is not finite is no error here: divergence is a finding.
    pub fn snapshot(&self) -> Result<State> {
        let state = self.iteration.snapshot();
        match state.check(self.instance) {
            Err(mismatch @ Error::Mismatch { .. }) => Err(mismatch),
            _ => Ok(state),
        }
    }
}
