//! The growth rate of the second moment under random activation.
//!
//! The moment follows `Σ⁺ = M̄ΣM̄ᵀ + N(Σ)`, with `M̄` the mean step and `N` what the masks'
//! covariance adds. Its rate `ρ` is where `K_ρ(Σ) = Σ_k M̄^k N(Σ) M̄^kᵀ/ρ^{k+1}` has spectral
//! radius 1. Doubling sums that series in a few dozen products, however close `ρ` is to 1.

use faer::Mat;
use hippo_core::Instance;

use super::linearised::Linearised;
use crate::{NotApplicable, Obstacle, require};

/// `mean_rate` is the squared spectral radius of `mean`, below which `ρ` cannot lie.
pub(super) fn rate(
    instance: &Instance,
    system: &Linearised,
    mean: &Mat<f64>,
    mean_rate: f64,
) -> Result<f64, NotApplicable> {
    let (p, owners) = (instance.probabilities(), &system.owners);
    let covariance = Mat::from_fn(owners.len(), owners.len(), |row, column| {
        let (i, j) = (owners[row], owners[column]);
        let both =
            if i == j { Some(p[i]) } else { instance.activation().pair_probability(i, j, p.len()) };
        both.map_or(f64::NAN, |both| both - p[i] * p[j])
    });
    require(
        covariance.is_all_finite(),
        Obstacle::Network,
        "the activation scheme does not give its pair probabilities",
    )?;
    let noise = |moment: &Mat<f64>| {
        let mut spread = &system.change * moment * system.change.transpose();
        faer::zip!(&mut spread, &covariance)
            .for_each(|faer::unzip!(spread, covariance)| *spread *= *covariance);
        &system.reduce * spread * system.reduce.transpose()
    };

    let mut powers = vec![mean / mean_rate.sqrt()];
    let mut resolvent = |moment: &Mat<f64>, excess: f64| {
        let mut series = noise(moment) / (mean_rate + excess);
        for doubling in 0..60 {
            if doubling == powers.len() {
                powers.push(&powers[doubling - 1] * &powers[doubling - 1]);
            }
            let (power, damping) = (
                &powers[doubling],
                (-(excess / mean_rate).ln_1p() * (doubling as f64).exp2()).exp(),
            );
            if damping * power.squared_norm_l2() < 1e-10 {
                break;
            }
            series += power * &series * power.transpose() * damping;
        }
        let gain: f64 = series.diagonal().column_vector().sum();
        (series / gain, gain)
    };

    let (mut moment, mut excess) =
        (Mat::identity(mean.nrows(), mean.nrows()), (1.0 - mean_rate).abs());
    for _ in 0..200 {
        // The first pass fits the moment to this ρ, so that the second measures a true gain.
        let (fitted, _) = resolvent(&moment, excess);
        let (next, gain) = resolvent(&fitted, excess);
        require(
            gain > 0.0 && gain.is_finite(),
            Obstacle::Numerics,
            "the mean-square iteration broke down",
        )?;
        // K_ρ has a pole at the mean rate, so scaling the excess by its gain aims at gain 1.
        let has_settled = (gain - 1.0).abs() * excess < 1e-5 * (1.0 - mean_rate - excess).abs();
        (moment, excess) = (next, gain * excess);
        if has_settled {
            return Ok(mean_rate + excess);
        }
    }
    Err(Obstacle::Numerics.because("the mean-square iteration did not settle"))
}
