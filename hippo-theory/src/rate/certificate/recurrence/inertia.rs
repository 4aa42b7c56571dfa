//! Counts the negative eigenvalues of a large sparse matrix that is known to within a radius.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::{SupernodalLdltRef, SymbolicSupernodalCholesky};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Par, Side};

use crate::model::Ball;
use crate::model::ball::{round_up, sum_error};

/// The second factorisation may err this many times as much as the first.
const SHIFT_OVER_ERROR: f64 = 4.0;

/// A symmetric matrix, by its lower triangle.
pub(super) struct Sparse {
    entries: Vec<Triplet<usize, usize, f64>>,
    /// The sum of the radii in each row.
    blur: Vec<f64>,
}

/// The order of elimination, and the factor's pattern, for all matrices with the same blocks.
pub(super) struct Pattern(SymbolicCholesky<usize>);

/// What a factorisation `LDLᵀ` shows.
struct Factors {
    negative_pivots: usize,
    /// For each row, a bound on its sum in `|A − LDLᵀ|`.
    errors: Vec<f64>,
}

impl Sparse {
    pub fn zeros(order: usize) -> Self {
        Self { entries: Vec::new(), blur: vec![0.0; order] }
    }

    /// Sets the block that begins at this `row` and `column`, which is on or below the diagonal.
    pub fn set(&mut self, row: usize, column: usize, block: &Ball) {
        let (rows, columns) = block.centre.shape();
        for (j, k) in (0..columns).flat_map(|k| (0..rows).map(move |j| (j, k))) {
            if row + j >= column + k {
                self.entries.push(Triplet::new(row + j, column + k, block.centre[(j, k)]));
                self.blur[row + j] += block.radius[(j, k)];
                self.blur[column + k] += block.radius[(j, k)];
            }
        }
    }

    fn shifted(&self, shifts: &[f64]) -> Option<SparseColMat<usize, f64>> {
        let less_shift = |&Triplet { row, col, val }: &Triplet<usize, usize, f64>| {
            Triplet::new(row, col, if row == col { val - shifts[row] } else { val })
        };
        let entries = Vec::from_iter(self.entries.iter().map(less_shift));
        SparseColMat::try_new_from_triplets(shifts.len(), shifts.len(), &entries).ok()
    }
}

impl Pattern {
    pub fn of(matrix: &Sparse) -> Option<Self> {
        let lower = matrix.shifted(&matrix.blur)?;
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        factorize_symbolic_cholesky(lower.symbolic(), Side::Lower, Default::default(), params)
            .ok()
            .map(Self)
    }

    pub fn bytes(&self) -> f64 {
        (self.0.len_val() * size_of::<f64>()) as f64
    }

    /// Roughly those of one factorisation.
    pub fn flops(&self) -> f64 {
        let Some(symbolic) = self.supernodes() else { return f64::INFINITY };
        let of_supernode = |s: usize| {
            let columns = (symbolic.supernode_end()[s] - symbolic.supernode_begin()[s]) as f64;
            columns * (symbolic.supernode(s).pattern().len() as f64 + 0.6 * columns).powi(2)
        };
        (0..symbolic.n_supernodes()).map(of_supernode).sum()
    }

    /// The negative eigenvalues of the `matrix`, as far as plain floating point tells.
    pub fn estimate(&self, matrix: &Sparse) -> Option<usize> {
        Some(self.factor(matrix, &vec![0.0; matrix.blur.len()])?.negative_pivots)
    }

    /// Whether all but at most `most` eigenvalues are positive, in every symmetric matrix of the ball.
    ///
    /// If a shift of the diagonal outweighs the errors in each row, the matrix exceeds the `LDLᵀ` of the shifted one.
    pub fn proves(&self, matrix: &Sparse, most: usize) -> bool {
        let hidden = |factors: &Factors| {
            let rows = factors.errors.iter().zip(&matrix.blur);
            Vec::from_iter(rows.map(|(error, blur)| round_up(error + blur, 2 * matrix.blur.len())))
        };
        let Some(first) = self.factor(matrix, &vec![0.0; matrix.blur.len()]) else { return false };
        let shifts = Vec::from_iter(hidden(&first).iter().map(|error| SHIFT_OVER_ERROR * error));
        self.factor(matrix, &shifts).is_some_and(|second| {
            let is_outweighed =
                hidden(&second).iter().zip(&shifts).all(|(error, shift)| error < shift);
            is_outweighed && second.negative_pivots <= most
        })
    }

    fn supernodes(&self) -> Option<&SymbolicSupernodalCholesky<usize>> {
        if let SymbolicCholeskyRaw::Supernodal(it) = self.0.raw() { Some(it) } else { None }
    }

    /// `None` if a pivot is 0 or is not finite.
    fn factor(&self, matrix: &Sparse, shifts: &[f64]) -> Option<Factors> {
        let lower = matrix.shifted(shifts)?;
        let mut values = vec![0.0; self.0.len_val()];
        let mut scratch = MemBuffer::new(
            self.0.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()),
        );
        self.0
            .factorize_numeric_ldlt(
                &mut values,
                lower.as_ref(),
                Side::Lower,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut scratch),
                Default::default(),
            )
            .ok()?;

        // In any order of summation, the error is at most a small multiple of |L||D||Lᵀ|.
        let (symbolic, order) = (self.supernodes()?, shifts.len());
        let mut sums = vec![0.0; order];
        let mut negative_pivots = 0;
        for s in 0..symbolic.n_supernodes() {
            let supernode = SupernodalLdltRef::new(symbolic, &values).supernode(s);
            let block = supernode.val();
            let own = supernode.start()..supernode.start() + block.ncols();
            let rows = Vec::from_iter(own.chain(supernode.pattern().iter().copied()));
            for (k, column) in block.col_iter().enumerate() {
                let (pivot, below) = (column[k], column.get(k + 1..));
                negative_pivots += usize::from(Some(pivot).filter(|it| it.is_normal())? < 0.0);
                let weight = pivot.abs() * (1.0 + below.norm_l1());
                sums[rows[k]] += weight;
                for (&row, entry) in rows[k + 1..].iter().zip(below.iter()) {
                    sums[row] += weight * entry.abs();
                }
            }
        }
        let places = self.0.perm().map(|perm| perm.arrays().1);
        let error = |row: usize| sum_error(order + 8) * sums[places.map_or(row, |it| it[row])];
        Some(Factors { negative_pivots, errors: (0..order).map(error).collect() })
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    /// A star's Laplacian with its centre first, which is eliminated last, plus `gap · I`.
    fn star(gap: f64, radius: f64) -> Sparse {
        const ORDER: usize = 40;
        let entry =
            |centre| Ball { centre: Mat::full(1, 1, centre), radius: Mat::full(1, 1, radius) };
        let mut matrix = Sparse::zeros(ORDER);
        matrix.set(0, 0, &entry((ORDER - 1) as f64 + gap));
        for leaf in 1..ORDER {
            matrix.set(leaf, leaf, &entry(1.0 + gap));
            matrix.set(leaf, 0, &entry(-1.0));
        }
        matrix
    }

    #[test]
    fn only_eigenvalues_that_clear_the_radius_and_the_rounding_count_as_positive() {
        let pattern = Pattern::of(&star(1.0, 0.0)).unwrap();
        let least = |matrix: Sparse| (0..=40).find(|&most| pattern.proves(&matrix, most));
        assert_eq!(least(star(1e-9, 0.0)), Some(0));
        assert_eq!(least(star(-0.5, 0.0)), Some(1));
        assert_eq!(least(star(-2.0, 0.0)), Some(39));
        assert_eq!(least(star(1e-9, 1e-9)), Some(1));
        assert_eq!(pattern.estimate(&star(1e-14, 0.0)), Some(0));
        assert_eq!(least(star(1e-14, 0.0)), Some(1));
        assert_eq!(least(star(f64::NAN, 0.0)), None);
    }

    #[test]
    fn each_error_belongs_to_its_own_row() {
        let matrix = star(1.0, 0.0);
        let errors = Pattern::of(&matrix).unwrap().factor(&matrix, &[0.0; 40]).unwrap().errors;
        let sums = Vec::from_iter(errors.iter().map(|error| (error / sum_error(48)).round()));
        assert_eq!(sums, [&[79.0][..], &[3.0; 39]].concat());
    }
}
