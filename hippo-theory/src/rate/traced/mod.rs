//! The rates of any method that is linear in its state, its gradients and its proxes, from its own code.

mod best_step;
mod bias;
mod probe;
mod quadratics;
mod reading;
mod specimen;
mod steps;

use std::time::{Duration, Instant};

use faer::Mat;
use hippo_core::{Driver, Instance, Method, Reference};

pub use bias::{Bias, Counterexample};

use super::budget::{Budget, Limits};
use super::certificate::{Grounds, Subject, TracedProof, unproved};
use super::spectral::UNRESOLVED;
use super::{Certificate, Exact};
use crate::model::{Rows, pair_probabilities};
use crate::obstacle::{NotApplicable, Obstacle, require, require_modelled_problem};
use crate::vector::{gradient, norm};
use reading::Reading;
use specimen::Build;

type BuildAtScale<'a> = dyn Fn(&Instance, f64) -> hippo_core::Result<Box<dyn Method>> + 'a;

/// Finds the rates of a method on an instance's graph and activation, by running the method's own code.
///
/// The method must list its [`state`](Method::state), start at 0, and repeat one step that is linear in that state,
/// its gradients and its proxes. `docs/methods.md` has examples.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Tracer<'a> {
    instance: &'a Instance,
    reference: Option<&'a Reference>,
    began: Instant,
    deadline: Option<Instant>,
    bytes: Option<u64>,
    tolerance: f64,
}

/// A method whose model has been read off its code, and has reproduced its real steps.
#[derive(Debug, Clone)]
pub struct Traced<'a> {
    tracer: Tracer<'a>,
    subject: Subject,
    bias: Option<Bias>,
}

impl<'a> Tracer<'a> {
    /// For all losses with the constants `m_i` and `M_i` of this `instance`; and for any convex `g`, unless its own is 0.
    pub fn new(instance: &'a Instance) -> Self {
        Self {
            instance,
            reference: None,
            began: Instant::now(),
            deadline: None,
            bytes: None,
            tolerance: Driver::DEFAULT_TOL,
        }
    }

    /// Adds the instance's optimum. The exact rate needs it, and a certificate's constant is then that of the instance's own run.
    pub fn with_reference(self, reference: &'a Reference) -> Self {
        Self { reference: Some(reference), ..self }
    }

    /// Lets all of its work take this long, from now. By default each rate gets a fixed amount of work.
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { deadline: Limits { time: Some(limit), ..Limits::default() }.deadline(), ..self }
    }

    #[doc(hidden)]
    pub fn with_memory_and_tol(self, bytes: u64, tolerance: f64) -> Self {
        Self { bytes: Some(bytes), tolerance, ..self }
    }

    pub(super) fn with_limits(self, limits: Limits, tolerance: f64) -> Self {
        Self { deadline: limits.deadline(), bytes: limits.bytes, tolerance, ..self }
    }

    /// Traces the method that `build` makes. It is called with other instances too, of other sizes.
    pub fn trace<M: Method + 'static>(
        self,
        build: impl Fn(&Instance) -> hippo_core::Result<M>,
    ) -> Result<Traced<'a>, NotApplicable> {
        self.trace_any(&|instance| Ok(Box::new(build(instance)?)))
    }

    /// The factor on a method's step at which its certified rate is best, with that certificate. `build` makes the method
    /// for a factor.
    pub fn best_step<M: Method + 'static>(
        self,
        build: impl Fn(&Instance, f64) -> hippo_core::Result<M>,
    ) -> Result<(f64, Certificate), NotApplicable> {
        self.best_step_of_any(&|instance, scale| Ok(Box::new(build(instance, scale)?)))
    }

    /// Whether the method takes the prox of `g`.
    #[doc(hidden)]
    pub fn takes_prox(self, build: &Build<'_>) -> bool {
        self.subject(build).is_ok_and(|subject| subject.method.prox_steps().next().is_some())
    }

    /// Why a confirmed `certificate` is not about this method's run, if it is not.
    #[doc(hidden)]
    pub fn discrepancy(self, build: &Build<'_>, certificate: &Certificate) -> Option<String> {
        let Grounds::Traced(proof) = &certificate.grounds else {
            return Some("it is about HIPPO".into());
        };
        let own = match self.subject(build) {
            Ok(own) => own,
            Err(cause) => return Some(cause.reason),
        };
        if let Some(key) = proof.problem.first_difference(&own) {
            return Some(format!("`problem.{key}` differs"));
        }
        if !steps::are_alike([&proof.problem.method, &own.method], self.instance) {
            return Some("its method takes other steps".into());
        }
        if !proof.holds_for(&own, certificate.constant) {
            return Some("its proof fails for the run's own numbers".into());
        }
        steps::confirm(&own, self.instance, build).err().map(|cause| cause.reason)
    }

    fn trace_any(self, build: &Build<'_>) -> Result<Traced<'a>, NotApplicable> {
        let subject = self.subject(build)?;
        steps::confirm(&subject, self.instance, build)?;
        let bias = Bias::of(&subject, self.instance, build, &self.budget());
        Ok(Traced { tracer: self, subject, bias })
    }

    fn best_step_of_any(
        self,
        build: &BuildAtScale<'_>,
    ) -> Result<(f64, Certificate), NotApplicable> {
        let subject = |scale: f64| self.subject(&|instance| build(instance, scale));
        let (first, second) = (subject(1.0)?, subject(0.5)?);
        require(
            first.method != second.method,
            Obstacle::Method,
            "the method does not depend on ‹step_scale›; multiply its step by that",
        )?;
        require_unbiased(bias::reason(&first))?;
        quadratics::require_rate_under_steep_g(&first, &self.budget())?;
        let ceiling = |scale: f64| {
            let subject = subject(scale)?;
            match quadratics::slowest(&subject, &self.budget()) {
                Err(cause) if cause.obstacle == Obstacle::Numerics => Ok(0.0),
                slowest => Ok(quadratics::per_round(slowest?, &subject).decay),
            }
        };
        let (mut best, mut failure) = (None::<(f64, Certificate)>, None);
        for side in best_step::sides(best_step::peak(ceiling)?) {
            for scale in side {
                let to_beat = best.as_ref().map_or(0.0, |(_, certificate)| certificate.decay);
                if !ceiling(scale).is_ok_and(|ceiling| ceiling > to_beat) {
                    break;
                }
                match self
                    .trace_any(&|instance| build(instance, scale))
                    .and_then(|traced| traced.certificate())
                {
                    Ok(certificate) if certificate.decay > to_beat => {
                        best = Some((scale, certificate))
                    }
                    outcome => failure = failure.or(outcome.err()),
                }
            }
        }
        best.ok_or_else(|| {
            failure.unwrap_or_else(|| {
                Obstacle::Parameters.because(
                    "at no step does it converge linearly for all losses with these constants",
                )
            })
        })
    }

    fn budget(&self) -> Budget {
        let time = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        Budget::new(Limits { time, bytes: self.bytes, used: self.began.elapsed() })
    }

    fn subject(&self, build: &Build<'_>) -> Result<Subject, NotApplicable> {
        let (instance, problem) = (self.instance, self.instance.problem());
        require_modelled_problem(problem)?;
        self.reference.map_or(Ok(()), |reference| reference.check(instance))?;
        require(
            instance.is_reliable(),
            Obstacle::Network,
            "it is not known for this method under lost or late messages, outages, noise, compression or free-running agents",
        )?;
        require(
            problem.constants().smoothness.is_normal(),
            Obstacle::Objective,
            "the losses have no curvature",
        )?;
        let together = pair_probabilities(instance.activation(), instance.agents())?;
        let Reading { method, first_round, rounds_per_step } =
            Reading::of(instance, build, &self.budget())?;
        require(method.order() > 0, Obstacle::Method, "no gradient ever moves the method's x")?;
        let sizes = |optimum: &[f64]| {
            let slopes = problem.losses().map(|loss| norm(&gradient(loss, optimum)).powi(2));
            [
                instance.agents() as f64 * norm(optimum).powi(2),
                slopes.sum::<f64>() / method.unit.powi(2),
            ]
        };
        Ok(Subject {
            together: Rows(together.unwrap_or_else(|| Mat::ones(1, 1))),
            losses: problem
                .losses()
                .map(|loss| loss.constants())
                .map(|it| [it.strong_convexity.min(it.smoothness), it.smoothness])
                .collect(),
            has_g: !problem.regulariser().is_zero(),
            optimum: self.reference.map(|reference| sizes(reference.solution())),
            method,
            first_round,
            rounds_per_step,
        })
    }
}

impl Traced<'_> {
    /// Why the method misses the optimum, if it does. It then has no rate.
    pub fn bias(&self) -> Option<&Bias> {
        self.bias.as_ref()
    }

    /// The rate at which it ends on the instance, from the Hessians and the active set at the optimum.
    pub fn exact(&self) -> Result<Exact, NotApplicable> {
        let Self { tracer, subject, .. } = self;
        self.require_unbiased()?;
        let reference =
            tracer.reference.ok_or_else(|| Obstacle::Input.because("it needs the optimum"))?;
        Ok(quadratics::per_round(
            quadratics::at_optimum(subject, tracer.instance, reference, &tracer.budget())?,
            subject,
        ))
    }

    /// The exact rate on the slowest quadratics that a search finds within the constants. No certificate can beat it.
    pub fn slowest_quadratic(&self) -> Result<Exact, NotApplicable> {
        self.require_unbiased()?;
        Ok(quadratics::per_round(
            quadratics::slowest(&self.subject, &self.tracer.budget())?,
            &self.subject,
        ))
    }

    /// A proved bound for all losses within the constants.
    pub fn certificate(&self) -> Result<Certificate, NotApplicable> {
        let (subject, budget) = (&self.subject, self.tracer.budget());
        self.require_unbiased()?;
        quadratics::require_rate_under_steep_g(subject, &budget)?;
        let ceiling = quadratics::slowest(subject, &budget).map_err(|cause| match cause.reason == UNRESOLVED {
            true => Obstacle::Objective.because("it has no linear rate for some losses with these constants, or one too slow to resolve; add a ridge term with ‹l2›"),
            false => cause,
        })?;
        require(
            ceiling.decay > 0.0,
            Obstacle::Parameters,
            "it diverges on some quadratics with these constants; use a shorter step",
        )?;
        let proof = TracedProof::search(subject, ceiling.decay, &budget)?;
        let proof = proof.ok_or_else(|| Obstacle::Parameters.because("no quadratic Lyapunov function was found that proves a rate; a shorter step may give one"))?;
        Certificate::of_traced(proof, self.tracer.tolerance).map_err(|_| unproved())
    }

    fn require_unbiased(&self) -> Result<(), NotApplicable> {
        require_unbiased(self.bias.as_ref().map(|bias| bias.reason.as_str()))
    }
}

fn require_unbiased(reason: Option<&str>) -> Result<(), NotApplicable> {
    reason.map_or(Ok(()), |reason| {
        Err(Obstacle::Method.because(format_args!("the method is biased: {reason}")))
    })
}
