//! Large products, in two halves that may run side by side. The halves do not depend on the threads, so neither does the result.

use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// Below this order, a second thread costs more than it saves.
const LEAST_SHARED_ORDER: usize = 128;

fn both(order: usize, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    if order < LEAST_SHARED_ORDER {
        first();
        second();
    } else {
        rayon::join(first, second);
    }
}

pub(super) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    let middle = right.ncols() / 2;
    let (first, second) = result.split_at_col_mut(middle);
    let fill = |half: MatMut<'_, f64>, right: MatRef<'_, f64>| {
        matmul(half, Accum::Replace, left, right, 1.0, Par::Seq);
    };
    both(
        right.ncols(),
        || fill(first, right.get(.., ..middle)),
        || fill(second, right.get(.., middle..)),
    );
    result
}

/// `sum += Aᵀ(PA)`, which is symmetric, so that half of it is enough.
pub(super) fn add_congruence(sum: &mut Mat<f64>, pushed: &Mat<f64>, factor: &Mat<f64>) {
    let (order, middle) = (sum.ncols(), sum.ncols() / 2);
    let (top, bottom) = factor.transpose().split_at_row(middle);
    let (left, right) = pushed.split_at_col(middle);
    let (first, _, below, second) = sum.split_at_mut(middle, middle);
    let add_triangle = |block: MatMut<'_, f64>, rows: MatRef<'_, f64>, columns: MatRef<'_, f64>| {
        triangular::matmul(
            block,
            TriangularLower,
            Accum::Add,
            rows,
            Rectangular,
            columns,
            Rectangular,
            1.0,
            Par::Seq,
        );
    };
    let add_triangles = || {
        add_triangle(first, top, left);
        add_triangle(second, bottom, right);
    };
    both(order, add_triangles, || matmul(below, Accum::Add, bottom, left, 1.0, Par::Seq));
    for column in 1..order {
        (0..column).for_each(|row| sum[(row, column)] = sum[(column, row)]);
    }
}
