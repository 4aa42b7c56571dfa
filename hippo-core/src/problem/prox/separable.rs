//! Terms that act on each coordinate alone.

use faer::Mat;

use super::{Kind, Piece, Prox, Term};
use crate::linalg::lanes::vectorised;
use crate::support::{Error, Result, non_negative};

/// `γ‖x‖₁` plus the indicator of a box; either may be absent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Separable {
    gamma: f64,
    lower: f64,
    upper: f64,
}

impl Separable {
    /// `g = 0`
    pub const NONE: Self = Self { gamma: 0.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// The indicator of `x ≥ 0`.
    pub const ORTHANT: Self = Self { lower: 0.0, ..Self::NONE };

    /// `γ‖x‖₁`
    pub fn l1(gamma: f64) -> Result<Self> {
        Ok(Self { gamma: non_negative("the ℓ1 weight", gamma)?, ..Self::NONE })
    }

    /// This term, further confined to `lower ≤ x_k ≤ upper`. A bound may be infinite.
    pub fn within(self, lower: f64, upper: f64) -> Result<Self> {
        // Unlike `max` and `min`, these keep a NaN.
        let lower = if lower < self.lower { self.lower } else { lower };
        let upper = if upper > self.upper { self.upper } else { upper };
        if lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY {
            Ok(Self { lower, upper, ..self })
        } else {
            Err(Error::out_of_range(
                "the box",
                format_args!("[{lower}, {upper}]"),
                "non-empty, with its lower bound first",
            ))
        }
    }

    pub(super) fn plus_l1(self, gamma: f64) -> Self {
        Self { gamma: self.gamma + gamma, ..self }
    }

    #[inline(always)]
    pub(crate) fn image(&self, v: f64, weight: f64) -> f64 {
        let threshold = self.gamma / weight;
        // `clamp` would panic on a NaN bound, which a diverging run can produce.
        let shrunk = v - v.max(-threshold).min(threshold);
        shrunk.clamp(self.lower, self.upper)
    }

    /// Whether `g` is differentiable at this value of a coordinate.
    fn is_smooth_at(&self, x: f64) -> bool {
        self.lower < x && x < self.upper && (x != 0.0 || self.gamma == 0.0)
    }

    /// The derivative of `g` at this value of a coordinate, unless that is a kink or a bound.
    #[inline]
    pub(crate) fn slope_at(&self, x: f64) -> Option<f64> {
        self.is_smooth_at(x).then(|| self.gamma.copysign(x))
    }

    /// The weight `γ`.
    pub(crate) fn gamma(&self) -> f64 {
        self.gamma
    }

    /// How steeply `g` plus a function of this `slope` falls from 0; negative if it rises either way.
    pub(crate) fn pull_at_zero(&self, slope: f64) -> f64 {
        let is_blocked = if slope < 0.0 { self.upper <= 0.0 } else { self.lower >= 0.0 };
        (if is_blocked { 0.0 } else { slope.abs() }) - self.gamma
    }

    /// The nearest value within the bounds.
    pub(crate) fn project(&self, x: f64) -> f64 {
        x.clamp(self.lower, self.upper)
    }

    /// The piece that has `x` inside it, unless `x` is a kink or a bound.
    pub(crate) fn piece_around(&self, x: f64) -> Option<Piece> {
        self.is_smooth_at(x)
            .then(|| Piece::beside_zero(self.gamma, [self.lower, self.upper], x > 0.0))
    }

    /// The piece next to `x` along which `g` plus a function of this `slope` falls, if there is one.
    #[inline]
    pub(crate) fn falling_piece(&self, x: f64, slope: f64) -> Option<Piece> {
        Piece::falling(self.gamma, [self.lower, self.upper], x, slope)
    }
}

impl Prox for Separable {
    fn value(&self, x: &[f64]) -> f64 {
        self.gamma * x.iter().map(|x| x.abs()).sum::<f64>()
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        /// Below this length, choosing the instructions costs more than they save.
        const LONG: usize = 64;
        let shrink = |v: &mut [f64]| {
            v.iter_mut().zip(weights).for_each(|(v, &weight)| *v = self.image(*v, weight))
        };
        if v.len() < LONG {
            shrink(v)
        } else {
            vectorised(
                #[inline(always)]
                || shrink(v),
            )
        }
    }

    fn takes_unequal_weights(&self) -> bool {
        true
    }

    fn is_zero(&self) -> bool {
        *self == Self::NONE
    }

    fn separable_terms(&self, dimension: usize) -> Option<Vec<Self>> {
        Some(vec![*self; dimension])
    }

    fn term(&self, dimension: usize) -> Option<Term> {
        let Self { gamma, lower, upper } = *self;
        Some(Term::new(Kind::Separable { gamma, lower, upper }, dimension))
    }

    fn write_subgradient(&self, v: &[f64], weights: &[f64], image: &[f64], out: &mut [f64]) {
        (0..v.len()).for_each(|k| {
            out[k] = self.slope_at(image[k]).unwrap_or(weights[k] * (v[k] - image[k]))
        });
    }

    fn gap(&self, x: &[f64], optimum: &[f64], subgradient: &[f64]) -> f64 {
        let coordinate = |((&x, &best), &slope): ((&f64, &f64), &f64)| {
            let x = self.project(x);
            // Where g is smooth the slope is known exactly, so the term vanishes exactly.
            let slope = self.slope_at(best).unwrap_or(slope);
            (self.gamma * (x.abs() - best.abs()) - slope * (x - best)).max(0.0)
        };
        x.iter().zip(optimum).zip(subgradient).map(coordinate).sum()
    }

    fn add_envelope_hessian(&self, v: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        for (k, (&v, &weight)) in v.iter().zip(weights).enumerate() {
            if !self.is_smooth_at(self.image(v, weight)) {
                out[(k, k)] += weight;
            }
        }
    }
}
