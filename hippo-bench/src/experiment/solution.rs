//! From the agents' solution to the user's.

use hippo_core::Run;
use hippo_core::unstable::gap_bound_nearby;

use super::Experiment;
use super::settings::LossChoice;
use super::unseen::Score;

impl Experiment {
    /// The coefficients of the original features that predict what `x` does from the standardised ones.
    pub fn in_original_units(&self, x: &[f64]) -> Vec<f64> {
        let shape = self.description.shape;
        if shape.outputs == 1 {
            return self.description.units.restore(x);
        }
        shape.interleaved(&self.rows_in_original_units(x).concat())
    }

    /// The same, with a row for each class.
    pub(crate) fn rows_in_original_units(&self, x: &[f64]) -> Vec<Vec<f64>> {
        let rows = self.description.shape.rows(x);
        rows.iter().map(|row| self.description.units.restore(row)).collect()
    }

    /// That of a `solution` on the held-out rows. It is empty if there are none.
    pub(crate) fn score(&self, solution: &[f64]) -> Score {
        let held_out = self.description.held_out.as_ref();
        held_out.map(|rows| rows.score(&self.in_original_units(solution))).unwrap_or_default()
    }

    /// Where only the differences between the classes' coefficients count, it makes them add up to 0.
    pub(crate) fn centred(&self, mut run: Run) -> Run {
        let problem = self.instance.problem();
        if problem.outputs() == 1 {
            return run;
        }
        let shift = problem.centring_shift(&run.solution);
        let add_shift = |x: &mut [f64]| x.iter_mut().zip(&shift).for_each(|(x, shift)| *x += shift);
        let found = run.solution.clone();
        add_shift(&mut run.solution);
        run.iterates.iter_mut().for_each(add_shift);
        run.gap_bound =
            run.gap_bound.and_then(|it| gap_bound_nearby(problem, (&found, it), &run.solution));
        run
    }

    /// The `run`'s bound, for its solution in the original units. Those round an intercept by some `ι`, along
    /// which the objective's curvature is at most some `N`. So the bound's root grows by `ι √(N/2)`.
    pub(crate) fn gap_bound(&self, run: &Run) -> Option<f64> {
        let (bound, data) = (run.gap_bound.ok()?.value, &self.description);
        let rows = data.shape.rows(&run.solution);
        let rounding =
            rows.iter().map(|row| data.units.intercept_rounding(row)).fold(0.0, f64::max);
        if rounding == 0.0 {
            return Some(bound);
        }
        let curvature = match self.settings.objective.loss().0 {
            LossChoice::Poisson => {
                let objective = self.instance.problem().objective(&run.solution);
                2.0 * rounding.exp() * (objective + data.total_target)
            }
            _ => data.total_weight,
        };
        let growth = rounding * (0.5 * curvature).sqrt();
        Some((bound + growth * (2.0 * bound.sqrt() + growth)).next_up())
    }
}
