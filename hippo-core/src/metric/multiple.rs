//! A multiple of a full matrix that many agents share.

use std::sync::{Arc, OnceLock};

use faer::Mat;

use crate::linalg::Cholesky;

/// Two entries that come from the same product differ by less than this part.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// `weight · B`, for a positive definite `B`. All multiples of `B` share it, and its inverse.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub struct Multiple {
    pub(crate) weight: f64,
    shared: Arc<Shared>,
}

#[derive(Debug)]
struct Shared {
    matrix: Mat<f64>,
    inverse: OnceLock<Multiple>,
}

impl Multiple {
    pub(crate) fn of(matrix: Mat<f64>) -> Self {
        Self { weight: 1.0, shared: Arc::new(Shared { matrix, inverse: OnceLock::new() }) }
    }

    /// `B`
    pub(crate) fn matrix(&self) -> &Mat<f64> {
        &self.shared.matrix
    }

    pub(crate) fn with_weight(&self, weight: f64) -> Self {
        Self { weight, shared: Arc::clone(&self.shared) }
    }

    pub(crate) fn shares_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared)
    }

    pub(crate) fn inverse(&self) -> Self {
        let invert = || Self::of(Cholesky::of(self.matrix()).inverse());
        self.shared.inverse.get_or_init(invert).with_weight(self.weight.recip())
    }

    /// The `c` with `other = cB`, if there is one.
    pub(crate) fn weight_in(&self, other: &Mat<f64>) -> Option<f64> {
        let own = self.matrix();
        let weight = other[(0, 0)] / own[(0, 0)];
        let agree = |(other, own): (&f64, &f64)| {
            (other - weight * own).abs() <= ROUNDING * other.abs() + f64::MIN_POSITIVE
        };
        (0..own.ncols())
            .all(|k| other.col_as_slice(k).iter().zip(own.col_as_slice(k)).all(agree))
            .then_some(weight)
    }
}

impl PartialEq for Multiple {
    fn eq(&self, other: &Self) -> bool {
        self.weight == other.weight && (self.shares_with(other) || self.matrix() == other.matrix())
    }
}
