//! Finds a direction in which an objective falls for ever, so that it has no optimum.

use super::newton::{Hessians, Newton};
use super::{Scaled, accelerated};
use crate::linalg::{DENSE_LIMIT, difference, norm};
use crate::problem::Problem;
use crate::problem::loss::Trends;
use crate::problem::prox::finite_part;
use crate::support::Result;

/// A Newton step adds about 1 to each margin that can grow, and one of 40 is infinite to rounding.
const NEWTON_STEPS: usize = 60;
/// The checks that the solver for wide problems gets, of 25 steps each.
const ACCELERATED_CHECKS: usize = 20;
/// A constraint that holds this far out is taken to hold for ever.
const FAR: f64 = 1e60;
/// A part of a direction this much smaller than the rest is the solver's error.
const NEGLIGIBLE: f64 = 1e-7;

impl Problem {
    /// An [`OneClass`](crate::Error::OneClass), [`Separable`](crate::Error::Separable) or
    /// [`ZeroCounts`](crate::Error::ZeroCounts) error if it finds a direction in which a logistic, softmax or Poisson
    /// objective falls for ever. Without an ℓ1 or ℓ2 term, the search costs about a centralised solve.
    ///
    /// The [`Driver`](crate::Driver) does not ask, and would spend its budget on such a problem.
    pub fn check_optimum(&self) -> Result<()> {
        let Some(error_of) = self.facts().and_then(|facts| facts.endless_fall) else {
            return Ok(());
        };
        let dimension = self.dimension();
        let scaled = Scaled::new(self);
        let mut search = Search { scaled: &scaled, best: None };

        // Intercepts come last, and often they alone are free of every penalty.
        let is_found = (dimension - self.outputs()..dimension).any(|intercept| {
            let unit =
                |sign| Vec::from_iter((0..dimension).map(|k| sign * f64::from(k == intercept)));
            [1.0, -1.0].into_iter().any(|sign| search.separates_all(&unit(sign)))
        });
        if !is_found && search.has_free_directions() {
            let start = scaled.start();
            if dimension > DENSE_LIMIT {
                let x = accelerated::solve(&scaled, start, ACCELERATED_CHECKS).x;
                search.separates_all(&x);
                search.try_each_class(&x);
            } else {
                let mut newton = Newton::new(&scaled, Hessians::Full, start);
                for _ in 0..NEWTON_STEPS {
                    let before = newton.x.clone();
                    let has_fallen = newton.step();
                    let is_found = search.separates_all(&newton.x)
                        || search.separates_all(&difference(&newton.x, &before));
                    if is_found || !has_fallen {
                        break;
                    }
                }
                search.try_each_class(&newton.x);
            }
        }
        search.best.map(error_of).map_or(Ok(()), Err)
    }
}

struct Search<'a> {
    scaled: &'a Scaled,
    /// Those along the direction that separates the most rows.
    best: Option<Trends>,
}

impl Search<'_> {
    /// Whether a direction with no special structure escapes every penalty and constraint, at least in part.
    fn has_free_directions(&self) -> bool {
        let generic = |sign: f64| {
            let scales = self.scaled.scales.iter().zip(1u32..);
            Vec::from_iter(scales.map(|(scale, k)| sign * f64::from(k).sin() / scale.sqrt()))
        };
        let is_free = |direction: Vec<f64>| {
            direction.iter().any(|&entry| entry != 0.0)
                && !self.scaled.problem.trends(&direction).has_ridge
        };
        [1.0, -1.0].into_iter().filter_map(|sign| self.receding(&generic(sign))).any(is_free)
    }

    /// Tries a direction, and returns whether every row's loss vanishes along it.
    fn separates_all(&mut self, direction: &[f64]) -> bool {
        let trends = self.receding(direction).map(|it| self.scaled.problem.trends(&it));
        let is_endless = |it: &Trends| !it.has_ridge && it.growing == 0 && it.falling > 0;
        let Some(trends) = trends.filter(is_endless) else { return false };
        let reach = |it: Trends| (it.vanishing, it.falling);
        if self.best.is_none_or(|best| reach(trends) > reach(best)) {
            self.best = Some(trends);
        }
        trends.vanishing == trends.rows
    }

    /// One class may be separable from the rest while those overlap. Then its own lead in `x` is the direction.
    fn try_each_class(&mut self, x: &[f64]) {
        let classes = self.scaled.problem.outputs();
        for class in (0..classes).filter(|_| classes > 2) {
            let mut direction = vec![0.0; x.len()];
            for (direction, x) in direction.chunks_mut(classes).zip(x.chunks(classes)) {
                direction[class] = x[class] - x.iter().sum::<f64>() / classes as f64;
            }
            self.separates_all(&direction);
        }
    }

    /// The nearest direction that no constraint stops, unless `g` grows along it.
    fn receding(&self, direction: &[f64]) -> Option<Vec<f64>> {
        let Scaled { problem, scales, weights, .. } = self.scaled;
        let length = norm(direction);
        if !length.is_normal() {
            return None;
        }
        let mut far: Vec<_> = direction.iter().map(|entry| FAR * (entry / length)).collect();
        let size = |far: &[f64], k: usize| far[k].abs() * scales[k].sqrt();
        let largest = (0..far.len()).map(|k| size(&far, k)).fold(0.0, f64::max);
        problem.regulariser().prox(&mut far, weights);
        for k in 0..far.len() {
            far[k] = if size(&far, k) > NEGLIGIBLE * largest { far[k] / FAR } else { 0.0 };
        }
        (finite_part(problem.regulariser(), &far) == 0.0).then_some(far)
    }
}
