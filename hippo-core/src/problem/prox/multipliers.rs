//! Minimises a quadratic plus several terms, by the proximal method of multipliers (Rockafellar, 1976).
//!
//! Each stage replaces every term `h_j` with its Moreau envelope in the weights `W = σD`, taken at `x + W⁻¹λ_j`, where `D` is
//! the quadratic's diagonal. That sum is smooth, and Newton steps minimise it. The envelope's slope is the next `λ_j`.

use std::sync::Arc;

use faer::Mat;

use super::Prox;
use crate::linalg::{Cholesky, add_scaled, dense, difference, dot, weighted_square};
use crate::support::{factorisation_flops, stop_if_cancelled};

/// `σ` begins at this, and each stage multiplies it by the next constant. A low one finds the active terms in few steps.
const FIRST_STIFFNESS: f64 = 100.0;
const STIFFENING: f64 = 30.0;
/// A stage gains a factor of about `σ` times the square of the angle at which the sets meet.
const MOST_STIFFNESS: f64 = 1e10;
/// The slope of a term that is not built in has `σ` times the rounding of its prox.
const MOST_STIFFNESS_OF_OWN_TERMS: f64 = 1e4;
/// A stage stays near its start by the weights `D/σ²`, so that a singular quadratic will do; and by at least this part of `D`.
const LEAST_PROXIMITY: f64 = 1e-14;
const MOST_STAGES: usize = 200;
/// At full stiffness, a stage that keeps this part of the last one's error is the last.
const STAGNANT: f64 = 0.9;
/// A Newton step may change only one term's face, so their limit in a stage is this plus `d`.
const BASE_STEPS: usize = 50;
/// A line search ends once the derivative has fallen to this part.
const FLAT_ENOUGH: f64 = 0.1;
const BISECTIONS: usize = 80;
/// A length this small beside the point's is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Within this factor of that, a step must halve or be the last.
const NEAR_ROUNDING: f64 = 1e7;

/// `slopeᵀs + ½ sᵀM s + Σ h_j(centre + s)`, for a semidefinite `M` with a positive diagonal.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub terms: &'a [Arc<dyn Prox>],
    pub matrix: &'a Mat<f64>,
    pub centre: &'a [f64],
    pub slope: &'a [f64],
}

pub(crate) struct Solution {
    /// `s`, which keeps the digits that the end cannot hold.
    pub step: Vec<f64>,
    /// `centre + s`, exactly on the kinks and bounds of the first term.
    pub end: Vec<f64>,
    /// A subgradient of each term there.
    pub multipliers: Vec<Vec<f64>>,
    /// How far the terms' points are from each other, beside their size. It stays large if their domains do not meet.
    pub apart: f64,
    pub flops: u64,
}

/// One stage's smooth function.
struct Stage<'a> {
    task: Task<'a>,
    scales: &'a [f64],
    /// Those of each term.
    weights: Vec<Vec<f64>>,
    multipliers: &'a [Vec<f64>],
    start: &'a [f64],
    proximity: f64,
}

/// A step `s`, and what a stage's function is there.
struct Trial {
    step: Vec<f64>,
    gradient: Vec<f64>,
    /// For each term: the argument of its prox, its image, and its subgradient there.
    terms: Vec<[Vec<f64>; 3]>,
}

impl Task<'_> {
    /// It begins from the multipliers of an `earlier` solution, if there is one.
    pub fn solve(self, earlier: Option<Vec<Vec<f64>>>) -> Solution {
        let (d, scales) = (self.centre.len(), &dense::diagonal(self.matrix));
        let are_built_in = self.terms.iter().all(|term| term.term(d).is_some());
        let most = if are_built_in { MOST_STIFFNESS } else { MOST_STIFFNESS_OF_OWN_TERMS };
        let mut multipliers = earlier.unwrap_or_else(|| vec![vec![0.0; d]; self.terms.len()]);
        let (mut step, mut stiffness) = (vec![0.0; d], FIRST_STIFFNESS);
        let (mut last_error, mut flops) = (f64::INFINITY, 0);
        let mut cholesky = Cholesky::new(d);
        for stages in 1.. {
            stop_if_cancelled();
            let stage = Stage::new(self, scales, stiffness, &multipliers, &step);
            let (trial, correction) = stage.minimise(&mut cholesky, &mut flops);

            let images = trial.terms.iter().map(|[_, image, _]| image);
            let size =
                images.clone().map(|it| stage.length(it)).fold(stage.size(&trial.step), f64::max);
            let from_point =
                |image: &Vec<f64>| difference(&difference(image, self.centre), &trial.step);
            let apart = images.map(|it| stage.length(&from_point(it))).fold(0.0, f64::max);
            let error = apart.max(stage.length(&difference(&trial.step, &step)));
            let is_stagnant = stiffness == most && error > STAGNANT * last_error;
            if error <= ROUNDING * size
                || is_stagnant
                || stages == MOST_STAGES
                || !error.is_finite()
            {
                let apart = apart / size.max(f64::MIN_POSITIVE);
                return Solution { apart, flops, ..stage.corrected(trial, &correction) };
            }
            (step, last_error) = (trial.step, error);
            multipliers = trial.terms.into_iter().map(|[.., subgradient]| subgradient).collect();
            stiffness = (STIFFENING * stiffness).min(most);
        }
        unreachable!("the last stage returns")
    }
}

impl<'a> Stage<'a> {
    fn new(
        task: Task<'a>,
        scales: &'a [f64],
        stiffness: f64,
        multipliers: &'a [Vec<f64>],
        start: &'a [f64],
    ) -> Self {
        let largest = scales.iter().copied().fold(0.0, f64::max);
        let weights = task.terms.iter().map(|term| {
            let scale = |own: f64| if term.takes_unequal_weights() { own } else { largest };
            scales.iter().map(|&own| stiffness * scale(own)).collect()
        });
        let proximity = stiffness.powi(-2).max(LEAST_PROXIMITY);
        Self { task, scales, weights: weights.collect(), multipliers, start, proximity }
    }

    fn length(&self, v: &[f64]) -> f64 {
        weighted_square(self.scales, v).sqrt()
    }

    /// That of the numbers which are added to make a point.
    fn size(&self, step: &[f64]) -> f64 {
        self.length(self.task.centre) + self.length(step)
    }

    fn at(&self, step: Vec<f64>, flops: &mut u64) -> Trial {
        let Task { terms, matrix, centre, slope } = self.task;
        let d = step.len();
        let pull = |k: usize| self.proximity * self.scales[k] * (step[k] - self.start[k]);
        let mut gradient = Vec::from_iter((0..d).map(|k| slope[k] + pull(k)));
        *flops += dense::add_product(matrix, |k| step[k], &mut gradient);
        let of_term = |(j, term): (usize, &Arc<dyn Prox>)| {
            let (weights, multiplier) = (&self.weights[j], &self.multipliers[j]);
            let v =
                Vec::from_iter((0..d).map(|k| centre[k] + (step[k] + multiplier[k] / weights[k])));
            let (mut image, mut subgradient) = (v.clone(), vec![0.0; d]);
            term.prox(&mut image, weights);
            term.write_subgradient(&v, weights, &image, &mut subgradient);
            add_scaled(&mut gradient, 1.0, &subgradient);
            [v, image, subgradient]
        };
        let terms = terms.iter().enumerate().map(of_term).collect();
        Trial { step, gradient, terms }
    }

    /// The minimiser, and the last Newton step from it, which is lost in its rounding.
    fn minimise(&self, cholesky: &mut Cholesky, flops: &mut u64) -> (Trial, Vec<f64>) {
        let d = self.start.len();
        let newton_step = |cholesky: &Cholesky, at: &Trial| {
            let mut direction = Vec::from_iter(at.gradient.iter().map(|slope| -slope));
            cholesky.solve(&mut direction);
            direction
        };
        let mut here = self.at(self.start.to_vec(), flops);
        let mut last_length = f64::INFINITY;
        for _ in 0..BASE_STEPS + d {
            let mut hessian = self.task.matrix.clone();
            dense::add_diagonal(&mut hessian, self.proximity, self.scales);
            for ((term, weights), [v, ..]) in
                self.task.terms.iter().zip(&self.weights).zip(&here.terms)
            {
                term.add_envelope_hessian(v, weights, &mut hessian);
            }
            cholesky.factor(&hessian);
            *flops += factorisation_flops(d);
            let direction = newton_step(cholesky, &here);
            let (length, rounding) = (self.length(&direction), ROUNDING * self.size(&here.step));
            let is_idle = length <= NEAR_ROUNDING * rounding && length > 0.5 * last_length;
            if length <= rounding || is_idle || !length.is_finite() {
                return (here, direction);
            }
            last_length = length;
            here = self.search_line(&here, &direction, flops);
        }
        (here, vec![0.0; d])
    }

    /// Bisects on the derivative, which no cancellation spoils.
    fn search_line(&self, from: &Trial, direction: &[f64], flops: &mut u64) -> Trial {
        let mut along = |length: f64| {
            let mut step = from.step.clone();
            add_scaled(&mut step, length, direction);
            self.at(step, flops)
        };
        let flat = -FLAT_ENOUGH * dot(&from.gradient, direction);
        let (mut low, mut high) = (0.0, 1.0);
        let mut trial = along(high);
        if dot(&trial.gradient, direction) <= flat {
            return trial;
        }
        let resolution = f64::EPSILON * self.size(&from.step) / self.length(direction);
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            let next = along(middle);
            match dot(&next.gradient, direction) {
                derivative if derivative.abs() <= flat => return next,
                derivative if derivative < 0.0 => low = middle,
                _ => (high, trial) = (middle, next),
            }
            if high - low <= resolution {
                break;
            }
        }
        // Beyond the kink, the next Hessian sees it.
        trial
    }

    /// A multiplier has `σ` times the rounding of the point. The linear response to the last Newton step takes that out.
    fn corrected(&self, Trial { mut step, terms, .. }: Trial, correction: &[f64]) -> Solution {
        let d = step.len();
        add_scaled(&mut step, 1.0, correction);
        let end = terms[0][1].clone();
        let of_term = |(j, [v, _, mut subgradient]): (usize, [Vec<f64>; 3])| {
            let mut response = Mat::zeros(d, d);
            self.task.terms[j].add_envelope_hessian(&v, &self.weights[j], &mut response);
            dense::add_product(&response, |k| correction[k], &mut subgradient);
            subgradient
        };
        let multipliers = terms.into_iter().enumerate().map(of_term).collect();
        Solution { step, end, multipliers, apart: 0.0, flops: 0 }
    }
}
