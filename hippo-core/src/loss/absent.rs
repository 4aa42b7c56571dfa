//! The place of a loss that another process holds.

use faer::Mat;

use super::{Constants, Flops, Loss, Margins};

/// `f = 0`. It copies `is_quadratic` from the real losses, so that all processes agree on it.
#[derive(Clone, Copy)]
pub(crate) struct Absent {
    pub dimension: usize,
    pub is_quadratic: bool,
}

impl Loss for Absent {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn add_gradient(&self, _: &[f64], _: &mut [f64]) {}

    fn add_hessian(&self, _: &[f64], _: &mut Mat<f64>) {}

    fn add_curvature_diagonal(&self, _: &mut [f64]) {}

    fn constants(&self) -> Constants {
        Constants::new(0.0, 0.0).with_hessian_lipschitz(0.0)
    }

    fn is_quadratic(&self) -> bool {
        self.is_quadratic
    }

    fn margins(&self, _: &[f64]) -> Option<Margins> {
        Some(Margins::default())
    }

    fn flops(&self) -> Flops {
        Flops { gradient: 0, hessian: 0 }
    }
}
