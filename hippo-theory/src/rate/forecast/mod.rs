//! The rates of the iteration that a run executes, from its instance.

mod certify;
mod margins;
mod nearby;
mod replay;
mod tail;

use std::time::Duration;

use hippo_core::hippo::{Config, State};
use hippo_core::{Driver, Hippo, Instance, Reference, Status};

use super::budget::{Budget, Limits};
use super::certificate::Aim;
use super::{Baseline, Exact, Tracer, tangent};
use crate::model::{Curvature, Iteration, Layout, Regulariser};
use crate::obstacle::{
    NotApplicable, Obstacle, require, require_leader, require_modelled_problem,
    require_modelled_steps, require_unbiased,
};

/// Predicts how fast a method converges on an instance.
///
/// Each rate may take a fixed amount of work, about half a minute's, unless you set a time limit. One that
/// would not fit is refused with [`Obstacle::Size`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Forecast<'a> {
    instance: &'a Instance,
    reference: &'a Reference,
    start: Option<State>,
    /// Whether the agents form their penalties from messages first, as under `Hippo::new`.
    has_setup: bool,
    limits: Limits,
    aim: Aim,
    check_every: Option<u64>,
}

impl<'a> Forecast<'a> {
    /// A forecast for [`Hippo::new`]: the zero start, and any set-up.
    pub fn new(instance: &'a Instance, reference: &'a Reference) -> Self {
        Self {
            instance,
            reference,
            start: None,
            has_setup: true,
            limits: Limits::default(),
            aim: Aim::default(),
            check_every: None,
        }
    }

    /// Sets HIPPO's start `v⁰`. As under [`Hippo::from_state`], there is no set-up.
    pub fn with_start(self, start: State) -> Self {
        Self { start: Some(start), has_setup: false, ..self }
    }

    /// Puts the set-up before that start.
    #[doc(hidden)]
    pub fn with_setup(self) -> Self {
        Self { has_setup: true, ..self }
    }

    /// Sets the tolerance of a certificate's `rounds_to_converge`. The default is that of a [`Driver`].
    pub fn with_tol(self, tolerance: f64) -> Self {
        Self { aim: Aim { tolerance, ..self.aim }, ..self }
    }

    /// Sets the probability with which they hold in a random run. The default is 0.95.
    pub fn with_probability(self, probability: f64) -> Self {
        Self { aim: Aim { probability, ..self.aim }, ..self }
    }

    /// For a run that measures at this fixed interval.
    #[doc(hidden)]
    pub fn with_check_every(self, check_every: Option<u64>) -> Self {
        Self { check_every, ..self }
    }

    /// Lets each rate take this long.
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { limits: Limits { time: Some(limit), ..self.limits }, ..self }
    }

    /// Refuses a rate whose matrices would take more than this many bytes.
    #[doc(hidden)]
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { limits: Limits { bytes: Some(bytes), ..self.limits }, ..self }
    }

    /// The rate at which HIPPO with `config` ends, from the Hessians and the active set at the optimum.
    ///
    /// If the penalties [are reshaped](Config::reshapes), a run first shows which ones it ends with.
    pub fn exact(&self, config: &Config) -> Result<Exact, NotApplicable> {
        let instance = self.instance;
        let budget = Budget::new(self.limits);
        self.require_covered(config)?;
        self.require_plain(config)?;
        require(
            config.newton.is_fixed(),
            Obstacle::Parameters,
            "the exact rate needs each agent to keep one kind of step",
        )?;
        let layout = Layout::of(instance, config, instance.dimension());
        Exact::admit(instance, layout, &budget)?;
        tangent::require_hessians(instance, self.reference)?;
        let config = &self.final_parameters(config)?;
        let losses = self.quadratics(config, self.reference.solution());
        let iteration = self.iteration((config, instance.dimension()), losses)?;
        Exact::of_hippo(instance, config, self.reference, &iteration, &budget)
    }

    /// The rate at which a first-order method with this `step` ends.
    pub fn exact_for(&self, method: Baseline, step: f64) -> Result<Exact, NotApplicable> {
        method.build(self.instance, step)?;
        let tracer = Tracer::new(self.instance).with_reference(self.reference);
        tracer
            .with_limits(self.limits, self.aim.tolerance)
            .trace(|instance| method.build(instance, step))?
            .exact()
    }

    fn start(&self) -> State {
        self.start.clone().unwrap_or_else(|| State::zero(self.instance))
    }

    fn require_covered(&self, config: &Config) -> Result<(), NotApplicable> {
        config.check(self.instance)?;
        require_modelled_problem(self.instance.problem())?;
        require_modelled_steps(config, self.instance.agents())?;
        self.reference.check(self.instance)?;
        require(
            !config.is_matrix_free,
            Obstacle::Parameters,
            "no rate is known under matrix-free penalties; use ‹penalty = curvature›, if the matrices fit",
        )?;
        require_unbiased(config, self.instance)
    }

    /// One holder, on reliable links.
    pub(crate) fn require_plain(&self, config: &Config) -> Result<(), NotApplicable> {
        require(
            self.instance.is_reliable(),
            Obstacle::Network,
            "it is not known under lost or late messages, outages, noise or compression",
        )?;
        require_leader(config)
    }

    /// The run's own, within the time limit.
    fn driver(&self) -> Driver<'a> {
        let mut driver = Driver::new(self.instance, self.reference).with_tol(self.aim.tolerance);
        if let Some(rounds) = self.check_every {
            driver = driver.with_check_every(rounds);
        }
        self.limits.time.map_or(driver, |limit| driver.with_time_limit(limit))
    }

    /// The parameters in force when the run has converged.
    fn final_parameters(&self, config: &Config) -> Result<Config, NotApplicable> {
        if !config.reshapes {
            return Ok(config.clone());
        }
        let mut hippo = self.launch(config)?;
        require(
            self.driver().run(&mut hippo)?.status != Status::TimeLimit
                || hippo.has_final_penalties(),
            Obstacle::Size,
            "the rate depends on the penalties that the run ends with, and the run did not end in time; raise ‹time_limit›",
        )?;
        Ok(hippo.config().clone())
    }

    /// The quadratic that each agent's loss looks like at an `optimum`.
    fn quadratics(&self, config: &Config, optimum: &[f64]) -> Vec<Curvature> {
        let losses = self.instance.problem().losses().enumerate();
        losses
            .map(|(agent, loss)| Curvature::at(loss, optimum, config.newton.kind(agent, 0)))
            .collect()
    }

    fn launch(&self, config: &Config) -> hippo_core::Result<Hippo> {
        match (&self.start, self.has_setup) {
            (None, _) => Hippo::new(self.instance, config),
            (Some(start), true) => Hippo::with_setup(self.instance, config, start.clone()),
            (Some(start), false) => Hippo::from_state(self.instance, config, start.clone()),
        }
    }

    /// With these `parameters` and `losses`, and with nothing known of `g` but whether it is 0.
    fn iteration(
        &self,
        parameters: (&Config, usize),
        losses: Vec<Curvature>,
    ) -> Result<Iteration, NotApplicable> {
        let instance = self.instance;
        let is_zero = instance.problem().regulariser().is_zero();
        let regulariser = if is_zero { Regulariser::Zero } else { Regulariser::Convex };
        let network = (instance.graph(), instance.activation());
        let reliable = Iteration::new(network, parameters, losses, regulariser)?;
        Ok(Iteration { links: instance.lossy_links(), ..reliable })
    }
}

impl Exact {
    /// The rate of HIPPO with `config`. It is short for [`Forecast::exact`].
    pub fn of(
        instance: &Instance,
        config: &Config,
        reference: &Reference,
    ) -> Result<Self, NotApplicable> {
        Forecast::new(instance, reference).exact(config)
    }
}

#[cfg(test)]
mod tests;
