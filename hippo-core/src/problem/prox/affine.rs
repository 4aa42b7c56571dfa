//! Indicators of one linear equation or inequality.

use faer::Mat;

use super::{Kind, Prox, Side, Term, add_outer};
use crate::linalg::dot;
use crate::support::{Result, finite, moderate, same_size};

/// The indicator of `aᵀx = b`.
#[derive(Debug, Clone, PartialEq)]
pub struct Hyperplane {
    normal: Vec<f64>,
    offset: f64,
}

impl Hyperplane {
    /// The hyperplane with normal `a` and offset `b`.
    pub fn new(normal: Vec<f64>, offset: f64) -> Result<Self> {
        let square = dot(&normal, &normal);
        moderate("the normal's length", square.sqrt())?;
        Ok(Self { normal, offset: finite("the offset", offset)? })
    }

    fn excess(&self, x: &[f64]) -> f64 {
        dot(&self.normal, x) - self.offset
    }

    fn plane(&self, side: Side, dimension: usize) -> Term {
        Term::new(Kind::Plane { normal: self.normal.clone(), offset: self.offset, side }, dimension)
    }

    /// `aᵀW⁻¹a`
    fn compliance(&self, weights: &[f64]) -> f64 {
        self.normal.iter().zip(weights).map(|(a, weight)| a * a / weight).sum()
    }
}

impl Prox for Hyperplane {
    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        let multiplier = self.excess(v) / self.compliance(weights);
        for ((v, a), weight) in v.iter_mut().zip(&self.normal).zip(weights) {
            *v -= multiplier * a / weight;
        }
    }

    fn takes_unequal_weights(&self) -> bool {
        true
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn check_dimension(&self, dimension: usize) -> Result<()> {
        same_size("entries in the normal, one per feature", dimension, self.normal.len())
    }

    fn term(&self, dimension: usize) -> Option<Term> {
        Some(self.plane(Side::On, dimension))
    }

    fn write_subgradient(&self, v: &[f64], weights: &[f64], _: &[f64], out: &mut [f64]) {
        let multiplier = self.excess(v) / self.compliance(weights);
        out.iter_mut().zip(&self.normal).for_each(|(out, a)| *out = multiplier * a);
    }

    /// The subgradient is normal to the plane, so the gap is 0 all over it.
    fn gap(&self, _: &[f64], _: &[f64], _: &[f64]) -> f64 {
        0.0
    }

    fn add_envelope_hessian(&self, _: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        add_outer(out, 0, self.compliance(weights).recip(), self.normal.iter().copied());
    }
}

/// The indicator of `aᵀx ≤ b`.
#[derive(Debug, Clone, PartialEq)]
pub struct Halfspace {
    boundary: Hyperplane,
}

impl Halfspace {
    /// The halfspace with outward normal `a` and offset `b`.
    pub fn new(normal: Vec<f64>, offset: f64) -> Result<Self> {
        Ok(Self { boundary: Hyperplane::new(normal, offset)? })
    }
}

impl Prox for Halfspace {
    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        if self.boundary.excess(v) > 0.0 {
            self.boundary.prox(v, weights);
        }
    }

    fn takes_unequal_weights(&self) -> bool {
        true
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn check_dimension(&self, dimension: usize) -> Result<()> {
        self.boundary.check_dimension(dimension)
    }

    fn term(&self, dimension: usize) -> Option<Term> {
        Some(self.boundary.plane(Side::Below, dimension))
    }

    fn write_subgradient(&self, v: &[f64], weights: &[f64], image: &[f64], out: &mut [f64]) {
        if self.boundary.excess(v) > 0.0 {
            self.boundary.write_subgradient(v, weights, image, out);
        } else {
            out.fill(0.0);
        }
    }

    fn gap(&self, x: &[f64], _: &[f64], subgradient: &[f64]) -> f64 {
        let normal = &self.boundary.normal;
        let multiplier = dot(subgradient, normal) / dot(normal, normal);
        multiplier * (-self.boundary.excess(x)).max(0.0)
    }

    fn add_envelope_hessian(&self, v: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        if self.boundary.excess(v) > 0.0 {
            self.boundary.add_envelope_hessian(v, weights, out);
        }
    }
}
