//! What the gap must know of a problem's loss and terms.

use super::Unbounded;
use super::conjugate::{self, Extent};
use crate::linalg::DENSE_LIMIT;
use crate::problem::Problem;
use crate::problem::loss::Growth;
use crate::problem::prox::{Term, summands};

#[derive(Clone)]
pub(crate) struct Formulas {
    pub(super) growth: Growth,
    /// The predictions of each row.
    pub(super) outputs: usize,
    /// From this coordinate on, the objective is level along a shift of all of a feature's outputs.
    pub(super) first_shiftable: usize,
    /// `g`, or the first of the terms whose sum it is.
    pub(super) term: Term,
    pub(super) others: Vec<Term>,
}

impl Formulas {
    /// Those of a problem, if they are built in.
    pub fn of(problem: &Problem) -> Result<Self, Unbounded> {
        let facts = problem.facts().ok_or(Unbounded::OwnLoss)?;
        let d = problem.dimension();
        let terms = summands(problem.regulariser()).into_iter().map(|term| term.term(d));
        let mut others = terms.collect::<Option<Vec<_>>>().ok_or(Unbounded::OwnTerm)?;
        let formulas = Self {
            growth: facts.growth,
            outputs: facts.outputs,
            first_shiftable: problem.first_shiftable(),
            term: others.remove(0),
            others,
        };
        let open = (problem.coordinates_with_ridge()..d).filter(|&k| formulas.is_open(k)).count();
        if open <= DENSE_LIMIT { Ok(formulas) } else { Err(Unbounded::TooWide) }
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = &Term> {
        std::iter::once(&self.term).chain(&self.others)
    }

    /// Whether coordinate `k` may be taken to be 0, because a shift that changes nothing makes it so.
    pub(super) fn is_pinned(&self, k: usize) -> bool {
        k >= self.first_shiftable && (k + 1).is_multiple_of(self.outputs)
    }

    /// The extent of coordinate `k` where the objective is at most the `ceiling`, with `first` for the first term.
    pub(super) fn extent(&self, first: &Term, k: usize, ceiling: f64) -> Extent {
        let extents = self.others.iter().map(|term| conjugate::extent(term, k, ceiling));
        extents.fold(conjugate::extent(first, k, ceiling), |[low, high], [lower, upper]| {
            [low.max(lower), high.min(upper)]
        })
    }

    /// Whether the terms let coordinate `k` grow without bound.
    pub(super) fn is_open(&self, k: usize) -> bool {
        self.extent(&self.term, k, 1.0).iter().any(|end| end.is_infinite())
    }
}
