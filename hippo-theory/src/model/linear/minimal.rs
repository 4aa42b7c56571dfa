//! The least state that a method needs.
//!
//! A sum that the method conserves never changes, and a circulation of duals never shows. Either would be a mode that does not
//! decay. So the state is cut down to what can be reached from the start, and then to what a query or an `x_i` can see.

use faer::{Mat, MatRef};
use hippo_core::unstable::{decompose, stop_if_cancelled};

use super::{Linear, Step, all, filled_rows};
use crate::model::Rows;
use crate::model::ball::select;
use crate::vector::invert;

/// In a state whose coordinates are of one size, a direction that is shorter than this is rounding.
const LEAST_DIRECTION: f64 = 1e-9;
/// So is an entry that is this part of the largest in its matrix.
const LEAST_ENTRY: f64 = 1e-14;
/// The sizes take this many more sweeps once no new coordinate is reached.
const SETTLING_SWEEPS: usize = 2;

impl Linear {
    /// Roughly how large each coordinate gets under answers of size 1, as a power of 2.
    pub fn sizes(&self) -> Vec<f64> {
        let (mut sizes, mut sweeps) = (vec![0.0; self.order()], 0);
        while sweeps < SETTLING_SWEEPS {
            let last = sizes.clone();
            for step in self.parts.iter().chain([&self.opening]) {
                let size_of =
                    |column: usize| if column < step.order() { last[column] } else { 1.0 };
                for (&row, change) in step.rows.iter().zip(step.change.row_iter()) {
                    let terms = change
                        .iter()
                        .enumerate()
                        .map(|(column, entry)| entry.abs() * size_of(column));
                    sizes[row] = terms.fold(sizes[row], f64::max);
                }
            }
            sweeps += usize::from(
                sizes.iter().zip(&last).all(|(&now, &before)| before > 0.0 || now == 0.0),
            );
        }
        sizes
            .into_iter()
            .map(|size| if size.is_normal() { size.log2().round().exp2() } else { 1.0 })
            .collect()
    }

    /// The same method on the least state. Its coordinates are some of the method's own, which keeps each part small.
    pub fn minimal(mut self) -> Self {
        self = self.without_unused_calls();
        let sizes = self.sizes();
        let scale_columns = |matrix: &mut Rows| {
            matrix.0.col_iter_mut().zip(&sizes).for_each(|(mut column, &size)| column *= size)
        };
        scale_columns(&mut self.points);
        for part in &mut self.parts {
            [&mut part.change, &mut part.queries].into_iter().for_each(scale_columns);
        }
        for step in self.parts.iter_mut().chain([&mut self.opening]) {
            step.change
                .0
                .row_iter_mut()
                .zip(&step.rows)
                .for_each(|(mut change, &row)| change /= sizes[row]);
        }
        self.reachable().observable()
    }

    fn reachable(&self) -> Self {
        let order = self.order();
        let spread = |step: &Step, block: Mat<f64>| {
            let mut whole = Mat::zeros(order, block.ncols());
            step.rows
                .iter()
                .zip(block.row_iter())
                .for_each(|(&row, entries)| whole.row_mut(row).copy_from(entries));
            whole
        };
        let of_answers = |step: &Step| spread(step, step.change.get(.., step.order()..).to_owned());
        let pushed = |part: &Step, block: &Mat<f64>| {
            spread(part, narrowed(part.change.get(.., ..order) * block))
        };
        let first = self.parts.iter().chain([&self.opening]).map(of_answers).collect();
        let (kept, expansion) = echelon(&self.invariant_span(first, pushed));
        self.transformed(kept.transpose(), expansion.as_ref())
    }

    pub(super) fn observable(&self) -> Self {
        let order = self.order();
        let queries = self.parts.iter().map(|part| part.queries.get(.., ..order));
        let seen = Vec::from_iter(queries.chain([self.points.0.as_ref()]));
        let size = seen.iter().map(MatRef::norm_max).fold(f64::MIN_POSITIVE, f64::max);
        let pulled = |part: &Step, block: &Mat<f64>| {
            part.change.get(.., ..order).transpose()
                * narrowed(select(block, &part.rows, &all(block.ncols())))
        };
        let (kept, expansion) = echelon(
            &self.invariant_span(seen.iter().map(|it| it.transpose() / size).collect(), pulled),
        );
        self.transformed(expansion.transpose(), kept.as_ref())
    }

    /// An orthonormal basis of the least space that holds these `blocks` of columns, and that each part's `map` keeps.
    fn invariant_span(
        &self,
        mut blocks: Vec<Mat<f64>>,
        map: impl Fn(&Step, &Mat<f64>) -> Mat<f64>,
    ) -> Mat<f64> {
        let mut basis = Mat::zeros(self.order(), 0);
        loop {
            stop_if_cancelled();
            let candidates = side_by_side(&blocks, self.order());
            let least = LEAST_DIRECTION * candidates.norm_max().max(1.0);
            let outside = |block: Mat<f64>| &block - &basis * (basis.transpose() * &block);
            // Once more, since a short direction has the errors of the long ones.
            let fresh = range(&outside(range(&outside(outside(candidates)), least)), 0.5);
            if fresh.ncols() == 0 {
                return basis;
            }
            blocks = self.parts.iter().map(|part| map(part, &fresh)).collect();
            basis = side_by_side(&[basis, fresh], self.order());
        }
    }

    /// On the state `left · s`, where `s` is `right` times that.
    fn transformed(&self, left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Self {
        let reading = |matrix: &Mat<f64>, reads: usize| match reads {
            0 => matrix.clone(),
            _ => side_by_side(
                &[matrix.get(.., ..reads) * right, matrix.get(.., reads..).to_owned()],
                matrix.nrows(),
            ),
        };
        let transformed = |step: &Step| {
            let own = Mat::from_fn(left.nrows(), step.rows.len(), |row, place| {
                left[(row, step.rows[place])]
            });
            let change = cleaned(own * reading(&step.change, step.order()));
            let rows = filled_rows(change.as_ref());
            Step {
                change: Rows(select(&change, &rows, &all(change.ncols()))),
                queries: Rows(cleaned(reading(&step.queries, step.order()))),
                calls: step.calls.clone(),
                rows,
            }
        };
        Self {
            unit: self.unit,
            opening: transformed(&self.opening),
            parts: self.parts.iter().map(transformed).collect(),
            points: Rows(cleaned(&*self.points * right)),
        }
    }
}

pub(super) fn side_by_side(blocks: &[Mat<f64>], rows: usize) -> Mat<f64> {
    let columns = Vec::from_iter(blocks.iter().flat_map(Mat::col_iter));
    Mat::from_fn(rows, columns.len(), |row, column| columns[column][row])
}

/// An orthonormal basis for those directions of a `matrix`'s columns that are longer than the `least`.
pub(super) fn range(matrix: &Mat<f64>, least: f64) -> Mat<f64> {
    if matrix.nrows() == 0 || matrix.ncols() == 0 || matrix.norm_l2() <= least {
        return Mat::zeros(matrix.nrows(), 0);
    }
    let factors = decompose::pivoted_qr(matrix.as_ref());
    let rank = factors
        .thin_R()
        .diagonal()
        .column_vector()
        .iter()
        .take_while(|it| it.abs() > least)
        .count();
    factors.compute_thin_Q().get(.., ..rank).to_owned()
}

/// No more columns than rows, with the same span and the same lengths in it.
fn narrowed(matrix: Mat<f64>) -> Mat<f64> {
    if matrix.ncols() <= matrix.nrows() {
        matrix
    } else {
        &matrix * range(&matrix.transpose().to_owned(), f64::MIN_POSITIVE)
    }
}

/// Coordinates that fix a vector in the span of a `basis`, as columns of the identity; and the vector for each of them.
fn echelon(basis: &Mat<f64>) -> (Mat<f64>, Mat<f64>) {
    let (order, rank) = basis.shape();
    if rank == 0 {
        return (basis.clone(), basis.clone());
    }
    let mut kept = decompose::pivoted_qr(basis.transpose()).P().arrays().0[..rank].to_vec();
    kept.sort_unstable();
    let unit = Mat::from_fn(order, rank, |row, column| f64::from(row == kept[column]));
    let mut expansion = cleaned(basis * invert(&select(basis, &kept, &all(rank))));
    kept.iter().for_each(|&row| expansion.row_mut(row).copy_from(unit.row(row)));
    (unit, expansion)
}

fn cleaned(matrix: Mat<f64>) -> Mat<f64> {
    let least = LEAST_ENTRY * matrix.norm_max();
    matrix.map(|&entry| if entry.abs() <= least { 0.0 } else { entry })
}
