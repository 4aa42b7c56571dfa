//! How well an objective that is near its optimum pins the coefficients down.

use super::{Gram, Model, Prover};
use crate::linalg::{DENSE_LIMIT, Precision};
use crate::problem::Problem;

/// A coefficient is uncertain if it could be off by this part of itself,
const UNCERTAIN: f64 = 1e-3;
/// and the other columns make it this many times freer than it would be alone.
const INFLATION: f64 = 100.0;

/// What an objective that has converged leaves open. It is an estimate, from the Hessian at the solution.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Uncertainty {
    /// The objective does not bend in this many directions. The `feature` is in one of them.
    Flat {
        #[allow(missing_docs)]
        directions: usize,
        #[allow(missing_docs)]
        feature: usize,
    },
    /// The least certain coefficient could be this far from its best value.
    Wide {
        #[allow(missing_docs)]
        feature: usize,
        #[allow(missing_docs)]
        distance: f64,
    },
}

impl Uncertainty {
    /// Of a `solution` whose objective is within `gap` of the optimum. `None` if there is little, or no telling.
    pub fn of(problem: &Problem, solution: &[f64], gap: f64) -> Option<Self> {
        Self::by(&Prover::of(problem).ok()?, solution, gap)
    }

    pub(crate) fn by(prover: &Prover, solution: &[f64], gap: f64) -> Option<Self> {
        prover.formulas.others.is_empty().then_some(())?;
        let pieces = prover.formulas.term.face(solution).pieces;
        (pieces.iter().flatten().count() <= DENSE_LIMIT).then_some(())?;
        let survey = prover.survey(solution);
        for precision in [Precision::Plain, Precision::Doubled] {
            let gram = prover.gram(prover.curvature(solution, 0.0, precision));
            let on_face = Model::new(prover, solution, &survey, &gram).on_own_face();
            if prover.problem.pool().holds_everywhere(on_face.is_some()) {
                return Self::on(prover, &on_face?, &gram, solution, gap);
            }
        }
        None
    }

    fn on(
        prover: &Prover,
        on_face: &super::model::OnFace,
        gram: &Gram,
        solution: &[f64],
        gap: f64,
    ) -> Option<Self> {
        let feature_at = |place: usize| gram.block.columns[on_face.free[place]];
        let kept = &on_face.factor.kept;
        // No row has a column of zeros, so its coefficient is of no interest.
        let mut flat = (0..on_face.free.len())
            .filter(|place| kept.binary_search(place).is_err())
            .map(feature_at)
            .filter(|&feature| prover.columns.lengths[feature] > 0.0);
        if let Some(feature) = flat.next() {
            return Some(Self::Flat { directions: 1 + flat.count(), feature });
        }
        let inflated =
            kept.iter().zip(on_face.factor.inverse_diagonal()).filter(|&(&place, inverse)| {
                inverse * on_face.hessian.at(place, place).high > INFLATION.powi(2)
            });
        let distances =
            inflated.map(|(&place, inverse)| (feature_at(place), (2.0 * gap * inverse).sqrt()));
        let part = |&(feature, distance): &(usize, f64)| distance / solution[feature].abs();
        let worst =
            distances.filter(|it| part(it) > UNCERTAIN).max_by(|a, b| part(a).total_cmp(&part(b)));
        worst.map(|(feature, distance)| Self::Wide { feature, distance })
    }
}
