//! The argument that proves a decay, in either of its forms.

use super::conclusion::Bounds;
use super::flaw::Flaw;
use super::recurrence::Recurrence;
use super::{Multipliers, Premises, Witness, checker, search, unproved};
use crate::model::{Iteration, Layout, Model, Scheme, Source};
use crate::obstacle::NotApplicable;
use crate::rate::budget::{Budget, product_flops};
use crate::rate::moments::{Moments, core_order};

/// If rounding hides a witness's margin, these parts of its decay are offered to the checker instead.
pub(super) const CLAIMED_PARTS: [f64; 3] = [1.0, 0.75, 0.3];
/// The time of one check, in matrix products.
const CHECK_PRODUCTS: f64 = 8.0;

/// All that the checker read, beside the premises.
pub(crate) struct Proof {
    pub scheme: Scheme,
    pub argument: Argument,
}

pub(crate) enum Argument {
    Lyapunov(Model, Witness),
    /// With its decay.
    Recurrence(Recurrence, f64),
}

impl Proof {
    /// Refuses a Lyapunov matrix that would not fit the budget, with this many `families` of multipliers beside the prox's.
    pub(in crate::rate) fn admit(
        layout: Layout,
        probabilities: &[f64],
        families: usize,
        budget: &Budget,
    ) -> Result<(), NotApplicable> {
        budget.admit(layout.order(), Self::flops(layout, probabilities, families))
    }

    pub(in crate::rate) fn flops(layout: Layout, probabilities: &[f64], families: usize) -> f64 {
        let (core, order) = (core_order(layout, probabilities), layout.order());
        search::flops(core, order, families) + CHECK_PRODUCTS * product_flops(order)
    }

    /// A decay that no proof for this `iteration` can beat.
    pub(in crate::rate) fn ceiling(iteration: &Iteration) -> Result<f64, NotApplicable> {
        let model = Model::of(iteration, &Scheme::of(iteration)?)?;
        Ok(search::ceiling(&Moments::of(&model)))
    }

    /// One by a Lyapunov matrix, which the checker has accepted.
    pub(in crate::rate) fn by_lyapunov(
        iteration: &Iteration,
        budget: &Budget,
    ) -> Result<Self, NotApplicable> {
        let scheme = Scheme::of(iteration)?;
        let model = Model::of(iteration, &scheme)?;
        let check_flops = CHECK_PRODUCTS * product_flops(model.order());
        let mut multipliers = Multipliers::default();
        if let Some(near) = iteration.losses[0].neighbourhood().filter(|_| model.has(Source::Prox))
        {
            // The prox fixes the scale of P, and a remainder should cost it as little as it changes a step.
            multipliers.remainder = near.spread;
        }
        let mut witness = search::best(&model, &scheme, multipliers, &budget.less(check_flops))?;
        let found = witness.decay;
        for part in CLAIMED_PARTS {
            witness.decay = part * found;
            if checker::check(&model, (scheme.layout, &scheme.basis), &witness).is_ok() {
                return Ok(Self { scheme, argument: Argument::Lyapunov(model, witness) });
            }
            budget.spend(check_flops)?;
        }
        Err(unproved())
    }

    /// One by a recurrence, which the checker has accepted.
    pub(in crate::rate) fn by_recurrence(
        iteration: &Iteration,
        budget: &Budget,
    ) -> Result<Self, NotApplicable> {
        /// The decay stays clear of the rounding in `1 − r²`.
        const PART: f64 = 1.0 - 1e-12;
        let scheme = Scheme::of(iteration)?;
        let recurrence = Recurrence::search(iteration, &scheme, budget)?;
        let decay = PART * (1.0 - recurrence.ratio) * (1.0 + recurrence.ratio);
        recurrence.check(iteration, &scheme, decay).map_err(|_| unproved())?;
        Ok(Self { scheme, argument: Argument::Recurrence(recurrence, decay) })
    }

    /// Whether it proves this `decay`.
    pub(super) fn check(&self, iteration: &Iteration, decay: f64) -> Result<(), Flaw> {
        match &self.argument {
            Argument::Lyapunov(model, witness) => checker::check(
                model,
                (self.scheme.layout, &self.scheme.basis),
                &Witness { decay, ..witness.clone() },
            ),
            Argument::Recurrence(recurrence, _) => recurrence.check(iteration, &self.scheme, decay),
        }
    }

    pub(super) fn bounds(&self, premises: &Premises) -> Result<Bounds, Flaw> {
        let offsets = premises.offsets();
        match &self.argument {
            Argument::Lyapunov(_, witness) => {
                Ok(checker::bounds(witness, &self.scheme.state(&offsets)))
            }
            Argument::Recurrence(recurrence, decay) => {
                recurrence.bounds((&premises.iteration, &self.scheme), &offsets, *decay)
            }
        }
    }
}
