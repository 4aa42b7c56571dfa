//! The few summaries of an instance from which the scalar penalties are chosen.

use faer::Mat;

use super::connectivity::connectivity;
use crate::driver::StepKind;
use crate::hippo::NewtonPolicy;
use crate::instance::Instance;
use crate::linalg::{Cholesky, dense, dot};
use crate::problem::Problem;

/// Makes a singular bound definite, and changes no other.
const REGULARISATION: f64 = 1e-10;
/// Finds a step's length up to 2³², to a quarter of a doubling.
const BISECTION_STEPS: [f64; 7] = [16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25];

pub(super) struct Summary {
    pub agents: f64,
    pub connectivity: f64,
    /// The share of agents that only take Newton steps.
    pub newton_share: f64,
    /// The diagonal of the agents' mean curvature bound, with no zeros.
    pub scales: Vec<f64>,
    /// The curvature that the losses really have on the way from 0, as a share of their bound.
    pub curvature_ratio: f64,
}

impl Summary {
    /// `mean_bound` is the agents' mean curvature bound `Q̄`, unless it is too large to form.
    pub fn of(instance: &Instance, newton: &NewtonPolicy, mean_bound: Option<&Mat<f64>>) -> Self {
        let problem = instance.problem();
        let graph = instance.graph();
        let agents = graph.agents() as f64;
        let scales: Vec<_> = problem.scales().iter().map(|scale| scale / agents).collect();
        Self {
            agents,
            connectivity: connectivity(graph),
            newton_share: (0..graph.agents())
                .filter(|&agent| !newton.may_take(agent, StepKind::Gradient))
                .count() as f64
                / agents,
            curvature_ratio: if problem.is_quadratic() {
                1.0
            } else {
                curvature_ratio(problem, mean_bound, &scales)
            },
            scales,
        }
    }
}

/// Takes the step that the bound allows from 0, and finds how many times longer it could have
/// been. A narrow Huber loss is far flatter than its bound, and wants penalties to match.
fn curvature_ratio(problem: &Problem, mean_bound: Option<&Mat<f64>>, scales: &[f64]) -> f64 {
    let origin = vec![0.0; scales.len()];
    let gradient = problem.gradient(&origin);
    let mut step: Vec<_> = gradient.iter().map(|slope| -slope / problem.agents() as f64).collect();
    if let Some(mut bound) = mean_bound.cloned() {
        dense::add_diagonal(&mut bound, REGULARISATION, scales);
        Cholesky::of(&bound).solve(&mut step);
    } else {
        step.iter_mut().zip(scales).for_each(|(step, scale)| *step /= scale);
    }
    let fall = -dot(&gradient, &step);
    let is_short = |length: f64| {
        problem.divergence(&origin, &step.iter().map(|step| length * step).collect::<Vec<_>>())
            < 0.5 * length * fall
    };
    let exponent = BISECTION_STEPS.into_iter().fold(0.0, |exponent: f64, more| {
        if is_short((exponent + more).exp2()) { exponent + more } else { exponent }
    });
    (-exponent).exp2()
}
