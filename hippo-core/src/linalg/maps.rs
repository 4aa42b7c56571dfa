//! A pool of cached linear maps, stored end to end in the order of use.

use faer::Mat;

use super::dense::Cholesky;
use super::{AnyShape, Block, Shape, dot, floats, floats_mut};
use crate::metric::Metric;

/// A handle to one map of a [`Maps`] pool: the number of its first stored vector.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Map {
    Diagonal(u32),
    /// A diagonal, then the two vectors of each outer product; and the number of those.
    Spiked(u32, u8),
    Dense(u32),
    /// The `d` columns of `L`, for the matrix `LLᵀ`.
    Factored(u32),
}

impl Map {
    /// The flops of one product in dimension `d`.
    #[inline(always)]
    pub fn flops(self, d: u64) -> u64 {
        match self {
            Self::Diagonal(_) => d,
            Self::Spiked(_, spikes) => d + 4 * d * u64::from(spikes),
            Self::Dense(_) => 2 * d * d,
            Self::Factored(_) => 4 * d * d,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Maps {
    blocks: Vec<Block>,
    dimension: usize,
}

impl Maps {
    pub fn new(dimension: usize) -> Self {
        Self { blocks: Vec::new(), dimension }
    }

    /// With room for this many `dense` maps and `others`, since growing would hold the blocks twice.
    pub fn with_room(dimension: usize, dense: usize, others: usize) -> Self {
        /// A diagonal and two spikes.
        const VECTORS_IN_OTHERS: usize = 5;
        let shape = AnyShape::of(dimension);
        let vectors = dense * shape.columns() + others * VECTORS_IN_OTHERS;
        Self { blocks: Vec::with_capacity(vectors * shape.width()), dimension }
    }

    pub fn push(&mut self, metric: &Metric) -> Map {
        match metric {
            Metric::Matrix(matrix) => self.push_dense(matrix),
            Metric::LowRank(_) => self.push_dense(&metric.dense(self.dimension)),
            Metric::Spiked { diagonal, weight, direction } => {
                let first = self.push_vector(diagonal);
                self.push_spike(*weight, direction);
                Map::Spiked(first, 1)
            }
            Metric::Scalar(_) | Metric::Diagonal(_) => {
                Map::Diagonal(self.push_vector(&metric.diagonal(self.dimension)))
            }
        }
    }

    /// Stores `(one + other)⁻¹`. If each has a spike, it has two, and a product with it still costs `O(d)`.
    pub fn push_inverse_of_sum(&mut self, one: &Metric, other: &Metric) -> Map {
        let (Metric::Spiked { .. }, Metric::Spiked { diagonal, weight, direction }) = (one, other)
        else {
            return self.push(&one.clone().plus(other, self.dimension).inverse());
        };
        // Sherman and Morrison's formula, for the second spike.
        let inverse =
            one.clone().plus(&Metric::Diagonal(diagonal.clone()), self.dimension).inverse();
        let mut image = vec![0.0; self.dimension];
        inverse.add_product(direction, 1.0, &mut image);
        let Map::Spiked(first, _) = self.push(&inverse) else { unreachable!("it has a spike") };
        self.push_spike(-weight / (1.0 + weight * dot(direction, &image)), &image);
        Map::Spiked(first, 2)
    }

    fn push_spike(&mut self, weight: f64, direction: &[f64]) {
        self.push_vector(direction);
        self.push_vector(&direction.iter().map(|entry| weight * entry).collect::<Vec<_>>());
    }

    /// Stores the matrix in bands of eight rows, so that a product streams through it once.
    pub fn push_dense(&mut self, matrix: &Mat<f64>) -> Map {
        let shape = AnyShape::of(self.dimension);
        let start = self.blocks.len();
        let first = self.push_vector(&[]);
        self.blocks.resize(start + shape.width() * shape.columns(), Block::ZERO);
        for column in 0..self.dimension {
            for (band, entries) in matrix.col_as_slice(column).chunks(Block::LANES).enumerate() {
                floats_mut(&mut self.blocks[start + band * shape.columns() + column..])
                    [..entries.len()]
                    .copy_from_slice(entries);
            }
        }
        Map::Dense(first)
    }

    /// Stores a positive definite matrix as `LLᵀ`. A product takes twice the work, but its rounding is
    /// magnified only by the square root of the condition number.
    pub fn push_factored(&mut self, matrix: &Mat<f64>) -> Map {
        let mut cholesky = Cholesky::new(self.dimension);
        cholesky.factor(matrix);
        let lower = cholesky.into_lower();
        let first = self.push_vector(lower.col_as_slice(0));
        for column in 1..self.dimension {
            self.push_vector(lower.col_as_slice(column));
        }
        Map::Factored(first)
    }

    /// The matrix that [`push_dense`](Self::push_dense) stored as `map`.
    pub fn dense(&self, map: Map) -> Option<Mat<f64>> {
        let (Map::Dense(first), shape) = (map, AnyShape::of(self.dimension)) else { return None };
        let bands = &self.blocks[first as usize * shape.width()..];
        Some(Mat::from_fn(self.dimension, self.dimension, |row, column| {
            floats(&bands[row / Block::LANES * shape.columns() + column..])[row % Block::LANES]
        }))
    }

    fn push_vector(&mut self, values: &[f64]) -> u32 {
        let start = self.blocks.len();
        let width = AnyShape::of(self.dimension).width();
        self.blocks.resize(start + width, Block::ZERO);
        floats_mut(&mut self.blocks[start..])[..values.len()].copy_from_slice(values);
        u32::try_from(start / width).expect("2³² vectors are 256 GB, above the memory limit")
    }

    /// `out += map · v`
    #[inline(always)]
    pub fn add_product<S: Shape>(&self, shape: S, map: Map, v: &[Block], out: &mut [Block]) {
        let width = shape.width();
        let v = &v[..width];
        let out = &mut out[..width];
        match map {
            Map::Diagonal(index) => {
                let diagonal = shape.at(&self.blocks, index as usize);
                for b in shape.blocks() {
                    out[b] += diagonal[b] * v[b];
                }
            }
            Map::Spiked(first, spikes) => {
                let vector = |place: usize| shape.at(&self.blocks, first as usize + place);
                for b in shape.blocks() {
                    out[b] += vector(0)[b] * v[b];
                }
                for spike in 0..usize::from(spikes) {
                    add_outer_product(
                        shape,
                        [vector(2 + 2 * spike), vector(1 + 2 * spike)],
                        v,
                        out,
                    );
                }
            }
            Map::Factored(first) => {
                for column in first as usize..first as usize + self.dimension {
                    add_outer_product(shape, [shape.at(&self.blocks, column); 2], v, out);
                }
            }
            Map::Dense(first) => {
                let matrix = &self.blocks[first as usize * width..][..shape.columns() * width];
                let (pairs, _) = floats(v)[..shape.columns()].as_chunks::<2>();
                for b in shape.blocks() {
                    let (band, _) =
                        matrix[b * shape.columns()..][..shape.columns()].as_chunks::<2>();
                    // Columns go in pairs, which halves the chain of dependent additions.
                    let mut sum = band[0][0] * pairs[0][0] + band[0][1] * pairs[0][1];
                    for pair in 1..shape.columns() / 2 {
                        sum += band[pair][0] * pairs[pair][0] + band[pair][1] * pairs[pair][1];
                    }
                    out[b] += sum;
                }
            }
        }
    }
}

/// `out += left · rightᵀv`
#[inline(always)]
fn add_outer_product<S: Shape>(
    shape: S,
    [left, right]: [&[Block]; 2],
    v: &[Block],
    out: &mut [Block],
) {
    let mut products = Block::ZERO;
    for b in shape.blocks() {
        products += right[b] * v[b];
    }
    let along = products.sum();
    for b in shape.blocks() {
        out[b] += left[b] * along;
    }
}
