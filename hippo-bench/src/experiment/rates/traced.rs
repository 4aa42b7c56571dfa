//! The rates of a rival or of a user's method, which come from tracing its code.

use hippo_core::method::Admm;
use hippo_core::unstable::{Parameter, Precondition, Rival, Values};
use hippo_core::{Instance, Method};
use hippo_theory::rate::{Certificate, Tracer};
use serde::Serialize;

use super::{Deadline, Optimised, RateAndRounds, Rates};
use crate::experiment::settings::BuildMethod;
use crate::experiment::{Solver, memory, phase};

/// The certified and the exact rate are found side by side, and the second needs half of what it asks for.
pub(super) const MEMORY_FOR_EACH: f64 = 0.6;

/// A method that can be built for any instance, and not only for the one that its parameters were chosen on.
#[derive(Clone, Copy)]
pub(super) enum Code<'a> {
    Rival(&'static Rival, &'a Values),
    Own(&'a BuildMethod, f64),
}

/// What is asked of a traced method.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// In a study, which has many runs.
    ExactRate,
    Rates,
    RatesAndBestStep,
}

/// The step with the best certified rate.
#[derive(Debug, Serialize)]
pub(crate) struct BestStep {
    pub step_scale: f64,
    /// The step that this gives, if the method has one by that name.
    pub step: Option<f64>,
    #[serde(flatten)]
    pub certificate: Certificate,
}

impl<'a> Code<'a> {
    /// Unless the theory has its own model of the method; or why it cannot be traced.
    pub fn of(solver: &'a Solver, metric: Precondition) -> Option<Result<Self, &'static str>> {
        let (code, has_batches) = match solver {
            Solver::Hippo(_) => return None,
            Solver::Rival { rival, .. } if **rival == Admm::RIVAL => return None,
            Solver::Rival { rival, values, .. } => {
                (Self::Rival(rival, values), values.batch.is_some())
            }
            Solver::External { at_scale, step_scale, .. } => {
                (Self::Own(at_scale.as_ref(), *step_scale), false)
            }
        };
        Some(match metric == Precondition::None && !has_batches {
            true => Ok(code),
            false => Err("this method has no such rate with ‹precondition› or ‹batch›"),
        })
    }

    pub fn build(self, instance: &Instance) -> hippo_core::Result<Box<dyn Method>> {
        match self {
            Self::Rival(rival, values) => rival.builder(instance, &mut values.clone())?(instance),
            Self::Own(build, scale) => build(instance, scale),
        }
    }

    /// With its default step times `scale`.
    fn build_at(self, instance: &Instance, scale: f64) -> hippo_core::Result<Box<dyn Method>> {
        match self {
            Self::Rival(rival, values) => {
                Code::Rival(rival, &scaled(values, scale)).build(instance)
            }
            Self::Own(build, _) => build(instance, scale),
        }
    }

    fn step_at(self, instance: &Instance, scale: f64) -> Option<f64> {
        let Self::Rival(rival, values) = self else { return None };
        let mut values = scaled(values, scale);
        rival.builder(instance, &mut values).ok()?;
        values.step.filter(|_| rival.has(Parameter::Step))
    }
}

fn scaled(values: &Values, scale: f64) -> Values {
    Values { step: None, step_scale: Some(scale), ..values.clone() }
}

impl Rates {
    /// The `tracer` has the `instance`, and its optimum if there is data.
    pub(super) fn add_traced(
        &mut self,
        (tracer, instance): (Tracer<'_>, &Instance),
        code: Code<'_>,
        wanted: Wanted,
        deadline: Option<Deadline>,
    ) {
        phase::begin("tracing the method");
        let tracer = tracer
            .with_memory_and_tol((MEMORY_FOR_EACH * memory::available() as f64) as u64, self.tol);
        let tracer =
            deadline.map_or(tracer, |deadline| tracer.with_time_limit(deadline.left_for_rates()));
        let traced = tracer.trace(|instance| code.build(instance));
        self.bias = traced.as_ref().ok().and_then(|traced| traced.bias().cloned());

        phase::begin("computing the certified and the exact rate");
        let (traced, has_data) = (traced.as_ref().map_err(Clone::clone), self.has_data);
        let (certified, exact) = rayon::join(
            || (wanted != Wanted::ExactRate).then(|| traced.clone()?.certificate()),
            || {
                traced
                    .clone()
                    .and_then(|it| if has_data { it.exact() } else { it.slowest_quadratic() })
            },
        );
        match certified {
            Some(certified) => self.add_certificate(certified),
            None => self
                .notes
                .push("certified: a study certifies only hippo and admm; use ‹hippo rate›".into()),
        }
        self.add_exact(exact);
        if wanted == Wanted::RatesAndBestStep {
            phase::begin("searching for the best step");
            let best = tracer.best_step(|instance, scale| code.build_at(instance, scale));
            let best = best.map_err(|reason| self.notes.push(format!("optimised: {reason}"))).ok();
            self.optimised = Some(best.map(|(step_scale, certificate)| {
                let (rounds, step) =
                    (certificate.rounds(self.tol), code.step_at(instance, step_scale));
                RateAndRounds {
                    rounds,
                    rate: Optimised::Step(Box::new(BestStep { step_scale, step, certificate })),
                }
            }));
        }
    }
}
