//! The model's minimiser under one smooth constraint. It follows from one multiplier, at any conditioning.

use super::Model;
use crate::linalg::{Doubled, Factor, norm};
use crate::problem::prox::{Face, Side};

const MOST_MULTIPLIERS: usize = 60;
/// Where Newton's method would take the ball's multiplier below 0, it is divided by this.
const RETREAT: f64 = 1e4;
/// A multiplier that moves the minimiser by this part of itself counts as none.
const NO_PULL: f64 = 1e-28;

impl Model<'_> {
    pub(super) fn beside_plane(
        &self,
        normal: &[f64],
        offset: f64,
        side: Side,
    ) -> Option<Vec<Doubled>> {
        let across = |v: &[Doubled]| normal.iter().zip(v).map(|(&a, &v)| v * a).sum::<Doubled>();
        let room = -across(&Vec::from_iter(self.point.iter().map(|&x| x.into()))) + offset;
        let minimise = |normal: Option<Vec<f64>>| {
            let face = Face { normal, ..self.prover.formulas.term.face(self.point) };
            Some(self.on_face(face, self.point, &self.gradient)?.solve(
                self.columns,
                &self.gradient,
                room,
            ))
        };
        let (on_plane, multiplier) = minimise(Some(normal.to_vec()))?;
        // From inside, a multiplier of rounding's size would send the step far along a flat direction.
        let is_on_plane = self.prover.formulas.term.face(self.point).normal.is_some();
        if side == Side::On || (is_on_plane && multiplier >= 0.0) {
            return Some(on_plane);
        }
        let (free, _) = minimise(None)?;
        Some(if across(&free) <= room { free } else { on_plane })
    }

    /// Newton's method on `1/‖x(ν)‖`, which is concave in the multiplier `ν`: Moré and Sorensen, 1983.
    pub(super) fn within_ball(&self, radius: f64) -> Option<Vec<Doubled>> {
        let head = self.prover.formulas.term.head;
        let rounded = |v: &[Doubled]| Vec::from_iter(v[..head].iter().map(|entry| entry.high));
        let mut multiplier = norm(&rounded(&self.gradient)) / radius;
        let mut change = vec![Doubled::ZERO; self.point.len()];
        for _ in 0..MOST_MULTIPLIERS {
            let mut hessian = self.hessian.clone();
            (0..head).for_each(|k| *hessian.at_mut(k, k) += multiplier);
            let factor = Factor::new(&hessian, self.precision)?;
            let head_after = |change: &[Doubled]| {
                let entry =
                    |k: usize| if k < head { change[k] + self.point[k] } else { Doubled::ZERO };
                Vec::from_iter((0..change.len()).map(entry))
            };
            for _ in 0..super::REFINEMENTS {
                let parts = self.gradient_after(&change).into_iter().zip(head_after(&change));
                let slope = Vec::from_iter(parts.map(|(slope, x)| slope + x * multiplier));
                change
                    .iter_mut()
                    .zip(factor.solve(&slope))
                    .for_each(|(change, back)| *change -= back);
            }

            let x = head_after(&change);
            let response = factor.solve(&x);
            let length = norm(&rounded(&x));
            let is_inside =
                length < radius && multiplier * norm(&rounded(&response)) <= NO_PULL * length;
            if is_inside || (length - radius).abs() <= 2.0 * f64::EPSILON * radius {
                break;
            }
            let shrinkage = x.iter().zip(&response).map(|(&x, &it)| x * it).sum::<Doubled>().high;
            let next = multiplier + (length / radius - 1.0) * length * length / shrinkage;
            multiplier = next.max(multiplier / RETREAT);
        }
        Some(change)
    }
}
