//! `exp` and `ln` without branches or calls, so that a loop over them is vectorised.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// `ln 2` in two parts. The first has so few bits that its small multiples are exact.
const LN_2_HEAD: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN_2_TAIL: f64 = 1.908_214_929_270_587_7e-10;
const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// A sum with this is rounded to an integer, which then stands in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << MANTISSA_BITS) as f64;

/// `1/2!, 1/3!, …`
const EXP_SERIES: [f64; 12] = {
    let mut series = [0.5; 12];
    let mut k = 1;
    while k < series.len() {
        series[k] = series[k - 1] / (k + 2) as f64;
        k += 1;
    }
    series
};

/// `1/3, 1/5, …`
const ATANH_SERIES: [f64; 10] = {
    let mut series = [0.0; 10];
    let mut k = 0;
    while k < series.len() {
        series[k] = 1.0 / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

/// `eᵗ − 1` for `|t| < 700`.
#[inline(always)]
pub(crate) fn exp_m1(t: f64) -> f64 {
    let (power, growth) = exp_in_parts(t);
    power * growth + (power - 1.0)
}

/// `eᵗ` there.
#[inline(always)]
pub(crate) fn exp(t: f64) -> f64 {
    let (power, growth) = exp_in_parts(t);
    power * growth + power
}

/// `eᵗ − 1 − t` for `t < 700`, without cancellation.
#[inline(always)]
pub(crate) fn exp_excess(t: f64) -> f64 {
    /// `eᵗ` is lost in the rounding of 1 below this.
    const NEGLIGIBLE: f64 = -40.0;
    let (short, long) = (t * t * polynomial(&EXP_SERIES, t), exp_m1(t.max(NEGLIGIBLE)) - t);
    if t.abs() < 0.5 * LN_2 { short } else { long }
}

/// `2ᵏ` and `eʳ − 1`, for `t = k ln 2 + r`.
#[inline(always)]
fn exp_in_parts(t: f64) -> (f64, f64) {
    let rounded = t * LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let r = (t - k * LN_2_HEAD) - k * LN_2_TAIL;
    let power = f64::from_bits((rounded.to_bits() << MANTISSA_BITS).wrapping_add(1f64.to_bits()));
    (power, r + r * r * polynomial(&EXP_SERIES, r))
}

/// `ln(1 + y)` for `−0.999 < y < 1e300`, from `1 + y = 2ᵏ(1 + f)` and `ln(1 + f) = 2 atanh(f/(2 + f))`.
#[inline(always)]
pub(crate) fn ln_1p(y: f64) -> f64 {
    const BIAS: f64 = (f64::MAX_EXP - 1) as f64;
    let biased_k = ((1.0 + y) * SQRT_2).to_bits() >> MANTISSA_BITS;
    let k = f64::from_bits(ROUNDER.to_bits() | biased_k) - (ROUNDER + BIAS);
    let power = f64::from_bits(biased_k << MANTISSA_BITS);
    let q = (y - (power - 1.0)) / (y + (power + 1.0));
    k * LN_2 + 2.0 * (q + q * (q * q) * polynomial(&ATANH_SERIES, q * q))
}

/// Horner's rule on pairs of coefficients, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let pair = |place: usize| coefficients[2 * place] + coefficients[2 * place + 1] * x;
    let mut sum = pair(N / 2 - 1);
    for place in (0..N / 2 - 1).rev() {
        sum = sum * (x * x) + pair(place);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_the_standard_library_to_rounding() {
        let is_close =
            |own: f64, exact: f64| (own - exact).abs() <= 4.0 * f64::EPSILON * exact.abs();
        for size in (-4000..1500).map(|k| 10f64.powf(f64::from(k) / 100.0)) {
            for x in [size, -size] {
                assert!(size >= 700.0 || is_close(exp_m1(x), x.exp_m1()), "exp_m1 at {x}");
                assert!(size >= 700.0 || is_close(exp(x), x.exp()), "exp at {x}");
                assert!(x < -0.9 || is_close(ln_1p(x), x.ln_1p()), "ln at {x}");
            }
        }
    }
}
