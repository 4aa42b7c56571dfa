//! Loops over long vectors, in the widest instructions that the processor has.
//!
//! The order of each sum is fixed, so every instruction set gives the same bits.

use pulp::Arch;

use super::Block;

/// Runs `work` with the wider instructions. It and all that it calls must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(work)
}

/// `aᵀb`, in sixteen partial sums.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_blocks, a_rest) = a.as_chunks::<{ Block::LANES }>();
    let (b_blocks, b_rest) = b[..a.len()].as_chunks::<{ Block::LANES }>();
    let mut sum = 0.0;
    if !a_blocks.is_empty() {
        let (a_pairs, a_last) = a_blocks.as_chunks::<2>();
        let (b_pairs, b_last) = b_blocks.as_chunks::<2>();
        let mut even = Block::ZERO;
        let mut odd = Block::ZERO;
        for (a, b) in super::block_by_block(a_pairs.iter().zip(b_pairs)) {
            even += Block::from(a[0]) * Block::from(b[0]);
            odd += Block::from(a[1]) * Block::from(b[1]);
        }
        if let ([a], [b]) = (a_last, b_last) {
            even += Block::from(*a) * Block::from(*b);
        }
        sum = (even + odd).sum();
    }
    for (a, b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum
}

/// `y += factor · x`
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

/// `y += Σ factor · x`. Four terms share each pass over `y`.
#[inline(always)]
pub(crate) fn add_combination<'a>(y: &mut [f64], terms: impl Iterator<Item = (f64, &'a [f64])>) {
    let mut group: [(f64, &[f64]); 4] = [(0.0, &[]); 4];
    let mut count = 0;
    for term in terms {
        group[count] = term;
        count += 1;
        if count == group.len() {
            add_group(y, &group);
            count = 0;
        }
    }
    add_group(y, &group[..count]);
}

fn add_group(y: &mut [f64], terms: &[(f64, &[f64])]) {
    vectorised(
        #[inline(always)]
        || {
            if let &[(a, p), (b, q), (c, r), (d, s)] = terms {
                for (y, (((p, q), r), s)) in y.iter_mut().zip(p.iter().zip(q).zip(r).zip(s)) {
                    *y += (a * p + b * q) + (c * r + d * s);
                }
            } else {
                for &(factor, x) in terms {
                    add_scaled(y, factor, x);
                }
            }
        },
    );
}
