//! Simple losses with given constants, on which a method can be tried in place of the real ones.

use faer::Mat;

use super::loss::Constants;
use super::{Loss, Problem, Separable};
use crate::support::Result;

/// `½ Σ_k h_k (x_k − c_k)²`
struct Bowl {
    constants: Constants,
    curvatures: Vec<f64>,
    centre: Vec<f64>,
}

impl Loss for Bowl {
    fn dimension(&self) -> usize {
        self.centre.len()
    }

    fn value(&self, x: &[f64]) -> f64 {
        (0..x.len()).map(|k| 0.5 * self.curvatures[k] * (x[k] - self.centre[k]).powi(2)).sum()
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        (0..x.len()).for_each(|k| out[k] += self.curvatures[k] * (x[k] - self.centre[k]));
    }

    fn add_hessian(&self, x: &[f64], out: &mut Mat<f64>) {
        (0..x.len()).for_each(|k| out[(k, k)] += self.curvatures[k]);
    }

    fn constants(&self) -> Constants {
        self.constants
    }
}

impl Problem {
    /// Quadratics that claim these `constants`, one for each agent. If it `has_g`, that is an ℓ1 term.
    #[doc(hidden)]
    pub fn stand_in(constants: &[Constants], dimension: usize, has_g: bool) -> Result<Self> {
        /// The ℓ1 term holds some coordinates at 0, and leaves others free.
        const WEIGHT: f64 = 0.1;
        let bowl = |(agent, &constants): (usize, &Constants)| {
            let Constants { strong_convexity: low, smoothness: high, .. } = constants;
            let curvature = |k: usize| low + (high - low) * ((agent + k) % 3 + 1) as f64 / 3.0;
            let centre = |k: usize| (k as f64).cos() + ((agent * (k + 1)) as f64).sin();
            Bowl {
                constants,
                curvatures: (0..dimension).map(curvature).collect(),
                centre: (0..dimension).map(centre).collect(),
            }
        };
        let total: f64 = constants.iter().map(|it| it.smoothness).sum();
        Self::new(
            constants.iter().enumerate().map(bowl),
            Separable::l1(if has_g { WEIGHT * total } else { 0.0 })?,
        )
    }
}
