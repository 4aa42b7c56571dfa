//! Newton systems that are solved by a Cholesky factor, which may serve for several steps.

use faer::Mat;

use super::safeguard::{Change, NewtonSystem};
use super::{Lagrangian, Subproblem};
use crate::linalg::{Cholesky, Triangular, dot};
use crate::support::{Costs, factorisation_flops};

/// Space for one system at a time.
pub(super) struct Factored {
    matrix: Mat<f64>,
    cholesky: Cholesky,
    trial: Vec<f64>,
}

impl Factored {
    pub fn new(dimension: usize) -> Self {
        Self {
            matrix: Mat::zeros(dimension, dimension),
            cholesky: Cholesky::new(dimension),
            trial: vec![0.0; dimension],
        }
    }
}

impl NewtonSystem for Factored {
    fn direction(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], costs: &mut Costs) {
        let Subproblem { oracle, place, ref fixed, .. } = *lagrangian.subproblem;
        self.matrix.fill(0.0);
        fixed.add_to(&mut self.matrix);
        oracle.add_hessian(place, lagrangian.x, &mut self.matrix, costs);
        self.cholesky.factor(&self.matrix);
        step.copy_from_slice(lagrangian.slope);
        self.cholesky.solve(step);
        let flops = factorisation_flops(step.len()) + 2 * (step.len() as u64).pow(2);
        costs.compute(flops, flops);
    }

    fn change(
        &mut self,
        lagrangian: &Lagrangian<'_>,
        (step, _): (&[f64], f64),
        costs: &mut Costs,
    ) -> Change {
        let Subproblem { oracle, place, ref fixed, .. } = *lagrangian.subproblem;
        self.trial.iter_mut().zip(step).for_each(|(trial, step)| *trial = -step);
        let flops = fixed.shared_flops(step.len());
        costs.compute(flops, flops);
        Change {
            fall: dot(lagrangian.slope, step),
            rise: 0.5 * fixed.quadratic_form(step)
                + oracle.divergence(place, lagrangian.x, &self.trial, costs),
        }
    }

    /// By the last factor.
    fn estimate(&mut self, slope: &[f64], step: &mut [f64], _: &mut Costs) {
        step.copy_from_slice(slope);
        self.cholesky.solve(step);
    }
}

/// The factor of an agent's `H_i`, with the Hessian of an earlier point.
pub(super) struct KeptFactor {
    factor: Triangular,
    pub is_usable: bool,
}

impl KeptFactor {
    pub fn new(dimension: usize) -> Self {
        Self { factor: Triangular::with_room(dimension), is_usable: false }
    }

    /// Writes the `step` that it gives, and returns whether that is safe and within the `allowance`.
    pub fn try_step(
        &mut self,
        system: &mut Factored,
        (lagrangian, allowance): (&Lagrangian<'_>, f64),
        step: &mut [f64],
        costs: &mut Costs,
    ) -> bool {
        if !self.is_usable {
            return false;
        }
        step.copy_from_slice(lagrangian.slope);
        let flops = self.factor.solve(step);
        costs.compute(flops, flops);
        let change = system.change(lagrangian, (step, 1.0), costs);
        let is_good = change.meets_armijo() && change.fall <= allowance;
        self.is_usable = is_good && change.is_as_modelled();
        is_good
    }

    /// The inverse of the matrix whose factor it is.
    pub fn inverse(&self, dimension: usize) -> Mat<f64> {
        let mut inverse = Mat::identity(dimension, dimension);
        for column in 0..dimension {
            self.factor.solve(inverse.col_as_slice_mut(column));
        }
        inverse
    }

    /// Takes the last factor of the `system`.
    pub fn keep(&mut self, system: &Factored) {
        self.factor.copy_from(&system.cholesky);
        self.is_usable = true;
    }
}
