//! What the theory and the cost model know of a loss.

use serde::Serialize;

/// The constants of the paper's Assumptions 1 and 3.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Constants {
    /// `m`, with `m I ⪯ ∇²f` everywhere.
    pub strong_convexity: f64,
    /// `M`, with `∇²f ⪯ M I` everywhere. It is infinite for the Poisson loss.
    pub smoothness: f64,
    /// `L`, with `‖∇²f(x) − ∇²f(y)‖ ≤ L‖x − y‖`. It is 0 for a quadratic, and `None` if the Hessian
    /// may jump, as Huber's does.
    pub hessian_lipschitz: Option<f64>,
}

impl Constants {
    /// `m` and `M`, with no `L`.
    pub fn new(strong_convexity: f64, smoothness: f64) -> Self {
        Self { strong_convexity, smoothness, hessian_lipschitz: None }
    }

    /// Sets `L`.
    #[must_use]
    pub fn with_hessian_lipschitz(self, lipschitz: f64) -> Self {
        Self { hessian_lipschitz: Some(lipschitz), ..self }
    }

    /// Constants that hold for both functions.
    pub(crate) fn covering(self, other: Self) -> Self {
        let both = self.hessian_lipschitz.zip(other.hessian_lipschitz);
        Self {
            strong_convexity: self.strong_convexity.min(other.strong_convexity),
            smoothness: self.smoothness.max(other.smoothness),
            hessian_lipschitz: both.map(|(own, other)| own.max(other)),
        }
    }
}

/// Floating-point operations of one evaluation from the data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flops {
    /// Of `∇f_i`.
    pub gradient: u64,
    /// Of `∇²f_i`.
    pub hessian: u64,
}

impl Flops {
    /// The flops of a gradient and of a Hessian.
    pub fn new(gradient: u64, hessian: u64) -> Self {
        Self { gradient, hessian }
    }
}
