//! What a claim is checked on.

use std::fmt;
use std::sync::{Arc, OnceLock};

use hippo_core::hippo::{Config, State};
use hippo_core::loss::{Constants, Loss};
use hippo_core::{Field, Instance, Metric, Reference, Result, Tuning};

use super::iteration::{Engine, Iteration, production};
use super::scales::Scales;
use crate::flows::{Flows, at_ends};
use crate::model::Layout;
use crate::obstacle::{NotApplicable, Obstacle, require, require_leader};
use crate::rate::{Bound, Exact, Parameters, Setting, Theorem};
use crate::vector::{add_scaled, gradient};

/// An instance, parameters and a start, with the optimum and the constants that checks need.
///
/// The claims concern the iteration as written, so all but that of convergence run with the safeguard off.
#[derive(Clone)]
#[must_use]
pub struct Case {
    pub(super) instance: Instance,
    /// The same problem and graph, synchronous and reliable.
    pub(super) lockstep: Instance,
    pub(super) config: Config,
    /// Whether the run has the safeguard, which `config` never does.
    pub(super) is_safeguarded: bool,
    /// Whether the run solves its Newton systems by conjugate gradients. Under `config` they are solved exactly.
    pub(super) is_matrix_free: bool,
    pub(super) start: State,
    pub(super) steps: u64,
    /// The bytes that a certificate may take.
    pub(super) memory: u64,
    pub(super) reference: Reference,
    pub(super) setting: Setting,
    pub(super) local_constants: Vec<Constants>,
    /// `φ*_i = −∇f_i(x*) − λ*_i`, where the holders of `g` share `λ*` equally.
    pub(super) optimal_phi: Field,
    scales: OnceLock<Scales>,
    edge_penalties: OnceLock<Vec<Metric>>,
    pub(super) engine: Arc<Engine>,
}

impl Case {
    pub(super) const DEFAULT_STEPS: u64 = 200;
    /// The relative error of an exact decay.
    pub(super) const EXACT_ERROR: f64 = 1e-3;

    /// The engine of `hippo-core` from the zero start, followed for 200 steps.
    pub fn new(instance: &Instance, config: &Config, reference: &Reference) -> Result<Self> {
        config.check(instance)?;
        reference.check(instance)?;
        let problem = instance.problem();
        let optimal_phi = optimal_phi(instance, config, reference);
        let mut config = config.clone();
        let is_safeguarded = std::mem::take(&mut config.safeguard);
        let is_matrix_free = std::mem::take(&mut config.is_matrix_free);
        Ok(Self {
            instance: instance.clone(),
            lockstep: Instance::new(problem.clone(), instance.graph().clone())?,
            start: State::zero(instance),
            steps: Self::DEFAULT_STEPS,
            memory: u64::MAX,
            reference: reference.clone(),
            // The synchronous claims are checked in lockstep, whatever the links.
            setting: Setting::of(instance, &config)?.with_reliable_links(true),
            local_constants: problem.losses().map(Loss::constants).collect(),
            optimal_phi,
            scales: OnceLock::new(),
            edge_penalties: OnceLock::new(),
            is_safeguarded,
            is_matrix_free,
            config,
            engine: Arc::new(production),
        })
    }

    /// The same case from another start `v⁰`.
    pub fn with_start(self, start: State) -> Result<Self> {
        start.check(&self.instance)?;
        Ok(Self { start, ..self })
    }

    /// Follows trajectories for this many steps. Claims about limits run up to 1,000 times as long.
    pub fn with_steps(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// Puts another implementation under test.
    pub fn with_engine(
        self,
        engine: impl Fn(&Instance, &Config, State) -> Result<Box<dyn Iteration>> + Send + Sync + 'static,
    ) -> Self {
        Self { engine: Arc::new(engine), ..self }
    }

    /// The same case with the theorems' parameters: a leader that holds `g`, `μ_z = 2μ_θ` and `Δ = εI`.
    pub fn at(&self, mu_theta: f64, epsilon: f64) -> Result<Self> {
        let Config { leader, protocol, newton, .. } = &self.config;
        let tuning = Tuning::default()
            .with_leader(*leader)
            .with_protocol(*protocol)
            .with_newton(newton.clone());
        Ok(self.with_parameters(
            tuning.with_mu_theta(mu_theta).with_epsilon(epsilon).config(&self.instance)?,
        ))
    }

    /// The same case with other penalties, damping and holders; the leader and the steps must not change.
    pub(super) fn with_parameters(&self, mut config: Config) -> Self {
        let is_safeguarded = std::mem::take(&mut config.safeguard) && self.is_safeguarded;
        let is_matrix_free = std::mem::take(&mut config.is_matrix_free) && self.is_matrix_free;
        let optimal_phi = optimal_phi(&self.instance, &config, &self.reference);
        let scales = OnceLock::new();
        let edge_penalties = OnceLock::new();
        Self {
            config,
            is_safeguarded,
            is_matrix_free,
            optimal_phi,
            scales,
            edge_penalties,
            ..self.clone()
        }
    }

    /// The parameters with the safeguard and the conjugate gradients as the run has them.
    pub(super) fn run_config(&self) -> Config {
        let mut config = self.config.clone();
        config.safeguard = self.is_safeguarded;
        config.is_matrix_free = self.is_matrix_free;
        config
    }

    /// `K_ij` for each edge.
    pub(super) fn edge_penalties(&self) -> &[Metric] {
        self.edge_penalties.get_or_init(|| self.config.edge_penalty.per_edge(self.instance.graph()))
    }

    /// The least optimal duals `y*_ij`, one per edge end.
    pub(super) fn optimal_y(&self) -> Field {
        let graph = self.instance.graph();
        at_ends(graph, &Flows::new(graph, |_, _| 1.0).least(&self.optimal_phi))
    }

    /// The exact rate under `config`, if the instance is small enough for it to take about a second.
    pub(super) fn quick_exact(&self, config: &Config) -> Option<Exact> {
        /// The most coordinates, without and with random activation.
        const QUICK: [usize; 2] = [700, 400];
        let most = QUICK[usize::from(!self.instance.is_synchronous())];
        let layout = Layout::of(&self.instance, config, self.instance.dimension());
        (layout.order() <= most).then(|| Exact::of(&self.instance, config, &self.reference).ok())?
    }

    pub(super) fn scales(&self) -> &Scales {
        self.scales.get_or_init(|| {
            Scales::of(&self.instance, &self.config, self.edge_penalties(), &self.local_constants)
        })
    }

    /// The constants of the theorems: `m_f`, `M_f`, `σ⁺_min`, `p_min` and the rest.
    pub fn setting(&self) -> &Setting {
        &self.setting
    }

    /// What `theorem` promises at this case's parameters.
    pub fn bound(&self, theorem: Theorem) -> Result<Bound, NotApplicable> {
        require_leader(&self.config)?;
        let fixed = Parameters::in_config(&self.config);
        require(
            fixed.mu_z.and(fixed.mu_theta).and(fixed.epsilon).is_some(),
            Obstacle::Parameters,
            "the theorem needs scalar penalties, and one ε for all agents",
        )?;
        theorem.best_bound(&self.setting, fixed)
    }
}

fn optimal_phi(instance: &Instance, config: &Config, reference: &Reference) -> Field {
    let mut phi = Field::zeros(instance.agents(), instance.dimension());
    for (agent, loss) in instance.problem().losses().enumerate() {
        add_scaled(&mut phi[agent], -1.0, &gradient(loss, reference.solution()));
    }
    let holders = config.holders(instance);
    let share = (holders.len() as f64).recip();
    holders.for_each(|agent| add_scaled(&mut phi[agent], -share, reference.subgradient()));
    phi
}

impl fmt::Debug for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Case")
            .field("setting", &self.setting)
            .field("steps", &self.steps)
            .finish_non_exhaustive()
    }
}
