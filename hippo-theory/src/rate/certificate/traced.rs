//! The certificate of a traced method, by Theorem 28 of `papers/methods.md`.

use faer::Mat;
use hippo_core::unstable::decompose;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::conclusion::gain;
use super::flaw::{Flaw, demand};
use super::likeness::first_difference;
use super::proof::CLAIMED_PARTS;
use super::{Multipliers, Witness, checker, search};
use crate::model::ball::round_up;
use crate::model::linear::{Call, Linear};
use crate::model::{Ball, Model, Rows};
use crate::obstacle::NotApplicable;
use crate::rate::budget::Budget;
use crate::rate::moments::Moments;

/// The rounding in the rest may hide a bias of this part of `‖z‖` at most.
const MOST_FLOOR: f64 = 1e-4;

/// All that such a certificate takes on trust.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::rate) struct Subject {
    pub method: Linear,
    /// The probability that two parts both happen.
    pub together: Rows,
    /// Each agent's `m_i` and `M_i`.
    pub losses: Vec<[f64; 2]>,
    /// Whether `g` is any convex function, or else 0.
    pub has_g: bool,
    /// The rounds of the opening, and of each later step.
    pub first_round: u64,
    pub rounds_per_step: u64,
    /// Of a run with data: `m‖x*‖²`, and `Σ‖∇f_i(x*)‖²/M_f²`.
    pub optimum: Option<[f64; 2]>,
}

/// A [`Witness`], whose decay is that of a step.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::rate) struct TracedProof {
    pub problem: Subject,
    lyapunov: Rows,
    distance_ratio: f64,
    step_decay: f64,
    /// That of the gradients' sectors. The proxes' is 1.
    multiplier: f64,
}

impl Subject {
    pub fn is_random(&self) -> bool {
        self.together.0 != Mat::<f64>::ones(1, 1)
    }

    /// The key in which it differs from an `other` by more than rounding, leaving their methods' matrices aside.
    pub fn first_difference(&self, other: &Self) -> Option<String> {
        let without_method = |it: &Self| {
            // A computed `m_i` has the rounding of `M_i`.
            let losses = Vec::from_iter(it.losses.iter().map(|&[low, high]| [low + high, high]));
            json!({ "together": it.together, "losses": losses, "has_g": it.has_g, "first_round": it.first_round, "rounds_per_step": it.rounds_per_step, "optimum": it.optimum })
        };
        first_difference(&without_method(self), &without_method(other))
    }

    fn model(&self) -> Model {
        self.method.within(&self.losses, &self.together)
    }

    fn validate(&mut self) -> Result<(), Flaw> {
        demand(
            self.method.is_well_formed(),
            Flaw::Malformed("the method's matrices do not fit each other"),
        )?;
        let Self { method, together, losses, .. } = &*self;
        let are_bounds = |&[low, high]: &[f64; 2]| 0.0 <= low && low <= high && high <= method.unit;
        demand(
            losses.len() == method.agents() && losses.iter().all(are_bounds),
            Flaw::Malformed("each agent needs 0 ≤ m_i ≤ M_i ≤ `unit`"),
        )?;
        let is_chance = |(k, l): (usize, usize)| {
            let ([first, second], both) =
                ([k, l].map(|part| together[(part, part)]), together[(k, l)]);
            ((first + second - 1.0 - 4.0 * f64::EPSILON).max(0.0)..=first.min(second).min(1.0))
                .contains(&both)
        };
        let parts = method.parts.len();
        let are_chances = together.is_symmetric(parts)
            && (0..parts * parts).map(|it| (it / parts, it % parts)).all(is_chance);
        demand(are_chances, Flaw::Malformed("`together` does not hold the parts' probabilities"))?;
        let mut calls = method.parts.iter().chain([&method.opening]).flat_map(|it| &it.calls);
        demand(
            self.has_g || calls.all(|call| matches!(call, Call::Gradient(_))),
            Flaw::Malformed("a prox needs a g"),
        )?;
        let are_sizes = self.optimum.iter().flatten().all(|&size| size >= 0.0);
        let is_early = self.first_round.max(self.rounds_per_step) <= u32::MAX.into();
        demand(
            are_sizes && is_early && self.rounds_per_step > 0,
            Flaw::Malformed("the rounds or the optimum's sizes are out of range"),
        )
    }
}

impl TracedProof {
    /// One that the checker has accepted, with a step's decay below the `ceiling`; if the search finds any.
    pub fn search(
        problem: &Subject,
        ceiling: f64,
        budget: &Budget,
    ) -> Result<Option<Self>, NotApplicable> {
        let model = problem.model();
        let Some(Witness { lyapunov, decay, multipliers, .. }) =
            search::below(&Moments::of(&model), ceiling, Multipliers::default(), budget)?
        else {
            return Ok(None);
        };
        let mut readout = problem.method.points.transpose().to_owned();
        let Some(factor) = decompose::cholesky(lyapunov.as_ref()) else { return Ok(None) };
        factor.L().solve_lower_triangular_in_place(&mut readout);
        let distance_ratio = search::ratio(&readout).unwrap_or(f64::NAN);
        let with_part = |part: f64| Self {
            problem: problem.clone(),
            lyapunov: Rows(lyapunov.clone()),
            distance_ratio,
            step_decay: part * decay,
            multiplier: multipliers.secant,
        };
        Ok(CLAIMED_PARTS.into_iter().map(with_part).find(|proof| proof.check(&model).is_ok()))
    }

    /// From a file, once it has been checked.
    pub(super) fn checked(mut self) -> Result<Self, Flaw> {
        self.problem.validate()?;
        demand(
            self.lyapunov.is_square(self.problem.method.order()),
            Flaw::Malformed("the Lyapunov matrix does not fit the iteration"),
        )?;
        self.check(&self.problem.model()).map(|()| self)
    }

    /// Whether it proves a `constant` for the losses, the activation and the optimum of an `other` subject too. Even rounding
    /// in those could tip it.
    pub fn holds_for(&self, other: &Subject, constant: f64) -> bool {
        let problem = Subject { method: self.problem.method.clone(), ..other.clone() };
        let moved = Self { problem, ..self.clone() };
        moved.check(&moved.problem.model()).is_ok()
            && moved.constant().is_ok_and(|own| own <= constant)
    }

    pub(super) fn proves(&self, decay: f64) -> bool {
        decay <= self.decay() && self.check(&self.problem.model()).is_ok()
    }

    fn check(&self, model: &Model) -> Result<(), Flaw> {
        let points = Ball::exact(self.problem.method.points.0.clone());
        let witness = Witness {
            lyapunov: Mat::clone(&self.lyapunov),
            decay: self.step_decay,
            multipliers: Multipliers { secant: self.multiplier, ..Multipliers::default() },
            distance_ratio: self.distance_ratio,
            reach_ratio: None,
        };
        checker::check_form(model, &points.transpose() * &points, &witness)
    }

    /// That of a round.
    pub(super) fn decay(&self) -> f64 {
        /// It covers the rounding of the root.
        const PART: f64 = 1.0 - 1e-12;
        -PART * ((-self.step_decay).ln_1p() / self.problem.rounds_per_step as f64).exp_m1()
    }

    /// The bound, taken back to round 0. It stands until a step is over.
    pub(super) fn constant(&self) -> Result<f64, Flaw> {
        let Subject { method, has_g, first_round, rounds_per_step, optimum, .. } = &self.problem;
        let rest = method.rest(*has_g).ok_or(Flaw::NoRest)?;
        // A run settles about this far from a rest that is not exact.
        let [of_points, of_step] = method.errors_of(&rest, &self.lyapunov, *has_g);
        let floor = of_points + 2.0 * self.distance_ratio.sqrt() * of_step / self.step_decay;
        demand(floor <= MOST_FLOOR, Flaw::NoRest)?;
        let energy = method.first_energy(&self.lyapunov, &rest, *has_g)
            * optimum.map_or(1.0, |sizes| sizes.iter().sum());
        Ok(round_up(
            self.distance_ratio * energy * gain(self.decay(), first_round + rounds_per_step - 1),
            4,
        ))
    }
}
