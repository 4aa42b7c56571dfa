//! Damped Newton steps that go on until the gap proves the optimum.
//!
//! They serve where the quick solver stops short. The damping is a share of the secant curvature, and the sums have
//! doubled precision if they need it. So neither an offset in a column nor a nearly linear loss slows them.

use crate::gap::{Floor, Prover, Step};
use crate::linalg::{Precision, difference, dot};
use crate::problem::Problem;
use crate::problem::loss::Evidence;
use crate::problem::prox::finite_part;
use crate::support::stop_if_cancelled;

const MOST_STEPS: u64 = 1000;
/// A large problem gets only as many steps as take these flops, but no fewer than the next constant.
const MOST_FLOPS: u64 = 20_000_000_000;
const LEAST_STEPS: u64 = 4;
/// The steps without a fall after which it ends.
const PATIENCE: u64 = 6;
/// As a part of the objective. The sums show falls far below its last digit.
const LEAST_FALL: f64 = 1e-22;
/// A step of at least this part of the model's divides the damping by the next constant. A shorter one raises it.
const LONG_STEP: f64 = 0.01;
const DAMPING_CHANGE: f64 = 10.0;
const LEAST_DAMPING: f64 = 1e-16;
/// After a fall of more than this part of the objective, a proof is not worth a try.
const LARGE_FALL: f64 = 1e-6;
/// They find a step's length to rounding.
const GOLDEN_SECTIONS: usize = 75;
const MOST_DOUBLINGS: i32 = 30;

/// The best point that it finds from a feasible `x`, and the highest floor. `is_proved` judges such a pair.
pub(super) fn solve(
    problem: &Problem,
    prover: &Prover,
    (mut x, mut floor): (Vec<f64>, Floor),
    is_proved: impl Fn(&[f64], f64, Floor) -> bool,
) -> (Vec<f64>, Floor) {
    let step_flops =
        Precision::Doubled.flops() as f64 * problem.sum(|loss| loss.flops().hessian as f64);
    let steps = (MOST_FLOPS / (step_flops as u64).max(1)).clamp(LEAST_STEPS, MOST_STEPS);
    let mut survey = prover.survey(&x);
    let mut precision = Precision::Plain;
    let (mut damping, mut least_damping) = (1.0, 1.0f64);
    let mut idle_steps = 0;
    for _ in 0..steps {
        stop_if_cancelled();
        let hessian = prover.gram(prover.curvature(&x, damping, precision));
        let Some(Step { end, .. }) = prover.step(&x, &survey, &hessian) else {
            precision = Precision::Doubled;
            continue;
        };
        let end = problem.feasible(end, &prover.scales);
        let (length, next) = best_between(problem, prover, &x, &survey, end);
        let next_survey = prover.survey(&next);
        let objective = prover.objective(&x, &survey);
        let fall = (objective - prover.objective(&next, &next_survey)).nearest();
        if fall >= 0.0 {
            (x, survey) = (next, next_survey);
        }
        let change = if length >= LONG_STEP { DAMPING_CHANGE.recip() } else { DAMPING_CHANGE };
        damping = (change * damping).clamp(LEAST_DAMPING, 1.0);

        if fall > LARGE_FALL * objective.nearest() {
            idle_steps = 0;
            continue;
        }
        let (objective, found) = prover.prove(&x, 0.0);
        floor = floor.raised_to(found);
        // A damped step is short, so it shows nothing until the damping has worn off.
        let is_held_back = length >= LONG_STEP && damping < least_damping;
        least_damping = least_damping.min(damping);
        let has_fallen = fall > LEAST_FALL * objective.nearest();
        idle_steps = if has_fallen || is_held_back { 0 } else { idle_steps + 1 };
        if is_proved(&x, objective.upper(), floor) || idle_steps >= PATIENCE {
            break;
        }
    }
    (x, floor)
}

/// The lowest point on the way from `x` to `end` or beyond, and the part of the way that it is at. It is sought exactly, so that
/// it stops where a row of Huber's loss begins to bend.
fn best_between(
    problem: &Problem,
    prover: &Prover,
    x: &[f64],
    survey: &Evidence,
    end: Vec<f64>,
) -> (f64, Vec<f64>) {
    let step = difference(&end, x);
    let gradient = prover.gradient(x, survey);
    let slope = dot(&gradient, &step);
    let part = |length: f64| Vec::from_iter(step.iter().map(|step| length * step));
    let at = |length: f64| Vec::from_iter(x.iter().zip(part(length)).map(|(x, step)| x + step));
    let term = |x: &[f64]| finite_part(problem.regulariser(), x);
    let rise = |length: f64| {
        length * slope + problem.divergence(x, &part(length)) + (term(&at(length)) - term(x))
    };

    let ratio = 0.5 * (5f64.sqrt() - 1.0);
    let (mut near, mut far) = (0.0, 1.0);
    let (mut best, mut least) = (ratio, rise(ratio));
    for _ in 0..GOLDEN_SECTIONS {
        let trial = far + ratio * (near - far);
        let value = rise(trial);
        if value < least {
            (far, best, least) = (best, trial, value);
        } else {
            (near, far) = (far, trial);
        }
    }
    // The end has its zeros exactly, so it wins a tie.
    let rounding = f64::EPSILON * (term(x) + slope.abs());
    if rise(1.0) > least + 8.0 * rounding {
        return (best, problem.feasible(at(best), &prover.scales));
    }
    // Where no row bends, the model's step is far too short.
    let rise_to = |point: &[f64]| {
        let step = difference(point, x);
        dot(&gradient, &step) + problem.divergence(x, &step) + (term(point) - term(x))
    };
    let (mut end, mut least) = (end, rise(1.0));
    for doublings in 1..=MOST_DOUBLINGS {
        let further = problem.feasible(at(2f64.powi(doublings)), &prover.scales);
        match rise_to(&further) {
            value if value < least - 8.0 * rounding => (end, least) = (further, value),
            _ => break,
        }
    }
    (1.0, end)
}
