//! Order statistics in which a run that never arrived counts as infinite.

use statrs::distribution::{Binomial, DiscreteCDF};

/// The chance that a confidence interval misses on one side.
const TAIL: f64 = 0.025;

/// At least one value, in order.
pub(super) struct Sorted(Vec<f64>);

impl Sorted {
    pub fn new(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut values = Vec::from_iter(values);
        values.sort_by(f64::total_cmp);
        (!values.is_empty()).then_some(Self(values))
    }

    /// Interpolates between ranks, as NumPy does by default.
    pub fn quantile(&self, level: f64) -> f64 {
        let rank = level * (self.0.len() - 1) as f64;
        let (low, high) = (self.0[rank.floor() as usize], self.0[rank.ceil() as usize]);
        if low == high || low.is_infinite() { low } else { low + rank.fract() * (high - low) }
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// The smaller of the middle values.
    pub fn lower_median(&self) -> f64 {
        self.0[(self.0.len() - 1) / 2]
    }

    /// The narrowest symmetric pair of ranks that holds the true median with a chance of at
    /// least 95%, whatever the distribution. Fewer than six values have none.
    pub fn median_interval(&self) -> Option<(f64, f64)> {
        let count = self.0.len();
        let below = Binomial::new(0.5, count as u64).ok()?;
        let rank = (0..count / 2).take_while(|&rank| below.cdf(rank as u64) <= TAIL).last()?;
        Some((self.0[rank], self.0[count - 1 - rank]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first(count: u32) -> Sorted {
        Sorted::new((1..=count).rev().map(f64::from)).unwrap()
    }

    #[test]
    fn intervals_have_the_ranks_of_the_sign_test() {
        assert_eq!(first(5).median_interval(), None);
        assert_eq!(first(6).median_interval(), Some((1.0, 6.0)));
        assert_eq!(first(10).median_interval(), Some((2.0, 9.0)));
        assert_eq!(first(20).median_interval(), Some((6.0, 15.0)));
        assert_eq!(first(100).median_interval(), Some((40.0, 61.0)));
    }

    #[test]
    fn runs_that_never_arrive_raise_the_median() {
        let never = f64::INFINITY;
        let median = |values: &[f64]| Sorted::new(values.to_vec()).unwrap().median();
        assert_eq!(median(&[never, 1.0, 3.0]), 3.0);
        assert_eq!(median(&[never, 1.0, 3.0, never]), never);
        assert_eq!(median(&[never, never]), never);
        assert_eq!(first(5).quantile(0.1), 1.4);
    }
}
