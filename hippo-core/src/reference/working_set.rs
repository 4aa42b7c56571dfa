//! The few coordinates on which a Newton step works, when an ℓ1 term holds most of them at 0.

use crate::linalg::DENSE_LIMIT;
use crate::problem::Problem;
use crate::problem::prox::{ExemptTail, Separable};

/// Beside the coordinates that are not 0, a set has half as many again, and at least this many.
const LEAST_CANDIDATES: usize = 48;

/// How to choose the sets of one problem.
pub(super) struct WorkingSets {
    terms: Vec<Separable>,
}

impl WorkingSets {
    /// `None` unless the problem has an ℓ1 term, and more features than rows or than a full Hessian allows.
    pub fn of(problem: &Problem) -> Option<Self> {
        let d = problem.dimension();
        problem.l1_weight().filter(|_| d > 2 * LEAST_CANDIDATES)?;
        problem.predictions().filter(|&rows| rows < d || d > DENSE_LIMIT)?;
        problem.regulariser().separable_terms(d).map(|terms| Self { terms })
    }

    fn must_include(&self, x: &[f64], k: usize) -> bool {
        x[k] != 0.0 || self.terms[k].gamma() == 0.0
    }

    /// Whether the set at `x` leaves room for a coordinate that is 0.
    pub fn has_room(&self, x: &[f64]) -> bool {
        let included = (0..x.len()).filter(|&k| self.must_include(x, k)).count();
        x.len() <= DENSE_LIMIT || included + LEAST_CANDIDATES <= DENSE_LIMIT
    }

    /// The coordinates that are not 0, and those that are nearest to leaving it, ascending.
    pub fn choose(&self, x: &[f64], gradient: &[f64], scales: &[f64]) -> Vec<usize> {
        let (mut set, mut others): (Vec<_>, Vec<_>) =
            (0..x.len()).partition(|&k| self.must_include(x, k));
        let pull = |k: usize| self.terms[k].pull_at_zero(gradient[k]) / scales[k].sqrt();
        others.sort_by(|&j, &k| pull(k).total_cmp(&pull(j)));
        let candidates = (set.len() / 2).min(DENSE_LIMIT.saturating_sub(set.len()));
        set.extend(others.into_iter().take(candidates.max(LEAST_CANDIDATES)));
        set.sort_unstable();
        set
    }

    /// `g` on a set. Its unpenalised coordinates come last.
    pub fn regulariser(&self, set: &[usize]) -> ExemptTail {
        let exempt = set.iter().filter(|&&k| self.terms[k].gamma() == 0.0).count();
        ExemptTail::new(self.terms[0], exempt)
    }
}
