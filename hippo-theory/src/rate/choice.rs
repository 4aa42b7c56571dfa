//! Fills in the parameters of a theorem that the user left free.

use hippo_core::hippo::Config;
use hippo_core::{Metric, Tuning};

use super::{Bound, Setting, Theorem};
use crate::obstacle::{NotApplicable, Obstacle, require};

/// The scan reaches this many decades to each side.
const DECADES: i32 = 12;
/// These halvings of a decade leave ten digits.
const HALVINGS: i32 = 36;

/// The paper's scalar parameters, each if it is fixed and has that form. The default fixes none.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
#[must_use]
pub struct Parameters {
    /// `μ_z`, with `K_ij = μ_z I`.
    pub mu_z: Option<f64>,
    /// The leader's penalty `μ_θ`.
    pub mu_theta: Option<f64>,
    /// `ε`, with `Δ_i = εI`.
    pub epsilon: Option<f64>,
}

impl Parameters {
    /// Fixes `μ_z`.
    pub fn with_mu_z(self, mu_z: f64) -> Self {
        Self { mu_z: Some(mu_z), ..self }
    }

    /// Fixes `μ_θ`.
    pub fn with_mu_theta(self, mu_theta: f64) -> Self {
        Self { mu_theta: Some(mu_theta), ..self }
    }

    /// Fixes `ε`.
    pub fn with_epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// Those of `config`'s parameters that have the theorems' scalar form.
    pub(crate) fn in_config(config: &Config) -> Self {
        Self {
            mu_z: config.mu_z(),
            mu_theta: config.mu_theta.as_scalar(),
            epsilon: config.epsilon(),
        }
    }

    /// What `tuning` fixes, if the theorems allow it.
    pub fn of(tuning: &Tuning) -> Result<Self, NotApplicable> {
        let epsilon = tuning.damping().map(Metric::common_scalar);
        require(
            epsilon != Some(None),
            Obstacle::Parameters,
            "the theorem needs one ε for all agents",
        )?;
        Ok(Self { mu_z: tuning.mu_z(), mu_theta: tuning.mu_theta(), epsilon: epsilon.flatten() })
    }
}

impl Theorem {
    /// The bound at the `fixed` parameters, with the others chosen for the largest `η`.
    ///
    /// The printed `η` would choose `ε = 0`, where it is false, so its free `ε` is `M_f`.
    pub fn best_bound(self, setting: &Setting, fixed: Parameters) -> Result<Bound, NotApplicable> {
        self.check_assumptions(setting)?;

        if let (Some(mu_z), Some(mu_theta)) = (fixed.mu_z, fixed.mu_theta) {
            let matched = (mu_z - 2.0 * mu_theta).abs() <= 4.0 * f64::EPSILON * mu_z;
            require(
                matched,
                Obstacle::Parameters,
                format_args!("the theorem needs μ_z = 2μ_θ, but μ_z = {mu_z} and μ_θ = {mu_theta}"),
            )?;
        }
        let scale = setting.constants.smoothness;
        let least = setting.least_epsilon();
        let at_epsilon = |epsilon| match fixed.mu_theta.or(fixed.mu_z.map(|mu_z| 0.5 * mu_z)) {
            Some(mu_theta) => self.bound(setting, mu_theta, epsilon),
            None => maximise(scale.max(epsilon), |mu_theta| self.bound(setting, mu_theta, epsilon)),
        };
        match fixed.epsilon {
            Some(epsilon) => at_epsilon(epsilon),
            None if self == Self::Printed => at_epsilon(scale),
            None => maximise(scale.max(least), |excess| at_epsilon(least + excess)),
        }
    }
}

/// Scans the decades about `scale`, then zooms in on the best point. `η` has one peak.
fn maximise(
    scale: f64,
    bound: impl Fn(f64) -> Result<Bound, NotApplicable>,
) -> Result<Bound, NotApplicable> {
    let eta = |exponent: f64| bound(scale * 10f64.powf(exponent)).map_or(0.0, |bound| bound.eta);
    let better = |best: (f64, f64), exponent: f64| {
        Some((exponent, eta(exponent))).filter(|trial| trial.1 > best.1).unwrap_or(best)
    };
    let mut best = (-DECADES..=DECADES).map(f64::from).fold((0.0, eta(0.0)), better);
    for halvings in 1..HALVINGS {
        let reach = 0.5f64.powi(halvings);
        best = [best.0 - reach, best.0 + reach].into_iter().fold(best, better);
    }
    bound(scale * 10f64.powf(best.0))
}
