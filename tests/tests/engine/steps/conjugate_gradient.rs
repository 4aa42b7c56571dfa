//! A Newton step by a few conjugate-gradient iterations, in place of a factorisation.

use hippo_core::loss::Loss;
use hippo_core::unstable::{Lagrangian, LocalStep, Prepared, StepRule, Subproblem, Workspace};
use hippo_core::{Costs, Problem};

#[derive(Debug, Clone, Copy)]
pub struct ConjugateGradient {
    pub iterations: usize,
}

impl StepRule for ConjugateGradient {
    fn bytes(&self, _: &Problem) -> f64 {
        0.0
    }

    fn flops(&self, loss: &dyn Loss) -> u64 {
        self.iterations as u64 * loss.flops().gradient
    }

    fn prepare(&self, _: &Subproblem<'_>, _: &mut Costs) -> Prepared {
        Prepared::Own(Box::new(*self))
    }
}

impl LocalStep for ConjugateGradient {
    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], work: &mut Workspace) {
        let Lagrangian { subproblem, slope, .. } = *lagrangian;
        let (loss, d) = (subproblem.loss(), step.len());
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let [residual, direction, image] = work.room.get(|| [(); 3].map(|()| vec![0.0; d]));
        let mut hessian = faer::Mat::zeros(d, d);
        loss.add_hessian(lagrangian.x, &mut hessian);

        residual.copy_from_slice(slope);
        direction.copy_from_slice(slope);
        for _ in 0..self.iterations {
            let square = dot(residual, residual);
            if square == 0.0 {
                break;
            }
            (0..d).for_each(|k| image[k] = dot(hessian.col_as_slice(k), direction));
            subproblem.fixed.add_product(direction, 1.0, image);
            let length = square / dot(direction, image);
            (0..d).for_each(|k| step[k] += length * direction[k]);
            (0..d).for_each(|k| residual[k] -= length * image[k]);
            let kept = dot(residual, residual) / square;
            (0..d).for_each(|k| direction[k] = residual[k] + kept * direction[k]);
        }
        work.costs.compute(self.flops(loss), self.flops(loss));
    }
}
