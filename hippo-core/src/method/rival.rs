//! What a program must know of a baseline to offer it by name. Each has its descriptor in its own file.

use super::mixing::Mixing;
use crate::driver::Method;
use crate::hippo::NewtonPolicy;
use crate::instance::Instance;
use crate::support::{Requirement, Result};

/// A baseline's descriptor. Every baseline makes one exchange a round, so that rounds count communication.
#[derive(Debug)]
pub struct Rival {
    /// Its name in settings and in errors.
    pub name: &'static str,
    /// What a user may set.
    pub parameters: &'static [Parameter],
    /// What it asks of an instance. Here `Lockstep` leaves outages, noise and compression to the others.
    pub needs: &'static [Requirement],
    /// Whether its agents keep a Hessian, which is most of its memory. With [`Parameter::Newton`], only the chosen do.
    pub keeps_hessians: bool,
    /// What a user should be told when a run goes wrong.
    pub weaknesses: &'static [Weakness],
    /// Chooses the values that are left open, and writes them back.
    pub resolve: fn(&Instance, &mut Values) -> Result<Build>,
}

/// Makes the method at its start, unless it refuses the instance.
pub type Build = Box<dyn Fn(&Instance) -> Result<Box<dyn Method>> + Send + Sync>;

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
    pub inner: u32,
    pub newton: NewtonPolicy,
    pub leader: usize,
    pub mu_z: Option<f64>,
    pub mu_theta: Option<f64>,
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

    /// The weights of `instance`, or an error if it lacks what this method needs.
    pub(super) fn mixing(&self, instance: &Instance) -> Result<Mixing> {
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
    Ok(Box::new(move |instance| Ok(Box::new(new(instance)?))))
}
