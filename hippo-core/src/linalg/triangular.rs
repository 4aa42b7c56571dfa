//! A Cholesky factor that is kept for many solves, and can gain or lose a row.

use faer::Mat;

use super::dense::Cholesky;
use super::lanes::{add_scaled, dot, vectorised};

/// The lower triangular `L` of a matrix `LLᵀ`, with its rows end to end.
#[derive(Clone)]
pub(crate) struct Triangular {
    entries: Vec<f64>,
    /// `1/L_kk`
    inverse_diagonal: Vec<f64>,
    /// The cosine and sine of each rotation of a removal.
    rotations: Vec<(f64, f64)>,
}

/// Where a row begins.
fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Triangular {
    /// An empty factor, which allocates nothing more until it has over `room` rows.
    pub fn with_room(room: usize) -> Self {
        Self {
            entries: Vec::with_capacity(start(room)),
            inverse_diagonal: Vec::with_capacity(room),
            rotations: Vec::with_capacity(room),
        }
    }

    /// The factor of a matrix, as [`Cholesky::factor`] makes it.
    pub fn of(matrix: &Mat<f64>) -> Self {
        let mut factor = Self::with_room(matrix.nrows());
        factor.copy_from(&Cholesky::of(matrix));
        factor
    }

    fn size(&self) -> usize {
        self.inverse_diagonal.len()
    }

    pub fn copy_from(&mut self, cholesky: &Cholesky) {
        let lower = cholesky.lower();
        let size = lower.nrows();
        self.entries.resize(start(size), 0.0);
        self.inverse_diagonal.clear();
        for row in 0..size {
            let entries = &mut self.entries[start(row)..start(row + 1)];
            entries.iter_mut().zip(lower.row(row).iter()).for_each(|(entry, from)| *entry = *from);
            self.inverse_diagonal.push(entries[row].recip());
        }
    }

    /// Multiplies the matrix by `factor`.
    pub fn scale(&mut self, factor: f64) {
        self.entries.iter_mut().for_each(|entry| *entry *= factor.sqrt());
        self.inverse_diagonal.iter_mut().for_each(|entry| *entry /= factor.sqrt());
    }

    /// Adds a last row and column to the matrix, with these entries `beside` its `diagonal` entry.
    /// Returns the flops.
    pub fn push(&mut self, beside: impl Iterator<Item = f64>, diagonal: f64) -> u64 {
        let size = self.size();
        self.entries.extend(beside);
        let (earlier, row) = self.entries.split_at_mut(start(size));
        let inverse_diagonal = &self.inverse_diagonal;
        let explained = vectorised(
            #[inline(always)]
            || {
                solve_lower(earlier, inverse_diagonal, row);
                dot(row, row)
            },
        );
        // Only rounding makes a pivot negative, and then its size is that of the rounding.
        let pivot = (diagonal - explained).abs().max(f64::EPSILON * diagonal).sqrt();
        self.entries.push(pivot);
        self.inverse_diagonal.push(pivot.recip());
        (size as u64).pow(2)
    }

    /// Takes a row and its column out of the matrix, and returns the flops.
    ///
    /// Each later row moves up, and then has one entry too many. Rotating pairs of columns clears those.
    pub fn remove(&mut self, removed: usize) -> u64 {
        let size = self.size() - 1;
        self.rotations.clear();
        for row in removed..size {
            let old = &mut self.entries[start(row + 1)..start(row + 2)];
            let mut carried = old[removed];
            for (column, &(cosine, sine)) in (removed..).zip(&self.rotations) {
                let next = old[column + 1];
                old[column] = cosine * carried + sine * next;
                carried = cosine * next - sine * carried;
            }
            let excess = old[row + 1];
            let pivot = (carried * carried + excess * excess).sqrt();
            self.rotations.push((carried / pivot, excess / pivot));
            old[row] = pivot;
            self.inverse_diagonal[row] = pivot.recip();
            self.entries.copy_within(start(row + 1)..start(row + 2) - 1, start(row));
        }
        self.entries.truncate(start(size));
        self.inverse_diagonal.truncate(size);
        3 * ((size - removed) as u64).pow(2)
    }

    /// Overwrites `v` with `(LLᵀ)⁻¹v`, and returns the flops.
    pub fn solve(&self, v: &mut [f64]) -> u64 {
        vectorised(
            #[inline(always)]
            || {
                solve_lower(&self.entries, &self.inverse_diagonal, v);
                for row in (0..v.len()).rev() {
                    let solved = v[row] * self.inverse_diagonal[row];
                    v[row] = solved;
                    add_scaled(&mut v[..row], -solved, &self.entries[start(row)..]);
                }
            },
        );
        2 * (v.len() as u64).pow(2)
    }
}

/// Overwrites `v` with `L⁻¹v`.
#[inline(always)]
fn solve_lower(entries: &[f64], inverse_diagonal: &[f64], v: &mut [f64]) {
    for row in 0..v.len() {
        v[row] = (v[row] - dot(&v[..row], &entries[start(row)..])) * inverse_diagonal[row];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_that_gains_and_loses_rows_solves_the_block_that_is_left() {
        let entry = |j: usize, k: usize| 0.9f64.powi(j.abs_diff(k) as i32) + f64::from(j == k);
        let mut factor = Triangular::with_room(0);
        let mut block = Vec::new();
        for k in 0..40 {
            factor.push(block.iter().map(|&j| entry(j, k)), entry(k, k));
            block.push(k);
            if k % 3 == 2 {
                let place = k * k % block.len();
                factor.remove(place);
                block.remove(place);
            }
            let product = |j: usize| block.iter().map(|&k| entry(j, k) * k as f64).sum();
            let mut solved: Vec<f64> = block.iter().map(|&j| product(j)).collect();
            factor.solve(&mut solved);
            assert!(
                solved.iter().zip(&block).all(|(solved, &k)| (solved - k as f64).abs() < 1e-11)
            );
        }
    }
}
