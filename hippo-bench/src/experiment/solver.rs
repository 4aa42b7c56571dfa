//! From the method settings to a method.

use std::sync::Arc;

use hippo_core::hippo::{Config, State};
use hippo_core::method::Paced;
use hippo_core::unstable::{Build, Precondition, Regime, Rival, Values, Weakness, preconditioned};
use hippo_core::{Hippo, Instance, Method, Penalty, Tuning};

use super::coefficients::Shape;
use super::settings::{BuildMethod, MethodSettings};
use crate::error::{InSetting, Result};

/// A method with its parameters resolved.
pub(crate) enum Solver {
    Hippo(Box<HippoSolver>),
    Rival {
        rival: &'static Rival,
        values: Box<Values>,
        build: Build,
    },
    /// A user's own, and how to build it in no metric for any `step-scale`.
    External {
        build: Build,
        at_scale: Arc<BuildMethod>,
        step_scale: f64,
    },
}

pub(crate) struct HippoSolver {
    /// What the user fixed.
    pub tuning: Tuning,
    pub config: Config,
    start: Option<Vec<f64>>,
}

impl Solver {
    /// Chooses what `settings` leave open, and writes those choices into them. The `regime` is HIPPO's.
    pub fn resolve(
        settings: &mut MethodSettings,
        instance: &Instance,
        (regime, shape): (&Regime, Shape),
    ) -> Result<Self> {
        *settings = settings.with_defaults(settings.name());
        let Some(rival) = settings.name().rival() else {
            return Ok(Self::Hippo(Box::new(HippoSolver::resolve(
                settings,
                instance,
                (regime, shape),
            )?)));
        };
        Self::of_rival(rival, settings, instance)
    }

    /// The same for a `rival`.
    pub fn of_rival(
        rival: &'static Rival,
        settings: &mut MethodSettings,
        instance: &Instance,
    ) -> Result<Self> {
        let mut values = settings.values(instance.agents(), instance.seed())?;
        let build = rival.builder(instance, &mut values)?;
        let Values { step, step_scale, dual_step, inner, mu_z, mu_theta, .. } = values;
        *settings = MethodSettings {
            step,
            step_scale,
            dual_step,
            inner,
            mu_z,
            mu_theta,
            ..settings.clone()
        };
        Ok(Self::Rival { rival, values: Box::new(values), build })
    }

    /// A user's own method.
    pub fn external(build: &Arc<BuildMethod>, settings: &MethodSettings) -> Self {
        let (own, step_scale) = (Arc::clone(build), settings.step_scale.unwrap_or(1.0));
        let at_scale: Arc<BuildMethod> = Arc::new(move |instance, scale| {
            let own = Arc::clone(&own);
            Ok(Box::new(Paced::new(instance, move |instance| own(instance, scale))?))
        });
        let build = Arc::clone(&at_scale);
        let build = preconditioned(
            Arc::new(move |instance| build(instance, step_scale)),
            settings.metric(),
        );
        Self::External { build, at_scale, step_scale }
    }

    pub fn build(&self, instance: &Instance) -> hippo_core::Result<Box<dyn Method>> {
        Ok(match self {
            Self::Hippo(solver) => Box::new(solver.build(instance)?),
            Self::Rival { build, .. } | Self::External { build, .. } => build(instance)?,
        })
    }

    pub fn hippo(&self) -> Option<&HippoSolver> {
        if let Self::Hippo(solver) = self { Some(solver) } else { None }
    }

    pub fn rival(&self) -> Option<&'static Rival> {
        if let Self::Rival { rival, .. } = self { Some(rival) } else { None }
    }

    pub fn has(&self, weakness: Weakness) -> bool {
        self.rival().is_some_and(|rival| rival.weaknesses.contains(&weakness))
    }

    pub fn is_printed_and_biased(&self, instance: &Instance) -> bool {
        self.hippo().is_some_and(|solver| solver.config.is_biased(instance))
    }
}

impl HippoSolver {
    fn resolve(
        settings: &mut MethodSettings,
        instance: &Instance,
        (regime, shape): (&Regime, Shape),
    ) -> Result<Self> {
        let tuning = settings.tuning(instance.agents(), instance.seed())?;
        let config = tuning.config_in(regime, instance)?;
        let start = settings
            .start
            .as_ref()
            .map(|point| {
                point.spread(instance.dimension(), shape.entries()).map(|it| shape.interleaved(&it))
            })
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
        settings.penalty = Some(match settings.metric() {
            _ if config.mu_z().is_some() => Penalty::Scalar,
            Precondition::Diagonal => Penalty::Diagonal,
            _ if matches!(regime, Regime::MatrixFree(_)) => Penalty::MatrixFree,
            _ => Penalty::Curvature,
        });
        Ok(Self { tuning, config, start })
    }

    pub fn build(&self, instance: &Instance) -> hippo_core::Result<Hippo> {
        match self.start(instance) {
            Some(start) => Hippo::with_setup(instance, &self.config, start),
            None => Hippo::new(instance, &self.config),
        }
    }

    /// The start that `--start` asks for.
    pub fn start(&self, instance: &Instance) -> Option<State> {
        let theta = self.start.clone()?;
        let mut state = State::zero(instance);
        state.x.iter_mut().for_each(|x| x.copy_from_slice(&theta));
        Some(State { theta, ..state })
    }
}
