//! Compiles a kernel for each small dimension and each instruction set, and picks at run time.

use std::sync::atomic::{Ordering, compiler_fence};

use pulp::{Arch, Simd, WithSimd};

use super::Block;

/// The padded size of a vector. Padding holds zeros, which every kernel preserves.
pub(crate) trait Shape: Copy + Send + Sync {
    /// Blocks per vector.
    fn width(self) -> usize;
    /// Columns stored per matrix.
    fn columns(self) -> usize;

    /// The numbers of a vector's blocks.
    #[inline(always)]
    fn blocks(self) -> impl Iterator<Item = usize> {
        block_by_block(0..self.width())
    }

    /// A temporary vector: `stack` if it fits, so that it can live in a register.
    #[inline(always)]
    fn temporary<'a>(self, _stack: &'a mut [Block; 1], heap: &'a mut [Block]) -> &'a mut [Block] {
        &mut heap[..self.width()]
    }

    /// Vector `index` of a run of vectors.
    #[inline(always)]
    fn at(self, blocks: &[Block], index: usize) -> &[Block] {
        &blocks[index * self.width()..][..self.width()]
    }

    #[inline(always)]
    fn at_mut(self, blocks: &mut [Block], index: usize) -> &mut [Block] {
        &mut blocks[index * self.width()..][..self.width()]
    }
}

/// Keeps LLVM from vectorising a loop across its blocks, which turns each SIMD operation into
/// eight gathers and scatters. The fence is no instruction.
#[inline(always)]
pub(crate) fn block_by_block<I: Iterator>(items: I) -> impl Iterator<Item = I::Item> {
    items.inspect(|_| compiler_fence(Ordering::SeqCst))
}

/// One block, with the loop over columns unrolled.
#[derive(Clone, Copy)]
struct Small<const COLUMNS: usize>;

impl<const COLUMNS: usize> Shape for Small<COLUMNS> {
    #[inline(always)]
    fn width(self) -> usize {
        1
    }

    #[inline(always)]
    fn columns(self) -> usize {
        COLUMNS
    }

    #[inline(always)]
    fn blocks(self) -> impl Iterator<Item = usize> {
        0..1
    }

    #[inline(always)]
    fn temporary<'a>(self, stack: &'a mut [Block; 1], _: &'a mut [Block]) -> &'a mut [Block] {
        stack
    }
}

/// The shape of any dimension, known only at run time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct AnyShape {
    columns: usize,
}

impl AnyShape {
    pub fn of(dimension: usize) -> Self {
        Self { columns: dimension.next_multiple_of(2).max(4) }
    }
}

impl Shape for AnyShape {
    #[inline(always)]
    fn width(self) -> usize {
        self.columns.div_ceil(Block::LANES)
    }

    #[inline(always)]
    fn columns(self) -> usize {
        self.columns
    }
}

/// Work that is generic over the shape. `run` and all it calls must be
/// `#[inline(always)]`, or they are compiled without the wider instructions.
pub(crate) trait Kernel {
    fn run<S: Shape>(self, shape: S);
}

#[inline(always)]
pub(crate) fn dispatch(shape: AnyShape, kernel: impl Kernel) {
    let arch = Arch::new();
    match shape.columns {
        4 => arch.dispatch(Shaped(kernel, Small::<4>)),
        6 => arch.dispatch(Shaped(kernel, Small::<6>)),
        8 => arch.dispatch(Shaped(kernel, Small::<8>)),
        _ => arch.dispatch(Shaped(kernel, shape)),
    }
}

struct Shaped<K, S>(K, S);

impl<K: Kernel, S: Shape> WithSimd for Shaped<K, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<I: Simd>(self, _: I) {
        self.0.run(self.1);
    }
}
