//! The true asymptotic rate, from the step's linear part at the optimum.

use faer::Mat;
use hippo_core::hippo::Config;
use hippo_core::{Instance, Reference};
use serde::Serialize;

use super::budget::{Budget, product_flops};
use super::moments::{Moments, core_order};
use super::spectral::{LEAST_DECAY, UNRESOLVED, decay_by_squaring, eigenvalue_flops, eigenvalues};
use super::{mean_square, tangent};
use crate::model::{Iteration, Layout, Model, Scheme};
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::vector::dense;

/// The relative error of a decay that is found by squaring, and the products that this takes.
const SQUARING_ACCURACY: f64 = 1e-6;
const SQUARINGS: f64 = 32.0;

/// The factor by which the squared distance to the optimum, or under random activation its
/// mean, eventually falls in each round. Above 1, the iteration diverges.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Exact {
    /// The factor per round.
    pub rate: f64,
    /// `1 − rate`
    pub decay: f64,
    /// On a synchronous instance, the decay of the next slowest mode, if there was time to find it. If it is
    /// close to `decay`, a run may reach rounding before the slowest mode dominates.
    pub next_decay: Option<f64>,
}

impl Exact {
    /// Refuses an instance whose rate would not fit the budget. The order of the matrix that is analysed is
    /// `(2m + 1)d`, or `(2m + 1 + n)d` under random activation.
    pub(super) fn admit(
        instance: &Instance,
        layout: Layout,
        budget: &Budget,
    ) -> Result<(), NotApplicable> {
        let flops = match instance.is_synchronous() {
            true => Self::synchronous_flops(layout.order()),
            false => {
                mean_square::flops(core_order(layout, instance.probabilities()), layout.order())
            }
        };
        budget.admit(layout.order(), flops)
    }

    pub(super) fn synchronous_flops(order: usize) -> f64 {
        SQUARINGS * product_flops(order)
    }

    /// The rate of HIPPO with fixed penalties and steps, at one leader, from its `iteration` at the optimum.
    pub(super) fn of_hippo(
        instance: &Instance,
        config: &Config,
        reference: &Reference,
        iteration: &Iteration,
        budget: &Budget,
    ) -> Result<Self, NotApplicable> {
        let mut scheme = Scheme::of(iteration)?;
        scheme.layout.has_memory = false;
        let model = Model::of(iteration, &scheme)?;
        let moments = Moments::of(&model);
        let gain =
            moments.gain_for(&prox_equations(instance, config, reference, (&model, &scheme))?);
        if instance.is_synchronous() {
            return Self::of_step(&moments.closed_drift(&gain), budget);
        }
        let decay = mean_square::decay(&Moments::of(&model.closed(&gain)), budget)?;
        Ok(Self { rate: 1.0 - decay, decay, next_decay: None })
    }

    /// The rate of the step `v⁺ = v + Dv`.
    pub(super) fn of_step(change: &Mat<f64>, budget: &Budget) -> Result<Self, NotApplicable> {
        // The estimate is rough and the eigensolver cannot be stopped, so it needs time to spare.
        let (decay, next_decay) = if budget.fits(2.0 * eigenvalue_flops(change.nrows())) {
            let decays: Vec<_> =
                eigenvalues(change)?.iter().map(|mode| -2.0 * mode.re - mode.norm_sqr()).collect();
            let least_above = |floor: f64| {
                decays.iter().copied().filter(|&decay| decay > floor).fold(1.0, f64::min)
            };
            let decay = least_above(f64::NEG_INFINITY);
            (decay, Some(least_above(decay + LEAST_DECAY * (1.0 - decay))))
        } else {
            (decay_by_squaring(change, SQUARING_ACCURACY), None)
        };
        require(decay.is_finite(), Obstacle::Numerics, "the iteration's matrix overflows")?;
        require(decay.abs() > LEAST_DECAY, Obstacle::Numerics, UNRESOLVED)?;
        Ok(Self { rate: 1.0 - decay, decay, next_decay })
    }
}

/// Near the optimum the prox is `λ̃⁺ = E(θ̃⁺ + W⁻¹λ̃⁺)`, where `E` is the envelope's Hessian under any weights `W`.
fn prox_equations(
    instance: &Instance,
    config: &Config,
    reference: &Reference,
    (model, scheme): (&Model, &Scheme),
) -> Result<Vec<Mat<f64>>, NotApplicable> {
    let Some((sector, _)) = model.sectors().next() else { return Ok(Vec::new()) };
    let mu_theta = dense(config.mu_theta_at(config.leader), instance.dimension());
    let mut weights: Vec<_> = mu_theta.diagonal().column_vector().iter().copied().collect();
    if !instance.problem().regulariser().takes_unequal_weights() {
        let largest = weights.iter().copied().fold(0.0, f64::max);
        weights.fill(largest);
    }
    let envelope = tangent::envelope(instance, reference, &weights)?;

    // Each side is scaled by √W, so that pivots do not depend on the features' units.
    let d = weights.len();
    let root = |k: usize| weights[k].sqrt();
    let of_theta = Mat::from_fn(d, d, |j, k| envelope[(j, k)] / root(j));
    let of_lambda =
        Mat::from_fn(d, d, |j, k| (f64::from(j == k) - envelope[(j, k)] / weights[k]) / root(j));
    let theta = &scheme.basis.centre * &sector.left.centre;
    let lambda = scheme.inverse_basis.centre.transpose() * &sector.right.centre;
    Ok(vec![of_theta * theta - of_lambda * lambda])
}
