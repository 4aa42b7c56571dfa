//! What a program must know of a baseline to offer it by name. Each has its descriptor in its own file.

use std::sync::Arc;

use super::mixing::Mixing;
use super::preconditioned::{Build, preconditioned};
use crate::driver::Method;
use crate::hippo::NewtonPolicy;
use crate::instance::Instance;
use crate::problem::Batch;
use crate::shaping::Precondition;
use crate::support::{Error, Requirement, Result};

/// With more, a run could not be told from one that has stalled.
pub(super) const MOST_INNER_EXCHANGES: u32 = 100;

/// A baseline's descriptor. Every baseline makes one exchange a round, so that rounds count communication.
#[derive(Debug)]
pub struct Rival {
    /// Its name in settings and in errors.
    pub name: &'static str,
    /// What a user may set.
    pub parameters: &'static [Parameter],
    /// What it asks of an instance. Here `Lockstep` leaves outages, noise and compression to the others.
    pub needs: &'static [Requirement],
    /// Whether it can run on a directed graph.
    pub takes_one_way_links: bool,
    /// Whether its agents keep a Hessian, which is most of its memory. With [`Parameter::Newton`], only the chosen do.
    pub keeps_hessians: bool,
    /// What a user should be told when a run goes wrong.
    pub weaknesses: &'static [Weakness],
    /// How it takes a preconditioner.
    pub metric: MetricUse,
    /// How it spends a budget for tuning.
    pub trials: Trials,
    /// Chooses the values that are left open, and writes back those that are single numbers.
    pub(super) resolve: fn(&Instance, &mut Values) -> Result<Build>,
}

/// A parameter that only some methods have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parameter {
    /// The step size, or the penalty on disagreement.
    Step,
    /// The step of the duals.
    DualStep,
    /// The exchanges within a step.
    Inner,
    /// Which agents take Newton steps, and when.
    Newton,
    /// The leader, `μ_z` and `μ_θ`.
    Penalties,
    /// The steps of each kind of agent.
    StepsByKind,
    /// The rows that a gradient reads.
    Batch,
}

/// How a baseline takes a preconditioner.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MetricUse {
    /// It runs in other coordinates.
    Coordinates,
    /// It shapes its penalties, as HIPPO does.
    Penalties,
    /// It is the same in any.
    Needless,
}

/// The settings that a method tries when it is tuned. Each but the first comes to as many as [`Trials::SCALES`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Trials {
    /// It has nothing to tune.
    None,
    /// The [`Trials::SCALES`].
    Scales,
    /// Each of these scales with each of these numbers of inner exchanges.
    Inner([f64; 5], [u32; 3]),
    /// Each of these scales with each of these dual steps.
    DualSteps([f64; 5], [f64; 3]),
}

impl Trials {
    /// Multiples of the default step or penalties. They are closest about 1, where a step's limit of stability lies.
    pub const SCALES: [f64; 15] =
        [0.06, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 0.85, 1.0, 1.2, 1.4, 2.0, 2.8, 4.0, 8.0];
}

/// A way in which a baseline is known to fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Weakness {
    /// It misses the optimum.
    Biased {
        /// What does so.
        what: &'static str,
        /// Its nearest relatives that do not.
        exact: &'static str,
    },
    /// Its error grows for as long as the links are noisy.
    AddsUpNoise,
    /// It accepts outages, but may diverge under them at any step.
    DivergesUnderOutages,
    /// Its Newton steps may overshoot on a loss that is not quadratic.
    Unguarded,
}

/// The values of the parameters. A baseline reads only its own.
#[derive(Debug, Clone, Default)]
#[expect(missing_docs, reason = "each is named after its setting")]
pub struct Values {
    pub step: Option<f64>,
    /// Multiplies a default step, or default penalties.
    pub step_scale: Option<f64>,
    pub dual_step: Option<f64>,
    pub inner: Option<u32>,
    pub newton_step: Option<f64>,
    pub gradient_step: Option<f64>,
    pub gradient_dual_step: Option<f64>,
    pub precondition: Precondition,
    pub newton: NewtonPolicy,
    pub leader: Option<usize>,
    pub mu_z: Option<f64>,
    pub mu_theta: Option<f64>,
    pub batch: Option<usize>,
}

impl Values {
    pub(super) fn step_or(&mut self, default: impl FnOnce() -> Result<f64>) -> Result<f64> {
        let scale = self.step_scale.take().unwrap_or(1.0);
        let step = self.step.map_or_else(|| default().map(|step| scale * step), Ok)?;
        Ok(*self.step.insert(step))
    }

    pub(super) fn dual_step_or(&mut self, default: impl FnOnce() -> Result<f64>) -> Result<f64> {
        Ok(*self.dual_step.insert(self.dual_step.map_or_else(default, Ok)?))
    }
}

impl Rival {
    /// Chooses the `values` that are left open. It writes them back, unless they are chosen anew for each metric.
    pub fn builder(&'static self, instance: &Instance, values: &mut Values) -> Result<Build> {
        self.check_links(instance)?;
        let Some(batch) = values.batch.filter(|_| self.has(Parameter::Batch)).map(Batch) else {
            return self.in_metric(instance, values);
        };
        batch.check(instance.problem())?;
        let with_batches = move |instance: &Instance| {
            instance.clone().with_problem(instance.problem().with_batches(batch, instance.seed()))
        };
        let build = self.in_metric(&with_batches(instance), values)?;
        Ok(Arc::new(move |instance| build(&with_batches(instance))))
    }

    fn in_metric(&'static self, instance: &Instance, values: &mut Values) -> Result<Build> {
        if self.metric != MetricUse::Coordinates || values.precondition == Precondition::None {
            return (self.resolve)(instance, values);
        }
        let given = values.clone();
        let build =
            move |instance: &Instance| (self.resolve)(instance, &mut given.clone())?(instance);
        Ok(preconditioned(Arc::new(build), values.precondition))
    }

    /// Whether a user may set this `parameter`.
    pub fn has(&self, parameter: Parameter) -> bool {
        self.parameters.contains(&parameter)
    }

    /// If it misses the optimum, its [`Weakness::Biased`]'s `what` and `exact`.
    pub fn bias(&self) -> Option<(&'static str, &'static str)> {
        self.weaknesses.iter().find_map(|weakness| match *weakness {
            Weakness::Biased { what, exact } => Some((what, exact)),
            _ => None,
        })
    }

    pub(super) fn check_links(&self, instance: &Instance) -> Result<()> {
        if self.takes_one_way_links {
            Ok(())
        } else {
            Requirement::TwoWayLinks.check(instance, self.name)
        }
    }

    /// The weights of `instance`, or an error if it lacks what this method needs.
    pub(super) fn mixing(&self, instance: &Instance) -> Result<Mixing> {
        self.check_links(instance)?;
        for need in self.needs {
            match need {
                Requirement::Lockstep => Mixing::require_in_step(instance, self.name)?,
                _ => need.check(instance, self.name)?,
            }
        }
        Ok(Mixing::weights_of(instance))
    }
}

impl PartialEq for Rival {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

pub(super) fn building<M: Method + 'static>(
    new: impl Fn(&Instance) -> Result<M> + Send + Sync + 'static,
) -> Result<Build> {
    Ok(Arc::new(move |instance| Ok(Box::new(new(instance)?))))
}

pub(super) fn checked_inner(exchanges: u32) -> Result<u32> {
    if exchanges <= MOST_INNER_EXCHANGES {
        return Ok(exchanges);
    }
    let allowed = format_args!("at most {MOST_INNER_EXCHANGES}");
    Err(Error::out_of_range("the number of inner exchanges", exchanges, allowed))
}
