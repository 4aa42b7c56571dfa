//! The Newton step behind a dual point. Nothing here needs to be right for the bound to hold.

mod boundary;

use faer::Mat;

use super::{Formulas, Gram, Prover};
use crate::linalg::{Doubled, Factor, Precision, Symmetric, dense};
use crate::problem::loss::Evidence;
use crate::problem::prox::multipliers::{Solution, Task};
use crate::problem::prox::scaled::{self, FullMetric, KeptFactor, ScaledProx};
use crate::problem::prox::{Face, Kind, Piece};

/// This part of the scales makes a singular model definite, while its face is sought.
const DAMPING: f64 = 1e-14;
/// Each solve gains the digits that the factor has.
const REFINEMENTS: usize = 3;

/// The objective's quadratic model about a point, on the columns of a Gram matrix.
pub(crate) struct Model<'a> {
    prover: &'a Prover,
    point: &'a [f64],
    columns: &'a [usize],
    precision: Precision,
    /// Of the losses with their ridge, on those columns.
    gradient: Vec<Doubled>,
    hessian: Symmetric,
}

/// A step to the model's minimiser.
pub(crate) struct Step {
    /// It is exactly on its kinks and bounds.
    pub end: Vec<f64>,
    /// It keeps the digits that the end cannot hold.
    pub change: Vec<f64>,
    /// A subgradient there of each term of `g` but the first.
    pub multipliers: Vec<Vec<f64>>,
}

/// The model on a face of `g`.
pub(super) struct OnFace {
    face: Face,
    /// The places, among the model's columns, of the coordinates that are not held.
    pub free: Vec<usize>,
    /// With the curvature of `g`, and a stiffness along the face's normal.
    pub hessian: Symmetric,
    pub factor: Factor,
    normal: Vec<Doubled>,
    stiffness: f64,
}

impl<'a> Model<'a> {
    /// `survey` is the evidence at the `point` with no step.
    pub fn new(prover: &'a Prover, point: &'a [f64], survey: &Evidence, gram: &'a Gram) -> Self {
        let (columns, ridge) = (&gram.block.columns, &prover.columns.ridge);
        let gradient = columns.iter().map(|&k| (survey.slope[k] + ridge[k] * point[k]).centre);
        let mut hessian = gram.matrix.clone();
        columns.iter().enumerate().for_each(|(at, &k)| *hessian.at_mut(at, at) += ridge[k].centre);
        stiffen_shifts(&prover.formulas, columns, &mut hessian);
        let precision = gram.block.precision;
        Self { prover, point, columns, precision, gradient: gradient.collect(), hessian }
    }

    /// `None` if the precision is too low.
    pub fn minimise(&self) -> Option<Step> {
        let change = match &self.prover.formulas.term.kind {
            _ if !self.prover.formulas.others.is_empty() => return Some(self.by_multipliers()),
            Kind::Ball { radius } if self.has_all_columns() => self.within_ball(*radius)?,
            Kind::Plane { normal, offset, side } if self.has_all_columns() => {
                self.beside_plane(normal, *offset, *side)?
            }
            _ => return self.by_faces(),
        };
        let end = change.iter().zip(self.point).map(|(&change, &x)| (change + x).high).collect();
        let change = change.iter().map(|change| change.high).collect();
        Some(Step { end, change, multipliers: Vec::new() })
    }

    /// For a `g` that is a sum of terms. The model has all columns then.
    fn by_multipliers(&self) -> Step {
        let (matrix, slope) = &self.rounded();
        let terms = self.prover.problem.regulariser().summands();
        let Solution { step, end, mut multipliers, .. } =
            Task { terms, matrix, centre: self.point, slope }.solve(None);
        multipliers.remove(0);
        Step { end, change: step, multipliers }
    }

    /// Its Hessian, made definite, and its gradient.
    fn rounded(&self) -> (Mat<f64>, Vec<f64>) {
        let mut curvature = self.hessian.rounded();
        dense::add_diagonal(&mut curvature, DAMPING, &self.prover.scales);
        (curvature, self.gradient.iter().map(|entry| entry.high).collect())
    }

    /// The prox in a full metric finds the face. The step on that is then solved again, since the prox rounds it
    /// to the digits of the point.
    fn by_faces(&self) -> Option<Step> {
        let mut end = self.rough_minimiser();
        let mut change =
            Vec::from_iter(self.columns.iter().map(|&k| Doubled::sum_of(end[k], -self.point[k])));
        let rough = (end.clone(), change.clone());
        let mut released: Option<(usize, Piece)> = None;
        for _ in 0..=2 * self.columns.len() {
            let gradient = self.gradient_after(&change);
            let mut face = self.prover.formulas.term.face(&end);
            released.into_iter().for_each(|(k, piece)| face.pieces[k] = Some(piece));
            let on_face = self.on_face(face, &end, &gradient)?;
            let (step, multiplier) = on_face.solve(self.columns, &gradient, Doubled::ZERO);
            let moves =
                || on_face.free.iter().zip(&step).map(|(&at, &step)| (at, self.columns[at], step));
            let piece = |k: usize| on_face.face.pieces[k].expect("the coordinate is free");
            let mut full = vec![0.0; end.len()];
            moves().for_each(|(_, k, step)| full[k] = step.high);
            let reaches = self.prover.formulas.term.reaches(&on_face.face, &end, &full);
            let length = reaches.iter().map(|&(reach, _)| reach).fold(1.0, f64::min);
            for (at, k, step) in moves() {
                if length < 1.0 && reaches[k].0 <= length {
                    end[k] = reaches[k].1;
                    change[at] = Doubled::sum_of(end[k], -self.point[k]);
                } else {
                    change[at] += step * length;
                    end[k] =
                        (change[at] + self.point[k]).high.max(piece(k).lower).min(piece(k).upper);
                }
            }
            let is_idle = released.take().is_some_and(|(k, piece)| piece.around(end[k]).is_none());
            if length == 1.0 && !is_idle {
                released = self.hardest_pull(&end, &change, multiplier);
            }
            if is_idle || (length == 1.0 && released.is_none()) {
                break;
            }
        }
        // A group that has been set to 0 is never released, which may have been a mistake.
        let has_lost_group = matches!(self.prover.formulas.term.kind, Kind::Groups { .. })
            && end.iter().zip(&rough.0).any(|(&now, &before)| now == 0.0 && before != 0.0);
        if has_lost_group && self.value(&end, &change) > self.value(&rough.0, &rough.1) {
            (end, change) = rough;
        }
        let mut full = vec![0.0; end.len()];
        self.columns.iter().zip(change).for_each(|(&k, change)| full[k] = change.high);
        Some(Step { end, change: full, multipliers: Vec::new() })
    }

    /// The model on the face of its own point.
    pub(super) fn on_own_face(&self) -> Option<OnFace> {
        self.on_face(self.prover.formulas.term.face(self.point), self.point, &self.gradient)
    }

    fn has_all_columns(&self) -> bool {
        self.columns.len() == self.point.len()
    }

    fn rough_minimiser(&self) -> Vec<f64> {
        let regulariser = self.prover.problem.regulariser();
        if regulariser.is_zero() || !self.has_all_columns() {
            return self.point.to_vec();
        }
        let (curvature, slope) = self.rounded();
        let metric = FullMetric::new(curvature, regulariser);
        let model =
            scaled::Model { regulariser, metric: &metric, centre: self.point, slope: &slope };
        ScaledProx::default().minimise(model, &mut KeptFactor::new(&metric)).0.to_vec()
    }

    /// A held coordinate that would rather move, with the piece onto which. The prox misses one only on badly
    /// conditioned data.
    fn hardest_pull(
        &self,
        end: &[f64],
        change: &[Doubled],
        multiplier: f64,
    ) -> Option<(usize, Piece)> {
        (self.precision == Precision::Doubled).then_some(())?;
        let face = self.prover.formulas.term.face(end);
        let held = self
            .columns
            .iter()
            .zip(self.gradient_after(change))
            .filter(|(k, _)| face.pieces[**k].is_none());
        let pulls = held.filter_map(|(&k, slope)| {
            let slope = (slope + multiplier).high;
            let piece = self.prover.formulas.term.falling_piece(end[k], slope)?;
            Some(((slope + piece.slope).abs() / self.prover.scales[k].sqrt(), (k, piece)))
        });
        pulls.max_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, released)| released)
    }

    /// Up to a constant, at the `end` of a `change`.
    fn value(&self, end: &[f64], change: &[Doubled]) -> Doubled {
        let slopes = self.gradient_after(change).into_iter().zip(&self.gradient);
        let rise: Doubled = slopes
            .zip(change)
            .map(|((after, &before), &change)| (after + before) * change * 0.5)
            .sum();
        rise + super::conjugate::value(&self.prover.formulas.term, end).centre
    }

    fn gradient_after(&self, change: &[Doubled]) -> Vec<Doubled> {
        self.hessian
            .times(change)
            .into_iter()
            .zip(&self.gradient)
            .map(|(rise, &at)| at + rise)
            .collect()
    }

    /// The model on a `face` at `x`, where it has this `gradient`.
    fn on_face(&self, face: Face, x: &[f64], gradient: &[Doubled]) -> Option<OnFace> {
        let free: Vec<_> =
            (0..self.columns.len()).filter(|&at| face.pieces[self.columns[at]].is_some()).collect();
        let mut hessian = self.hessian.block(&free);
        if face.is_curved && self.has_all_columns() {
            let multiplier = Vec::from_iter(gradient.iter().map(|entry| -entry.high));
            let mut bend = Mat::zeros(x.len(), x.len());
            self.prover.problem.regulariser().add_curvature(x, &multiplier, 1.0, &mut bend);
            hessian =
                Symmetric::from_fn(free.len(), |j, k| hessian.at(j, k) + bend[(free[j], free[k])]);
        }
        let entry = |at: usize| face.normal.as_ref()?.get(self.columns[at]).copied();
        let normal = Vec::from_iter(free.iter().map(|&at| Doubled::from(entry(at).unwrap_or(0.0))));
        let compliance =
            |(&at, a): (&usize, &Doubled)| a.high.powi(2) / self.prover.scales[self.columns[at]];
        let compliance: f64 = free.iter().zip(&normal).map(compliance).sum();
        let stiffness = if compliance > 0.0 { compliance.recip() } else { 0.0 };
        if stiffness > 0.0 {
            hessian = Symmetric::from_fn(free.len(), |j, k| {
                hessian.at(j, k) + normal[j] * stiffness * normal[k]
            });
        }
        let factor = Factor::new(&hessian, self.precision)?;
        Some(OnFace { face, free, hessian, factor, normal, stiffness })
    }
}

/// Gives a `hessian` on these `columns` a curvature along each shift of a feature's outputs that changes nothing.
/// The gradient has no part there, so a step has none either.
fn stiffen_shifts(formulas: &Formulas, columns: &[usize], hessian: &mut Symmetric) {
    let outputs = formulas.outputs;
    let first = columns.partition_point(|&k| k < formulas.first_shiftable);
    for start in (first..columns.len()).step_by(outputs) {
        let places = start..start + outputs;
        let trace: f64 = places.clone().map(|at| hessian.at(at, at).high).sum();
        for (j, k) in places.clone().flat_map(|k| (k..places.end).map(move |j| (j, k))) {
            *hessian.at_mut(j, k) += trace / outputs.pow(2) as f64;
        }
    }
}

impl OnFace {
    /// The best step of the free coordinates whose product with the normal is `rise`, and the normal's multiplier.
    fn solve(&self, columns: &[usize], gradient: &[Doubled], rise: Doubled) -> (Vec<Doubled>, f64) {
        let slope_of_g = |at: usize| self.face.pieces[columns[at]].map_or(0.0, |piece| piece.slope);
        let mut slope = Vec::from_iter(self.free.iter().map(|&at| gradient[at] + slope_of_g(at)));
        let across =
            |v: &[Doubled]| self.normal.iter().zip(v).map(|(&a, &v)| a * v).sum::<Doubled>();
        let response = self.factor.solve(&self.normal);
        let compliance = across(&response).high;
        let mut step = vec![Doubled::ZERO; slope.len()];
        let mut total = rise * self.stiffness;
        for _ in 0..REFINEMENTS {
            let turn = self.hessian.times(&step);
            let left = Vec::from_iter(slope.iter().zip(turn).map(|(&slope, turn)| slope + turn));
            step.iter_mut().zip(self.factor.solve(&left)).for_each(|(step, back)| *step -= back);
            if compliance > 0.0 {
                let multiplier = (across(&step) - rise).high / compliance;
                total += multiplier;
                for at in 0..step.len() {
                    step[at] -= response[at] * multiplier;
                    slope[at] += self.normal[at] * multiplier;
                }
            }
        }
        (step, total.high)
    }
}
