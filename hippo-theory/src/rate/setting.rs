//! The constants of an instance that the theorems use.

use hippo_core::hippo::{Config, NewtonPolicy, StepKind};
use hippo_core::loss::Constants;
use hippo_core::{Error, Graph, Instance, Result};

use crate::obstacle::{require_modelled_problem, require_modelled_steps};
use crate::spectrum::Spectrum;

/// All that the theorems know of an instance.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Setting {
    pub(crate) constants: Constants,
    pub(crate) spectrum: Spectrum,
    agents: usize,
    pub(crate) max_degree: usize,
    pub(super) p_min: f64,
    pub(super) model_error: f64,
    pub(super) has_reliable_links: bool,
}

impl Setting {
    /// The setting of an instance, with the leader and the Newton agents of `config`.
    pub fn of(instance: &Instance, config: &Config) -> Result<Self> {
        require_modelled_problem(instance.problem())?;
        require_modelled_steps(config, instance.agents())?;
        let setting = Self::new(instance.problem().constants(), instance.graph(), config.leader)?;
        let setting = setting.with_newton(&config.newton)?.with_p_min(instance.p_min())?;
        Ok(setting.with_reliable_links(instance.is_reliable()))
    }

    /// The setting of a network with no data, from the constants of its losses and its leader `l`.
    /// All agents are awake and take Newton steps, on reliable links.
    pub fn new(constants: Constants, graph: &Graph, leader: usize) -> Result<Self> {
        let Constants { strong_convexity, smoothness, .. } = constants;
        if !(0.0..=1e150).contains(&smoothness) {
            return Err(Error::out_of_range("the smoothness M_f", smoothness, "from 0 to 1e150"));
        }
        if !(0.0..=smoothness).contains(&strong_convexity) {
            return Err(Error::out_of_range(
                "the strong convexity m_f",
                strong_convexity,
                format_args!("from 0 to the smoothness M_f = {smoothness}"),
            ));
        }
        if let Some(lipschitz) =
            constants.hessian_lipschitz.filter(|lipschitz| lipschitz.is_nan() || *lipschitz < 0.0)
        {
            return Err(Error::out_of_range("the Hessian's constant L_f", lipschitz, "at least 0"));
        }
        let setting = Self {
            constants,
            spectrum: Spectrum::of(graph, leader)?,
            agents: graph.agents(),
            max_degree: graph.max_degree(),
            p_min: 1.0,
            model_error: 0.0,
            has_reliable_links: true,
        };
        setting.with_newton(&NewtonPolicy::default())
    }

    /// Sets the choice of `J_i`, and with it `Π`.
    pub fn with_newton(self, newton: &NewtonPolicy) -> Result<Self> {
        newton.check(self.agents)?;
        let Constants { strong_convexity, smoothness, hessian_lipschitz, .. } = self.constants;
        let model_error = if anyone_may_take(StepKind::Gradient, newton, self.agents) {
            smoothness
        } else if hessian_lipschitz == Some(0.0) {
            0.0
        } else {
            smoothness - strong_convexity
        };
        Ok(Self { model_error, ..self })
    }

    /// Sets `p_min`.
    pub fn with_p_min(self, p_min: f64) -> Result<Self> {
        if !(p_min > 0.0 && p_min <= 1.0) {
            return Err(Error::out_of_range("p_min", p_min, "above 0 and at most 1"));
        }
        Ok(Self { p_min, ..self })
    }

    /// Sets whether no message is lost or late, which every theorem needs.
    pub fn with_reliable_links(self, has_reliable_links: bool) -> Self {
        Self { has_reliable_links, ..self }
    }

    /// `m_f`, `M_f` and `L_f`.
    pub fn constants(&self) -> Constants {
        self.constants
    }

    /// `σ⁺_min` and `σ^{L_u}_max`.
    pub fn spectrum(&self) -> Spectrum {
        self.spectrum
    }

    /// The least probability of waking, `p_min`.
    pub fn p_min(&self) -> f64 {
        self.p_min
    }

    /// `Π`, with `‖e_i‖ ≤ Π‖x_i⁺ − x_i‖` at every step: `M_f` if any agent takes gradient
    /// steps, and otherwise `M_f − m_f`, or 0 for quadratics.
    pub fn model_error(&self) -> f64 {
        self.model_error
    }

    /// The proved theorems need `ε > Π²(m_f + M_f)/(2 m_f M_f)`. It is infinite if `m_f = 0`.
    pub fn least_epsilon(&self) -> f64 {
        if self.coercivity() > 0.0 {
            self.model_error.powi(2) / self.coercivity()
        } else {
            f64::INFINITY
        }
    }

    /// `2 m_f M_f/(m_f + M_f)`
    pub(super) fn coercivity(&self) -> f64 {
        2.0 / (self.constants.strong_convexity.recip() + self.constants.smoothness.recip())
    }

    /// `σ⁺_min` and `σ^{L_u}_max`, each moved by its residual to the side that lowers `η`.
    pub(crate) fn safe_sigmas(&self) -> (f64, f64) {
        let Spectrum { sigma_min_plus: low, sigma_lu_max: high } = self.spectrum;
        ((low.value - low.residual).max(0.0), high.value + high.residual)
    }
}

/// Whether some agent ever takes a step of this `kind`.
pub(super) fn anyone_may_take(kind: StepKind, newton: &NewtonPolicy, agents: usize) -> bool {
    (0..agents).any(|agent| newton.may_take(agent, kind))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_eigenvalue_moves_by_its_residual_to_the_safe_side() {
        let pair = Graph::new(2, [(0, 1)]).unwrap();
        let mut setting = Setting::new(Constants::new(1.0, 2.0), &pair, 0).unwrap();
        setting.spectrum.sigma_min_plus =
            crate::spectrum::Eigenvalue { value: 1.0, residual: 0.25 };
        setting.spectrum.sigma_lu_max = crate::spectrum::Eigenvalue { value: 4.0, residual: 0.5 };
        assert_eq!(setting.safe_sigmas(), (0.75, 4.5));
    }
}
