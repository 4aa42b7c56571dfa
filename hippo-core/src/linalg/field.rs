//! Many vectors of one dimension in a single allocation.

use std::ops::{Index, IndexMut, Range};

use super::{AnyShape, Block, Shape, add_scaled, floats, floats_mut};
use crate::support::{Result, same_size};

/// One vector of `ℝ^d` per agent or per edge end: the paper's stacked `x`.
///
/// `field[i]` is vector `i` as a slice. Like any indexing, it panics if there is no such vector.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    pub(crate) blocks: Vec<Block>,
    dimension: usize,
}

impl Field {
    /// `count` zero vectors.
    pub fn zeros(count: usize, dimension: usize) -> Self {
        Self { blocks: vec![Block::ZERO; count * AnyShape::of(dimension).width()], dimension }
    }

    /// The field whose vector `i` has `entry(i, k)` in place `k`.
    pub fn from_fn(
        count: usize,
        dimension: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut field = Self::zeros(count, dimension);
        for index in 0..count {
            field[index].iter_mut().enumerate().for_each(|(k, value)| *value = entry(index, k));
        }
        field
    }

    /// The number of vectors.
    pub fn count(&self) -> usize {
        self.blocks.len() / self.shape().width()
    }

    /// The dimension `d`.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The vectors in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.blocks
            .chunks_exact(self.shape().width())
            .map(|vector| &floats(vector)[..self.dimension])
    }

    /// Vector `index`, if there is one.
    pub fn get(&self, index: usize) -> Option<&[f64]> {
        (index < self.count()).then(|| &self[index])
    }

    /// The vectors in order, to write to.
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [f64]> {
        let width = self.shape().width();
        let dimension = self.dimension;
        self.blocks.chunks_exact_mut(width).map(move |vector| &mut floats_mut(vector)[..dimension])
    }

    /// `self += factor · other`, for a field of the same size.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) -> Result<()> {
        other.check(self.count(), self.dimension)?;
        self.iter_mut().zip(other.iter()).for_each(|(own, other)| add_scaled(own, factor, other));
        Ok(())
    }

    /// The mean `x̄` of the vectors.
    pub fn mean(&self) -> Vec<f64> {
        let mut sum = vec![0.0; self.dimension];
        self.iter().for_each(|vector| add_scaled(&mut sum, 1.0, vector));
        sum.iter().map(|total| total / self.count() as f64).collect()
    }

    /// An error unless it has `count` vectors of this dimension.
    #[inline]
    pub(crate) fn check(&self, count: usize, dimension: usize) -> Result<()> {
        same_size("coordinates in each vector of a field", dimension, self.dimension)?;
        same_size("vectors in a field", count, self.count())
    }

    /// `self = a·left + b·right`, for fields of this size.
    pub(crate) fn set_sum(&mut self, (a, left): (f64, &Self), (b, right): (f64, &Self)) {
        for (sum, (&left, &right)) in
            self.blocks.iter_mut().zip(left.blocks.iter().zip(&right.blocks))
        {
            *sum = left * a + right * b;
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        floats(&self.blocks).iter().all(|&value| value == 0.0)
    }

    pub(crate) fn is_finite(&self) -> bool {
        floats(&self.blocks).iter().all(|value| value.is_finite())
    }

    pub(crate) fn shape(&self) -> AnyShape {
        AnyShape::of(self.dimension)
    }

    /// All of it, with its vectors numbered from `first`.
    #[inline(always)]
    pub(crate) fn as_part(&mut self, first: usize) -> FieldPart<'_> {
        FieldPart { first, width: self.shape().width(), blocks: &mut self.blocks }
    }
}

/// Consecutive vectors of a [`Field`], which keep their numbers when it is split between threads.
pub(crate) struct FieldPart<'a> {
    first: usize,
    width: usize,
    blocks: &'a mut [Block],
}

impl FieldPart<'_> {
    /// Takes the vectors before the one numbered `end`.
    pub fn split_off(&mut self, end: usize) -> Self {
        let first = std::mem::replace(&mut self.first, end);
        let blocks = self.blocks.split_off_mut(..(end - first) * self.width).unwrap_or_default();
        Self { first, width: self.width, blocks }
    }

    #[inline(always)]
    pub fn at<S: Shape>(&self, shape: S, index: usize) -> &[Block] {
        shape.at(self.blocks, index - self.first)
    }

    #[inline(always)]
    pub fn at_mut<S: Shape>(&mut self, shape: S, index: usize) -> &mut [Block] {
        shape.at_mut(self.blocks, index - self.first)
    }

    #[inline(always)]
    pub fn range_mut<S: Shape>(&mut self, shape: S, indices: Range<usize>) -> &mut [Block] {
        let start = (indices.start - self.first) * shape.width();
        let end = (indices.end - self.first) * shape.width();
        &mut self.blocks[start..end]
    }
}

impl Index<usize> for Field {
    type Output = [f64];

    #[inline]
    fn index(&self, index: usize) -> &[f64] {
        &floats(self.shape().at(&self.blocks, index))[..self.dimension]
    }
}

impl IndexMut<usize> for Field {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut [f64] {
        let shape = self.shape();
        &mut floats_mut(shape.at_mut(&mut self.blocks, index))[..self.dimension]
    }
}
