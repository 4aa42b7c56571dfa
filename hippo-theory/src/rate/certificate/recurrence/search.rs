//! Looks for the largest decay that a recurrence's energy proves. Nothing here is trusted.

use faer::Mat;
use hippo_core::unstable::decompose;

use super::inertia::{Pattern, Sparse};
use super::{Network, Recurrence};
use crate::model::{Ball, Iteration, Rows, Scheme};
use crate::obstacle::{NotApplicable, Obstacle};
use crate::rate::budget::Budget;
use crate::vector::{invert, relative_eigenvalues};

/// The parts of the ceiling that are tried.
const TRIES: [f64; 11] = [0.9, 0.75, 0.6, 0.45, 0.33, 0.24, 0.16, 0.1, 0.05, 0.02, 0.005];
/// A floor that fails is cut to this part, so many times at most.
const FLOOR_CUT: f64 = 0.15;
const MOST_CUTS: usize = 7;
/// A search, and then a check, takes about the time of this many factorisations. Some run two at once.
const FACTORISATIONS: [f64; 2] = [5.0, 4.0];
/// Sorting an entry of the matrix, or reading one of its factor, takes the time of this many flops.
const FLOPS_PER_ENTRY: f64 = 300.0;

impl Recurrence {
    pub(in crate::rate::certificate) fn search(
        iteration: &Iteration,
        scheme: &Scheme,
        budget: &Budget,
    ) -> Result<Self, NotApplicable> {
        let none_found = || {
            Obstacle::Size.because("its recurrence has no rate, as on linearly dependent features")
        };
        let network = Network::of(iteration, scheme);
        let pattern = Pattern::of(&network.fall(1.0)).ok_or_else(none_found)?;
        let flops = pattern.flops() + FLOPS_PER_ENTRY * pattern.bytes() / size_of::<f64>() as f64;
        let [for_search, for_check] = FACTORISATIONS.map(|count| count * flops);
        budget.admit_sparse(
            scheme.layout.order(),
            4.0 * pattern.bytes(),
            for_search + for_check,
        )?;
        let budget = budget.less(for_check);
        let has = |negatives: usize, matrix: Sparse| pattern.estimate(&matrix) == Some(negatives);

        let total = |matrices: &[Ball]| {
            matrices[1..].iter().fold(matrices[0].centre.clone(), |sum, it| sum + &it.centre)
        };
        let (hessian, system) = (total(&scheme.hessians), total(&network.systems));
        // No decay is larger than that of the fall on a consensus.
        let ceiling = relative_eigenvalues(&hessian, &system).ok_or_else(none_found)?[0].min(1.0);
        let witnesses = TRIES.iter().filter(|_| ceiling > 0.0);
        let witnesses = Vec::from_iter(
            witnesses.filter_map(|part| Self::for_consensus(&hessian, &system, part * ceiling)),
        );
        // A fall that holds for one decay holds for any smaller.
        let too_fast = witnesses
            .partition_point(|it| budget.spend(flops).is_ok() && !has(0, network.fall(it.ratio)));
        for mut witness in witnesses.into_iter().skip(too_fast) {
            for _ in 0..MOST_CUTS {
                budget.spend(flops)?;
                let are_definite = rayon::join(
                    || has(scheme.layout.width, network.energy_of_sums(&witness)),
                    || has(0, network.energy_of_differences(&witness)),
                );
                if are_definite == (true, true) {
                    return Ok(witness);
                }
                witness.floor *= FLOOR_CUT;
            }
        }
        Err(none_found())
    }

    /// One that meets the conditions on vectors that are the same at all agents, from `ΣQ_i` and `ΣH_i`.
    fn for_consensus(hessian: &Mat<f64>, system: &Mat<f64>, decay: f64) -> Option<Self> {
        let ratio = (1.0 - decay).sqrt();
        let (of_sums, of_differences) =
            (hessian - system * (1.0 - ratio), system * (1.0 + ratio) - hessian);
        // The hub's inverse must lie between these.
        let least = invert(&of_sums) * (1.0 - ratio);
        let most = invert(&of_differences) * (1.0 + ratio);
        let weight = &least * 0.2 + most * 0.8;
        let margin = &of_sums * (&weight - least) * &of_sums;
        let floor = 0.25 * decompose::symmetric_eigenvalues(margin.as_ref())?[0];
        let hub = invert(&weight);
        (floor > 0.0).then(|| Self { ratio, hub: Rows((&hub + hub.transpose()) * 0.5), floor })
    }
}
