//! Every claim, checked on one instance.

use hippo_core::hippo::{NewtonPolicy, ProxAt, State, StepKind};
use hippo_core::{Instance, Penalty, Reference, Result, Tuning};
use rayon::prelude::*;
use serde::Serialize;

use super::catalogue::Choice;
use super::{CLAIMS, Case, Claim, Standing, Verdict};
use crate::rate::Parameters;

/// A claim's verdict on one instance.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The claim.
    pub id: &'static str,
    /// What it says.
    pub statement: &'static str,
    /// What is known of it in general.
    pub standing: Standing,
    /// What this instance showed.
    #[serde(flatten)]
    pub verdict: Verdict,
    /// The scalar parameters at which it was checked.
    pub parameters: Parameters,
    /// Whether it was checked with the run's own penalties and damping, and not with some that suit the claim.
    pub as_run: bool,
}

impl Finding {
    /// Whether a proved claim failed.
    pub fn is_fault(&self) -> bool {
        self.standing == Standing::Proved && matches!(self.verdict, Verdict::Violated(_))
    }
}

/// Checks every one of the [`CLAIMS`] on an instance, on rayon's pool.
#[derive(Debug, Clone)]
#[must_use]
pub struct Verifier<'a> {
    instance: &'a Instance,
    reference: &'a Reference,
    tuning: Tuning,
    start: State,
    steps: u64,
    memory: u64,
    at_once: usize,
}

impl<'a> Verifier<'a> {
    /// A verifier that follows 200 steps from the zero start, with no parameter fixed.
    pub fn new(instance: &'a Instance, reference: &'a Reference) -> Self {
        Self {
            instance,
            reference,
            tuning: Tuning::default(),
            start: State::zero(instance),
            steps: Case::DEFAULT_STEPS,
            memory: u64::MAX,
            at_once: usize::MAX,
        }
    }

    /// Keeps the parameters that `tuning` fixes. A claim that allows any penalties gets the run's own. For
    /// the rest, the other parameters are chosen to suit: a theorem gets those of its best bound, and a lemma
    /// those of a run with scalar penalties. Both get one leader that holds `g`, which is what they are about.
    pub fn with_tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// Sets the start `v⁰`.
    pub fn with_start(self, start: State) -> Self {
        Self { start, ..self }
    }

    /// Sets the steps that each check follows; see [`Case::with_steps`].
    pub fn with_steps(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// Checks this many claims `at_once` at most, and no certificate whose matrices need more than `memory` bytes.
    #[doc(hidden)]
    pub fn with_memory_limit(self, memory: u64, at_once: usize) -> Self {
        Self { memory, at_once, ..self }
    }

    /// A finding for each claim, in their order. If a proved claim fails because a loss or the prox
    /// is wrong, that is the error; see [`Problem::check`](hippo_core::Problem::check).
    pub fn run(&self) -> Result<Vec<Finding>> {
        self.run_observed(|_| {})
    }

    /// As [`run`](Self::run), and shows the observer each finding as it comes.
    pub fn run_observed(&self, observer: impl Fn(&Finding) + Sync) -> Result<Vec<Finding>> {
        let Self { instance, reference, tuning, start, steps, memory, at_once } = self;
        let mut as_run = Case::new(instance, &tuning.config(instance)?, reference)?
            .with_start(start.clone())?
            .with_steps(*steps);
        as_run.memory = *memory;
        let tuning = tuning.clone().with_penalty(Penalty::Scalar).with_prox_at(ProxAt::Leader);
        let scalar = as_run.with_parameters(tuning.config(instance)?);
        let gradients = tuning.clone().with_newton(NewtonPolicy::always(StepKind::Gradient));
        let mut damped = scalar.config.clone();
        damped.damping = gradients.config(instance)?.damping;

        let check = |claim: &Claim| {
            let case = match claim.choice {
                Choice::AsRun => Ok(as_run.clone()),
                Choice::Scalar => Ok(scalar.clone()),
                Choice::ScalarDamped => Ok(scalar.with_parameters(damped.clone())),
                Choice::BestFor(theorem) => Parameters::of(&tuning)
                    .and_then(|fixed| theorem.best_bound(&as_run.setting, fixed))
                    .and_then(|bound| Ok(as_run.at(bound.mu_theta, bound.epsilon)?)),
            };
            let (verdict, parameters) = match case {
                Ok(case) => ((claim.check)(&case), Parameters::in_config(&case.config)),
                Err(cause) => (cause.into(), Parameters::default()),
            };
            let Claim { id, statement, standing, choice, .. } = *claim;
            Finding {
                id,
                statement,
                standing,
                verdict,
                parameters,
                as_run: matches!(choice, Choice::AsRun),
            }
        };
        let is_held_back = *at_once < rayon::current_num_threads();
        let batch = if is_held_back { CLAIMS.len().div_ceil((*at_once).max(1)) } else { 1 };
        let batches = CLAIMS.par_chunks(batch).with_max_len(1);
        let findings: Vec<_> =
            batches.flat_map_iter(|claims| claims.iter().map(check)).inspect(&observer).collect();
        if findings.iter().any(Finding::is_fault) {
            instance.problem().check()?;
        }
        Ok(findings)
    }
}
