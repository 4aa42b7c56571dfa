//! Numbers with twice the digits of an `f64`, and enclosures of exact values in them.
//!
//! The gap's proof, in `papers/gap.md`, rests on the error of each operation here.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

/// `high + low`, where `high` is that sum rounded.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub(crate) struct Doubled {
    pub high: f64,
    pub low: f64,
}

impl Doubled {
    /// A sum errs by at most this times `|a| + |b|`, and a product by this times `|ab|`. It is 2⁻¹⁰².
    pub const ROUNDING: f64 = 4.0 * f64::EPSILON * f64::EPSILON;
    pub const ZERO: Self = Self { high: 0.0, low: 0.0 };

    /// `a + b`, exactly.
    #[inline(always)]
    pub fn sum_of(a: f64, b: f64) -> Self {
        let high = a + b;
        let part_of_b = high - a;
        Self { high, low: (a - (high - part_of_b)) + (b - part_of_b) }
    }

    /// `1/√self`, by one Newton step.
    pub fn inverse_root(self) -> Self {
        let guess = self.high.sqrt().recip();
        let defect = Self::from(1.0) - self * guess * guess;
        Self::sum_of(guess, 0.5 * guess * defect.high)
    }

    /// The nearest number from `−limit` to `limit`.
    #[inline(always)]
    pub fn within(self, limit: f64) -> Self {
        match self {
            _ if self > limit.into() => limit.into(),
            _ if self < (-limit).into() => (-limit).into(),
            _ => self,
        }
    }
}

impl From<f64> for Doubled {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl<T: Into<Doubled>> Add<T> for Doubled {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: T) -> Self {
        let other = other.into();
        let highs = Self::sum_of(self.high, other.high);
        Self::sum_of(highs.high, highs.low + (self.low + other.low))
    }
}

impl<T: Into<Doubled>> Mul<T> for Doubled {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        let product = self.high * other.high;
        let lost = self.high.mul_add(other.high, -product);
        let rest = self.low.mul_add(other.high, self.high.mul_add(other.low, lost));
        let high = product + rest;
        Self { high, low: rest - (high - product) }
    }
}

impl Neg for Doubled {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

/// A real number that is within `2 · error` of the `centre`. The factor 2 covers the rounding in `error` itself.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Enclosure {
    pub centre: Doubled,
    pub error: f64,
}

impl Enclosure {
    pub const ZERO: Self = Self { centre: Doubled::ZERO, error: 0.0 };
    /// More than underflow can take from a product.
    const UNDERFLOW: f64 = 1e-290;

    /// The numbers that are within `error` of these.
    #[inline(always)]
    pub fn widened(self, error: f64) -> Self {
        Self { error: self.error + error, ..self }
    }

    #[inline(always)]
    pub fn nearest(self) -> f64 {
        self.centre.high
    }

    /// How far the number may be from the [`nearest`](Self::nearest), but for the rounding of this sum.
    #[inline(always)]
    pub fn doubt(self) -> f64 {
        self.centre.low.abs() + 2.0 * self.error
    }

    /// Its product with a row's `weight`, which is most often 1.
    #[inline(always)]
    pub fn weighted(self, weight: f64) -> Self {
        if weight == 1.0 { self } else { self * weight }
    }

    /// A float that is no less than the number.
    pub fn upper(self) -> f64 {
        let beyond = self.centre.low + 2.0 * self.error;
        if beyond <= 0.0 {
            self.centre.high
        } else {
            (self.centre.high + beyond.next_up()).next_up()
        }
    }

    /// A float that is no more.
    pub fn lower(self) -> f64 {
        -(-self).upper()
    }

    /// A float that is no less than its absolute value.
    pub fn magnitude(self) -> f64 {
        if self.centre.high < 0.0 { -self.lower() } else { self.upper() }
    }

    /// The floats that hold each.
    pub const FLOATS: usize = 3;

    pub fn to_floats(values: &[Self]) -> Vec<f64> {
        values.iter().flat_map(|it| [it.centre.high, it.centre.low, it.error]).collect()
    }

    pub fn from_floats(floats: &[f64]) -> impl Iterator<Item = Self> {
        let enclosure = |&[high, low, error]: &[f64; Self::FLOATS]| Self {
            centre: Doubled { high, low },
            error,
        };
        floats.as_chunks().0.iter().map(enclosure)
    }

    /// A float that is no less than its square root.
    pub fn upper_root(self) -> f64 {
        if self == Self::ZERO { 0.0 } else { self.upper().sqrt().next_up() }
    }
}

impl From<Doubled> for Enclosure {
    #[inline(always)]
    fn from(centre: Doubled) -> Self {
        Self { centre, error: 0.0 }
    }
}

impl From<f64> for Enclosure {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Doubled::from(value).into()
    }
}

impl<T: Into<Enclosure>> Add<T> for Enclosure {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: T) -> Self {
        let other = other.into();
        let rounding = Doubled::ROUNDING * (self.nearest().abs() + other.nearest().abs());
        Self { centre: self.centre + other.centre, error: self.error + other.error + rounding }
    }
}

impl<T: Into<Enclosure>> Mul<T> for Enclosure {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        let (size, other_size) = (self.nearest().abs(), other.nearest().abs());
        let inherited = (size + 2.0 * self.error) * other.error + self.error * other_size;
        let rounding = Doubled::ROUNDING * (size * other_size);
        let is_zero = size + self.error == 0.0 || other_size + other.error == 0.0;
        let underflow = if is_zero { 0.0 } else { Self::UNDERFLOW };
        Self { centre: self.centre * other.centre, error: inherited + rounding + underflow }
    }
}

impl Neg for Enclosure {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { centre: -self.centre, ..self }
    }
}

/// A long sum of products. It is as accurate as one of [`Enclosure`]s, and faster, since it renormalises only at the end.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    high: f64,
    low: f64,
    error: f64,
}

impl Tally {
    /// Only the three operations on the low parts round, each by at most `ε` of its result.
    #[inline(always)]
    pub fn add(&mut self, factor: impl Into<Enclosure>, value: f64) {
        let Enclosure { centre, error } = factor.into();
        let product = centre.high * value;
        let lost = centre.low.mul_add(value, centre.high.mul_add(value, -product));
        let sum = Doubled::sum_of(self.high, product);
        let rest = sum.low + lost;
        (self.high, self.low) = (sum.high, self.low + rest);
        let rounding = f64::EPSILON * (lost.abs() + rest.abs() + self.low.abs());
        let is_zero = (centre.high.abs() + error == 0.0) | (value == 0.0);
        let underflow = if is_zero { 0.0 } else { Enclosure::UNDERFLOW };
        self.error += error * value.abs() + rounding + underflow;
    }
}

impl From<Tally> for Enclosure {
    #[inline(always)]
    fn from(Tally { high, low, error }: Tally) -> Self {
        Self { centre: Doubled::sum_of(high, low), error }
    }
}

/// The operations that follow from `+` and negation.
macro_rules! derive_from_addition {
    ($number:ty) => {
        impl<T: Into<$number>> Sub<T> for $number {
            type Output = Self;

            #[inline(always)]
            fn sub(self, other: T) -> Self {
                self.add(other.into().neg())
            }
        }

        impl<T: Into<$number>> AddAssign<T> for $number {
            #[inline(always)]
            fn add_assign(&mut self, other: T) {
                *self = *self + other;
            }
        }

        impl<T: Into<$number>> SubAssign<T> for $number {
            #[inline(always)]
            fn sub_assign(&mut self, other: T) {
                *self = *self - other;
            }
        }

        impl Sum for $number {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::ZERO, Add::add)
            }
        }
    };
}

derive_from_addition!(Doubled);
derive_from_addition!(Enclosure);

#[cfg(test)]
mod tests {
    use num_rational::BigRational;
    use rand::RngExt;

    use super::*;
    use crate::support::Stream;

    fn exact(value: f64) -> BigRational {
        BigRational::from_float(value).unwrap()
    }

    fn exact_doubled(value: Doubled) -> BigRational {
        exact(value.high) + exact(value.low)
    }

    #[test]
    fn an_enclosure_holds_the_exact_result_through_cancellation() {
        let mut random = Stream::Activation.random(0);
        let mut draw = || random.random_range(-1.0..1.0) * 10f64.powi(random.random_range(-9..9));
        for _ in 0..300 {
            let (mut computed, mut truth) = (Enclosure::ZERO, exact(0.0));
            for _ in 0..4 {
                let (factor, term) = (Doubled::sum_of(draw(), draw()), draw());
                computed = (computed + term) * factor;
                truth = (truth + exact(term)) * exact_doubled(factor);
                let most = computed.nearest();
                computed -= most;
                truth -= exact(most);
                let off = exact_doubled(computed.centre) - &truth;
                assert!(exact(-computed.error) <= off && off <= exact(computed.error));
                assert!(exact(computed.lower()) <= truth && truth <= exact(computed.upper()));
            }
        }
    }

    #[test]
    fn a_tally_holds_the_exact_sum_even_near_underflow() {
        let mut random = Stream::Activation.random(1);
        let mut draw = || random.random_range(-1.0..1.0) * 10f64.powi(random.random_range(-9..9));
        for unit in [1.0, 1e-155].repeat(20) {
            let (mut tally, mut truth) = (Tally::default(), exact(0.0));
            for _ in 0..10 {
                let (factor, value) =
                    (Doubled::sum_of(unit * draw(), unit * draw()), unit * draw());
                tally.add(factor, value);
                truth += exact_doubled(factor) * exact(value);
                let Enclosure { centre, error } = tally.into();
                let off = exact_doubled(centre) - &truth;
                assert!(exact(-error) <= off && off <= exact(error));
            }
        }
    }

    #[test]
    fn an_inverse_root_has_all_but_two_of_the_bits() {
        for value in (1..500).map(|k| Doubled::from(f64::from(k).powi(7)) * 0.37) {
            let root = exact_doubled(value.inverse_root());
            let defect = &root * &root * exact_doubled(value) - exact(1.0);
            let allowed = exact(4.0 * Doubled::ROUNDING);
            assert!(-&allowed <= defect && defect <= allowed);
        }
    }
}
