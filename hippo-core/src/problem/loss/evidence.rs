//! What an agent's rows say about a point and a dual point beside it, with their rounding bounded.
//! Sections 2 and 8 of `papers/gap.md` have the proofs.

use crate::linalg::Enclosure;

/// The relative error of a short formula with no cancellation, if `exp`, `exp_m1`, `ln` and `ln_1p` are right to two
/// last places.
pub(super) const ELEMENTARY_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Below this, a float has too few digits for that.
pub(super) const LEAST_EXPONENTIAL: f64 = 1e-280;
/// A step moves a dual by at most this part of its curvature, which leaves it well inside its domain.
pub(super) const MOST_RELATIVE_STEP: f64 = 0.5;

/// The exact value of such a formula.
#[inline(always)]
pub(super) fn elementary(value: f64) -> Enclosure {
    Enclosure::from(value).widened(ELEMENTARY_ROUNDING * value.abs() + LEAST_EXPONENTIAL)
}

/// A curvature, or 0 if its product with a weight could underflow.
#[inline(always)]
pub(super) fn unless_tiny(curvature: f64) -> f64 {
    if curvature >= LEAST_EXPONENTIAL { curvature } else { 0.0 }
}

/// `exp(t)`
#[inline(always)]
pub(super) fn exponential(t: Enclosure) -> Enclosure {
    let value = t.nearest().exp();
    elementary(value).widened((value + LEAST_EXPONENTIAL) * t.doubt().exp_m1())
}

/// A point `y`, and the step `s` that gives the dual point `u = ℓ′(Ay) + ℓ″(Ay) · As`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Probe {
    pub point: Vec<f64>,
    /// With none, `u` is the rows' slopes.
    pub step: Option<Vec<f64>>,
}

/// Sums over rows, with their weights `ω`, for one [`Probe`]. At every `x`, the rows' loss is at least
/// `minorant + slopeᵀ(x − y)`.
#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    /// The rows' loss at `y`.
    pub loss: Enclosure,
    pub minorant: Enclosure,
    /// `Σ (ωu)²`
    pub dual_square: Enclosure,
    /// `Σ ωℓ″`
    pub curvature: Enclosure,
    /// `Σ 1/(ωℓ″)` over the rows that bend, each term being at most [`Self::FLATTEST`].
    pub flatness: Enclosure,
    /// `AᵀΩu`
    pub slope: Vec<Enclosure>,
}

impl Evidence {
    pub const FLATTEST: f64 = 1e100;
    /// The sums beside the slope.
    pub const SCALARS: usize = 5;

    pub fn zero(dimension: usize) -> Self {
        Self::read(&vec![Enclosure::ZERO; Self::SCALARS + dimension])
    }

    pub fn into_sums(self) -> Vec<Enclosure> {
        let Self { loss, minorant, dual_square, curvature, flatness, slope } = self;
        [loss, minorant, dual_square, curvature, flatness].into_iter().chain(slope).collect()
    }

    pub fn read(sums: &[Enclosure]) -> Self {
        let [loss, minorant, dual_square, curvature, flatness] = std::array::from_fn(|at| sums[at]);
        let slope = sums[Self::SCALARS..].to_vec();
        Self { loss, minorant, dual_square, curvature, flatness, slope }
    }

    #[inline(always)]
    pub(super) fn add_row(&mut self, weight: f64, loss: Enclosure, minorant: Enclosure) {
        self.loss += loss.weighted(weight);
        self.minorant += minorant.weighted(weight);
    }

    /// Adds one output of a row, but for the slope. Returns `ωu`.
    #[inline(always)]
    pub(super) fn add_output(&mut self, weight: f64, curvature: f64, dual: Enclosure) -> Enclosure {
        let (curvature, dual) = (weight * curvature, dual.weighted(weight));
        if curvature > 0.0 {
            self.curvature += curvature;
            self.flatness += curvature.recip().min(Self::FLATTEST);
        }
        self.dual_square += dual * dual;
        dual
    }
}

/// The weight of each row in a Gram matrix.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Weights {
    /// Its own, `ω`.
    Unit,
    /// `ωℓ″` at a point, and a share `damping` of the secant curvature there.
    Curvature { point: Vec<f64>, damping: f64 },
}

/// What bounds the cost of a small change in `u`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Growth {
    /// The loss is Huber's with this `δ`, which may be infinite. So a low loss keeps the residuals short.
    Residuals { delta: f64 },
    /// `−ℓ*` is an entropy, which is concave and not negative. Its probabilities have room for a step in the predictions
    /// of one over this.
    Entropy { divisor: f64 },
    /// The loss is Poisson's. Its means have room to change by a third of themselves, which costs at most their sum.
    Exponential,
}
