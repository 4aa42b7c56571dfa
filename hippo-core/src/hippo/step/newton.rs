//! The paper's Newton step, with `J_i = ∇²f_i(x_i)`.

use super::factored::{Factored, KeptFactor};
use super::safeguard::{Allowance, NewtonSystem, Safeguard};
use super::{
    FixedPart, Lagrangian, LocalStep, Prepared, StepMemory, StepRule, Subproblem, Workspace,
};
use crate::driver::StepKind;
use crate::linalg::matrix_bytes;
use crate::metric::Metric;
use crate::problem::{Loss, Problem};
use crate::support::{Costs, factorisation_flops};

/// Keeping a factor pays if a Hessian and its factor take this many times the flops of the rest of a step.
const LEAST_GAIN: u64 = 2;
/// The test of a step beyond its allowance would cost more than a step with a kept factor.
const EPOCHS_WITH_KEPT_FACTORS: f64 = 10.0;

/// How a Newton step is controlled on a loss that is not quadratic.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Newton {
    Plain,
    /// It is shortened or repeated when its model fails.
    Safeguarded,
    /// Also, one Hessian's factor serves for several steps where that pays.
    KeepingFactors,
    /// It is repeated up to the minimum, which makes the method ADMM.
    Exact,
}

impl Newton {
    pub fn keeps_hessian(self, loss: &dyn Loss) -> bool {
        let pays = || {
            let d = loss.dimension();
            let flops = loss.flops();
            let rest = 2 * flops.gradient + 4 * (d as u64).pow(2);
            flops.hessian + factorisation_flops(d) > LEAST_GAIN * rest
        };
        self == Self::KeepingFactors && !loss.is_quadratic() && pays()
    }
}

impl StepRule for Newton {
    fn model(&self) -> Option<StepKind> {
        (*self != Self::Exact).then_some(StepKind::Newton)
    }

    /// A quadratic keeps its Gram matrix and `H_i⁻¹`. Any other loss keeps `F_i`, or a factor.
    fn bytes(&self, problem: &Problem) -> f64 {
        matrix_bytes(problem.dimension()) * if problem.is_quadratic() { 2.0 } else { 1.0 }
    }

    fn flops(&self, loss: &dyn Loss) -> u64 {
        let d = loss.dimension();
        if loss.is_quadratic() { d as u64 } else { factorisation_flops(d) }
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, costs: &mut Costs) -> Prepared {
        let Subproblem { instance, fixed, oracle, place, .. } = *subproblem;
        let loss = subproblem.loss();
        let d = instance.dimension();
        if loss.is_quadratic() {
            let hessian = Metric::Matrix(oracle.constant_hessian(place, costs));
            costs.compute(0, factorisation_flops(d));
            let inverse = hessian.plus(&fixed.sum(d), d).inverse();
            return Prepared::Constant { inverse, counts_as: StepKind::Newton };
        }
        let (kept, epochs) = match self.keeps_hessian(loss) {
            true => (Kept::Factor(KeptFactor::new(d)), EPOCHS_WITH_KEPT_FACTORS),
            false => (Kept::FixedPart(fixed.sum(d)), 1.0),
        };
        let allowance = match self {
            Self::Plain => None,
            Self::Safeguarded | Self::KeepingFactors => {
                Some(Allowance::of(loss, epochs * instance.epoch() as f64))
            }
            Self::Exact => Some(Allowance::ZERO),
        };
        Prepared::Own(Box::new(NewtonStep { allowance, kept }))
    }
}

/// A step whose Hessian changes with `x_i`.
struct NewtonStep {
    /// That of the safeguard, if there is one.
    allowance: Option<Allowance>,
    kept: Kept,
}

/// The one matrix that such an agent keeps.
enum Kept {
    FixedPart(Metric),
    Factor(KeptFactor),
}

impl LocalStep for NewtonStep {
    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], work: &mut Workspace) {
        let summed;
        let (subproblem, mut factor) = match &mut self.kept {
            Kept::Factor(factor) => (lagrangian.subproblem, Some(factor)),
            Kept::FixedPart(sum) => {
                summed = Subproblem { fixed: FixedPart::of(sum), ..*lagrangian.subproblem };
                (&summed, None)
            }
        };
        let lagrangian = &Lagrangian { subproblem, ..*lagrangian };
        let (Workspace { room, costs, .. }, d) = (work, step.len());
        let (system, safeguard) = room.get(|| (Factored::new(d), Safeguard::new(d)));
        let Some(allowance) = self.allowance else {
            return system.direction(lagrangian, step, costs);
        };
        let task = (lagrangian, allowance.in_round(lagrangian.round));
        if factor.as_mut().is_some_and(|kept| kept.try_step(system, task, step, costs)) {
            return;
        }
        let only_step = safeguard.solve(system, task, step, costs);
        if let Some(kept) = factor.filter(|_| only_step.is_some_and(|it| it.is_as_modelled())) {
            kept.keep(system);
        }
    }

    fn reset(&mut self, subproblem: &Subproblem<'_>, _: &mut Costs) {
        match &mut self.kept {
            Kept::FixedPart(sum) => *sum = subproblem.fixed.sum(subproblem.instance.dimension()),
            Kept::Factor(factor) => factor.is_usable = false,
        }
    }

    fn memory(&self, dimension: usize) -> Option<StepMemory> {
        let Kept::Factor(factor) = &self.kept else { return None };
        factor.is_usable.then(|| StepMemory::KeptInverse(factor.inverse(dimension)))
    }
}
