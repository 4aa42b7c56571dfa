//! The part of an agent's system that stays from one reshaping to the next.

use faer::Mat;

use crate::metric::Metric;

/// `F_i = H_i − J_i = Δ_i + Σ_j K_ij + [i holds g] μ_θ`, as a view of matrices that the agents share.
#[derive(Debug, Clone, Copy)]
pub struct FixedPart<'a> {
    pub(crate) damping: &'a Metric,
    /// `Σ_j K_ij` is `uniform · I`, or else the sum of these `multiples` of the `shapes`.
    pub(crate) uniform: Option<f64>,
    pub(crate) shapes: &'a [Metric],
    pub(crate) multiples: &'a [(usize, f64)],
    pub(crate) mu_theta: Option<&'a Metric>,
}

impl<'a> FixedPart<'a> {
    /// One that is already [summed](Self::sum).
    pub(super) fn of(sum: &'a Metric) -> Self {
        Self { damping: sum, uniform: None, shapes: &[], multiples: &[], mu_theta: None }
    }

    fn edges(&self) -> impl Iterator<Item = (f64, &'a Metric)> {
        let shaped = self.multiples.iter().map(|&(shape, weight)| (weight, &self.shapes[shape]));
        self.uniform.map(|weight| (weight, &Metric::Scalar(1.0))).into_iter().chain(shaped)
    }

    /// Each term but `Δ_i`, as a multiple of a matrix.
    pub(crate) fn penalties(&self) -> impl Iterator<Item = (f64, &'a Metric)> {
        self.edges().chain(self.mu_theta.map(|mu_theta| (1.0, mu_theta)))
    }

    fn terms(&self) -> impl Iterator<Item = (f64, &'a Metric)> {
        std::iter::once((1.0, self.damping)).chain(self.penalties())
    }

    /// `F_i` as one matrix.
    pub fn sum(&self, dimension: usize) -> Metric {
        let damping = std::iter::once((1.0, self.damping));
        let mu_theta = self.mu_theta.map(|mu_theta| (1.0, mu_theta));
        sum_of(self.edges().chain(damping).chain(mu_theta), dimension)
    }

    /// `F_i⁻¹`
    pub fn inverse(&self, dimension: usize) -> Metric {
        self.as_one_multiple().unwrap_or_else(|| self.sum(dimension)).inverse()
    }

    /// `F_i`, if every term is a multiple of the matrix that `Δ_i` shares with other agents.
    fn as_one_multiple(&self) -> Option<Metric> {
        let Metric::Multiple(damping) = self.damping else { return None };
        let weight_of = |(weight, penalty): (f64, &Metric)| match penalty {
            Metric::Matrix(matrix) => Some(weight * damping.weight_in(matrix)?),
            _ => None,
        };
        let penalties: f64 = self.penalties().map(weight_of).sum::<Option<_>>()?;
        Some(Metric::Multiple(damping.with_weight(damping.weight + penalties)))
    }

    /// `sum += F_i`
    pub(super) fn add_to(&self, sum: &mut Mat<f64>) {
        self.terms().for_each(|(weight, metric)| metric.add_to(sum, weight));
    }

    /// `out += factor · F_i v`
    pub fn add_product(&self, v: &[f64], factor: f64, out: &mut [f64]) {
        self.terms().for_each(|(weight, metric)| metric.add_product(v, factor * weight, out));
    }

    /// `vᵀF_i v`
    pub(super) fn quadratic_form(&self, v: &[f64]) -> f64 {
        self.terms().map(|(weight, metric)| weight * metric.quadratic_form(v)).sum()
    }

    /// The flops of that, in the full matrices that are shared.
    pub(super) fn shared_flops(&self, dimension: usize) -> u64 {
        let full = self.penalties().filter(|(_, metric)| matches!(metric, Metric::Matrix(_)));
        (full.count() * dimension * dimension) as u64
    }
}

fn sum_of<'a>(terms: impl Iterator<Item = (f64, &'a Metric)>, dimension: usize) -> Metric {
    terms.fold(Metric::Scalar(0.0), |sum, (weight, term)| sum.plus(&term.times(weight), dimension))
}
