//! Proximal Newton with a line search and Levenberg–Marquardt damping.

use faer::Mat;

use super::{Candidate, Scaled, WorkingSets};
use crate::linalg::{Cholesky, add_scaled, dense, difference, dot, weighted_square};
use crate::problem::Problem;
use crate::problem::prox::scaled::{FullMetric, KeptFactor, Model, ScaledProx};
use crate::problem::prox::{Prox, finite_part};
use crate::support::stop_if_cancelled;

/// Enough to make a singular model definite, and too little to slow a regular one.
const LEAST_DAMPING: f64 = 1e-14;
/// With a singular Hessian, the first models are damped this much. Undamped, their minimisers could have
/// far more free coordinates than rows, which a `g` that is not separable sheds only slowly.
const SINGULAR_DAMPING: f64 = 1e-2;
const MOST_STEPS: usize = 2000;
/// The steps without progress after which it ends.
const PATIENCE: usize = 10;
const PATIENCE_WHILE_DAMPED: usize = 30;
const PATIENCE_NEAR_ROUNDING: usize = 2;
const NEAR_ROUNDING: f64 = 1e-13;
/// A fall of less than this part of the objective is no progress.
const LEAST_FALL: f64 = 1e-14;
/// A scaled curvature below this is the rounding of a direction that has none.
const NO_CURVATURE: f64 = 1e-24;
/// That of a scaled gradient, beside the root of the objective and the scaled point.
const GRADIENT_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A residual that falls to this part is progress too.
const RESIDUAL_GAIN: f64 = 0.9;
/// A full step divides the damping by this.
const DAMPING_CUT: f64 = 10.0;
/// A step shorter than this raises it in proportion, by a factor of at most the next constant.
const SHORT_STEP: f64 = 0.1;
const MOST_DAMPING_RISE: f64 = 1e6;
/// A step descends if curvature takes back no more than this part of the promised fall.
const CURVATURE_SHARE: f64 = 0.9;
/// The line search halves a step this often at most, and then bisects to about six digits.
const MOST_HALVINGS: usize = 200;
const BISECTIONS: i32 = 20;

/// Where each step's Hessian comes from.
#[derive(Clone, Copy)]
pub(super) enum Hessians<'a> {
    Constant(&'a Mat<f64>),
    Full,
    /// Only its block on a working set, outside which the step is 0.
    OnSets(&'a WorkingSets),
}

/// The solution has too many coordinates for a Newton step.
pub(super) struct TooWide {
    pub reached: Vec<f64>,
}

/// The method at one point.
pub(super) struct Newton<'a> {
    scaled: &'a Scaled,
    hessians: Hessians<'a>,
    pub x: Vec<f64>,
    gradient: Vec<f64>,
    damping: f64,
    has_stepped: bool,
}

pub(super) fn solve(
    scaled: &Scaled,
    hessians: Hessians<'_>,
    start: Vec<f64>,
) -> Result<Candidate, TooWide> {
    let mut newton = Newton::new(scaled, hessians, start);
    let mut best = scaled.certify(&newton.x, &newton.gradient);
    let mut idle_steps = 0;
    for _ in 0..MOST_STEPS {
        if matches!(hessians, Hessians::OnSets(sets) if !sets.has_room(&newton.x)) {
            return Err(TooWide { reached: newton.x });
        }
        // The residual is blind to flat directions, and far from the optimum it may rise while
        // the objective falls. So a fall counts first.
        let has_fallen = newton.step();
        let candidate = scaled.certify(&newton.x, &newton.gradient);
        let has_gained = has_fallen || candidate.residual < RESIDUAL_GAIN * best.residual;
        idle_steps = if has_gained { 0 } else { idle_steps + 1 };
        if (has_fallen && candidate.residual.is_finite()) || candidate.residual < best.residual {
            best = candidate;
        }
        // Damped steps are short, so they prove nothing until the damping has worn off.
        let is_damped = newton.damping > LEAST_DAMPING;
        let patience = match best.residual {
            _ if is_damped => PATIENCE_WHILE_DAMPED,
            residual if residual <= f64::EPSILON && !has_fallen => 0,
            residual if residual < NEAR_ROUNDING => PATIENCE_NEAR_ROUNDING,
            _ => PATIENCE,
        };
        if idle_steps >= patience {
            break;
        }
    }
    Ok(best)
}

impl<'a> Newton<'a> {
    pub fn new(scaled: &'a Scaled, hessians: Hessians<'a>, x: Vec<f64>) -> Self {
        let gradient = scaled.problem.gradient(&x);
        Self { scaled, hessians, x, gradient, damping: LEAST_DAMPING, has_stepped: false }
    }

    /// Takes a step, and returns whether the objective fell by more than rounding.
    pub fn step(&mut self) -> bool {
        stop_if_cancelled();
        let problem = &self.scaled.problem;
        let scales = &self.scaled.scales;
        let (next, promised) = self.minimise_model();
        let step = difference(&next, &self.x);

        let length = step_length(problem, &self.x, &step, promised);
        let mut fall = length * promised;
        if length == 1.0 {
            (self.x, fall) = self.extended(&step, promised).unwrap_or((next, fall));
            self.damping = (self.damping / DAMPING_CUT).max(LEAST_DAMPING);
        } else {
            add_scaled(&mut self.x, length, &step);
            self.damping *= (SHORT_STEP / length).clamp(1.0, MOST_DAMPING_RISE);
        }
        self.gradient = problem.gradient(&self.x);
        let rounding = (8.0 * f64::EPSILON).powi(2) * weighted_square(scales, &self.x);
        fall > LEAST_FALL * problem.rough_objective(&self.x).abs() + rounding
    }

    /// The minimiser of the damped model, and the model's curvature along the step to it.
    fn minimise_model(&mut self) -> (Vec<f64>, f64) {
        let Scaled { problem, scales, .. } = self.scaled;
        let all = || Vec::from_iter(0..scales.len());
        let (mut next, promised) = match self.hessians {
            Hessians::Constant(hessian) => {
                self.minimise_on(&all(), hessian.clone(), problem.regulariser())
            }
            Hessians::Full => {
                self.minimise_on(&all(), problem.hessian(&self.x), problem.regulariser())
            }
            Hessians::OnSets(sets) => {
                let set = sets.choose(&self.x, &self.gradient, scales);
                let block = problem.hessian_block(&self.x, &set).expect("its losses have rows");
                self.minimise_on(&set, block, &sets.regulariser(&set))
            }
        };
        let mut promised = [promised];
        problem.pool().agree_on(&mut next);
        problem.pool().agree_on(&mut promised);
        (next, promised[0])
    }

    /// The same on a `set` of the coordinates, given the Hessian and `g` there.
    fn minimise_on(
        &mut self,
        set: &[usize],
        mut curvature: Mat<f64>,
        regulariser: &dyn Prox,
    ) -> (Vec<f64>, f64) {
        if !std::mem::replace(&mut self.has_stepped, true) && self.needs_first_damping(&curvature) {
            self.damping = SINGULAR_DAMPING;
        }
        let on_set = |v: &[f64]| set.iter().map(|&k| v[k]).collect::<Vec<_>>();
        dense::add_diagonal(&mut curvature, self.damping, &on_set(&self.scaled.scales));
        let metric = FullMetric::new(curvature, regulariser);
        let centre = on_set(&self.x);
        let model =
            Model { regulariser, metric: &metric, centre: &centre, slope: &on_set(&self.gradient) };
        let mut solver = ScaledProx::default();
        let (minimiser, _) = solver.minimise(model, &mut KeptFactor::new(&metric));
        let mut next = self.x.clone();
        set.iter().zip(minimiser).for_each(|(&k, &entry)| next[k] = entry);
        (next, metric.quadratic_form(&difference(minimiser, &centre)))
    }

    fn needs_first_damping(&self, hessian: &Mat<f64>) -> bool {
        let problem = &self.scaled.problem;
        let is_separable = problem.regulariser().separable_terms(problem.dimension()).is_some();
        let is_definite = || Cholesky::new(hessian.nrows()).try_factor(hessian, -LEAST_DAMPING);
        let mut needs =
            [f64::from(!is_separable && !problem.regulariser().is_zero() && !is_definite())];
        problem.pool().agree_on(&mut needs);
        needs[0] > 0.0
    }

    /// A point beyond the full step, with the fall to it, if the rows show far less curvature along
    /// the step than the model. That is so in a direction too flat for the rounding in `AᵀA`.
    fn extended(&self, step: &[f64], promised: f64) -> Option<(Vec<f64>, f64)> {
        let Scaled { problem, scales, weights, .. } = self.scaled;
        let curvature = 2.0 * problem.divergence(&self.x, step);
        if !(curvature < 0.5 * promised && curvature > NO_CURVATURE * weighted_square(scales, step))
        {
            return None;
        }
        let regulariser = problem.regulariser();
        // An infinitely stiff prox only projects on the domain of g.
        let stiff: Vec<_> = weights.iter().map(|weight| weight / f64::EPSILON).collect();
        let size = problem.rough_objective(&self.x).abs() + weighted_square(scales, &self.x);
        let trial = |length: f64| {
            let mut point = self.x.clone();
            add_scaled(&mut point, length, step);
            regulariser.prox(&mut point, &stiff);
            let moved = difference(&point, &self.x);
            let smooth_rise = dot(&self.gradient, &moved) + problem.divergence(&self.x, &moved);
            let rise = finite_part(regulariser, &point) - finite_part(regulariser, &self.x);
            // Along a level direction, the gradient's rounding would pass for a fall.
            let noise = GRADIENT_ROUNDING * (size * weighted_square(scales, &moved)).sqrt();
            (point, -(smooth_rise + rise) - noise)
        };
        let lengths =
            std::iter::successors(Some(promised / curvature), |length| Some(0.25 * length));
        lengths
            .take_while(|&length| length > 2.0 && length.is_finite())
            .map(trial)
            .find(|(_, fall)| *fall > promised)
    }
}

/// Nearly the longest part of `step` that still descends, given that the objective falls by at
/// least `length · promised` less the divergence. Going that far crosses a kink of Huber's
/// loss, so that the next Hessian sees the curvature behind it.
fn step_length(problem: &Problem, x: &[f64], step: &[f64], promised: f64) -> f64 {
    let descends = |length: f64| {
        let part: Vec<_> = step.iter().map(|step| length * step).collect();
        problem.divergence(x, &part) <= CURVATURE_SHARE * length * promised
    };
    let mut length = std::iter::successors(Some(1.0), |length| Some(0.5 * length))
        .take(MOST_HALVINGS)
        .find(|&length| descends(length))
        .unwrap_or(0.0);
    if length < 1.0 {
        let reach = length;
        for halvings in 1..BISECTIONS {
            length = Some(length + reach * 0.5f64.powi(halvings))
                .filter(|&longer| descends(longer))
                .unwrap_or(length);
        }
    }
    length
}
