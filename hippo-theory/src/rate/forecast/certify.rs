//! Chooses the kind of certificate that a run can have, and states its premises.

use std::sync::Arc;

use hippo_core::Status;
use hippo_core::hippo::{Config, ProxAt, StepKind};
use hippo_core::loss::Loss;

use super::Forecast;
use super::replay::Replay;
use super::tail::Tail;
use crate::model::{Curvature, Layout, Saddle};
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::budget::Budget;
use crate::rate::certificate::{self, Premises, Proof, unproved};
use crate::rate::setting::anyone_may_take;
use crate::rate::{Certificate, Coverage, Parameters};

/// Computed constants are widened by this part of `M_i`, which is far more than their rounding.
const ROUNDING_IN_CONSTANTS: f64 = 1e-10;
/// A dear search must promise this factor in the decay.
const WORTHWHILE_GAIN: f64 = 2.0;
/// A recurrence may prove a far slower rate than the run's. If it bounds the rounds by more than this multiple of the
/// run's, it starts after this part of them instead.
const LOOSE_BOUND: f64 = 6.0;
const LATE_START: f64 = 0.75;
/// A recurrence holds this many matrices for each agent and edge, and each takes the time of so many flops more than its products.
const MATRICES_PER_BLOCK: f64 = 12.0;
const FLOPS_PER_MATRIX: f64 = 1e6;

impl Forecast<'_> {
    /// A proved bound on HIPPO with `config`.
    ///
    /// It holds from the end of the first wave on if one leader holds `g`, and either the losses are quadratic or the
    /// penalties are scalar. Otherwise it is for the [tail](Coverage::Tail) of the run.
    pub fn certificate(&self, config: &Config) -> Result<Certificate, NotApplicable> {
        let budget = Budget::new(self.limits);
        self.require_certifiable(config)?;
        let whole = self.certificate_of_whole_run(config, &budget);
        let Err(cause) = &whole else { return whole };
        // A tail's matrices are no smaller, and it needs a fixed mix of steps.
        if cause.obstacle == Obstacle::Size || !config.newton.is_fixed() {
            return whole;
        }
        Tail::certificate(self, config, &budget)
    }

    /// One that holds however far from the optimum the run is, as the claims need.
    pub(crate) fn global_certificate(&self, config: &Config) -> Result<Certificate, NotApplicable> {
        self.require_certifiable(config)?;
        self.require_plain(config)?;
        self.certificate_of_whole_run(config, &Budget::new(self.limits))
    }

    /// Why a confirmed `certificate` is not about HIPPO with `config`, if it is not.
    #[doc(hidden)]
    pub fn discrepancy(
        &self,
        config: &Config,
        certificate: &Certificate,
    ) -> Result<Option<String>, NotApplicable> {
        let Some((premises, _)) = certificate.of_hippo() else {
            return Ok(Some("it is about another method".into()));
        };
        let own = self.premises_like(config, premises)?;
        Ok(certificate.discrepancy(own, self.aim.tolerance))
    }

    /// The premises of this run, in the form and from the round of some `other` ones.
    fn premises_like(&self, config: &Config, other: &Premises) -> Result<Premises, NotApplicable> {
        let budget = Budget::new(self.limits);
        self.require_certifiable(config)?;
        match other.coverage() {
            Coverage::Tail => Tail::premises_like(self, config, other, &budget),
            coverage => {
                self.require_coverage(config, coverage)?;
                Ok(self.after_setup(config, (coverage, other.first_round()), &budget)?.0)
            }
        }
    }

    fn require_certifiable(&self, config: &Config) -> Result<(), NotApplicable> {
        self.require_covered(config)?;
        require(
            self.instance.is_reliable() || self.instance.lossy_links().is_some(),
            Obstacle::Network,
            "independent losses and outages are covered, but no rate is known under delays, bursts, silences, noise, compression or free-running agents",
        )?;
        require(
            (0.0..1.0).contains(&self.aim.probability) && self.aim.tolerance >= 0.0,
            Obstacle::Input,
            "the probability must be at least 0 and below 1, and the tolerance at least 0",
        )?;
        Ok(self.start().check(self.instance)?)
    }

    fn certificate_of_whole_run(
        &self,
        config: &Config,
        budget: &Budget,
    ) -> Result<Certificate, NotApplicable> {
        if !(self.instance.problem().is_quadratic() && config.newton.is_fixed()) {
            return self.by_lyapunov(config, Coverage::Class, budget);
        }
        if let Some(class) = self.class_instead(config, budget) {
            return Ok(class);
        }
        let own = self.by_lyapunov(config, Coverage::Instance, budget);
        match &own {
            Err(cause) if cause.obstacle != Obstacle::Size => own,
            Err(cause)
                if self.instance.is_lockstep()
                    && self.instance.problem().regulariser().is_zero() =>
            {
                let found = self.by_recurrence(config, budget);
                found.or_else(|other| {
                    let both = Obstacle::Size.because(format_args!(
                        "{}. A sparse proof fails too: {}",
                        cause.reason, other.reason
                    ));
                    self.by_lyapunov(config, Coverage::Class, budget).or(Err(both))
                })
            }
            Err(_) => self.by_lyapunov(config, Coverage::Class, budget).or(own),
            Ok(_) => own,
        }
    }

    /// The certificate of the losses' class, if one of the losses themselves would be dear and could gain little.
    fn class_instead(&self, config: &Config, budget: &Budget) -> Option<Certificate> {
        let (layout, probabilities) =
            (self.layout(config, self.instance.dimension()), self.instance.probabilities());
        if !budget.is_dear(Proof::flops(layout, probabilities, 0)) {
            return None;
        }
        Proof::admit(layout, probabilities, 0, budget).ok()?;
        let class = self.by_lyapunov(config, Coverage::Class, budget).ok()?;
        let (premises, _) = self.after_setup(config, (Coverage::Instance, 0), budget).ok()?;
        (Proof::ceiling(&premises.iteration).ok()? < WORTHWHILE_GAIN * class.decay).then_some(class)
    }

    fn layout(&self, config: &Config, width: usize) -> Layout {
        let has_memory = !self.instance.problem().regulariser().is_zero();
        Layout { has_memory, ..Layout::of(self.instance, config, width) }
    }

    /// What a certificate of the whole run needs.
    fn require_coverage(&self, config: &Config, coverage: Coverage) -> Result<(), NotApplicable> {
        let problem = self.instance.problem();
        let is_quadratic = problem.is_quadratic();
        if coverage == Coverage::Class {
            let needs = if config.newton.is_fixed() {
                "a loss that is not quadratic"
            } else {
                "a mix of steps that changes"
            };
            certificate::require_scalar(config, needs)?;
            let is_safeguarded = config.safeguard
                && anyone_may_take(StepKind::Newton, &config.newton, problem.agents());
            require(
                is_quadratic || !is_safeguarded,
                Obstacle::Parameters,
                "no bound from the start is known for Newton steps under the safeguard; ‹epsilon› turns it off",
            )?;
        }
        let has_own_losses = is_quadratic && config.newton.is_fixed();
        require(
            (coverage == Coverage::Class || has_own_losses)
                && (!config.reshapes || config.mu_z().is_some())
                && (config.prox_at == ProxAt::Leader || self.has_idle_holders(config)),
            Obstacle::Parameters,
            "a bound from the start needs fixed penalties, and g at one leader; use ‹prox_at = leader›",
        )
    }

    /// Whether each holder's steps leave `θ_i = x_i` and `λ_i = 0`.
    fn has_idle_holders(&self, config: &Config) -> bool {
        let [_, duals] = self.start().at_holders(config.holders(self.instance).len());
        self.instance.problem().regulariser().is_zero()
            && duals.iter().flatten().all(|&it| it == 0.0)
    }

    fn by_lyapunov(
        &self,
        config: &Config,
        coverage: Coverage,
        budget: &Budget,
    ) -> Result<Certificate, NotApplicable> {
        let (instance, problem) = (self.instance, self.instance.problem());
        self.require_coverage(config, coverage)?;
        let (width, families) = match coverage {
            Coverage::Class => {
                (1, certificate::families(&config.newton, problem.agents(), problem.is_quadratic()))
            }
            _ => (instance.dimension(), 0),
        };
        Proof::admit(self.layout(config, width), instance.probabilities(), families, budget)?;
        let (premises, parameters) = self.after_setup(config, (coverage, 0), budget)?;
        let proof = Proof::by_lyapunov(&premises.iteration, budget)?;
        self.conclude(premises, proof.into(), parameters)
    }

    fn by_recurrence(
        &self,
        config: &Config,
        budget: &Budget,
    ) -> Result<Certificate, NotApplicable> {
        let (graph, d) = (self.instance.graph(), self.instance.dimension() as f64);
        let matrices = MATRICES_PER_BLOCK * (graph.agents() + graph.edge_count()) as f64;
        let order = Layout::of(self.instance, config, self.instance.dimension()).order();
        let flops = matrices * (FLOPS_PER_MATRIX + 20.0 * d.powi(3));
        budget.admit_sparse(order, matrices * d * d * size_of::<f64>() as f64, flops)?;
        let (premises, parameters) = self.after_setup(config, (Coverage::Instance, 0), budget)?;
        let run = self.driver().run(&mut self.launch(config)?)?;
        let proof = Arc::new(Proof::by_recurrence(&premises.iteration, budget)?);
        let early = self.conclude(premises, Arc::clone(&proof), parameters)?;

        let rounds = run.last.round as f64;
        let is_loose = early.rounds_to_converge.is_some_and(|it| it as f64 > LOOSE_BOUND * rounds);
        if run.status != Status::Converged || !is_loose {
            return Ok(early);
        }
        let start = (Coverage::Instance, (LATE_START * rounds) as u64);
        let late = self.after_setup(config, start, budget);
        Ok(late
            .and_then(|(premises, _)| self.conclude(premises, proof, parameters))
            .unwrap_or(early))
    }

    fn conclude(
        &self,
        premises: Premises,
        proof: Arc<Proof>,
        parameters: Parameters,
    ) -> Result<Certificate, NotApplicable> {
        let certificate = Certificate::new(premises, proof, parameters, self.aim);
        Ok(self.with_shortfall(certificate.map_err(|_| unproved())?))
    }

    /// The premises once every agent has its penalties for good, but not before a `round`; and the parameters then.
    fn after_setup(
        &self,
        config: &Config,
        (coverage, round): (Coverage, u64),
        budget: &Budget,
    ) -> Result<(Premises, Parameters), NotApplicable> {
        let mut replay = Replay::new(self, config)?;
        while !replay.hippo.has_final_penalties() {
            replay.advance(budget)?;
        }
        let has_stepped = replay.round < round;
        replay.advance_to(round, budget)?;
        let outlook = replay.hippo.outlook().expect("the penalties are final");
        let (config, optimum) = (replay.hippo.config(), self.reference.solution());
        let iteration = match coverage {
            Coverage::Class => self.iteration((config, 1), self.classes(config))?,
            _ => self.iteration((config, optimum.len()), self.quadratics(config, optimum))?,
        };
        let saddle = Saddle::new(self.instance, optimum.to_vec(), self.reference.subgradient());
        let mut premises = self.premises(iteration, &saddle, &replay, &outlook)?;
        if has_stepped && self.instance.is_lockstep() && self.has_idle_holders(config) {
            premises.rest_holders();
        }
        Ok((premises, Parameters::in_config(config)))
    }

    /// Any losses with the constants of the agents' own.
    fn classes(&self, config: &Config) -> Vec<Curvature> {
        let class = |(agent, loss): (usize, &dyn Loss)| {
            let mut constants = loss.constants();
            let rounding = ROUNDING_IN_CONSTANTS * constants.smoothness;
            constants.strong_convexity = (constants.strong_convexity - rounding).max(0.0);
            constants.smoothness += rounding;
            Curvature::within(constants, &config.newton, agent)
        };
        self.instance.problem().losses().enumerate().map(class).collect()
    }
}
