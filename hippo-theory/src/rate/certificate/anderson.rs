//! Anderson's acceleration of a fixed-point iteration on a list of matrices.

use std::collections::VecDeque;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use hippo_core::unstable::decompose;

/// The earlier steps that are remembered.
const DEPTH: usize = 8;
/// Keeps the least-squares problem solvable when those steps are nearly parallel.
const RIDGE: f64 = 1e-10;

/// An image of the map, and how far it is from its argument, in units of the entries' sizes.
struct Step {
    image: Col<f64>,
    residual: Col<f64>,
}

pub(super) struct Anderson {
    sizes: Vec<Mat<f64>>,
    last: Option<Step>,
    /// The differences between consecutive steps.
    differences: VecDeque<Step>,
}

impl Anderson {
    /// `sizes` has the natural size of each entry.
    pub fn new(sizes: Vec<Mat<f64>>) -> Self {
        Self { sizes, last: None, differences: VecDeque::new() }
    }

    /// The next argument after the map took `argument` to `image`, and the distance between those two,
    /// relative to the image.
    pub fn step(&mut self, argument: &[Mat<f64>], image: &[Mat<f64>]) -> (Vec<Mat<f64>>, f64) {
        let image = self.pack(image);
        let step = Step { residual: &image - self.pack(argument), image };
        let distance = step.residual.norm_l2() / step.image.norm_l2().max(f64::MIN_POSITIVE);
        if let Some(last) = self.last.take() {
            let residual = &step.residual - last.residual;
            let scale = residual.norm_l2().max(f64::MIN_POSITIVE).recip();
            let image = (&step.image - last.image) * scale;
            self.differences.truncate(DEPTH - 1);
            self.differences.push_front(Step { image, residual: residual * scale });
        }

        // The combination of the remembered steps whose residual is least.
        let known = &self.differences;
        let count = self.differences.len();
        let gram = Mat::from_fn(count, count, |j, k| {
            known[j].residual.transpose() * &known[k].residual + RIDGE * f64::from(j == k)
        });
        let overlaps = Col::from_fn(count, |k| known[k].residual.transpose() * &step.residual);
        let mut next = step.image.clone();
        let weights = decompose::lu(gram.as_ref()).solve(overlaps);
        for (difference, &weight) in known.iter().zip(weights.iter()) {
            next -= &difference.image * weight;
        }
        self.last = Some(step);
        (self.unpack(&next), distance)
    }

    /// Forgets the earlier steps.
    pub fn restart(&mut self) {
        self.last = None;
        self.differences.clear();
    }

    fn pack(&self, matrices: &[Mat<f64>]) -> Col<f64> {
        let mut entries = Vec::new();
        for (matrix, sizes) in matrices.iter().zip(&self.sizes) {
            for column in 0..matrix.ncols() {
                let pairs = matrix.col_as_slice(column).iter().zip(sizes.col_as_slice(column));
                entries.extend(pairs.map(|(entry, size)| entry / size));
            }
        }
        Col::from_fn(entries.len(), |k| entries[k])
    }

    fn unpack(&self, entries: &Col<f64>) -> Vec<Mat<f64>> {
        let mut end = 0;
        let matrix = |sizes: &Mat<f64>| {
            let start = end;
            let rows = sizes.nrows();
            end += rows * sizes.ncols();
            Mat::from_fn(rows, sizes.ncols(), |row, column| {
                entries[start + column * rows + row] * sizes[(row, column)]
            })
        };
        self.sizes.iter().map(matrix).collect()
    }
}
