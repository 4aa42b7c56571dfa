//! One version of the metric, and how the root of the tree forms it.

use faer::Mat;

use super::curvature::{Curvature, Definite};
use super::flows::Injection;
use super::form::Form;
use super::movement::{Movement, mixture};
use super::own::OwnCurvature;
use super::{leverage, sketch};
use crate::linalg::add_scaled;
use crate::link::Words;
use crate::problem::{Batch, Problem};

/// Reshapings do not end sooner when the Hessians seem to have settled, since a slow start looks the same.
pub(crate) const RESHAPINGS: u32 = 20;
/// A run that outlasts this many may be creeping along a nearly level valley. So from then on each one cuts the
/// floor under the curvature to this part.
pub(super) const RESHAPINGS_AT_FULL_FLOOR: u32 = 12;
const FLOOR_KEPT: f64 = 0.1;
/// The curvature of `g` jumps as a group of `θ` comes and goes, so each reshaping keeps this part of the last.
const KEPT_OF_G: f64 = 0.5;
/// With more coordinates in all the `x_i`, the matrices of a certificate take several gigabytes.
const MOST_CERTIFIED_COORDINATES: usize = 2500;

/// What stays the same from one version to the next.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Recipe {
    pub form: Form,
    /// Whether every agent holds a share of a `g` that is not 0.
    pub shares_g: bool,
    /// Whether each later sum also has the curvature of the agents' own terms.
    pub follows_own_terms: bool,
    pub batch: Option<Batch>,
}

impl Recipe {
    /// Whether the curvature that the metric follows can change on this `problem`.
    pub fn can_change(self, problem: &Problem) -> bool {
        !problem.is_quadratic()
            || self.follows_own_terms
            || (self.shares_g && problem.regulariser().is_curved())
    }

    /// Whether the metric gets a floor, which later reshapings cut.
    pub(super) fn has_floor(self, problem: &Problem) -> bool {
        self.shares_g && !problem.is_quadratic()
    }

    /// Whether a certificate is within reach. A run that can have none has no reason to pause.
    pub(super) fn may_be_certified(self, problem: &Problem) -> bool {
        let is_curved = self.shares_g && problem.regulariser().is_curved();
        let is_beyond_theory = problem.has_agent_proxes() || self.batch.is_some();
        let has_model = problem.has_curvature_bound() && !is_curved && !is_beyond_theory;
        let coordinates = problem.agents().saturating_mul(problem.dimension());
        has_model && !self.form.is_matrix_free() && coordinates <= MOST_CERTIFIED_COORDINATES
    }

    /// The floats that come before the movement in a later sum.
    pub(super) fn curvatures_length(self, dimension: usize) -> usize {
        self.form.length(dimension) * (1 + usize::from(self.follows_own_terms))
    }

    /// How often HIPPO forms its penalties again. The proof of convergence needs a finite number.
    pub fn reshapings(self, problem: &Problem) -> u32 {
        // Under a sketch, the edges' weights follow the run.
        if self.can_change(problem) || self.form.is_matrix_free() { RESHAPINGS } else { 0 }
    }
}

/// What every agent learns of one version.
#[derive(Debug, Clone)]
pub(crate) struct Stage {
    /// 0 for the first, which comes from the bounds `Q_i`. Later ones come from the curvatures where the agents are.
    pub number: u32,
    pub metric: Curvature,
    /// Whether products with plain Gram matrices would lose digits that a solution needs.
    pub is_ill_conditioned: bool,
    /// Every `y_ij` and `λ_i` is multiplied by this.
    pub dual_factor: f64,
    /// The root's, which stands for that of an average agent. Under a sketch it is that of all.
    pub injection: Injection,
    /// The factor on what each agent injects into its edges. Under a sketch, `injection` has it already.
    pub balance: f64,
    /// The agents' mean at that time, or the paper's start.
    pub centre: Vec<f64>,
    /// Only the root has one.
    history: Option<History>,
}

#[derive(Debug, Clone)]
struct History {
    /// The mean curvature of the losses.
    estimate: Vec<f64>,
    /// That of a holder's share of `g`, if all hold it. The metric is their sum, but for its flattest directions.
    of_g: Vec<f64>,
    /// What the first reshapings may add to the curvature of every direction.
    floor: f64,
}

impl Stage {
    /// The first, from the `mean` of the agents' bounds and the root's `own`; and whether that mean is singular.
    pub fn first(
        problem: &Problem,
        form: Form,
        (mean, own): (Vec<f64>, &OwnCurvature),
        flops: &mut u64,
    ) -> (Self, bool) {
        let needs_floor = form.has_all_rows() && !problem.regulariser().is_zero();
        let Definite { metric, is_singular, is_ill_conditioned, floor } =
            Definite::of(problem, form, &mean, if needs_floor { sketch::FIRST_FLOOR } else { 0.0 });
        *flops += form.flops(problem.dimension());
        let injection = match form {
            // The geometric mean of the root's leverage and the mean's, which is 1.
            Form::Sketch { .. } => Injection(leverage::estimate(own, &metric, flops)),
            _ => Injection::of(own_leverage(own, &metric)),
        };
        let stage = Self {
            number: 0,
            is_ill_conditioned,
            dual_factor: 1.0,
            injection,
            balance: 1.0,
            centre: vec![0.0; problem.dimension()],
            history: Some(History { of_g: vec![0.0; mean.len()], estimate: mean, floor }),
            metric,
        };
        (stage, is_singular)
    }

    /// The next, from the agents' `fresh` mean curvature and their `movement`, and from the root's `own` curvature
    /// and its `theta`.
    pub(super) fn next(
        &self,
        (problem, recipe): (&Problem, Recipe),
        (fresh, own): (Vec<f64>, &OwnCurvature),
        (movement, theta): (Movement, &[f64]),
        flops: &mut u64,
    ) -> Self {
        let last = self.history.as_ref().expect("the root keeps its history");
        let (fresh, of_own_terms) = fresh.split_at(last.estimate.len());
        let mut estimate = movement.soften(&last.estimate, fresh);
        let mut of_g = last.of_g.clone();
        if recipe.follows_own_terms {
            of_g = mixture(KEPT_OF_G, &last.of_g, of_own_terms);
        } else if recipe.shares_g {
            let fresh = curvature_of_g((problem, recipe.form), &movement, theta);
            of_g = mixture(KEPT_OF_G, &last.of_g, &fresh);
        }
        if !estimate.iter().zip(&of_g).all(|(of_losses, of_g)| (of_losses + of_g).is_finite()) {
            (estimate, of_g) = (last.estimate.clone(), last.of_g.clone());
        }
        let mut total = estimate.clone();
        add_scaled(&mut total, 1.0, &of_g);

        let number = self.number + 1;
        let (floor, kept_floor) = match recipe.form {
            Form::Sketch { .. } if last.floor > 0.0 => {
                let mean =
                    Vec::from_iter(movement.lambda.iter().map(|it| it / problem.agents() as f64));
                let floor = sketch::next_floor(last.floor, [&movement.centre, &mean], &total);
                (floor, floor)
            }
            _ if recipe.has_floor(problem) => {
                let cuts = number.saturating_sub(RESHAPINGS_AT_FULL_FLOOR);
                (last.floor * FLOOR_KEPT.powi(cuts as i32), last.floor)
            }
            _ => (0.0, last.floor),
        };
        let Definite { metric, is_ill_conditioned, .. } =
            Definite::of(problem, recipe.form, &total, floor);
        let balance = movement.strain.map_or(self.balance, |strain| strain.balance(self.balance));
        *flops += recipe.form.flops(problem.dimension());
        Self {
            number,
            is_ill_conditioned,
            dual_factor: movement.dual_factor(),
            injection: match recipe.form {
                Form::Sketch { .. } => self.injection.times(balance / self.balance),
                _ if problem.regulariser().is_curved() => {
                    Injection::balanced(own_leverage(own, &metric), balance)
                }
                // It only sets `μ_θ`. The metric knows nothing of a kink, and at one a soft `μ_θ` holds gradient agents back.
                _ => Injection::of(own_leverage(own, &metric)).times(balance.max(1.0)),
            },
            balance,
            centre: movement.centre,
            history: Some(History { estimate, of_g, floor: kept_floor }),
            metric,
        }
    }

    /// As the first of a new run, which has all of its reshapings before it.
    pub fn restarted(&self) -> Self {
        Self { number: self.number.min(1), dual_factor: 1.0, ..self.clone() }
    }

    /// The largest factor by which the metric is stiffer than the one that the `fresh` mean curvature alone would give.
    pub(super) fn surplus(
        &self,
        (problem, recipe): (&Problem, Recipe),
        fresh: &[f64],
        flops: &mut u64,
    ) -> f64 {
        let (form, d) = (recipe.form, problem.dimension());
        let floor =
            self.history.as_ref().filter(|_| recipe.has_floor(problem)).map_or(0.0, |it| it.floor);
        let Definite { metric: target, .. } = Definite::of(problem, form, fresh, floor);
        *flops += form.flops(d);
        leverage::estimate(
            &OwnCurvature::Matrix(form.unpack(&self.metric.pack(), d)),
            &target,
            flops,
        )
    }

    /// What the root sends.
    pub fn encode(&self) -> Vec<f64> {
        let Self { number, is_ill_conditioned, dual_factor, injection, balance, centre, .. } = self;
        let scalars =
            [f64::from(*number), f64::from(*is_ill_conditioned), *dual_factor, injection.0];
        let of_reshaping =
            if *number > 0 { [&[*balance], &centre[..]].concat() } else { Vec::new() };
        [&scalars[..], &of_reshaping, &self.metric.pack()].concat()
    }

    pub fn decode(floats: &[f64], form: Form, dimension: usize) -> Self {
        let mut words = Words(floats);
        let number = words.count() as u32;
        Self {
            number,
            is_ill_conditioned: words.count() > 0,
            dual_factor: words.float(),
            injection: Injection(words.float()),
            balance: if number > 0 { words.float() } else { 1.0 },
            centre: match number {
                0 => vec![0.0; dimension],
                _ => words.floats(dimension).to_vec(),
            },
            metric: Curvature::unpack(form, words.0, dimension),
            history: None,
        }
    }

    /// That of the `root`'s process, on every process of the `problem`.
    pub fn agreed(self, problem: &Problem, form: Form, root: usize) -> Self {
        if problem.pool().is_alone() {
            return self;
        }
        let mut floats = self.encode();
        problem.pool().agree_with(root, &mut floats);
        Self { history: self.history, ..Self::decode(&floats, form, problem.dimension()) }
    }
}

/// The root pays for its leverage when it reads its own bulletin.
fn own_leverage(own: &OwnCurvature, metric: &Curvature) -> f64 {
    leverage::estimate(own, metric, &mut 0)
}

/// It joins the metric, since the `λ_i` even out only as fast as the edges are stiff beside `g`.
fn curvature_of_g(
    (problem, form): (&Problem, Form),
    movement: &Movement,
    theta: &[f64],
) -> Vec<f64> {
    let (regulariser, d) = (problem.regulariser(), theta.len());
    let share = (problem.agents() as f64).recip();
    // The λ_i grow with the metric, so the gradient stands in for them.
    let multiplier: Vec<_> = movement.gradient.iter().map(|slope| -share * slope).collect();
    if form == Form::Full {
        let mut curvature = Mat::zeros(d, d);
        regulariser.add_curvature(theta, &multiplier, share, &mut curvature);
        return form.pack(&curvature);
    }
    let mut packed = vec![0.0; form.length(d)];
    regulariser.add_curvature_diagonal(theta, &multiplier, share, &mut packed[..d]);
    packed
}
