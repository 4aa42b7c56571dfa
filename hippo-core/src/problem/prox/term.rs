//! The formula of a built-in `g`: its domain, and the face of it on which a point lies.

use std::ops::Range;

use crate::linalg::{dot, norm};

/// A point meets an equation if it misses it by this part of the terms, for each coordinate.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// A point that is this near a boundary, relatively, is on it.
const ON_BOUNDARY: f64 = 1e-11;

/// A built-in `g`. It acts on the leading coordinates, and leaves any others free.
#[derive(Debug, Clone, PartialEq)]
pub struct Term {
    pub(crate) kind: Kind,
    /// The number of leading coordinates.
    pub(crate) head: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Kind {
    Separable { gamma: f64, lower: f64, upper: f64 },
    Groups { gamma: f64, groups: Vec<Range<usize>> },
    Ball { radius: f64 },
    Simplex { total: f64 },
    Plane { normal: Vec<f64>, offset: f64, side: Side },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    On,
    Below,
}

/// An interval on which one coordinate's part of `g` is linear.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub slope: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Piece {
    const LINE: Self = Self { slope: 0.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// The piece of `γ|x|` within these bounds, on one side of its kink at 0, if it has one.
    #[inline]
    pub fn beside_zero(gamma: f64, [lower, upper]: [f64; 2], is_positive: bool) -> Self {
        match is_positive {
            _ if gamma == 0.0 => Self { slope: 0.0, lower, upper },
            true => Self { slope: gamma, lower: lower.max(0.0), upper },
            false => Self { slope: -gamma, lower, upper: upper.min(0.0) },
        }
    }

    /// The piece of that function next to `x` along which it falls with one of this `slope` added, if there is one.
    #[inline]
    pub fn falling(gamma: f64, [lower, upper]: [f64; 2], x: f64, slope: f64) -> Option<Self> {
        if x == 0.0 && slope.abs() <= gamma {
            return None;
        }
        let above = Self::beside_zero(gamma, [lower, upper], x >= 0.0);
        if x < upper && slope + above.slope < 0.0 {
            return Some(above);
        }
        let below = Self::beside_zero(gamma, [lower, upper], x > 0.0);
        (x > lower && slope + below.slope > 0.0).then_some(below)
    }

    /// The multiple of `step` that takes `x` to an end of the piece, or 1 or more if all of `step` fits.
    #[inline]
    pub fn reach(self, x: f64, step: f64) -> f64 {
        let room = if step > 0.0 { self.upper - x } else { x - self.lower };
        if step.abs() > room { room / step.abs() } else { 1.0 }
    }

    /// The piece, if it has `x` inside it.
    #[inline]
    pub fn around(self, x: f64) -> Option<Self> {
        (self.lower < x && x < self.upper).then_some(self)
    }
}

/// The directions from a point along which `g` is smooth.
pub(crate) struct Face {
    /// `None` for a coordinate that is held at a kink or a bound. In a group, the slope is that at the point.
    pub pieces: Vec<Option<Piece>>,
    /// If there is one, the directions are at right angles to it. It has the leading coordinates.
    pub normal: Option<Vec<f64>>,
    pub is_curved: bool,
}

impl Term {
    pub(super) fn new(kind: Kind, head: usize) -> Self {
        Self { kind, head }
    }

    /// Whether `x` is within every bound, and meets any other constraint to rounding.
    pub(crate) fn admits(&self, x: &[f64]) -> bool {
        let x = &x[..self.head];
        let rounding = ROUNDING * (self.head + 2) as f64;
        match &self.kind {
            Kind::Separable { lower, upper, .. } => x.iter().all(|x| lower <= x && x <= upper),
            Kind::Groups { .. } => true,
            Kind::Ball { radius } => norm(x) <= radius * (1.0 + rounding),
            Kind::Simplex { total } => {
                let sum: f64 = x.iter().sum();
                x.iter().all(|&x| x >= 0.0) && (sum - total).abs() <= rounding * total
            }
            Kind::Plane { normal, offset, side } => {
                let excess = relative_excess(normal, *offset, x);
                excess <= rounding && (*side == Side::Below || excess >= -rounding)
            }
        }
    }

    /// Where a coordinate that is held at `x` would move to under this `slope`, unless it is in a group.
    pub(crate) fn falling_piece(&self, x: f64, slope: f64) -> Option<Piece> {
        match self.kind {
            Kind::Separable { gamma, lower, upper } => {
                Piece::falling(gamma, [lower, upper], x, slope)
            }
            Kind::Simplex { .. } => Piece::falling(0.0, [0.0, f64::INFINITY], x, slope),
            Kind::Groups { .. } | Kind::Ball { .. } | Kind::Plane { .. } => None,
        }
    }

    /// For each coordinate, the multiple of a `step` from `x` at which it leaves the `face`, and its value there.
    /// The multiple is 1 or more if all of the step fits.
    pub(crate) fn reaches(&self, face: &Face, x: &[f64], step: &[f64]) -> Vec<(f64, f64)> {
        let reach = |k: usize| match face.pieces[k] {
            Some(piece) => {
                (piece.reach(x[k], step[k]), if step[k] > 0.0 { piece.upper } else { piece.lower })
            }
            None => (1.0, x[k]),
        };
        let mut reaches = Vec::from_iter((0..x.len()).map(reach));
        if let Kind::Groups { groups, .. } = &self.kind {
            for group in groups {
                let (x, step) = (&x[group.clone()], &step[group.clone()]);
                if -dot(x, step) > dot(x, x) {
                    reaches[group.clone()].fill((-dot(x, x) / dot(x, step), 0.0));
                }
            }
        }
        reaches
    }

    /// The face of a feasible `x`.
    pub(crate) fn face(&self, x: &[f64]) -> Face {
        let mut pieces = vec![Some(Piece::LINE); x.len()];
        let x = &x[..self.head];
        let mut hold_at_ends = |gamma: f64, bounds: [f64; 2]| {
            for (piece, &x) in pieces.iter_mut().zip(x) {
                *piece = Piece::beside_zero(gamma, bounds, x > 0.0).around(x);
            }
        };
        let (normal, is_curved) = match &self.kind {
            &Kind::Separable { gamma, lower, upper } => {
                hold_at_ends(gamma, [lower, upper]);
                (None, false)
            }
            Kind::Simplex { .. } => {
                hold_at_ends(0.0, [0.0, f64::INFINITY]);
                (Some(vec![1.0; x.len()]), false)
            }
            Kind::Groups { gamma, groups } => {
                for group in groups {
                    let length = norm(&x[group.clone()]);
                    let piece = |k: usize| Piece { slope: gamma * (x[k] / length), ..Piece::LINE };
                    group.clone().for_each(|k| pieces[k] = (length > 0.0).then(|| piece(k)));
                }
                (None, true)
            }
            Kind::Ball { radius } => {
                let is_active = norm(x) >= radius * (1.0 - ON_BOUNDARY);
                (is_active.then(|| x.to_vec()), is_active)
            }
            Kind::Plane { normal, offset, side } => {
                let is_active =
                    *side == Side::On || relative_excess(normal, *offset, x) >= -ON_BOUNDARY;
                (is_active.then(|| normal.clone()), false)
            }
        };
        Face { pieces, normal, is_curved }
    }
}

/// `aᵀx − b`, over the size of its terms.
fn relative_excess(normal: &[f64], offset: f64, x: &[f64]) -> f64 {
    let terms: f64 = normal.iter().zip(x).map(|(a, x)| (a * x).abs()).sum();
    (dot(normal, x) - offset) / (terms + offset.abs()).max(f64::MIN_POSITIVE)
}
