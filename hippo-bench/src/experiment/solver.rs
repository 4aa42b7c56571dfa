//! From the method settings to a method.

use std::sync::Arc;

use hippo_core::hippo::{Config, State};
use hippo_core::method::{Admm, Dgd, Diging, Nids, PgExtra};
use hippo_core::{Hippo, Instance, Method, Penalty, Tuning};

use super::settings::{BuildMethod, MethodName, MethodSettings};
use crate::error::{InSetting, Result};

/// A method with its parameters resolved.
pub(crate) enum Solver {
    Hippo(Box<HippoSolver>),
    Admm { leader: usize, mu_z: f64, mu_theta: f64 },
    FirstOrder { name: MethodName, build: Build, step: f64 },
    External { build: Arc<BuildMethod>, step_scale: f64 },
}

type Build = fn(&Instance, f64) -> hippo_core::Result<Box<dyn Method>>;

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
        let (safe_step, build): (fn(&Instance) -> f64, Build) = match settings.name() {
            MethodName::Hippo => {
                return HippoSolver::resolve(settings, instance)
                    .map(|solver| Self::Hippo(Box::new(solver)));
            }
            MethodName::Admm => {
                let tuning = settings.tuning(instance.agents(), instance.seed())?;
                let (mu_z, mu_theta) = tuning.scalar_penalties(instance)?;
                settings.mu_z = Some(mu_z);
                settings.mu_theta = Some(mu_theta);
                settings.step_scale = None;
                return Ok(Self::Admm { leader: settings.leader(), mu_z, mu_theta });
            }
            MethodName::PgExtra => {
                (PgExtra::safe_step, |instance, step| Ok(Box::new(PgExtra::new(instance, step)?)))
            }
            MethodName::Nids => {
                (Nids::safe_step, |instance, step| Ok(Box::new(Nids::new(instance, step)?)))
            }
            MethodName::Dgd => {
                (Dgd::safe_step, |instance, step| Ok(Box::new(Dgd::new(instance, step)?)))
            }
            MethodName::Diging => {
                (Diging::safe_step, |instance, step| Ok(Box::new(Diging::new(instance, step)?)))
            }
        };
        let scale = settings.step_scale.take().unwrap_or(1.0);
        let step = *settings.step.get_or_insert_with(|| scale * safe_step(instance));
        Ok(Self::FirstOrder { name: settings.name(), build, step })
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
            Self::FirstOrder { build, step, .. } => build(instance, *step)?,
            Self::External { build, step_scale } => build(instance, *step_scale)?,
        })
    }

    pub fn hippo(&self) -> Option<&HippoSolver> {
        if let Self::Hippo(solver) = self { Some(solver) } else { None }
    }

    pub fn is_printed_and_biased(&self, instance: &Instance) -> bool {
        self.hippo().is_some_and(|solver| solver.config.is_biased(instance))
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
