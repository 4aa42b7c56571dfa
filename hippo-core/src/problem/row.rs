//! One row of data, and its products.

use std::ops::Range;

use crate::linalg::{AnyShape, Block, Shape, add_scaled, block_by_block, lanes};

/// One row `(a, b)`.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    pub(crate) columns: &'a [u32],
    pub(crate) values: &'a [f64],
    pub(crate) target: f64,
    pub(crate) weight: f64,
}

impl<'a> Row<'a> {
    /// The target `b`.
    pub fn target(self) -> f64 {
        self.target
    }

    /// The factor `ω` on its loss.
    pub fn weight(self) -> f64 {
        self.weight
    }

    /// The non-zero entries of `a`, as `(column, value)` with ascending columns.
    #[inline]
    pub fn entries(self) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.columns.iter().zip(self.values).map(|(&column, &value)| (column as usize, value))
    }

    /// Its columns, if there are many and they follow one another. They then take vector instructions.
    #[inline(always)]
    fn as_run(self) -> Option<Range<usize>> {
        const LEAST_RUN: usize = 32;
        let count = self.columns.len();
        let first = *self.columns.first().filter(|_| count >= LEAST_RUN)? as usize;
        (self.columns[count - 1] as usize + 1 == first + count).then_some(first..first + count)
    }

    /// `aᵀx`
    #[inline(always)]
    pub(crate) fn dot(self, x: &[f64]) -> f64 {
        match self.as_run() {
            Some(run) => lanes::dot(self.values, &x[run]),
            None => self.entries().map(|(column, value)| value * x[column]).sum(),
        }
    }

    /// Its products with two vectors, in one pass.
    #[inline(always)]
    pub(crate) fn dots(self, [x, y]: [&[f64]; 2]) -> [f64; 2] {
        if self.as_run().is_some() {
            return [self.dot(x), self.dot(y)];
        }
        let y = &y[..x.len()];
        self.entries().fold([0.0; 2], |[p, q], (k, value)| [p + value * x[k], q + value * y[k]])
    }

    /// `out = aᵀX`, for a matrix `X` whose rows are vectors of this `shape`.
    #[inline(always)]
    pub(crate) fn write_products(self, shape: AnyShape, matrix: &[Block], out: &mut [Block]) {
        /// As many sums as the registers hold, with room to spare.
        const AT_ONCE: usize = 4;
        let (groups, rest) = out.as_chunks_mut::<AT_ONCE>();
        let first_left = AT_ONCE * groups.len();
        for (index, group) in groups.iter_mut().enumerate() {
            *group = self.products(shape, &matrix[AT_ONCE * index..]);
        }
        match rest {
            [one] => [*one] = self.products(shape, &matrix[first_left..]),
            [one, two] => [*one, *two] = self.products(shape, &matrix[first_left..]),
            [one, two, three] => [*one, *two, *three] = self.products(shape, &matrix[first_left..]),
            _ => {}
        }
    }

    #[inline(always)]
    fn products<const BLOCKS: usize>(self, shape: AnyShape, matrix: &[Block]) -> [Block; BLOCKS] {
        let mut sums = [Block::ZERO; BLOCKS];
        for (column, value) in block_by_block(self.entries()) {
            let entries = &matrix[column * shape.width()..][..BLOCKS];
            for b in 0..BLOCKS {
                sums[b] += entries[b] * value;
            }
        }
        sums
    }

    /// Its prediction for each of several outputs. `x` has their coefficients side by side, feature by feature.
    #[inline(always)]
    pub(crate) fn write_outputs(self, x: &[f64], predictions: &mut [f64]) {
        let outputs = predictions.len();
        predictions.fill(0.0);
        for (column, value) in self.entries() {
            add_scaled(predictions, value, &x[column * outputs..][..outputs]);
        }
    }

    /// `out += a ⊗ factors`, in that order of the coefficients.
    #[inline(always)]
    pub(crate) fn add_outputs_to(self, out: &mut [f64], factors: &[f64]) {
        for (column, value) in self.entries() {
            add_scaled(&mut out[column * factors.len()..][..factors.len()], value, factors);
        }
    }

    /// `out += factor · a`
    #[inline(always)]
    pub(crate) fn add_to(self, out: &mut [f64], factor: f64) {
        match self.as_run() {
            Some(run) => add_scaled(&mut out[run], factor, self.values),
            None => self.entries().for_each(|(column, value)| out[column] += factor * value),
        }
    }
}
