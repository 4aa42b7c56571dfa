//! What `hippo rate` reports.

use hippo_core::hippo::{Protocol, ProxAt};
use hippo_core::loss::{Constants, RowLoss};
use hippo_core::{Driver, Graph, Tuning};
use hippo_theory::rate::{
    Bound, Exact, Observed, Parameters, Sampling, Setting, Theorem, rounds_to,
};
use hippo_theory::{NotApplicable, Spectrum};
use serde::Serialize;

use crate::experiment::graph;
use crate::settings::MethodName;
use crate::store::FORMAT_VERSION;
use crate::{Error, Experiment, Result, Settings, phase};

const ONE_LEADER: &str =
    "each bound holds for --prox-at leader, and not for this run, in which every agent holds g";

/// The JSON of `hippo rate`.
#[derive(Debug, Serialize)]
pub(crate) struct Rates {
    format_version: u32,
    pub agents: usize,
    pub edges: usize,
    pub sigma_min_plus: f64,
    pub sigma_lu_max: f64,
    pub spectrum: Spectrum,
    pub strong_convexity: f64,
    pub smoothness: f64,
    pub hessian_lipschitz: Option<f64>,
    pub p_min: f64,
    /// The proved rate needs `ε` above this.
    pub least_epsilon: f64,
    pub tol: f64,
    pub printed: Option<Promise<Bound>>,
    pub proved: Option<Promise<Bound>>,
    pub exact: Option<Promise<Exact>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub optimised: Option<Option<Promise<Bound>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed: Option<Option<Promise<Observed>>>,
    pub notes: Vec<String>,
    /// The proved theorem for the protocol in use, in its setting.
    #[serde(skip)]
    proof: Result<(Theorem, Setting), NotApplicable>,
}

/// A rate, with the rounds in which it reaches the tolerance.
#[derive(Debug, Serialize)]
pub(crate) struct Promise<T> {
    #[serde(flatten)]
    pub rate: T,
    pub rounds: Option<f64>,
}

impl Rates {
    pub fn of_experiment(experiment: &Experiment) -> Result<Self> {
        let instance = experiment.instance();
        let solver = experiment.solver.hippo().ok_or_else(only_hippo)?;
        phase::begin("computing the graph's and the losses' constants");
        let setting = Setting::of(instance, &solver.config)?;
        let mut rates = Self::of_setting(
            &setting,
            instance.graph(),
            solver.config.protocol,
            &solver.tuning,
            experiment.tolerance(),
        );
        if solver.config.prox_at == ProxAt::All {
            rates.notes.push(ONE_LEADER.into());
        }
        phase::begin("computing the exact rate");
        rates.exact = rates.promise(
            "exact",
            Exact::of(instance, &solver.config, experiment.require_reference()?),
            |exact| exact.decay,
        );
        if let Some(Promise { rate: Exact { decay, next_decay: Some(next), .. }, .. }) = rates.exact
            && next < 1.25 * decay
        {
            rates.notes.push(format!("exact: the next mode, at 1 − {next:.4e}, is nearly as slow, so a finite run may show either rate"));
        }
        Ok(rates)
    }

    /// Adds the `μ_θ` and `ε` with the best proved rate, whatever the user fixed.
    pub fn add_optimised(&mut self) {
        let best = self
            .proof
            .clone()
            .and_then(|(theorem, setting)| theorem.best_bound(&setting, Parameters::default()));
        self.optimised = Some(self.promise("optimised", best, |bound| bound.decay));
    }

    /// Adds the rate that `runs` runs show, with a 95% interval.
    pub fn add_observed(&mut self, experiment: &Experiment, runs: u64) -> Result<()> {
        phase::begin("fitting the observed rate");
        let sampling = Sampling::default().with_runs(runs).with_rounds(experiment.rounds());
        let build = |instance: &_| experiment.solver.build(instance);
        let observed =
            Observed::of(experiment.instance(), experiment.require_reference()?, sampling, build);
        self.observed = Some(self.promise("observed", observed, |observed| observed.decay));
        Ok(())
    }

    /// The rates of a network whose losses are known only by `m_f` and `M_f`.
    pub fn of_constants(
        settings: &Settings,
        strong_convexity: f64,
        smoothness: f64,
    ) -> Result<Self> {
        settings.check()?;
        if settings.data != Default::default() || settings.objective.l2.is_some() {
            return Err(Error::conflict(
                "--strong-convexity and --smoothness stand in for the data and --l2; give one or the other",
            ));
        }
        if settings.method.name() != MethodName::Hippo {
            return Err(only_hippo());
        }
        phase::begin("computing the graph's constants");
        let mut network = settings.network.clone();
        let graph::Described { graph, notes, .. } =
            graph::describe(&mut network, graph::DEFAULT_AGENTS, settings.seed())?;
        let p_min = network
            .activation(graph.agents())?
            .probabilities(graph.agents())?
            .into_iter()
            .fold(1.0, f64::min);
        let (method, conditions) = (&settings.method, &settings.conditions);
        let constants = Constants::new(strong_convexity, smoothness);
        let constants =
            match settings.objective.loss.as_ref().map(|_| settings.objective.row_loss()) {
                Some(RowLoss::Squared) => constants.with_hessian_lipschitz(0.0),
                Some(RowLoss::Huber(_)) => constants,
                _ => constants.with_hessian_lipschitz(f64::INFINITY),
            };
        let setting = Setting::new(constants, &graph, method.leader())?
            .with_newton(&method.newton_policy(graph.agents(), settings.seed())?)?
            .with_p_min(p_min)?
            .with_reliable_links(
                conditions.faults()?.is_harmless() && !conditions.is_free_running(),
            );
        let mut rates = Self::of_setting(
            &setting,
            &graph,
            method.protocol.unwrap_or_default(),
            &method.tuning(graph.agents(), settings.seed())?,
            settings.budget.tol.unwrap_or_default(),
        );
        if method.prox_at == Some(ProxAt::All.into()) {
            rates.notes.push(ONE_LEADER.into());
        }
        rates.notes.extend(notes.into_iter().chain(["exact: it needs the data".into()]));
        Ok(rates)
    }

    fn of_setting(
        setting: &Setting,
        graph: &Graph,
        protocol: Protocol,
        tuning: &Tuning,
        tolerance: f64,
    ) -> Self {
        let proved = Theorem::proved_for(protocol, setting);
        let mut rates = Self {
            format_version: FORMAT_VERSION,
            agents: graph.agents(),
            edges: graph.edge_count(),
            sigma_min_plus: setting.spectrum().sigma_min_plus.value,
            sigma_lu_max: setting.spectrum().sigma_lu_max.value,
            spectrum: setting.spectrum(),
            strong_convexity: setting.constants().strong_convexity,
            smoothness: setting.constants().smoothness,
            hessian_lipschitz: setting.constants().hessian_lipschitz,
            p_min: setting.p_min(),
            least_epsilon: setting.least_epsilon(),
            tol: if tolerance > 0.0 { tolerance } else { Driver::DEFAULT_TOL },
            printed: None,
            proved: None,
            exact: None,
            optimised: None,
            observed: None,
            notes: Vec::new(),
            proof: proved.clone().map(|theorem| (theorem, *setting)),
        };
        let bound = |theorem: Theorem| theorem.best_bound(setting, Parameters::of(tuning)?);
        rates.printed = rates.promise("printed", bound(Theorem::Printed), |bound| bound.decay);
        rates.proved = rates.promise("proved", proved.and_then(bound), |bound| bound.decay);
        rates.add_caveats(tuning);
        rates
    }

    /// The rate with its rounds, or `None` with the reason noted.
    fn promise<T>(
        &mut self,
        name: &str,
        rate: Result<T, NotApplicable>,
        decay: fn(&T) -> f64,
    ) -> Option<Promise<T>> {
        let rate = rate.map_err(|reason| self.notes.push(format!("{name}: {reason}"))).ok()?;
        Some(Promise { rounds: rounds_to(self.tol, decay(&rate)), rate })
    }

    fn add_caveats(&mut self, tuning: &Tuning) {
        let Some(Promise { rate: printed, .. }) = &self.printed else { return };
        if !printed.condition_holds {
            let standing = if printed.epsilon < 0.5 * self.smoothness {
                "below M_f/2 the iteration can diverge"
            } else {
                "this rate is unproved"
            };
            self.notes.push(format!(
                "printed: the theorem lacks the condition ε > {:.6e}, which ε = {:.6e} fails; {standing}",
                printed.least_epsilon, printed.epsilon
            ));
        }
        if self.p_min < 1.0 {
            self.notes.push("printed: this is the paper's promise; its Algorithm 1 misses the optimum when agents sleep".into());
        }
        if tuning.damping().is_none() || tuning.mu_z().or(tuning.mu_theta()).is_none() {
            self.notes.push("each bound holds at the μ_θ and ε shown with it, not at the defaults of `hippo run`; fix them with --mu-z and --epsilon".into());
        }
    }
}

pub(crate) fn only_hippo() -> Error {
    Error::setting("method", "the theory is that of hippo; leave --method out")
}
