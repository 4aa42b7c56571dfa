//! Confidence intervals.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

/// The half-width of Student's interval for the mean of `samples`; infinite for fewer than two.
pub(crate) fn half_width(samples: &[f64], confidence: f64) -> f64 {
    let count = samples.len() as f64;
    StudentsT::new(0.0, 1.0, count - 1.0).map_or(f64::INFINITY, |student| {
        student.inverse_cdf(0.5 + 0.5 * confidence) * samples.std_dev() / count.sqrt()
    })
}

/// The least-squares slope through `(x, y)` points.
pub(crate) fn slope(points: &[(f64, f64)]) -> f64 {
    let (x, y): (Vec<_>, Vec<_>) = points.iter().copied().unzip();
    (&x).covariance(&y) / x.variance()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    /// Student's quantiles for four degrees of freedom are 2.776445 and 2.131847.
    #[test]
    fn an_interval_has_the_confidence_that_it_names() {
        let samples = [1.0, 2.0, 3.0, 4.0, 5.0];
        let standard_error = 0.5f64.sqrt();
        assert_relative_eq!(
            half_width(&samples, 0.95),
            2.776445 * standard_error,
            max_relative = 1e-6
        );
        assert_relative_eq!(
            half_width(&samples, 0.9),
            2.131847 * standard_error,
            max_relative = 1e-6
        );
        assert_eq!(half_width(&samples[..1], 0.95), f64::INFINITY);
    }
}
