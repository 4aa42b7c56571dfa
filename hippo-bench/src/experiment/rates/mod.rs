//! What `hippo rate` reports.

mod check;
mod counterexample;
mod headline;
mod of_constants;
mod of_run;
mod request;
mod sheet;
mod traced;
mod trial;

use std::time::{Duration, Instant};

use hippo_core::hippo::Protocol;
use hippo_core::{Driver, Graph, Tuning};
use hippo_theory::rate::{
    Bias, Bound, Certificate, Exact, Observed, Parameters, Setting, Theorem, rounds_to,
};
use hippo_theory::{NotApplicable, Spectrum};
use serde::Serialize;

pub(crate) use check::Verdict;
pub(crate) use request::RatesRequest;
pub(crate) use traced::Wanted;
pub(crate) use trial::Trial;

use crate::error::{Error, Result};
use crate::experiment::settings::MethodSettings;
use crate::store::FORMAT_VERSION;
use traced::BestStep;

const ONE_LEADER: &str = "the `printed` and `proved` rates hold for ‹prox_at = leader›, and not for this run, in which every agent applies the prox of g";

/// When the rates must be ready.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Deadline {
    began: Instant,
    limit: Duration,
}

impl Deadline {
    pub const DEFAULT_LIMIT: Duration = Duration::from_secs(30);
    /// The rest of the limit is for work that cannot be stopped, and for the output.
    const USABLE: f64 = 0.92;

    pub fn after(limit: Duration) -> Self {
        Self { began: Instant::now(), limit }
    }

    fn left(self) -> Duration {
        self.limit.mul_f64(Self::USABLE).saturating_sub(self.began.elapsed())
    }

    /// The rest is for the observed rate, in case no exact one is found.
    fn left_for_rates(self) -> Duration {
        const PART: f64 = 0.93;
        self.left().mul_f64(PART)
    }
}

/// The JSON of `hippo rate`.
#[derive(Debug, Serialize)]
pub(crate) struct Rates {
    format_version: u32,
    pub certified: Option<RateAndRounds<Certificate>>,
    pub bias: Option<Bias>,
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
    pub printed: Option<RateAndRounds<Bound>>,
    pub proved: Option<RateAndRounds<Bound>>,
    pub exact: Option<RateAndRounds<Exact>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub optimised: Option<Option<RateAndRounds<Optimised>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed: Option<Option<RateAndRounds<Observed>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trial: Option<Trial>,
    pub notes: Vec<String>,
    /// About the graph, if there is no experiment to carry them.
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    has_data: bool,
    /// Those that replay a counterexample.
    #[serde(skip)]
    pub method: MethodSettings,
    #[serde(skip)]
    setting: Setting,
    /// The proved theorem for the protocol in use, if the method is HIPPO.
    #[serde(skip)]
    theorem: Option<Result<Theorem, NotApplicable>>,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Optimised {
    /// HIPPO's theorem at its best parameters.
    Theorem(Bound),
    Step(Box<BestStep>),
}

/// A rate, with the rounds in which it reaches the tolerance.
#[derive(Debug, Serialize)]
pub(crate) struct RateAndRounds<T> {
    #[serde(flatten)]
    pub rate: T,
    pub rounds: Option<f64>,
}

impl Rates {
    /// The constants alone.
    fn new(setting: Setting, graph: &Graph, tolerance: f64) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            certified: None,
            bias: None,
            warnings: Vec::new(),
            has_data: false,
            method: MethodSettings::default(),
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
            tol: tolerance_or_default(tolerance),
            printed: None,
            proved: None,
            exact: None,
            optimised: None,
            observed: None,
            trial: None,
            notes: Vec::new(),
            setting,
            theorem: None,
        }
    }

    /// Whether HIPPO's theorems concern the method.
    pub fn is_of_hippo(&self) -> bool {
        self.theorem.is_some()
    }

    /// Adds the printed and the proved bound.
    fn add_bounds(&mut self, protocol: Protocol, tuning: &Tuning) {
        let setting = self.setting;
        let proved = Theorem::proved_for(protocol, &self.setting);
        self.theorem = Some(proved.clone());
        let bound = |theorem: Theorem| theorem.best_bound(&setting, Parameters::of(tuning)?);
        self.printed = self.promise("printed", bound(Theorem::Printed), |bound| bound.decay);
        self.proved = self.promise("proved", proved.and_then(bound), |bound| bound.decay);
        self.add_caveats(tuning);
    }

    /// Adds the `μ_θ` and `ε` with the best proved rate, whatever the user fixed.
    pub fn add_optimised(&mut self) -> Result<()> {
        let theorem = self.theorem.clone().ok_or_else(|| {
            Error::setting(
                "optimise",
                "it needs hippo, or a first-order method with no ‹precondition› or ‹batch›",
            )
        })?;
        let best = theorem.and_then(|it| it.best_bound(&self.setting, Parameters::default()));
        let best = self.promise("optimised", best, |bound| bound.decay);
        self.optimised = Some(best.map(|RateAndRounds { rate, rounds }| RateAndRounds {
            rate: Optimised::Theorem(rate),
            rounds,
        }));
        Ok(())
    }

    fn add_exact(&mut self, exact: Result<Exact, NotApplicable>) {
        /// A second mode whose decay is within this factor of the slowest gets a note.
        const NEARLY_AS_SLOW: f64 = 1.25;
        self.exact = self.promise("exact", exact, |exact| exact.decay);
        if let Some(RateAndRounds { rate: Exact { decay, next_decay: Some(next), .. }, .. }) =
            self.exact
            && next < NEARLY_AS_SLOW * decay
        {
            self.notes.push(format!("exact: the iteration's second eigenvalue gives nearly the same rate, 1 − {next:.4e}, so a run may show either"));
        }
    }

    fn add_certificate(&mut self, certificate: Result<Certificate, NotApplicable>) {
        let promise = self.promise("certified", certificate, |certificate| certificate.decay);
        if let Some(RateAndRounds { rate, .. }) = promise.as_ref().filter(|it| it.rate.has_data()) {
            self.notes.extend(rate.shortfall.iter().map(|it| format!("rounds_to_converge: {it}")));
        }
        self.certified = promise.map(|RateAndRounds { rate, .. }| RateAndRounds {
            rounds: rate.rounds(self.tol),
            rate,
        });
    }

    /// The rate with its rounds, or `None` with the reason noted.
    fn promise<T>(
        &mut self,
        name: &str,
        rate: Result<T, NotApplicable>,
        decay: fn(&T) -> f64,
    ) -> Option<RateAndRounds<T>> {
        let rate = rate.map_err(|reason| self.notes.push(format!("{name}: {reason}"))).ok()?;
        Some(RateAndRounds { rounds: rounds_to(self.tol, decay(&rate)), rate })
    }

    fn add_caveats(&mut self, tuning: &Tuning) {
        let Some(RateAndRounds { rate: printed, .. }) = &self.printed else { return };
        if !printed.condition_holds {
            let standing = if printed.epsilon < 0.5 * self.smoothness {
                "below M_f/2 the iteration can diverge"
            } else {
                "this rate is unproved"
            };
            self.notes.push(format!(
                "printed: the paper's proof needs ε > {:.4e}, which its theorem does not state, but ε = {:.4e}; {standing}",
                printed.least_epsilon, printed.epsilon
            ));
        }
        if self.p_min < 1.0 {
            self.notes.push("printed: this is the rate that the paper states, but its Algorithm 1 misses the optimum when agents sleep".into());
        }
        if tuning.damping().is_none() || tuning.mu_z().or(tuning.mu_theta()).is_none() {
            self.notes.push("the `printed` and `proved` rates hold at the μ_θ and ε shown with each, not at the defaults of ‹hippo run›; to run at those values, give ‹mu_theta› and ‹epsilon›".into());
        }
    }
}

pub(crate) fn only_hippo() -> Error {
    Error::setting("method", "the theorems are about HIPPO only; leave ‹method› out")
}

/// A tolerance of 0 never stops a run, so there are no rounds to it.
fn tolerance_or_default(tolerance: f64) -> f64 {
    if tolerance > 0.0 { tolerance } else { Driver::DEFAULT_TOL }
}
