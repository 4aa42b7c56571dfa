//! A regression as plain numbers, and its objective in double-double arithmetic.

use hippo_core::loss::{L2, RowLoss};
use hippo_core::prox::{
    Ball, ExemptTail, GroupL1, Halfspace, Hyperplane, Prox, Separable, Simplex,
};
use hippo_core::{Problem, Result, Samples};
use qd::Quad;

/// The coordinates in a group of the group LASSO.
pub(super) const GROUP: usize = 2;
/// A feasible point misses an equation by at most this part of its terms.
const FEASIBLE: f64 = 1e-14;

#[derive(Debug, Clone)]
pub(super) struct Case {
    /// With the intercept's column last, if there is one.
    pub rows: Vec<Vec<f64>>,
    pub targets: Vec<f64>,
    pub penalised: usize,
    pub loss: RowLoss,
    pub ridge: f64,
    pub term: Term,
}

#[derive(Debug, Clone)]
pub(super) enum Term {
    /// `γ‖x‖₁` within bounds.
    Separable {
        gamma: f64,
        lower: f64,
        upper: f64,
    },
    Groups(f64),
    Ball(f64),
    Simplex(f64),
    Hyperplane(Vec<f64>, f64),
    Halfspace(Vec<f64>, f64),
}

pub(super) fn quad(value: f64) -> Quad {
    Quad::from(value)
}

pub(super) fn sum(terms: impl IntoIterator<Item = Quad>) -> Quad {
    terms.into_iter().fold(Quad::ZERO, |sum, term| sum + term)
}

pub(super) fn dot(a: &[f64], x: &[Quad]) -> Quad {
    sum(a.iter().zip(x).map(|(&a, &x)| quad(a) * x))
}

pub(super) fn square(x: &[Quad]) -> Quad {
    sum(x.iter().map(|&x| x * x))
}

pub(super) fn softplus(t: Quad) -> Quad {
    let tail = (-t.abs()).exp();
    let series = tail * (Quad::ONE - tail * (quad(0.5) - tail / quad(3.0)));
    let curve = if tail.0 < 1e-8 { series } else { (Quad::ONE + tail).ln() };
    if t.0 > 0.0 { t + curve } else { curve }
}

impl Case {
    pub fn dimension(&self) -> usize {
        self.rows[0].len()
    }

    pub fn problem(&self, agents: usize) -> Result<Problem> {
        let term: Box<dyn Prox> = match self.term.clone() {
            Term::Separable { gamma, lower, upper } => {
                Separable::l1(gamma)?.within(lower, upper)?.into()
            }
            Term::Groups(gamma) => {
                GroupL1::new(gamma, self.rows[0][..self.penalised].chunks(GROUP).map(<[f64]>::len))?
                    .into()
            }
            Term::Ball(radius) => Ball::new(radius)?.into(),
            Term::Simplex(total) => Simplex::new(total)?.into(),
            Term::Hyperplane(normal, offset) => Hyperplane::new(normal, offset)?.into(),
            Term::Halfspace(normal, offset) => Halfspace::new(normal, offset)?.into(),
        };
        let exempt = self.dimension() - self.penalised;
        let shards = Samples::from_dense(&self.rows, &self.targets)?.split_evenly(agents)?;
        let ridge = L2::exempt_tail(self.ridge, exempt);
        Problem::regression(shards, self.loss, ridge, ExemptTail::new(term, exempt))
    }

    /// Without the ∞ of a constraint.
    pub fn objective(&self, x: &[Quad]) -> Quad {
        let half = quad(0.5);
        let of_row = |(row, &target): (&Vec<f64>, &f64)| {
            let residual = (dot(row, x) - quad(target)).abs();
            match self.loss {
                RowLoss::Logistic => softplus(-quad(target) * dot(row, x)),
                RowLoss::Huber(delta) if residual > quad(delta) => {
                    quad(delta) * (residual - half * quad(delta))
                }
                _ => half * residual * residual,
            }
        };
        let head = &x[..self.penalised];
        let term = match self.term {
            Term::Separable { gamma, .. } => quad(gamma) * sum(head.iter().map(|x| x.abs())),
            Term::Groups(gamma) => {
                quad(gamma) * sum(head.chunks(GROUP).map(|it| square(it).sqrt()))
            }
            _ => Quad::ZERO,
        };
        sum(self.rows.iter().zip(&self.targets).map(of_row))
            + half * quad(self.ridge) * square(head)
            + term
    }

    /// Bounds must hold exactly, and other constraints to rounding.
    pub fn is_feasible(&self, x: &[f64]) -> bool {
        let x = &x[..self.penalised];
        let excess = |normal: &[f64], offset: f64| {
            let terms = || normal.iter().zip(x).map(|(a, x)| a * x).chain([-offset]);
            terms().sum::<f64>() / terms().map(f64::abs).fold(f64::MIN_POSITIVE, |a, b| a + b)
        };
        match &self.term {
            Term::Separable { lower, upper, .. } => x.iter().all(|x| (lower..=upper).contains(&x)),
            Term::Groups(_) => true,
            Term::Ball(radius) => excess(x, radius * radius) <= FEASIBLE,
            Term::Simplex(total) => {
                x.iter().all(|&x| x >= 0.0) && excess(&vec![1.0; x.len()], *total).abs() <= FEASIBLE
            }
            Term::Hyperplane(normal, offset) => excess(normal, *offset).abs() <= FEASIBLE,
            Term::Halfspace(normal, offset) => excess(normal, *offset) <= FEASIBLE,
        }
    }

    /// `ℓ′` at a prediction.
    pub fn slope(&self, prediction: f64, target: f64) -> f64 {
        match self.loss {
            RowLoss::Logistic => -target / (1.0 + (target * prediction).exp()),
            RowLoss::Huber(delta) => (prediction - target).clamp(-delta, delta),
            _ => prediction - target,
        }
    }

    /// That of the rows and the ridge.
    pub fn gradient(&self, x: &[Quad]) -> Vec<f64> {
        let ridge = |k: usize| if k < self.penalised { self.ridge * x[k].0 } else { 0.0 };
        let mut gradient = Vec::from_iter((0..x.len()).map(ridge));
        for (row, &target) in self.rows.iter().zip(&self.targets) {
            let slope = self.slope(dot(row, x).0, target);
            gradient.iter_mut().zip(row).for_each(|(sum, a)| *sum += slope * a);
        }
        gradient
    }

    /// The squared length of each column.
    pub fn column_squares(&self) -> Vec<f64> {
        (0..self.dimension()).map(|k| self.rows.iter().map(|row| row[k] * row[k]).sum()).collect()
    }
}
