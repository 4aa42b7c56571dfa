//! Certificates without data: the worst case over all losses with given constants.

use std::time::Duration;

use hippo_core::Graph;
use hippo_core::activation::{Activation, Synchronous};
use hippo_core::hippo::{Config, NewtonPolicy, StepKind};
use hippo_core::loss::Constants;

use super::{Aim, Certificate, Origin, Premises, Proof, families, unproved};
use crate::model::{Curvature, Iteration, Layout, Regulariser};
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::budget::{Budget, Limits};
use crate::rate::setting::anyone_may_take;
use crate::rate::{Parameters, Setting};

/// A free `ε` is this part of `M_f`, as in a run, for every agent whose model of its loss may be wrong.
const DAMPING: f64 = 0.55;
/// An unknown Hessian needs this multiple of `(M_f − m_f)²/m_f` more.
const NEWTON_DAMPING: f64 = 0.25;
/// A free `μ_z` is scanned in steps of this factor, for as long as the slowest case gains.
const PENALTY_STEP: f64 = 2.0;
const MOST_PENALTY_STEPS: usize = 30;

/// A network whose losses are known only by `m_f` and `M_f`, and whose `g` is any convex function.
///
/// Its certificate holds in any dimension, for a run that starts every `x_i` and `θ` at one point `x⁰` and
/// the duals at 0. The constant is a multiple of `m‖x⁰ − x*‖² + Σ‖∇f_i(x*)‖²/M_f²`.
#[derive(Clone)]
#[must_use]
pub struct LossClass<'a> {
    constants: Constants,
    graph: &'a Graph,
    leader: usize,
    newton: NewtonPolicy,
    activation: &'a dyn Activation,
    limits: Limits,
}

impl<'a> LossClass<'a> {
    /// All agents are awake and take Newton steps. The losses are quadratic if `constants` has `L_f = 0`.
    pub fn new(constants: Constants, graph: &'a Graph, leader: usize) -> Self {
        let newton = NewtonPolicy::default();
        Self {
            constants,
            graph,
            leader,
            newton,
            activation: &Synchronous,
            limits: Limits::default(),
        }
    }

    /// Sets the choice of `J_i`.
    pub fn with_newton(self, newton: NewtonPolicy) -> Self {
        Self { newton, ..self }
    }

    /// Sets who wakes.
    pub fn with_activation(self, activation: &'a dyn Activation) -> Self {
        Self { activation, ..self }
    }

    /// Lets the certificate take this long, as in a [`Forecast`](crate::rate::Forecast).
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { limits: Limits { time: Some(limit), ..self.limits }, ..self }
    }

    /// Refuses a rate whose matrices would take more than this many bytes.
    #[doc(hidden)]
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { limits: Limits { bytes: Some(bytes), ..self.limits }, ..self }
    }

    /// The certificate of `paired` with no safeguard, at the `fixed` parameters. It chooses the others, and
    /// reports them.
    pub fn certificate(&self, fixed: Parameters) -> Result<Certificate, NotApplicable> {
        let agents = self.graph.agents();
        let budget = Budget::new(self.limits);
        let probabilities = self.activation.probabilities(agents)?;
        let is_synchronous = probabilities.iter().all(|&p| p == 1.0);
        let layout =
            Layout { has_memory: true, ..Layout::new(self.graph, self.leader, is_synchronous, 1) };
        Proof::admit(layout, &probabilities, self.families(), &budget)?;
        self.check(fixed)?;

        let ceiling =
            |mu_z: f64| Proof::ceiling(&self.iteration(&self.config(mu_z, fixed)).ok()?).ok();
        let given = fixed.mu_z.or(fixed.mu_theta.map(|mu_theta| 2.0 * mu_theta));
        let config =
            self.config(given.unwrap_or_else(|| self.best_penalty(&budget, ceiling)), fixed);
        let iteration = self.iteration(&config)?;
        let proof = Proof::by_lyapunov(&iteration, &budget)?;
        let origin = Origin::Anywhere { smoothness: self.constants.smoothness };
        let premises = Premises { iteration, origin, next_reshaping: None, goal: None };
        Certificate::new(premises, proof.into(), Parameters::in_config(&config), Aim::default())
            .map_err(|_| unproved())
    }

    fn is_quadratic(&self) -> bool {
        self.constants.hessian_lipschitz == Some(0.0)
    }

    fn families(&self) -> usize {
        families(&self.newton, self.graph.agents(), self.is_quadratic())
    }

    fn check(&self, fixed: Parameters) -> Result<(), NotApplicable> {
        require(
            !self.graph.is_directed(),
            Obstacle::Network,
            "HIPPO needs links that work both ways",
        )?;
        let setting =
            Setting::new(self.constants, self.graph, self.leader)?.with_newton(&self.newton)?;
        require(
            setting.constants.strong_convexity > 0.0,
            Obstacle::Objective,
            "with m_f = 0 some losses have no linear rate",
        )?;
        let is_penalty = |value: Option<f64>| value.is_none_or(|it| it > 0.0 && it.is_finite());
        require(
            is_penalty(fixed.mu_z)
                && is_penalty(fixed.mu_theta)
                && fixed.epsilon.is_none_or(|epsilon| epsilon >= 0.0 && epsilon.is_finite()),
            Obstacle::Input,
            "a certificate needs μ_z > 0, μ_θ > 0 and ε ≥ 0",
        )
    }

    fn config(&self, mu_z: f64, fixed: Parameters) -> Config {
        let agents = self.graph.agents();
        let is_exact =
            self.is_quadratic() && !anyone_may_take(StepKind::Gradient, &self.newton, agents);
        let Constants { strong_convexity: low, smoothness: high, .. } = self.constants;
        let free_epsilon = match (is_exact, self.families()) {
            (true, _) => 0.0,
            (false, 1) => DAMPING * high,
            _ => DAMPING * high + NEWTON_DAMPING * (high - low) * ((high - low) / low),
        };
        let mu_theta = fixed.mu_theta.unwrap_or(0.5 * mu_z);
        let epsilon = fixed.epsilon.unwrap_or(rounded(free_epsilon));
        let mut config = Config::scalar(agents, self.newton.clone(), mu_z, mu_theta, epsilon);
        config.leader = self.leader;
        config
    }

    fn iteration(&self, config: &Config) -> Result<Iteration, NotApplicable> {
        let curvature = |agent| Curvature::within(self.constants, &self.newton, agent);
        let losses = (0..self.graph.agents()).map(curvature).collect();
        Iteration::new((self.graph, self.activation), (config, 1), losses, Regulariser::Convex)
    }

    /// Climbs from `√(m_f M_f)` to the `μ_z` with the highest `ceiling`.
    fn best_penalty(&self, budget: &Budget, ceiling: impl Fn(f64) -> Option<f64>) -> f64 {
        let first =
            rounded(self.constants.strong_convexity.sqrt() * self.constants.smoothness.sqrt());
        let mut best = (first, ceiling(first).unwrap_or(f64::NEG_INFINITY));
        for factor in
            [PENALTY_STEP, PENALTY_STEP.recip(), PENALTY_STEP.sqrt(), PENALTY_STEP.sqrt().recip()]
        {
            for _ in (0..MOST_PENALTY_STEPS).take_while(|_| budget.fits(0.0)) {
                let mu_z = rounded(best.0 * factor);
                match ceiling(mu_z) {
                    Some(decay) if decay > best.1 => best = (mu_z, decay),
                    _ => break,
                }
            }
        }
        best.0
    }
}

impl std::fmt::Debug for LossClass<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("LossClass")
            .field("constants", &self.constants)
            .finish_non_exhaustive()
    }
}

/// Three digits, so that a chosen parameter is easy to pass on.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
