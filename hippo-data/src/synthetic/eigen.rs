//! Eigenvectors whose signs are the same on every processor.
//!
//! The sign that an eigensolver gives depends on how many sweeps it takes, and so on its rounding, which
//! in faer depends on the processor. Small matrices get the same textbook method in plain arithmetic, which
//! keeps the data that a seed has always given wherever that was well defined.

use hippo_core::faer::Mat;
use hippo_core::unstable::decompose;

/// From this order on, faer's method is another, and far faster than plain loops.
const LARGE: usize = 128;
const MOST_SWEEPS_FOR_EACH: usize = 60;

/// Ascending eigenvalues, with a column of `vectors` for each.
pub(super) struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Eigen {
    /// Reads the lower triangle. It is `None` if the iteration does not converge.
    pub fn of(matrix: &Mat<f64>) -> Option<Self> {
        let order = matrix.nrows();
        if order >= LARGE {
            return Self::with_positive_heads(matrix);
        }
        let mut form = Tridiagonal::of(matrix);
        if order == 2 {
            form.rotate_pair();
        } else {
            form.diagonalise()?;
        }
        let mut ranks = Vec::from_iter(0..order);
        ranks.sort_by(|&a, &b| form.diagonal[a].total_cmp(&form.diagonal[b]));
        Some(Self {
            values: ranks.iter().map(|&k| form.diagonal[k]).collect(),
            vectors: Mat::from_fn(order, order, |row, k| form.basis[(row, ranks[k])]),
        })
    }

    fn with_positive_heads(matrix: &Mat<f64>) -> Option<Self> {
        let eigen = decompose::symmetric_eigen(matrix.as_ref())?;
        let signed = |row, k| eigen.U()[(row, k)] * eigen.U()[(0, k)].signum();
        Some(Self {
            values: eigen.S().column_vector().iter().copied().collect(),
            vectors: Mat::from_fn(matrix.nrows(), matrix.nrows(), signed),
        })
    }
}

/// `matrix = basis · T · basisᵀ`
struct Tridiagonal {
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    basis: Mat<f64>,
}

/// `hypot` would round differently from one system library to the next.
fn length(a: f64, b: f64) -> f64 {
    (a * a + b * b).sqrt()
}

impl Tridiagonal {
    /// By Householder reflections.
    fn of(lower: &Mat<f64>) -> Self {
        let order = lower.nrows();
        let mut matrix = Mat::from_fn(order, order, |j, k| lower[(j.max(k), j.min(k))]);
        let mut basis = Mat::identity(order, order);
        for k in 0..order.saturating_sub(2) {
            let mut normal = matrix.col_as_slice(k).to_vec();
            normal[..=k].fill(0.0);
            let squared = |v: &[f64]| v.iter().map(|entry| entry * entry).sum::<f64>();
            normal[k + 1] += squared(&normal).sqrt().copysign(normal[k + 1]);
            let scale = 2.0 / squared(&normal);
            let reflect_rows = |target: &mut Mat<f64>| {
                for row in 0..order {
                    let along: f64 = (k + 1..order).map(|j| target[(row, j)] * normal[j]).sum();
                    (k + 1..order).for_each(|j| target[(row, j)] -= scale * along * normal[j]);
                }
            };
            reflect_rows(&mut basis);
            reflect_rows(&mut matrix);
            matrix = matrix.transpose().to_owned();
            reflect_rows(&mut matrix);
        }
        Self {
            diagonal: (0..order).map(|k| matrix[(k, k)]).collect(),
            beside: (1..order).map(|k| matrix[(k, k - 1)]).collect(),
            basis,
        }
    }

    /// By implicit QR sweeps over the last block that is still coupled.
    fn diagonalise(&mut self) -> Option<()> {
        for _ in 0..MOST_SWEEPS_FOR_EACH * self.diagonal.len() {
            for (coupling, pair) in self.beside.iter_mut().zip(self.diagonal.windows(2)) {
                if coupling.abs() < f64::EPSILON * length(pair[0], pair[1]) {
                    *coupling = 0.0;
                }
            }
            let Some(last) = self.beside.iter().rposition(|&coupling| coupling != 0.0) else {
                return Some(());
            };
            let first =
                self.beside[..last].iter().rposition(|&it| it == 0.0).map_or(0, |gap| gap + 1);
            self.sweep(first, last);
        }
        None
    }

    /// Chases a bulge down the couplings from `first` to `last`, with Wilkinson's shift.
    fn sweep(&mut self, first: usize, last: usize) {
        let gap = 0.5 * (self.diagonal[last] - self.diagonal[last + 1]);
        let coupling = self.beside[last];
        let shift = self.diagonal[last + 1]
            - coupling * coupling / (gap + length(gap, coupling).copysign(gap));
        let mut lead = self.diagonal[first] - shift;
        let mut bulge = self.beside[first];
        for k in first..=last {
            let radius = length(lead, bulge);
            let cosine = lead / radius;
            let sine = bulge / radius;
            self.rotate(k, cosine, sine);
            if k > first {
                self.beside[k - 1] = radius;
            }
            if k < last {
                lead = self.beside[k];
                bulge = sine * self.beside[k + 1];
                self.beside[k + 1] *= cosine;
            }
        }
    }

    /// One Jacobi rotation is enough for a matrix of order 2.
    fn rotate_pair(&mut self) {
        let cotangent = 0.5 * (self.diagonal[1] - self.diagonal[0]) / self.beside[0];
        let tangent = (cotangent.abs() + length(cotangent, 1.0)).recip().copysign(cotangent);
        let cosine = length(tangent, 1.0).recip();
        self.rotate(0, cosine, -tangent * cosine);
    }

    /// Turns the axes `k` and `k + 1`, and their own block of `T`.
    fn rotate(&mut self, k: usize, cosine: f64, sine: f64) {
        let turn = |a: f64, b: f64| (cosine * a + sine * b, cosine * b - sine * a);
        let (top_left, bottom_left) = turn(self.diagonal[k], self.beside[k]);
        let (top_right, bottom_right) = turn(self.beside[k], self.diagonal[k + 1]);
        self.diagonal[k] = turn(top_left, top_right).0;
        (self.beside[k], self.diagonal[k + 1]) = turn(bottom_left, bottom_right);
        for row in 0..self.basis.nrows() {
            (self.basis[(row, k)], self.basis[(row, k + 1)]) =
                turn(self.basis[(row, k)], self.basis[(row, k + 1)]);
        }
    }
}
