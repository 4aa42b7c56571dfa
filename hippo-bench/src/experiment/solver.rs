//! From the method settings to a method.

use std::sync::Arc;

use hippo_core::hippo::{Config, NewtonPolicy, State};
use hippo_core::method::{Admm, Dgd, Diging, Dish, Esom, Lead, NetworkNewton, Nids, PgExtra};
use hippo_core::{Hippo, Instance, Method, Penalty, Tuning};

use super::settings::{BuildMethod, MethodName, MethodSettings};
use crate::error::{InSetting, Result};

/// A method with its parameters resolved.
pub(crate) enum Solver {
    Hippo(Box<HippoSolver>),
    Admm { leader: usize, mu_z: f64, mu_theta: f64 },
    Baseline(Baseline),
    External { build: Arc<BuildMethod>, step_scale: f64 },
}

/// A method that mixes with `W`. Each takes only those of the parameters that it has a use for.
pub(crate) struct Baseline {
    pub name: MethodName,
    pub step: f64,
    dual_step: f64,
    inner_exchanges: u32,
    newton: NewtonPolicy,
}

pub(crate) struct HippoSolver {
    /// What the user fixed.
    pub tuning: Tuning,
    pub config: Config,
    start: Option<Vec<f64>>,
}

impl Solver {
    /// Chooses what `settings` leave open, and writes those choices into them.
    pub fn resolve(settings: &mut MethodSettings, instance: &Instance) -> Result<Self> {
        *settings = settings.with_defaults(settings.name());
        Ok(match settings.name() {
            MethodName::Hippo => Self::Hippo(Box::new(HippoSolver::resolve(settings, instance)?)),
            MethodName::Admm => {
                let tuning = settings.tuning(instance.agents(), instance.seed())?;
                let (mu_z, mu_theta) = tuning.scalar_penalties(instance)?;
                settings.mu_z = Some(mu_z);
                settings.mu_theta = Some(mu_theta);
                settings.step_scale = None;
                Self::Admm { leader: settings.leader(), mu_z, mu_theta }
            }
            _ => Self::Baseline(Baseline::resolve(settings, instance)?),
        })
    }

    pub fn build(&self, instance: &Instance) -> hippo_core::Result<Box<dyn Method>> {
        Ok(match self {
            Self::Hippo(solver) => Box::new(match solver.start(instance) {
                Some(start) => Hippo::from_state(instance, &solver.config, start)?,
                None => Hippo::new(instance, &solver.config)?,
            }),
            Self::Admm { leader, mu_z, mu_theta } => {
                Box::new(Admm::new(instance, *leader, *mu_z, *mu_theta)?)
            }
            Self::Baseline(baseline) => baseline.build(instance)?,
            Self::External { build, step_scale } => build(instance, *step_scale)?,
        })
    }

    pub fn hippo(&self) -> Option<&HippoSolver> {
        if let Self::Hippo(solver) = self { Some(solver) } else { None }
    }

    pub fn baseline(&self) -> Option<MethodName> {
        if let Self::Baseline(baseline) = self { Some(baseline.name) } else { None }
    }

    pub fn is_printed_and_biased(&self, instance: &Instance) -> bool {
        self.hippo().is_some_and(|solver| solver.config.is_biased(instance))
    }
}

const HAS_ITS_OWN_SOLVER: &str = "HIPPO and ADMM have solvers of their own";

impl Baseline {
    fn resolve(settings: &mut MethodSettings, instance: &Instance) -> Result<Self> {
        let name = settings.name();
        let default_step = || match name {
            MethodName::PgExtra => Ok(PgExtra::safe_step(instance)),
            MethodName::Nids => Ok(Nids::safe_step(instance)),
            MethodName::Dgd => Ok(Dgd::safe_step(instance)),
            MethodName::Diging => Ok(Diging::safe_step(instance)),
            MethodName::Lead => Ok(Lead::default_step(instance)),
            MethodName::NetworkNewton => Ok(NetworkNewton::default_step(instance)),
            MethodName::Esom => Esom::default_step(instance),
            MethodName::Dish => Dish::default_step(instance),
            MethodName::Hippo | MethodName::Admm => unreachable!("{HAS_ITS_OWN_SOLVER}"),
        };
        let scale = settings.step_scale.take().unwrap_or(1.0);
        let step = settings.step.map_or_else(|| default_step().map(|step| scale * step), Ok)?;
        settings.step = Some(step);
        let newton = settings.newton_policy(instance.agents(), instance.seed())?;
        settings.dual_step = match (settings.dual_step, name) {
            (None, MethodName::Lead) => Some(Lead::default_dual_step(instance)),
            (None, MethodName::Dish) => Some(Dish::default_dual_step(instance, step, &newton)?),
            (given, _) => given,
        };
        Ok(Self {
            name,
            step,
            dual_step: settings.dual_step.unwrap_or(1.0),
            inner_exchanges: settings.inner(),
            newton,
        })
    }

    fn build(&self, instance: &Instance) -> hippo_core::Result<Box<dyn Method>> {
        let Self { name, step, dual_step, inner_exchanges, .. } = *self;
        Ok(match name {
            MethodName::PgExtra => Box::new(PgExtra::new(instance, step)?),
            MethodName::Nids => Box::new(Nids::new(instance, step)?),
            MethodName::Dgd => Box::new(Dgd::new(instance, step)?),
            MethodName::Diging => Box::new(Diging::new(instance, step)?),
            MethodName::Lead => Box::new(Lead::new(instance, step, dual_step)?),
            MethodName::NetworkNewton => {
                Box::new(NetworkNewton::new(instance, step, inner_exchanges)?)
            }
            MethodName::Esom => Box::new(Esom::new(instance, step, inner_exchanges)?),
            MethodName::Dish => {
                Box::new(Dish::new(instance, step, dual_step, self.newton.clone())?)
            }
            MethodName::Hippo | MethodName::Admm => unreachable!("{HAS_ITS_OWN_SOLVER}"),
        })
    }
}

impl HippoSolver {
    fn resolve(settings: &mut MethodSettings, instance: &Instance) -> Result<Self> {
        let tuning = settings.tuning(instance.agents(), instance.seed())?;
        let config = tuning.config(instance)?;
        let start = settings
            .start
            .as_ref()
            .map(|point| point.spread(instance.dimension(), "features"))
            .transpose()
            .in_setting("start")?;
        settings.leader = Some(config.leader);
        settings.safeguard = Some(config.safeguard);
        settings.prox_at = Some(config.prox_at.into());
        if let Some(mu_z) = config.mu_z() {
            settings.mu_z = Some(mu_z);
            settings.mu_theta = config.mu_theta.as_scalar();
            settings.step_scale = None;
        }
        settings.penalty =
            Some(if config.mu_z().is_some() { Penalty::Scalar } else { Penalty::Curvature });
        Ok(Self { tuning, config, start })
    }

    /// The start that `--start` asks for.
    pub fn start(&self, instance: &Instance) -> Option<State> {
        let theta = self.start.clone()?;
        let mut state = State::zero(instance);
        state.x.iter_mut().for_each(|x| x.copy_from_slice(&theta));
        Some(State { theta, ..state })
    }
}
