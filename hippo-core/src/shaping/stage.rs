//! One version of the metric, and how the root of the tree forms it.

use faer::Mat;

use super::curvature::{Curvature, Definite, Form};
use super::flows::Injection;
use super::leverage;
use super::movement::Movement;
use crate::linalg::dense;
use crate::link::Words;
use crate::problem::Problem;

/// Reshapings do not end sooner when the Hessians seem to have settled, since a slow start looks the same.
const RESHAPINGS: u32 = 20;
/// A run that outlasts this many may be creeping along a nearly level valley. So from then on each one cuts the
/// floor under the curvature to this part.
const RESHAPINGS_AT_FULL_FLOOR: u32 = 12;
const FLOOR_KEPT: f64 = 0.1;
/// The curvature of `g` jumps as a group of `θ` comes and goes, so each reshaping keeps this part of the last.
const KEPT_OF_G: f64 = 0.5;

/// What stays the same from one version to the next.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Recipe {
    pub form: Form,
    /// Whether every agent holds a share of a `g` that is not 0.
    pub shares_g: bool,
}

impl Recipe {
    /// How often the metric is formed again on this `problem`. The proof of convergence needs a finite number.
    pub fn reshapings(self, problem: &Problem) -> u32 {
        let changes =
            !problem.is_quadratic() || (self.shares_g && problem.regulariser().is_curved());
        if changes { RESHAPINGS } else { 0 }
    }
}

/// What every agent learns of one version.
#[derive(Debug)]
pub(crate) struct Stage {
    /// 0 for the first, which comes from the bounds `Q_i`. Later ones come from the curvatures where the agents are.
    pub number: u32,
    pub metric: Curvature,
    /// Whether products with plain Gram matrices would lose digits that a solution needs.
    pub is_ill_conditioned: bool,
    /// Every `y_ij` and `λ_i` is multiplied by this.
    pub dual_factor: f64,
    /// The root's, which stands for that of an average agent.
    pub injection: Injection,
    /// The agents' mean at that time, or the paper's start.
    pub(super) centre: Vec<f64>,
    /// Only the root has one.
    history: Option<History>,
}

#[derive(Debug)]
struct History {
    /// The mean curvature of the losses.
    estimate: Mat<f64>,
    /// That of a holder's share of `g`, if all hold it. The metric is their sum, but for its flattest directions.
    of_g: Mat<f64>,
    /// What the first reshapings may add to the curvature of every direction.
    floor: f64,
}

impl Stage {
    /// The first, from the `mean` of the agents' bounds and the root's `own`; and whether that mean is singular.
    pub fn first(
        problem: &Problem,
        form: Form,
        [mean, own]: [Mat<f64>; 2],
        flops: &mut u64,
    ) -> (Self, bool) {
        let d = mean.nrows();
        let definite = Definite::of(problem, form, &mean, 0.0);
        let is_singular = definite.is_singular;
        let history = History { estimate: mean, of_g: Mat::zeros(d, d), floor: definite.floor };
        (Self::new(form, definite, &own, history, flops), is_singular)
    }

    /// The next, from the agents' `fresh` mean curvature and their `movement`, and from the root's `own` curvature
    /// and its `theta`.
    pub(super) fn next(
        &self,
        (problem, recipe): (&Problem, Recipe),
        [fresh, own]: [Mat<f64>; 2],
        (movement, theta): (Movement, &[f64]),
        flops: &mut u64,
    ) -> Self {
        let last = self.history.as_ref().expect("the root keeps its history");
        let mut estimate = movement.soften(&last.estimate, fresh);
        let mut of_g = &last.of_g * KEPT_OF_G;
        if recipe.shares_g {
            dense::add_matrix(
                &mut of_g,
                1.0 - KEPT_OF_G,
                &curvature_of_g(problem, &movement, theta),
            );
        }
        if !(&estimate + &of_g).is_all_finite() {
            (estimate, of_g) = (last.estimate.clone(), last.of_g.clone());
        }

        let number = self.number + 1;
        let cuts = number.saturating_sub(RESHAPINGS_AT_FULL_FLOOR);
        let can_flatten = recipe.shares_g && !problem.is_quadratic();
        let floor = if can_flatten { last.floor * FLOOR_KEPT.powi(cuts as i32) } else { 0.0 };
        let definite = Definite::of(problem, recipe.form, &(&estimate + &of_g), floor);
        let history = History { estimate, of_g, floor: last.floor };
        let stage = Self::new(recipe.form, definite, &own, history, flops);
        Self { number, dual_factor: movement.dual_factor(), centre: movement.centre, ..stage }
    }

    fn new(
        form: Form,
        definite: Definite,
        own: &Mat<f64>,
        history: History,
        flops: &mut u64,
    ) -> Self {
        let d = own.nrows();
        *flops += form.flops(d);
        let metric = Curvature::new(form, definite.matrix);
        Self {
            number: 0,
            is_ill_conditioned: definite.is_ill_conditioned,
            dual_factor: 1.0,
            // The root pays for its leverage when it reads its own bulletin.
            injection: Injection::of(leverage::estimate(own, &metric, &mut 0)),
            centre: vec![0.0; d],
            history: Some(history),
            metric,
        }
    }

    /// What the root sends.
    pub fn encode(&self) -> Vec<f64> {
        let Self { number, is_ill_conditioned, dual_factor, injection, centre, .. } = self;
        let scalars =
            [f64::from(*number), f64::from(*is_ill_conditioned), *dual_factor, injection.0];
        let centre = if *number > 0 { &centre[..] } else { &[] };
        [&scalars, centre, &self.metric.pack()].concat()
    }

    pub fn decode(floats: &[f64], form: Form, dimension: usize) -> Self {
        let mut words = Words(floats);
        let number = words.count() as u32;
        Self {
            number,
            is_ill_conditioned: words.count() > 0,
            dual_factor: words.float(),
            injection: Injection(words.float()),
            centre: match number {
                0 => vec![0.0; dimension],
                _ => words.floats(dimension).to_vec(),
            },
            metric: Curvature::new(form, form.unpack(words.0, dimension)),
            history: None,
        }
    }

    /// The same on every process of the `problem`, whose factorisations may have rounded differently.
    pub fn agreed(self, problem: &Problem, form: Form) -> Self {
        if problem.pool().is_alone() {
            return self;
        }
        let mut floats = self.encode();
        problem.pool().agree_on(&mut floats);
        Self { history: self.history, ..Self::decode(&floats, form, problem.dimension()) }
    }
}

/// It joins the metric, since the `λ_i` even out only as fast as the edges are stiff beside `g`.
fn curvature_of_g(problem: &Problem, movement: &Movement, theta: &[f64]) -> Mat<f64> {
    let share = (problem.agents() as f64).recip();
    // The λ_i grow with the metric, so the gradient stands in for them.
    let multiplier: Vec<_> = movement.gradient.iter().map(|slope| -share * slope).collect();
    let mut curvature = Mat::zeros(theta.len(), theta.len());
    problem.regulariser().add_curvature(theta, &multiplier, share, &mut curvature);
    curvature
}
