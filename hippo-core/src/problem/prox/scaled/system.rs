//! The Newton system of the scaled prox, on the coordinates that `g` leaves free.
//!
//! With `E` the Hessian of Moreau's envelope, the step solves `(E + (I − EW⁻¹)M) s = −residual`.
//! A coordinate that `g` holds has `E_kk = W_kk`, and steps straight to its image.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::iterate::Iterate;
use super::{FullMetric, Model};
use crate::linalg::{Lu, add_scaled};
use crate::support::factorisation_flops;

pub(super) struct NewtonSystem {
    /// The free coordinates, then the held ones.
    order: Vec<usize>,
    /// How many are free, once there is a factor.
    free: Option<usize>,
    /// Row `k` is divided by `√W_kk`, so that pivots do not depend on the features' units.
    factor: Lu,
    reduced: Vec<f64>,
}

/// Room to form a system in. Many systems may share one.
pub(super) struct Blocks {
    /// `E`, and then its free block with row `k` divided by `√W_kk`.
    envelope: Mat<f64>,
    /// The free block of `W⁻¹M`.
    metric: Mat<f64>,
}

impl Blocks {
    pub fn new(size: usize) -> Self {
        Self { envelope: Mat::zeros(size, size), metric: Mat::zeros(size, size) }
    }
}

impl NewtonSystem {
    pub fn new(dimension: usize) -> Self {
        Self {
            order: vec![0; dimension],
            free: None,
            factor: Lu::new(dimension),
            reduced: vec![0.0; dimension],
        }
    }

    pub fn held(&self) -> &[usize] {
        &self.order[self.free.unwrap_or(0)..]
    }

    /// Whether there is a factor, and all that it holds is still in place.
    pub fn fits(&self, at: &Iterate) -> bool {
        self.free.is_some() && self.held().iter().all(|&k| at.x[k] == at.image[k])
    }

    /// Factors the system at a point, and returns the flops.
    pub fn factor(&mut self, model: Model<'_>, at: &Iterate, blocks: &mut Blocks) -> u64 {
        let FullMetric { matrix, weights, inverse_weights, .. } = model.metric;
        let envelope = &mut blocks.envelope;
        envelope.fill(0.0);
        model.regulariser.add_envelope_hessian(&at.forward, weights, envelope);
        let count = self.sort(|k| {
            let mut column = envelope.col_as_slice(k).iter().enumerate();
            column.all(|(j, &entry)| entry == f64::from(j == k) * weights[k])
        });
        let free = &self.order[..count];
        let row_scales = &mut self.reduced[..count];
        row_scales.iter_mut().zip(free).for_each(|(scale, &j)| *scale = inverse_weights[j].sqrt());
        // The free coordinates ascend, so no entry is overwritten before it is read.
        for (column, &k) in free.iter().enumerate() {
            for (row, &j) in free.iter().enumerate() {
                envelope[(row, column)] = row_scales[row] * envelope[(j, k)];
                blocks.metric[(row, column)] = inverse_weights[j] * matrix[(j, k)];
            }
        }
        self.factor.factor(count, |mut system| {
            for (column, &k) in free.iter().enumerate() {
                for (row, &j) in free.iter().enumerate() {
                    system[(row, column)] =
                        envelope[(row, column)] + row_scales[row] * matrix[(j, k)];
                }
            }
            let left = envelope.submatrix(0, 0, count, count);
            let right = blocks.metric.submatrix(0, 0, count, count);
            matmul(system, Accum::Add, left, right, -1.0, Par::Seq);
        });
        2 * (count as u64).pow(3) + 2 * factorisation_flops(count)
    }

    /// Puts the free coordinates first, and returns their number.
    fn sort(&mut self, is_held: impl Fn(usize) -> bool) -> usize {
        let mut free = 0;
        let mut held = self.order.len();
        for k in 0..self.order.len() {
            if is_held(k) {
                held -= 1;
                self.order[held] = k;
            } else {
                self.order[free] = k;
                free += 1;
            }
        }
        *self.free.insert(free)
    }

    /// Writes the Newton step, and returns the flops. `blocks` must be those of the last factorisation,
    /// unless the system [`fits`](Self::fits).
    pub fn solve(
        &mut self,
        model: Model<'_>,
        at: &Iterate,
        blocks: &Blocks,
        step: &mut [f64],
    ) -> u64 {
        let inverse_weights = &model.metric.inverse_weights;
        let (free, held) = self.order.split_at(self.free.unwrap_or(0));

        // The held coordinates move first, and their move pushes on the free ones.
        self.reduced.fill(0.0);
        held.iter().for_each(|&k| self.reduced[k] = at.image[k] - at.x[k]);
        let push = step;
        push.fill(0.0);
        let push_flops = model.metric.add_product(&self.reduced, push);
        let mut flops = push_flops + 2 * (free.len() as u64).pow(2);

        let reduced = &mut self.reduced[..free.len()];
        reduced.iter_mut().zip(free).for_each(|(entry, &k)| *entry = at.residual[k] + push[k]);
        reduced.iter_mut().zip(free).for_each(|(entry, &k)| *entry *= inverse_weights[k].sqrt());
        if push_flops > 0 {
            for (column, &k) in free.iter().enumerate() {
                add_scaled(
                    reduced,
                    -inverse_weights[k] * push[k],
                    blocks.envelope.col_as_slice(column),
                );
            }
            flops += 2 * (free.len() as u64).pow(2);
        }
        self.factor.solve(reduced);

        let step = push;
        free.iter().zip(&*reduced).for_each(|(&k, entry)| step[k] = -entry);
        held.iter().for_each(|&k| step[k] = at.image[k] - at.x[k]);
        flops
    }
}
