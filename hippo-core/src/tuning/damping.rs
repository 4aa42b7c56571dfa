//! A gradient agent's `Δ_i` under curvature penalties.

use faer::Mat;

use super::GRADIENT_DAMPING;
use super::curvature::Eigen;
use crate::linalg::dense;
use crate::metric::Metric;

/// An agent may lack a feature, so each of its scales gets this part of the network's.
const MEAN_SCALE_SHARE: f64 = 1e-3;
/// Keeps `Δ` definite when `Q` has rank one.
const LEAST_EIGENVALUE: f64 = 1e-6;

/// `Δ ⪰ 0.55 Q`, as a diagonal plus the one direction in which `Q` is largest.
pub(super) fn gradient_damping(bound: &Mat<f64>, mean_scales: &[f64]) -> Metric {
    let scales: Vec<_> = dense::diagonal(bound)
        .iter()
        .zip(mean_scales)
        .map(|(own, mean)| own + MEAN_SCALE_SHARE * mean)
        .collect();
    let scaled_by =
        |factor: f64| scales.iter().map(|scale| GRADIENT_DAMPING * factor * scale).collect();
    match Eigen::scaled(bound, &scales) {
        Some(Eigen { values, vectors }) if values.len() > 1 => {
            let top = values.len() - 1;
            let rest = values[top - 1].max(LEAST_EIGENVALUE);
            let direction = scales
                .iter()
                .zip(vectors.col(top).iter())
                .map(|(scale, entry)| scale.sqrt() * entry)
                .collect();
            Metric::Spiked {
                diagonal: scaled_by(rest),
                weight: GRADIENT_DAMPING * (values[top] - rest).max(0.0),
                direction,
            }
        }
        // The scaled trace is at most d, and bounds every eigenvalue.
        _ => Metric::Diagonal(scaled_by(scales.len() as f64)),
    }
}
