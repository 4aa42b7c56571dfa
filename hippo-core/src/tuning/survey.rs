//! The few summaries of an instance from which the scalar penalties are chosen.

use faer::Mat;

use super::connectivity::cohesion;
use crate::hippo::{NewtonPolicy, StepKind};
use crate::linalg::dense::{self, Cholesky};
use crate::linalg::dot;
use crate::{Instance, Problem};

pub(super) struct Survey {
    pub agents: f64,
    pub cohesion: f64,
    /// The share of agents that only take Newton steps.
    pub newton_share: f64,
    /// The diagonal of the agents' mean curvature bound, with no zeros.
    pub scales: Vec<f64>,
    /// The curvature that the losses really have on the way from 0, as a share of their bound.
    pub softness: f64,
}

impl Survey {
    /// `mean_bound` is the agents' mean curvature bound `Q̄`, unless it is too large to form.
    pub fn of(instance: &Instance, newton: &NewtonPolicy, mean_bound: Option<&Mat<f64>>) -> Self {
        let (problem, graph) = (instance.problem(), instance.graph());
        let agents = graph.agents() as f64;
        let scales: Vec<_> = problem.scales().iter().map(|scale| scale / agents).collect();
        Self {
            agents,
            cohesion: cohesion(graph),
            newton_share: (0..graph.agents())
                .filter(|&agent| !newton.may_take(agent, StepKind::Gradient))
                .count() as f64
                / agents,
            softness: if problem.is_quadratic() {
                1.0
            } else {
                softness(problem, mean_bound, &scales)
            },
            scales,
        }
    }
}

/// Takes the step that the bound allows from 0, and finds how many times longer it could have
/// been. A narrow Huber loss is far flatter than its bound, and wants penalties to match.
fn softness(problem: &Problem, mean_bound: Option<&Mat<f64>>, scales: &[f64]) -> f64 {
    let origin = vec![0.0; scales.len()];
    let gradient = problem.gradient(&origin);
    let mut step: Vec<_> = gradient.iter().map(|slope| -slope / problem.agents() as f64).collect();
    if let Some(mut bound) = mean_bound.cloned() {
        dense::add_diagonal(&mut bound, 1e-10, scales);
        let mut cholesky = Cholesky::new(scales.len());
        cholesky.factor(&bound);
        cholesky.solve(&mut step);
    } else {
        step.iter_mut().zip(scales).for_each(|(step, scale)| *step /= scale);
    }
    let fall = -dot(&gradient, &step);
    let is_short = |length: f64| {
        problem.divergence(&origin, &step.iter().map(|step| length * step).collect::<Vec<_>>())
            < 0.5 * length * fall
    };
    let exponent =
        [16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25].into_iter().fold(0.0, |exponent: f64, more| {
            if is_short((exponent + more).exp2()) { exponent + more } else { exponent }
        });
    (-exponent).exp2()
}
