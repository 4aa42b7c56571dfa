//! Restarted Lanczos for the top of a symmetric operator's spectrum.

use faer::Mat;
use hippo_core::unstable::decompose;

use crate::vector::{add_scaled, dot, norm, scaled};

const BASIS: usize = 24;

/// The best vector found for the largest eigenvalue. It stops early if `apply` fails; the
/// caller judges the result by its residual.
pub(super) fn top_vector(
    mut apply: impl FnMut(&[f64]) -> Option<Vec<f64>>,
    start: Vec<f64>,
    tolerance: f64,
    restarts: usize,
) -> Vec<f64> {
    let mut best = start;
    for _ in 0..restarts {
        let Some((vector, converged)) = cycle(&mut apply, &best, tolerance) else { break };
        best = vector;
        if converged {
            break;
        }
    }
    best
}

fn cycle(
    apply: &mut impl FnMut(&[f64]) -> Option<Vec<f64>>,
    start: &[f64],
    tolerance: f64,
) -> Option<(Vec<f64>, bool)> {
    let mut basis = vec![scaled(norm(start).recip(), start)];
    let mut projected = Mat::<f64>::zeros(BASIS, BASIS);
    loop {
        let last = basis.len() - 1;
        let mut image = apply(&basis[last])?;
        // The recurrence removes the newest two vectors; a full pass then removes rounding.
        for index in (last.saturating_sub(1)..=last).chain(0..=last) {
            let overlap = dot(&image, &basis[index]);
            add_scaled(&mut image, -overlap, &basis[index]);
            projected[(last, index)] += overlap;
        }
        let ritz = decompose::symmetric_eigen(projected.submatrix(0, 0, last + 1, last + 1))?;
        let length = norm(&image);
        let weights = ritz.U().col(last);
        let converged = length * weights[last].abs() <= tolerance * ritz.S()[last].abs();
        if converged || basis.len() == BASIS.min(start.len()) {
            let mut vector = vec![0.0; start.len()];
            basis
                .iter()
                .zip(weights.iter())
                .for_each(|(direction, &weight)| add_scaled(&mut vector, weight, direction));
            return Some((vector, converged));
        }
        basis.push(scaled(length.recip(), &image));
    }
}
