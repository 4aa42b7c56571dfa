//! Newton steps with no `d × d` matrix: a few conjugate-gradient iterations on `H_i = ∇²f_i(x_i) + F_i`.
//!
//! They need only products with the agent's rows. The preconditioner is `F_i`, which is a multiple of the metric, plus
//! the diagonal of the agent's own curvature where the metric has just a diagonal too.

use super::safeguard::{Allowance, Change, NewtonSystem, Safeguard};
use super::{Lagrangian, LocalStep, Prepared, StepRule, Subproblem, Workspace};
use crate::linalg::conjugate::{ConjugateGradients, Goal, Operator};
use crate::linalg::lanes::{dot, vectorised};
use crate::linalg::{add_scaled, vector_bytes};
use crate::metric::Metric;
use crate::problem::loss::{RowsAt, ShardLoss};
use crate::problem::{Loss, Oracle, Problem};
use crate::shaping::sketch;
use crate::support::Costs;

/// A closer solve saves no rounds, since the next round corrects what is left.
const GOAL: Goal = Goal { residual: 0.3, most_iterations: 100 };
/// About what a step takes.
const USUAL_ITERATIONS: u64 = 2;
/// Steps that are inexact need a slower allowance than exact ones.
const EPOCHS_OF_ALLOWANCE: f64 = 10.0;
/// Its own diagonal, the diagonal and the spike of `P⁻¹`, and its movement while it reports that.
const VECTORS: f64 = 8.0;
/// A row's prediction, its weight, and how the last direction and the step change the prediction.
const FLOATS_PER_ROW: usize = 4;
/// Of a row's loss beyond its model.
const ROW_FLOPS: u64 = 10;

const HAS_ROWS: &str = "the configuration was checked against the losses";

#[derive(Debug)]
pub(crate) struct Iterative {
    pub is_safeguarded: bool,
}

impl Iterative {
    /// Of the iterations of a usual step, with a preconditioner whose `product` takes these.
    pub fn flops(loss: &dyn Loss, product: u64) -> u64 {
        let vectors = ConjugateGradients::FLOPS * loss.dimension() as u64;
        USUAL_ITERATIONS * (loss.flops().gradient + product + vectors)
    }
}

impl StepRule for Iterative {
    fn bytes(&self, problem: &Problem) -> f64 {
        let rows: usize =
            problem.losses().filter_map(Loss::as_shard).map(ShardLoss::predictions).sum();
        VECTORS * vector_bytes(problem.dimension())
            + vector_bytes(FLOATS_PER_ROW * rows / problem.losses().len())
    }

    fn flops(&self, loss: &dyn Loss) -> u64 {
        Self::flops(loss, loss.dimension() as u64)
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, _: &mut Costs) -> Prepared {
        let loss = subproblem.loss().as_shard().expect(HAS_ROWS);
        let period = EPOCHS_OF_ALLOWANCE * subproblem.instance.epoch() as f64;
        Prepared::Own(Box::new(IterativeStep {
            allowance: self.is_safeguarded.then(|| Allowance::of(loss, period)),
            rows: RowsAt::default(),
            of_direction: vec![0.0; loss.predictions()],
            of_step: vec![0.0; loss.predictions()],
            preconditioner: None,
        }))
    }
}

struct IterativeStep {
    allowance: Option<Allowance>,
    /// At the point of the last gradient.
    rows: RowsAt,
    /// How the last direction changes the rows' predictions, and how the step so far does.
    of_direction: Vec<f64>,
    of_step: Vec<f64>,
    /// `None` from a change of the penalties until the next step.
    preconditioner: Option<Preconditioner>,
}

/// `P = F_i + own`
struct Preconditioner {
    inverse: Metric,
    /// Empty if it is 0.
    own: Vec<f64>,
    /// `‖x_i‖²` in `F_i` when it was made. That gives the allowance a scale even if `f_i(0) = 0`.
    size: f64,
    /// Of one iteration.
    flops: u64,
}

impl Preconditioner {
    fn new(
        lagrangian: &Lagrangian<'_>,
        loss: &ShardLoss,
        rows: &RowsAt,
        costs: &mut Costs,
    ) -> Self {
        let (d, pass) = (loss.dimension(), loss.flops().gradient);
        let fixed = lagrangian.subproblem.fixed.sum(d);
        let size = fixed.quadratic_form(lagrangian.x);
        let (inverse, own) = match &fixed {
            // The metric is the whole curvature then, and a diagonal would only blur it.
            Metric::LowRank(it) if it.shape().rank() > 1 => (fixed.inverse(), Vec::new()),
            _ => {
                costs.compute(pass, pass);
                costs.read(loss.rows());
                let own = sketch::centred_diagonal(loss, &rows.weights);
                (fixed.plus(&Metric::Diagonal(own.clone()), d).inverse(), own)
            }
        };
        let flops = pass + inverse.product_flops(d) + ConjugateGradients::FLOPS * d as u64;
        Self { inverse, own, size, flops }
    }
}

impl LocalStep for IterativeStep {
    fn add_gradient(
        &mut self,
        (oracle, place): (&Oracle, usize),
        x: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        oracle.add_gradient_noting(place, x, out, &mut self.rows, costs);
    }

    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], work: &mut Workspace) {
        let Self { allowance, rows, of_direction, of_step, preconditioner } = self;
        let (Workspace { room, costs, .. }, d) = (work, step.len());
        let loss = lagrangian.subproblem.loss().as_shard().expect(HAS_ROWS);
        let preconditioner = &*preconditioner
            .get_or_insert_with(|| Preconditioner::new(lagrangian, loss, rows, costs));
        let (solver, safeguard) = room.get(|| (ConjugateGradients::new(d), Safeguard::new(d)));
        let hessian = Hessian { loss, rows, preconditioner, of_direction, of_step };
        let system = &mut System { hessian, solver, fall: 0.0, energy: 0.0 };
        match allowance.map(|it| it.raised_by(preconditioner.size).in_round(lagrangian.round)) {
            Some(allowance) => _ = safeguard.solve(system, (lagrangian, allowance), step, costs),
            None => system.direction(lagrangian, step, costs),
        }
    }

    fn reset(&mut self, _: &Subproblem<'_>, _: &mut Costs) {
        self.preconditioner = None;
    }
}

/// `H_i`
struct Hessian<'a> {
    loss: &'a ShardLoss,
    rows: &'a mut RowsAt,
    preconditioner: &'a Preconditioner,
    of_direction: &'a mut [f64],
    of_step: &'a mut [f64],
}

impl Operator for Hessian<'_> {
    fn write_product(&mut self, direction: &[f64], out: &mut [f64]) {
        for ((out, own), entry) in out.iter_mut().zip(&self.preconditioner.own).zip(direction) {
            *out -= own * entry;
        }
        self.loss.add_curvature_product(&self.rows.weights, direction, out, self.of_direction);
    }

    fn add_preconditioned(&mut self, residual: &[f64], out: &mut [f64]) {
        self.preconditioner.inverse.add_product(residual, 1.0, out);
    }

    fn follow(&mut self, length: f64) {
        add_scaled(self.of_step, length, self.of_direction);
    }
}

struct System<'a> {
    hessian: Hessian<'a>,
    solver: &'a mut ConjugateGradients,
    /// `uᵀ slope` and `uᵀH_i u` for the last direction `u`. They differ only as the iterations lose conjugacy.
    fall: f64,
    energy: f64,
}

impl NewtonSystem for System<'_> {
    fn add_gradient(
        &mut self,
        &Subproblem { oracle, place, .. }: &Subproblem<'_>,
        x: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        oracle.add_gradient_noting(place, x, out, self.hessian.rows, costs);
    }

    fn direction(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], costs: &mut Costs) {
        self.hessian.of_step.fill(0.0);
        let iterations = self.solver.solve(&mut self.hessian, lagrangian.slope, GOAL, step);
        [self.fall, self.energy] = vectorised(
            #[inline(always)]
            || {
                let fall = dot(lagrangian.slope, step);
                [fall, fall - dot(self.solver.residual(), step)]
            },
        );
        let Preconditioner { inverse, flops, .. } = self.hessian.preconditioner;
        costs.read(iterations * self.hessian.loss.rows());
        let flops = iterations as u64 * flops + inverse.product_flops(step.len());
        costs.compute(flops, flops);
    }

    /// It needs no product, since the iterations have followed each row's prediction.
    fn change(
        &mut self,
        _: &Lagrangian<'_>,
        (_, length): (&[f64], f64),
        costs: &mut Costs,
    ) -> Change {
        let Hessian { loss, rows, of_step, .. } = &self.hessian;
        let flops = ROW_FLOPS * loss.predictions() as u64;
        costs.compute(flops, flops);
        Change {
            fall: length * self.fall,
            rise: 0.5 * length.powi(2) * self.energy
                + loss.excess_over_model(rows, of_step, -length),
        }
    }

    fn estimate(&mut self, slope: &[f64], step: &mut [f64], costs: &mut Costs) {
        step.fill(0.0);
        self.hessian.add_preconditioned(slope, step);
        let flops = self.hessian.preconditioner.inverse.product_flops(step.len());
        costs.compute(flops, flops);
    }
}
