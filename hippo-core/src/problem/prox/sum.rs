//! A sum of terms, each of which has its own prox.

use std::sync::Arc;

use faer::Mat;

use super::multipliers::Task;
use super::{ExemptTail, Kind, Prox, Separable, Term, finite_part};
use crate::linalg::{DENSE_LIMIT, dense};
use crate::support::{Error, Result};

/// Sets that stay this far apart, beside the size of their points, do not meet.
const APART: f64 = 1e-9;

/// The sum of these `terms` on `ℝ^d`; `None` if it has boxes that do not meet. Boxes and ℓ1 terms become one, which comes first.
pub(crate) fn of(terms: Vec<Arc<dyn Prox>>, d: usize) -> Result<Option<Arc<dyn Prox>>> {
    let mut merged: Option<(Separable, usize)> = None;
    let mut summands: Vec<Arc<dyn Prox>> = Vec::new();
    for term in terms.into_iter().filter(|term| !term.is_zero()) {
        match term.term(d) {
            Some(Term { kind: Kind::Separable { gamma, lower, upper }, head })
                if merged.is_none_or(|(_, known)| known == head) =>
            {
                let so_far = merged.map_or(Separable::NONE, |(so_far, _)| so_far);
                let Ok(both) = so_far.plus_l1(gamma).within(lower, upper) else { return Ok(None) };
                merged = Some((both, head));
            }
            _ if term.summands().is_empty() => summands.push(term),
            _ => summands.extend_from_slice(term.summands()),
        }
    }
    match merged {
        Some((term, head)) if head < d => {
            summands.insert(0, Arc::new(ExemptTail::new(term, d - head)))
        }
        Some((term, _)) => summands.insert(0, Arc::new(term)),
        None => {}
    }
    Ok(Some(match summands.len() {
        0 => Arc::new(Separable::NONE),
        1 => summands.remove(0),
        _ if d <= DENSE_LIMIT => Arc::new(Sum(summands)),
        _ => {
            let allowed = format_args!(
                "at most {DENSE_LIMIT} under several constraints or terms, unless all are boxes and ℓ1 terms"
            );
            return Err(Error::out_of_range("the number of coefficients", d, allowed));
        }
    }))
}

/// Whether some point meets the constraints of all the summands of `g`.
pub(crate) fn has_domain(g: &dyn Prox, d: usize) -> bool {
    /// Beside this weight, the terms that are no constraints do not count.
    const STIFF: f64 = 1e30;
    let (terms, origin) = (g.summands(), &vec![0.0; d]);
    let matrix = &(Mat::<f64>::identity(d, d) * STIFF);
    terms.is_empty()
        || Task { terms, matrix, centre: origin, slope: origin }.solve(None).apart <= APART
}

/// A subgradient of each summand of `g` at `x`, such that they add up to the `subgradient` of `g` there.
pub(crate) fn split(g: &dyn Prox, x: &[f64], subgradient: &[f64], scales: &[f64]) -> Vec<Vec<f64>> {
    if g.summands().is_empty() {
        return vec![subgradient.to_vec()];
    }
    let slope = &Vec::from_iter(subgradient.iter().map(|entry| -entry));
    Task { terms: g.summands(), matrix: &diagonal(scales), centre: x, slope }
        .solve(None)
        .multipliers
}

/// `factor · term`
pub(crate) fn times(factor: f64, term: Arc<dyn Prox>) -> Arc<dyn Prox> {
    if term.is_indicator() { term } else { Arc::new(Multiple { factor, term }) }
}

fn diagonal(entries: &[f64]) -> Mat<f64> {
    let mut matrix = Mat::zeros(entries.len(), entries.len());
    dense::add_diagonal(&mut matrix, 1.0, entries);
    matrix
}

struct Sum(Vec<Arc<dyn Prox>>);

impl Prox for Sum {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.iter().map(|term| finite_part(term.as_ref(), x)).sum()
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        let slope = &vec![0.0; v.len()];
        let task = Task { terms: &self.0, matrix: &diagonal(weights), centre: v, slope };
        let end = task.solve(None).end;
        v.copy_from_slice(&end);
    }

    fn takes_unequal_weights(&self) -> bool {
        true
    }

    fn is_indicator(&self) -> bool {
        self.0.iter().all(|term| term.is_indicator())
    }

    fn summands(&self) -> &[Arc<dyn Prox>] {
        &self.0
    }
}

struct Multiple {
    factor: f64,
    term: Arc<dyn Prox>,
}

impl Multiple {
    fn softened(&self, weights: &[f64]) -> Vec<f64> {
        weights.iter().map(|weight| weight / self.factor).collect()
    }
}

impl Prox for Multiple {
    fn value(&self, x: &[f64]) -> f64 {
        self.factor * self.term.value(x)
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        self.term.prox(v, &self.softened(weights));
    }

    fn takes_unequal_weights(&self) -> bool {
        self.term.takes_unequal_weights()
    }

    fn write_subgradient(&self, v: &[f64], weights: &[f64], image: &[f64], out: &mut [f64]) {
        self.term.write_subgradient(v, &self.softened(weights), image, out);
        out.iter_mut().for_each(|entry| *entry *= self.factor);
    }

    fn add_envelope_hessian(&self, v: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        let mut own = Mat::zeros(out.nrows(), out.ncols());
        self.term.add_envelope_hessian(v, &self.softened(weights), &mut own);
        dense::add_matrix(out, self.factor, &own);
    }
}
