//! Moves a point into the domain of `g`.

use std::sync::Arc;

use super::Prox;
use crate::linalg::{difference, norm};

/// A point this near a user's own constraint, relatively, is taken to meet it.
const FEASIBLE: f64 = 1e-12;
/// With this weight, a prox only projects on the domain of `g`.
const STIFF: f64 = 1e60;
/// A coordinate with this many times its weight stays where it is, to rounding.
const HELD: f64 = 1e20;
/// Sets that meet at a fair angle need no more turns of projections.
const MOST_SWEEPS: usize = 30;

/// `x`, or if it misses a constraint by more than rounding, a point that does not and is near it by these `scales`.
pub(crate) fn feasible(g: &dyn Prox, mut x: Vec<f64>, scales: &[f64]) -> Vec<f64> {
    if !g.summands().is_empty() {
        return within_all(g, x, scales);
    }
    let units = || vec![1.0; scales.len()];
    let Some(term) = g.term(x.len()) else {
        let mut projected = x.clone();
        project(g, &mut projected, &units());
        return if is_near(&projected, &x) { x } else { projected };
    };
    // A projection from afar, or by very unequal scales, rounds to just outside.
    for is_scaled in [true, true, false, false] {
        if !term.admits(&x) {
            project(g, &mut x, &if is_scaled { scales.to_vec() } else { units() });
        }
    }
    x
}

fn is_near(projected: &[f64], x: &[f64]) -> bool {
    let distance = norm(&difference(projected, x));
    distance <= FEASIBLE * norm(x) || distance.is_nan()
}

fn project(g: &dyn Prox, x: &mut [f64], scales: &[f64]) {
    let stiffness = if g.is_indicator() { 1.0 } else { STIFF };
    g.prox(x, &Vec::from_iter(scales.iter().map(|scale| stiffness * scale)));
}

/// For a `g` that is a sum. It keeps the zeros of `x` if it can, since an ℓ1 term or a bound has put them there.
fn within_all(g: &dyn Prox, mut x: Vec<f64>, scales: &[f64]) -> Vec<f64> {
    let zeros = Vec::from_iter((0..x.len()).filter(|&k| x[k] == 0.0));
    let mut stiff_zeros = scales.to_vec();
    zeros.iter().for_each(|&k| stiff_zeros[k] *= HELD);
    let mut sparse = x.clone();
    for _ in 0..MOST_SWEEPS {
        if !sweep(g.summands(), &mut sparse, &stiff_zeros) {
            return sparse;
        }
        zeros.iter().for_each(|&k| sparse[k] = 0.0);
    }
    project(g, &mut x, scales);
    for _ in 0..MOST_SWEEPS {
        if !sweep(g.summands(), &mut x, scales) {
            break;
        }
    }
    x
}

/// Projects on each term's domain in turn, and returns whether `x` has moved. The first term has the last word.
fn sweep(terms: &[Arc<dyn Prox>], x: &mut Vec<f64>, scales: &[f64]) -> bool {
    let mut has_moved = false;
    for term in terms.iter().rev() {
        let next = feasible(term.as_ref(), x.clone(), scales);
        has_moved |= next != *x;
        *x = next;
    }
    has_moved
}
