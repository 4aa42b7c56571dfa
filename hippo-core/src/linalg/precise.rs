//! Symmetric matrices that may be too ill-conditioned for `f64`, with a proved least eigenvalue.

use faer::Mat;

use super::lanes::vectorised;
use super::{Cholesky, Doubled};
use crate::support::{factorisation_flops, stop_if_cancelled};

/// A diagonal entry below this counts as 0, since products of such numbers underflow.
const LEAST_DIAGONAL: f64 = 1e-200;
/// Each failed proof of a least eigenvalue divides the next attempt by this.
const RETREAT: f64 = 64.0;

/// The arithmetic in which a matrix is summed and factored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    Plain,
    Doubled,
}

impl Precision {
    fn rounding(self) -> f64 {
        match self {
            Self::Plain => f64::EPSILON,
            Self::Doubled => Doubled::ROUNDING,
        }
    }

    /// A pivot that is a smaller part of its diagonal entry is not told from 0.
    fn least_pivot(self) -> f64 {
        match self {
            Self::Plain => 1e-8,
            Self::Doubled => 1e-24,
        }
    }

    /// The flops of one operation.
    pub fn flops(self) -> u64 {
        match self {
            Self::Plain => 1,
            Self::Doubled => 12,
        }
    }
}

/// A symmetric matrix. It stores the columns of its lower triangle.
#[derive(Debug, Clone)]
pub(crate) struct Symmetric {
    order: usize,
    pub entries: Vec<Doubled>,
}

impl Symmetric {
    pub fn from_fn(order: usize, entry: impl Fn(usize, usize) -> Doubled) -> Self {
        let places = (0..order).flat_map(|k| (k..order).map(move |j| (j, k)));
        Self { order, entries: places.map(|(j, k)| entry(j, k)).collect() }
    }

    pub fn zeros(order: usize) -> Self {
        Self { order, entries: vec![Doubled::ZERO; order * (order + 1) / 2] }
    }

    pub fn order(&self) -> usize {
        self.order
    }

    /// The place of `(j, k)`, for `j ≥ k`.
    #[inline(always)]
    fn place(&self, j: usize, k: usize) -> usize {
        k * (2 * self.order - k - 1) / 2 + j
    }

    #[inline(always)]
    pub fn at(&self, j: usize, k: usize) -> Doubled {
        self.entries[self.place(j.max(k), j.min(k))]
    }

    /// For `j ≥ k`.
    #[inline(always)]
    pub fn at_mut(&mut self, j: usize, k: usize) -> &mut Doubled {
        let place = self.place(j, k);
        &mut self.entries[place]
    }

    /// The rows and columns at these `places`.
    pub fn block(&self, places: &[usize]) -> Self {
        Self::from_fn(places.len(), |j, k| self.at(places[j], places[k]))
    }

    pub fn rounded(&self) -> Mat<f64> {
        Mat::from_fn(self.order, self.order, |j, k| self.at(j, k).high)
    }

    pub fn times(&self, v: &[Doubled]) -> Vec<Doubled> {
        let mut product = vec![Doubled::ZERO; self.order];
        vectorised(
            #[inline(always)]
            || {
                for k in 0..self.order {
                    product[k] += self.at(k, k) * v[k];
                    for j in k + 1..self.order {
                        let entry = self.entries[self.place(j, k)];
                        product[j] += entry * v[k];
                        product[k] += entry * v[j];
                    }
                }
            },
        );
        product
    }

    /// Cholesky's factor of the matrix less `shift` times its diagonal, with the reciprocals on its diagonal. A
    /// column whose pivot is at most `least` times its diagonal entry is left out, and is 0 in the factor.
    fn factored(&self, shift: f64, least: f64) -> Self {
        let mut factor = self.clone();
        (0..self.order).for_each(|k| *factor.at_mut(k, k) -= self.at(k, k) * shift);
        let mut rest = &mut factor.entries[..];
        for k in 0..self.order {
            stop_if_cancelled();
            let column = rest.split_off_mut(..self.order - k).expect("each column is there");
            if column[0].high > least * self.at(k, k).high {
                column[0] = column[0].inverse_root();
                eliminate(column, rest);
            } else {
                column.fill(Doubled::ZERO);
            }
        }
        factor
    }

    /// A proved lower bound on the least eigenvalue, with the diagonal scaled to 1, of a matrix that this one is
    /// the computed sum of `terms` semidefinite matrices for. It tries `guess`, and then less.
    pub fn least_eigenvalue(&self, terms: f64, precision: Precision, guess: f64) -> Option<f64> {
        let order = self.order as f64;
        let rounding = 2.0 * order * (terms + order + 16.0) * precision.rounding();
        let is_definite = |shift: f64| match precision {
            Precision::Plain => Cholesky::new(self.order).try_factor(&self.rounded(), -shift),
            Precision::Doubled => {
                let factor = self.factored(shift, 0.0);
                (0..self.order).all(|k| factor.at(k, k).high > 0.0)
            }
        };
        let shifts = std::iter::successors(Some(guess / 8.0), |shift| Some(shift / RETREAT));
        let mut shifts = shifts.take_while(|&shift| shift > 2.0 * rounding);
        shifts.find(|&shift| is_definite(shift)).map(|shift| 0.5 * shift)
    }
}

/// Scales a `column` by its first entry, and takes its outer product from the `rest` of the triangle.
fn eliminate(column: &mut [Doubled], mut rest: &mut [Doubled]) {
    let Some((&mut scale, below)) = column.split_first_mut() else { return };
    vectorised(
        #[inline(always)]
        || {
            for entry in below.iter_mut() {
                *entry = *entry * scale;
            }
            for (k, &factor) in below.iter().enumerate() {
                let later = rest.split_off_mut(..below.len() - k).expect("each column is there");
                if factor.high != 0.0 {
                    for (entry, &other) in later.iter_mut().zip(&below[k..]) {
                        *entry -= factor * other;
                    }
                }
            }
        },
    );
}

/// A factor of a semidefinite matrix, on columns that do not depend on each other.
pub(crate) struct Factor {
    /// Those columns, ascending.
    pub kept: Vec<usize>,
    /// As a part of its diagonal entry. The least scaled eigenvalue is no more than this.
    pub least_pivot: f64,
    lower: Lower,
}

enum Lower {
    Plain(Cholesky),
    Doubled(Symmetric),
}

impl Factor {
    /// `None` if plain precision cannot tell whether some columns depend on others.
    pub fn new(matrix: &Symmetric, precision: Precision) -> Option<Self> {
        let mut kept: Vec<_> =
            (0..matrix.order).filter(|&k| matrix.at(k, k).high > LEAST_DIAGONAL).collect();
        let block = matrix.block(&kept);
        let (lower, pivots): (_, Vec<_>) = match precision {
            Precision::Plain => {
                let (block, mut cholesky) = (block.rounded(), Cholesky::new(kept.len()));
                let mut shifts = [-precision.least_pivot(), 0.0].into_iter();
                shifts.all(|shift| cholesky.try_factor(&block, shift)).then_some(())?;
                let pivots = (0..kept.len()).map(|k| cholesky.lower()[(k, k)].powi(2)).collect();
                (Lower::Plain(cholesky), pivots)
            }
            Precision::Doubled => {
                let factor = block.factored(0.0, precision.least_pivot());
                let places: Vec<_> =
                    (0..kept.len()).filter(|&k| factor.at(k, k).high > 0.0).collect();
                kept = places.iter().map(|&place| kept[place]).collect();
                let pivots = places.iter().map(|&k| factor.at(k, k).high.powi(-2)).collect();
                (Lower::Doubled(factor.block(&places)), pivots)
            }
        };
        let parts = pivots.iter().zip(&kept).map(|(pivot, &k)| pivot / matrix.at(k, k).high);
        Some(Self { least_pivot: parts.fold(1.0, f64::min), kept, lower })
    }

    /// Roughly those of [`new`](Self::new).
    pub fn flops(order: usize, precision: Precision) -> u64 {
        2 * precision.flops() * factorisation_flops(order)
    }

    /// The solution of the equations of the kept columns that is 0 in the others.
    pub fn solve(&self, right: &[Doubled]) -> Vec<Doubled> {
        let mut v: Vec<_> = self.kept.iter().map(|&k| right[k]).collect();
        match &self.lower {
            Lower::Plain(cholesky) => {
                let mut rounded: Vec<_> = v.iter().map(|entry| entry.high).collect();
                cholesky.solve(&mut rounded);
                v = rounded.into_iter().map(Doubled::from).collect();
            }
            Lower::Doubled(lower) => {
                substitute_forwards(lower, &mut v);
                for k in (0..v.len()).rev() {
                    let later: Doubled = (k + 1..v.len()).map(|j| lower.at(j, k) * v[j]).sum();
                    v[k] = (v[k] - later) * lower.at(k, k);
                }
            }
        }
        let mut solution = vec![Doubled::ZERO; right.len()];
        self.kept.iter().zip(v).for_each(|(&k, entry)| solution[k] = entry);
        solution
    }

    /// The diagonal of the inverse, on the kept columns.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        let order = self.kept.len();
        match &self.lower {
            Lower::Plain(cholesky) => super::dense::diagonal(&cholesky.inverse()),
            Lower::Doubled(lower) => Vec::from_iter((0..order).map(|k| {
                let mut column = vec![Doubled::ZERO; order];
                column[k] = 1.0.into();
                substitute_forwards(lower, &mut column);
                column.iter().map(|entry| entry.high.powi(2)).sum()
            })),
        }
    }
}

fn substitute_forwards(lower: &Symmetric, v: &mut [Doubled]) {
    vectorised(
        #[inline(always)]
        || {
            for k in 0..v.len() {
                v[k] = v[k] * lower.at(k, k);
                let (solved, column) = (v[k], &lower.entries[lower.place(k, k) + 1..]);
                if solved.high != 0.0 {
                    for (entry, &factor) in v[k + 1..].iter_mut().zip(column) {
                        *entry -= factor * solved;
                    }
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its eigenvalues are `2 − defect` and `defect`.
    fn nearly_singular(defect: f64) -> Symmetric {
        Symmetric::from_fn(2, |j, k| Doubled::sum_of(1.0, if j == k { 0.0 } else { -defect }))
    }

    #[test]
    fn a_proved_eigenvalue_is_below_the_true_one_and_near_it() {
        for (precision, defects) in
            [(Precision::Plain, [1e-1, 1e-11]), (Precision::Doubled, [1e-11, 1e-25])]
        {
            for defect in defects {
                let proved =
                    nearly_singular(defect).least_eigenvalue(10.0, precision, 1.0).unwrap();
                assert!(defect / (2.0 * RETREAT) <= proved && proved <= defect);
            }
            assert_eq!(nearly_singular(0.0).least_eigenvalue(10.0, precision, 1.0), None);
        }
        // The rounding of so many terms could be all that makes it definite.
        assert_eq!(nearly_singular(1e-11).least_eigenvalue(1e6, Precision::Plain, 1.0), None);
    }

    #[test]
    fn only_doubled_precision_tells_a_tiny_pivot_from_none() {
        let kept = |defect, precision| Factor::new(&nearly_singular(defect), precision);
        assert!(kept(1e-20, Precision::Plain).is_none());
        assert_eq!(kept(1e-20, Precision::Doubled).unwrap().kept, [0, 1]);
        assert_eq!(kept(0.0, Precision::Doubled).unwrap().kept, [0]);
    }
}
