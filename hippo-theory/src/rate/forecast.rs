//! The rates of the iteration that a run executes, from its instance.

use std::time::Duration;

use hippo_core::hippo::{Config, State, StepKind};
use hippo_core::loss::Loss;
use hippo_core::method::Mixing;
use hippo_core::{Driver, Hippo, Instance, Reference, Requirement, Status};

use super::baseline::Free;
use super::budget::{Budget, Limits, product_flops};
use super::certificate::{self, Start};
use super::setting::anyone_may_take;
use super::{Baseline, Certificate, Exact, tangent};
use crate::model::{ActivationMoments, Curvature, Layout, Model, Saddle, Scheme};
use crate::obstacle::{
    NotApplicable, Obstacle, require, require_leader, require_modelled_steps, require_unbiased,
};
use crate::vector::total_squared_distance;

/// Computed constants are widened by this part of `M_i`, which is far more than their rounding.
const ROUNDING_IN_CONSTANTS: f64 = 1e-10;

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
    limits: Limits,
}

impl<'a> Forecast<'a> {
    /// A forecast for the zero start.
    pub fn new(instance: &'a Instance, reference: &'a Reference) -> Self {
        Self { instance, reference, start: None, limits: Limits::default() }
    }

    /// Sets HIPPO's start `v⁰`.
    pub fn with_start(self, start: State) -> Self {
        Self { start: Some(start), ..self }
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

    /// A proved bound on HIPPO with `config`, from the first round on. Its rate holds for any convex `g` at the
    /// leader, unless the instance has none; then it is for `g = 0`.
    ///
    /// On quadratic losses with a fixed mix of steps it covers any penalties. Otherwise it needs scalar
    /// ones, and is the worst case over all losses with the same `m_i` and `M_i`.
    pub fn certificate(&self, config: &Config) -> Result<Certificate, NotApplicable> {
        let instance = self.instance;
        let budget = Budget::new(self.limits);
        self.require_covered(config)?;
        require(
            !config.reshapes || config.mu_z().is_some(),
            Obstacle::Parameters,
            "the penalties change during this run; a loss that is not quadratic is certified only with fixed scalar penalties, so give ‹mu_z›, ‹epsilon› and ‹l2›",
        )?;
        self.start().check(instance)?;
        if !(instance.problem().is_quadratic() && config.newton.is_fixed()) {
            return self.certificate_of_class(config, &budget);
        }
        let own = self.certify(config, instance.dimension(), 0, self.at_optimum(config), &budget);
        match &own {
            Err(cause) if cause.obstacle == Obstacle::Size => {
                self.certificate_of_class(config, &budget).or(own)
            }
            _ => own,
        }
    }

    /// The rate at which HIPPO with `config` ends, from the Hessians and the active set at the optimum.
    ///
    /// If the penalties [are reshaped](Config::reshapes), a run first shows which ones it ends with.
    pub fn exact(&self, config: &Config) -> Result<Exact, NotApplicable> {
        let instance = self.instance;
        let budget = Budget::new(self.limits);
        self.require_covered(config)?;
        require(
            config.newton.is_fixed(),
            Obstacle::Parameters,
            "the exact rate needs each agent to keep one kind of step",
        )?;
        let layout = Layout::of(instance, config.leader, instance.dimension());
        Exact::admit(instance, layout, &budget)?;
        tangent::require_hessians(instance, self.reference)?;
        let config = &self.final_parameters(config)?;
        let model = self.model(config, layout, self.at_optimum(config))?;
        Exact::of_hippo(instance, config, self.reference, &model, &budget)
    }

    /// The rate at which a first-order method with this `step` ends.
    pub fn exact_for(&self, method: Baseline, step: f64) -> Result<Exact, NotApplicable> {
        /// The products that form the step.
        const PRODUCTS: f64 = 2.0;
        let instance = self.instance;
        let budget = Budget::new(self.limits);
        self.reference.check(instance)?;
        Mixing::new(instance, method.name())?;
        if method == Baseline::Diging {
            Requirement::NoRegulariser.check(instance, method.name())?;
        }
        require(step > 0.0 && step.is_finite(), Obstacle::Input, "the step must be above 0")?;
        budget.admit(instance.dimension(), Exact::synchronous_flops(instance.dimension()))?;
        let free = Free::of(instance, self.reference, step)?;
        let order = free.order(instance.agents());
        budget.admit(order, Exact::synchronous_flops(order) + PRODUCTS * product_flops(order))?;
        tangent::require_hessians(instance, self.reference)?;
        Exact::of_step(&method.change(instance, self.reference, &free, step)?, &budget)
    }

    fn start(&self) -> State {
        self.start.clone().unwrap_or_else(|| State::zero(self.instance))
    }

    fn require_covered(&self, config: &Config) -> Result<(), NotApplicable> {
        config.check(self.instance)?;
        require_modelled_steps(config, self.instance.agents())?;
        self.reference.check(self.instance)?;
        require(
            self.instance.is_reliable(),
            Obstacle::Network,
            "no rate is known under lost or late messages, outages, noise or compression",
        )?;
        require_unbiased(config, self.instance)?;
        require_leader(config)
    }

    /// The parameters in force when the run has converged.
    fn final_parameters(&self, config: &Config) -> Result<Config, NotApplicable> {
        if !config.reshapes {
            return Ok(config.clone());
        }
        let mut hippo = Hippo::from_state(self.instance, config, self.start())?;
        let mut driver = Driver::new(self.instance, self.reference);
        if let Some(limit) = self.limits.time {
            driver = driver.with_time_limit(limit);
        }
        require(
            driver.run(&mut hippo)?.status != Status::TimeLimit || hippo.has_final_penalties(),
            Obstacle::Size,
            "the rate depends on the penalties that the run ends with, and the run did not end in time; raise ‹time_limit›",
        )?;
        Ok(hippo.config().clone())
    }

    /// What is known of each agent's loss, if it is the quadratic that it looks like at the optimum.
    fn at_optimum(&self, config: &Config) -> impl Fn(usize, &dyn Loss) -> Curvature {
        |agent, loss| Curvature::at(loss, self.reference.solution(), config.newton.kind(agent, 0))
    }

    fn certificate_of_class(
        &self,
        config: &Config,
        budget: &Budget,
    ) -> Result<Certificate, NotApplicable> {
        let agents = self.instance.agents();
        let is_quadratic = self.instance.problem().is_quadratic();
        let needs = if is_quadratic {
            "a mix of steps that changes"
        } else {
            "a loss that is not quadratic"
        };
        certificate::require_scalar(config, needs)?;
        let is_safeguarded =
            config.safeguard && anyone_may_take(StepKind::Newton, &config.newton, agents);
        require(
            is_quadratic || !is_safeguarded,
            Obstacle::Parameters,
            "no bound is known for Newton steps under the safeguard; ‹epsilon› turns it off",
        )?;
        let curvature = |agent, loss: &dyn Loss| {
            let mut constants = loss.constants();
            let rounding = ROUNDING_IN_CONSTANTS * constants.smoothness;
            constants.strong_convexity = (constants.strong_convexity - rounding).max(0.0);
            constants.smoothness += rounding;
            Curvature::within(constants, &config.newton, agent)
        };
        let families = certificate::families(&config.newton, agents, is_quadratic);
        self.certify(config, 1, families, curvature, budget)
    }

    /// The certificate with blocks of this `width`, and this many `families` of sectors beside the prox's.
    fn certify(
        &self,
        config: &Config,
        width: usize,
        families: usize,
        curvature: impl Fn(usize, &dyn Loss) -> Curvature,
        budget: &Budget,
    ) -> Result<Certificate, NotApplicable> {
        let Self { instance, reference, .. } = *self;
        let has_memory = !instance.problem().regulariser().is_zero();
        let layout = Layout { has_memory, ..Layout::of(instance, config.leader, width) };
        certificate::admit(layout, instance.probabilities(), families, budget)?;
        let model = self.model(config, layout, curvature)?;
        let start = self.start();
        let start = Start {
            offset: model.offset(&Saddle::of(instance, reference), &start)?,
            distance: total_squared_distance(&start.x, reference.solution()),
        };
        Certificate::find(model, start, config, budget)
    }

    fn model(
        &self,
        config: &Config,
        layout: Layout,
        curvature: impl Fn(usize, &dyn Loss) -> Curvature,
    ) -> Result<Model, NotApplicable> {
        let instance = self.instance;
        let problem = instance.problem();
        Model::of(Scheme::new(
            instance.graph(),
            layout,
            ActivationMoments::of(instance.activation(), instance.agents())?,
            config,
            problem.losses().enumerate().map(|(agent, loss)| curvature(agent, loss)).collect(),
            !problem.regulariser().is_zero(),
        ))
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
