//! Bregman divergences from values and gradients alone.

use super::{Loss, MOST_STEPS};
use crate::linalg::{Field, difference, dot};

/// A difference this small beside its terms has lost half of its digits.
const CANCELLED: f64 = 1e-8;

/// A loss with its value and gradient at `x`.
pub struct Tangent<'a, L: ?Sized> {
    loss: &'a L,
    x: &'a [f64],
    value: f64,
    gradient: Vec<f64>,
}

impl<'a, L: Loss + ?Sized> Tangent<'a, L> {
    /// It evaluates the loss once, however many divergences follow.
    pub fn of(loss: &'a L, x: &'a [f64]) -> Self {
        Self { loss, x, value: loss.value(x), gradient: gradient(loss, x) }
    }

    /// As [`Loss::divergence`].
    pub fn divergence(&self, step: &[f64]) -> f64 {
        let at = |t: f64| Vec::from_iter(self.x.iter().zip(step).map(|(x, step)| x + t * step));
        let direct = self.loss.value(&at(1.0)) - self.value - dot(&self.gradient, step);
        if direct > CANCELLED * self.value.abs() {
            return direct;
        }
        // The values have cancelled: integrate the slope by Simpson's rule instead.
        let rise = |t: f64| dot(&difference(&gradient(self.loss, &at(t)), &self.gradient), step);
        ((4.0 * rise(0.5) + rise(1.0)) / 6.0).max(0.0)
    }

    /// As [`Loss::divergences`].
    pub fn divergences(&self, steps: &Field) -> [f64; MOST_STEPS] {
        for_each_step(steps, |step| self.divergence(step))
    }
}

impl<L: ?Sized> std::fmt::Debug for Tangent<'_, L> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Tangent").field("x", &self.x).finish_non_exhaustive()
    }
}

/// The `divergence` of each step, and then zeros. `steps[k][j]` is coordinate `k` of step `j`.
pub(super) fn for_each_step(
    steps: &Field,
    divergence: impl Fn(&[f64]) -> f64,
) -> [f64; MOST_STEPS] {
    let step = |j: usize| Vec::from_iter(steps.iter().map(|entries| entries[j]));
    std::array::from_fn(|j| if j < steps.dimension() { divergence(&step(j)) } else { 0.0 })
}

fn gradient(loss: &(impl Loss + ?Sized), x: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; x.len()];
    loss.add_gradient(x, &mut gradient);
    gradient
}
