//! What a built-in `g` looks like around a minimiser.

use super::{Kind, Prox, Side, Term};
use crate::linalg::norm;

/// One coordinate's part of a separable `g`, at a point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stretch {
    /// It is linear.
    Free {
        /// Its derivative.
        slope: f64,
        /// The distance to the nearest kink or bound.
        room: f64,
    },
    /// It has a kink or a bound.
    Held {
        /// Its subgradients are these and all between.
        slopes: [f64; 2],
        /// The distance to the next kink or bound.
        room: f64,
    },
}

/// Bounds the gap of `g` at `x* + u` by `Σ slopes_k |u_k| + ½ Σ curvatures_k u_k²`.
pub(crate) struct Growth {
    pub slopes: Vec<f64>,
    pub curvatures: Vec<f64>,
}

impl Term {
    /// Each coordinate's at a feasible `x`, if `g` is separable.
    pub fn stretches(&self, x: &[f64]) -> Option<Vec<Stretch>> {
        let Kind::Separable { gamma, lower, upper } = self.kind else { return None };
        let pieces = self.face(x).pieces.into_iter().zip(x);
        let stretches = pieces.map(|(piece, &x)| match piece {
            Some(it) => Stretch::Free { slope: it.slope, room: (x - it.lower).min(it.upper - x) },
            None => {
                let corners = [lower, upper].into_iter().chain((gamma > 0.0).then_some(0.0));
                let distances = corners.filter(|&it| it != x).map(|it| (it - x).abs());
                Stretch::Held {
                    slopes: [
                        if x <= lower { f64::NEG_INFINITY } else { gamma.copysign(x.next_down()) },
                        if x >= upper { f64::INFINITY } else { gamma.copysign(x.next_up()) },
                    ],
                    room: distances.fold(f64::INFINITY, f64::min),
                }
            }
        });
        Some(stretches.collect())
    }
}

impl Growth {
    /// At an `optimum` with this `subgradient`. It is `None` for a `g` of the user's own, unless that is an indicator.
    pub fn of(g: &dyn Prox, optimum: &[f64], subgradient: &[f64]) -> Option<Self> {
        let d = optimum.len();
        let mut growth = Self { slopes: vec![0.0; d], curvatures: vec![0.0; d] };
        match g.term(d) {
            _ if g.is_zero() => {}
            Some(Term { kind: Kind::Plane { side: Side::On, .. }, .. }) => {}
            Some(term @ Term { kind: Kind::Separable { gamma, .. }, head }) => {
                for (k, piece) in term.face(optimum).pieces[..head].iter().enumerate() {
                    match piece {
                        Some(_) => growth.add_norm(k..k + 1, gamma, optimum),
                        None => growth.slopes[k] = gamma + subgradient[k].abs(),
                    }
                }
            }
            Some(Term { kind: Kind::Groups { gamma, groups }, .. }) => {
                groups.into_iter().for_each(|group| growth.add_norm(group, gamma, optimum));
            }
            // A projection brings no point farther from x*.
            _ if g.is_indicator() => growth.slopes.fill(norm(subgradient)),
            _ => return None,
        }
        Some(growth)
    }

    /// For `γ‖x‖` on a `group`. Away from 0 it lies below the parabola `γ(‖x‖² + ‖x*‖²)/(2‖x*‖)`.
    fn add_norm(&mut self, group: std::ops::Range<usize>, gamma: f64, optimum: &[f64]) {
        let curvature = gamma / norm(&optimum[group.clone()]);
        match curvature.is_finite() {
            true => self.curvatures[group].fill(curvature),
            false => self.slopes[group].fill(2.0 * gamma),
        }
    }
}
