//! The exact rates of a traced method on quadratics.

use faer::Mat;
use hippo_core::unstable::decompose;
use hippo_core::{Instance, Reference};

use crate::model::linear::Direction;
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::budget::Budget;
use crate::rate::certificate::Subject;
use crate::rate::moments::Moments;
use crate::rate::{Exact, mean_square, tangent};
use crate::vector::hessian;

/// A direction that the prox shrinks by more than this is held.
const HELD: f64 = 1e-6;
/// The work that the search for the slowest quadratic may put into changing one agent at a time.
const FLOPS_FOR_FLIPS: f64 = 2e10;

/// That of a step near the optimum, from the Hessians and the active set there.
pub(super) fn at_optimum(
    subject: &Subject,
    instance: &Instance,
    reference: &Reference,
    budget: &Budget,
) -> Result<Exact, NotApplicable> {
    let (method, d) = (&subject.method, instance.dimension());
    budget.admit(d, Exact::synchronous_flops(d))?;
    let (basis, curvatures) = match method.prox_steps().reduce(f64::max) {
        Some(step) => curvatures_of_g(instance, reference, step)?,
        None => (Mat::identity(d, d), vec![0.0; d]),
    };
    let held = method.held();
    let kept =
        Vec::from_iter((0..d).filter(|&k| curvatures[k].is_finite() || !held.settles_at_once()));
    require(
        !kept.is_empty(),
        Obstacle::Objective,
        "the prox of g fixes every coordinate of the optimum, so the method reaches it in finitely many steps and has no rate",
    )?;
    let direction = |&k: &usize| Direction {
        method: if curvatures[k].is_finite() { method } else { &held },
        curvature: curvatures[k],
    };
    let directions = Vec::from_iter(kept.iter().map(direction));
    admit(subject, &directions, budget)?;
    tangent::require_hessians(instance, reference)?;
    let basis = Mat::from_fn(d, kept.len(), |row, column| basis[(row, kept[column])]);
    let hessians = instance
        .problem()
        .losses()
        .map(|loss| basis.transpose() * hessian(loss, reference.solution()) * &basis);
    rate(subject, &directions, &Vec::from_iter(hessians), budget)
}

/// The directions along which the Hessian of `g/m` is diagonal, and its entries. Holders are taken to end with equal shares of
/// the subgradient.
fn curvatures_of_g(
    instance: &Instance,
    reference: &Reference,
    step: f64,
) -> Result<(Mat<f64>, Vec<f64>), NotApplicable> {
    let (d, weight) = (instance.dimension(), instance.agents() as f64 / step);
    let jacobian = Mat::<f64>::identity(d, d)
        - tangent::envelope(instance, reference, &vec![weight; d])? / weight;
    let eigen = decompose::symmetric_eigen(jacobian.as_ref())
        .ok_or_else(|| Obstacle::Numerics.because("the eigensolver did not converge"))?;
    let curvature =
        |&factor: &f64| if factor > HELD { (factor.recip() - 1.0) / step } else { f64::INFINITY };
    Ok((eigen.U().to_owned(), eigen.S().column_vector().iter().map(curvature).collect()))
}

/// The slowest that a search finds among quadratics of one variable, each with its agent's least or largest curvature, and
/// with `g` at 0 or the indicator of a point.
pub(super) fn slowest(subject: &Subject, budget: &Budget) -> Result<Exact, NotApplicable> {
    let (method, agents) = (&subject.method, subject.losses.len());
    let held = method.held();
    let mut directions = vec![Direction { method, curvature: 0.0 }];
    directions
        .extend(subject.has_g.then_some(Direction { method: &held, curvature: f64::INFINITY }));
    let flops = admit(subject, &directions[..1], budget)?;
    let flips = if agents as f64 * flops <= FLOPS_FOR_FLIPS { agents } else { 0 };

    let along = |direction: Direction<'_>| {
        let rate_of = |is_steep: Vec<bool>| {
            let hessians = subject
                .losses
                .iter()
                .zip(&is_steep)
                .map(|(bounds, &it)| Mat::full(1, 1, bounds[usize::from(it)]));
            rate(subject, &[direction], &Vec::from_iter(hessians), budget)
                .map(|rate| (rate, is_steep))
        };
        let slower = |one: (Exact, Vec<bool>), other: (Exact, Vec<bool>)| {
            if other.0.decay < one.0.decay { other } else { one }
        };
        let patterns: [&dyn Fn(usize) -> bool; 3] =
            [&|_| true, &|agent| agent % 2 == 0, &|agent| 2 * agent < agents];
        let mut slowest = rate_of(vec![false; agents])?;
        for pattern in patterns {
            slowest = slower(slowest, rate_of((0..agents).map(pattern).collect())?);
        }
        for agent in 0..flips {
            let mut is_steep = slowest.1.clone();
            is_steep[agent] ^= true;
            slowest = slower(slowest, rate_of(is_steep)?);
        }
        Ok::<_, NotApplicable>(slowest.0)
    };
    let rates = directions.into_iter().map(along).collect::<Result<Vec<_>, _>>()?;
    let slowest = rates.into_iter().min_by(|one, other| one.decay.total_cmp(&other.decay));
    Ok(Exact { next_decay: None, ..slowest.expect("g = 0 is among them") })
}

/// Several holders of a steep `g` may agree on their shares of its subgradient as slowly as one likes.
pub(super) fn require_rate_under_steep_g(
    subject: &Subject,
    budget: &Budget,
) -> Result<(), NotApplicable> {
    /// Each prox shrinks by this factor, and the decay must not follow it.
    const SHRINKING: f64 = 1e-10;
    const LEAST_DECAY: f64 = 100.0 * SHRINKING;
    let method = &subject.method;
    let Some(step) = method.prox_steps().nth(1) else { return Ok(()) };
    let steep = [Direction { method, curvature: (SHRINKING * step).recip() }];
    admit(subject, &steep, budget)?;
    let hessians = Vec::from_iter(subject.losses.iter().map(|&[_, high]| Mat::full(1, 1, high)));
    let is_slow = match rate(subject, &steep, &hessians, budget) {
        Err(cause) if cause.obstacle == Obstacle::Numerics => true,
        exact => exact?.decay.abs() < LEAST_DECAY,
    };
    require(
        !is_slow,
        Obstacle::Objective,
        "under a steep g the method is as slow as one likes, so no one rate holds for every convex g; it can be certified without g, as with ‹l1 = 0›",
    )
}

/// The flops of a rate along these `directions`, if they fit.
fn admit(
    subject: &Subject,
    directions: &[Direction<'_>],
    budget: &Budget,
) -> Result<f64, NotApplicable> {
    let order = directions.iter().map(|it| it.method.order()).sum();
    let flops = if subject.is_random() {
        mean_square::flops(order, order)
    } else {
        Exact::synchronous_flops(order)
    };
    budget.admit(order, flops).map(|()| flops)
}

fn rate(
    subject: &Subject,
    directions: &[Direction<'_>],
    hessians: &[Mat<f64>],
    budget: &Budget,
) -> Result<Exact, NotApplicable> {
    let model = subject.method.closed(directions, hessians, &subject.together);
    let moments = Moments::of(&model);
    if !subject.is_random() {
        return Exact::of_step(&moments.drift, budget);
    }
    let decay = mean_square::decay(&moments, budget)?;
    Ok(Exact { rate: 1.0 - decay, decay, next_decay: None })
}

/// From the rate of a step.
pub(super) fn per_round(exact: Exact, subject: &Subject) -> Exact {
    let root = |decay: f64| -((-decay.min(1.0)).ln_1p() / subject.rounds_per_step as f64).exp_m1();
    Exact {
        rate: 1.0 - root(exact.decay),
        decay: root(exact.decay),
        next_decay: exact.next_decay.map(root),
    }
}
