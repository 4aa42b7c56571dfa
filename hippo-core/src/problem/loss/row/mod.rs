//! The built-in losses of one row. A new one is a file with a [`Formula`](formula::Formula), and a variant here.

mod formula;
mod huber;
mod logistic;
mod poisson;
mod softmax;
mod squared;
mod sum;

use std::sync::Arc;

pub(crate) use sum::{Bend, Facts, RowSum, RowsAt};

use crate::support::{Error, Result, positive};

/// `loss(z, b)`: how a prediction `z = aᵀx` is scored against its target `b`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum RowLoss {
    /// `½(z − b)²`
    Squared,
    /// `log(1 + exp(−b z))`, with `b = ±1`.
    Logistic,
    /// `½r²` for `|r| ≤ δ` and `δ|r| − ½δ²` beyond, with `r = z − b`.
    Huber(f64),
    /// `exp(z) − b z + b log b − b`, for a count `b ≥ 0`. That is half of the Poisson deviance.
    /// Its curvature has no bound.
    Poisson,
    /// `log Σ_k exp(z_k) − z_b`, over this many classes `K`, with `b` one of `0, …, K − 1`.
    ///
    /// Each class has its own prediction `z_k`. The coefficient of feature `j` for class `k` is `x[j·K + k]`,
    /// so the intercepts are the last `K` coordinates.
    Softmax(usize),
}

impl RowLoss {
    /// Its formulas, or an error if its parameter is out of range.
    pub(super) fn sum(self) -> Result<Arc<dyn RowSum>> {
        Ok(match self {
            Self::Squared => Arc::new(squared::Squared),
            Self::Logistic => Arc::new(logistic::Logistic),
            Self::Huber(delta) => Arc::new(huber::Huber { delta: positive("Huber's δ", delta)? }),
            Self::Poisson => Arc::new(poisson::Poisson),
            Self::Softmax(classes @ 2..) => Arc::new(softmax::Softmax { classes }),
            Self::Softmax(classes) => {
                return Err(Error::out_of_range("the number of classes", classes, "at least 2"));
            }
        })
    }
}
