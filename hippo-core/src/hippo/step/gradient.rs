//! The paper's gradient step, with `J_i = 0`.

use super::{Prepared, StepRule, Subproblem};
use crate::driver::StepKind;
use crate::linalg::{DENSE_LIMIT, vector_bytes};
use crate::metric::Metric;
use crate::problem::Problem;
use crate::support::{Costs, factorisation_flops};

/// An agent's damping and its system, as fitted to measured peaks. Above the dense limit both are scalar.
const BYTES: f64 = 1200.0;
const VECTORS: f64 = 10.0;

#[derive(Debug)]
pub(super) struct Gradient;

impl StepRule for Gradient {
    fn model(&self) -> Option<StepKind> {
        Some(StepKind::Gradient)
    }

    fn bytes(&self, problem: &Problem) -> f64 {
        BYTES + VECTORS * vector_bytes(problem.dimension().min(DENSE_LIMIT))
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, costs: &mut Costs) -> Prepared {
        let d = subproblem.instance.dimension();
        let inverse = subproblem.fixed.inverse(d);
        if let Metric::Matrix(_) = inverse {
            costs.compute(factorisation_flops(d), factorisation_flops(d));
        }
        Prepared::Constant { inverse, counts_as: StepKind::Gradient }
    }
}
